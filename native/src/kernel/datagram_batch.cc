#include "kernel/datagram_batch.h"

#include <net/if.h>

#include "kernel/error.h"

namespace timefleet {
namespace {

// A datagram that may not be fragmented needs no IPv4 identification, which saves the kernel a shared
// counter. Only one too long for some paths must be allowed to, and then all later ones are.
void setFragmenting(int fd, int mode) {
  setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &mode, sizeof mode);
}

constexpr size_t kFitsEveryPath = 512;

// The default queue holds about 250 requests, which a busy server gets while its thread is off the core for a
// millisecond. Waiting costs a request no accuracy, as it is stamped on arrival.
void lengthenQueue(int fd) {
  constexpr int kWanted = 4 << 20;
  int present = 0;
  socklen_t length = sizeof present;
  getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &present, &length);
  // The kernel grants twice what is asked. Without CAP_NET_ADMIN, net.core.rmem_max limits the asking.
  if (present < 2 * kWanted && setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &kWanted, sizeof kWanted) != 0)
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &kWanted, sizeof kWanted);
}

}  // namespace

DatagramBatch::DatagramBatch(int fd, const SocketAddress& local) : fd_(fd), local_(local) {
  setFragmenting(fd, IP_PMTUDISC_DO);
  lengthenQueue(fd);
  for (size_t index = 0; index < kCapacity; index++) {
    Slot& slot = slots_[index];
    slot.requestVector = {slot.data.data(), slot.data.size()};
    msghdr& message = incoming_[index].msg_hdr;
    message.msg_name = &slot.sender;
    message.msg_iov = &slot.requestVector;
    message.msg_iovlen = 1;
    message.msg_control = &slot.control;
  }
}

size_t DatagramBatch::receive(bool waits) {
  for (size_t index = 0; index < received_; index++) {
    incoming_[index].msg_hdr.msg_namelen = sizeof(SocketAddress);
    incoming_[index].msg_hdr.msg_controllen = sizeof(ControlBuffer);
  }
  const int count =
      recvmmsg(fd_, incoming_.data(), kCapacity, waits ? MSG_WAITFORONE : MSG_DONTWAIT, nullptr);
  received_ = count < 0 ? 0 : static_cast<size_t>(count);
  return received_;
}

SocketAddress DatagramBatch::destination(size_t index) {
  SocketAddress address = local_;
  msghdr& message = incoming_[index].msg_hdr;
  if (local_.isV6()) {
    if (const auto info = findControl<in6_pktinfo>(message, IPPROTO_IPV6, IPV6_PKTINFO))
      address.v6.sin6_addr = info->ipi6_addr;
  } else if (const auto info = findControl<in_pktinfo>(message, IPPROTO_IP, IP_PKTINFO)) {
    address.v4.sin_addr = info->ipi_addr;
  }
  return address;
}

SocketAddress DatagramBatch::localAddress(size_t index) {
  SocketAddress address = destination(index);
  if (address.isV6()) return address;
  const auto info = findControl<in_pktinfo>(incoming_[index].msg_hdr, IPPROTO_IP, IP_PKTINFO);
  // It is missing from what waited in an inherited socket.
  if (info && info->ipi_spec_dst.s_addr != INADDR_ANY) address.v4.sin_addr = info->ipi_spec_dst;
  return address;
}

msghdr DatagramBatch::addressReply(size_t index, ControlBuffer& control) {
  msghdr message{};
  message.msg_name = &slots_[index].sender;
  message.msg_namelen = slots_[index].sender.length();
  if (local_.isWildcard()) AskedAddress::of(incoming_[index].msg_hdr).addTo(message, control);
  return message;
}

void DatagramBatch::rehearseReply(size_t index) {
  // MSG_PROBE, which libc's headers know by another name.
  constexpr int kProbeOnly = 0x10;
  ControlBuffer control{};
  mmsghdr reply{addressReply(index, control), 0};
  sendmmsg(fd_, &reply, 1, kProbeOnly | MSG_DONTWAIT);
}

void DatagramBatch::queueReply(size_t index, std::span<uint8_t> reply, bool wantsStamp) {
  Slot& slot = slots_[index];
  if (reply.size() > kFitsEveryPath && !std::exchange(mayFragment_, true))
    setFragmenting(fd_, IP_PMTUDISC_WANT);
  slot.replyVector = {reply.data(), reply.size()};
  msghdr& message = outgoing_[queued_++].msg_hdr;
  message = addressReply(index, slot.control);
  message.msg_iov = &slot.replyVector;
  message.msg_iovlen = 1;
  if (wantsStamp) requestTransmitStamp(message, slot.control);
}

void DatagramBatch::flush() {
  for (size_t next = 0; next < queued_;) {
    const int sent = sendmmsg(fd_, &outgoing_[next], static_cast<unsigned>(queued_ - next), MSG_DONTWAIT);
    // A reply that cannot be sent must not take the rest with it.
    next += sent > 0 ? static_cast<size_t>(sent) : 1;
  }
  queued_ = 0;
}

void sendDatagram(int fd, std::span<uint8_t> data, SocketAddress to, const SendOptions& way,
                  bool wantsStamp) {
  if (data.size() > kFitsEveryPath) setFragmenting(fd, IP_PMTUDISC_WANT);
  iovec vector{data.data(), data.size()};
  ControlBuffer control{};
  msghdr message{};
  message.msg_name = &to;
  message.msg_namelen = to.length();
  message.msg_iov = &vector;
  message.msg_iovlen = 1;
  const unsigned interface = way.interface.empty() ? 0 : if_nametoindex(way.interface.c_str());
  if (interface == 0 && !way.interface.empty()) throwSystemError("send", ENODEV);
  const SocketAddress source = way.source.value_or(SocketAddress{});
  const bool isSteered = way.source || interface != 0;
  if (isSteered && to.isV6()) {
    addControl(message, control, IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{source.v6.sin6_addr, interface});
  } else if (isSteered) {
    addControl(message, control, IPPROTO_IP, IP_PKTINFO,
               in_pktinfo{static_cast<int>(interface), source.v4.sin_addr, {}});
  }
  if (way.ttl != 0)
    addControl(message, control, to.isV6() ? IPPROTO_IPV6 : IPPROTO_IP, to.isV6() ? IPV6_HOPLIMIT : IP_TTL,
               way.ttl);
  if (wantsStamp) requestTransmitStamp(message, control);
  check(sendmsg(fd, &message, MSG_DONTWAIT), "send");
}

}  // namespace timefleet
