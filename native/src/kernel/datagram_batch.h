#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "kernel/timestamping.h"

namespace timefleet {

// Receives datagrams with recvmmsg and returns replies to their senders with sendmmsg. Allocates nothing.
class DatagramBatch {
 public:
  static constexpr size_t kCapacity = 32;
  // Longer datagrams are cut to this length.
  static constexpr size_t kBufferLength = 2112;

  DatagramBatch(int fd, const SocketAddress& local);
  DatagramBatch(const DatagramBatch&) = delete;
  DatagramBatch& operator=(const DatagramBatch&) = delete;

  // Returns how many datagrams there are. With `waits`, not before one comes or the socket is shut down.
  size_t receive(bool waits);

  std::span<const uint8_t> data(size_t index) const {
    return {slots_[index].data.data(), incoming_[index].msg_len};
  }
  const SocketAddress& sender(size_t index) const { return slots_[index].sender; }
  std::optional<PacketStamp> timestamp(size_t index) { return findBestTimestamp(incoming_[index].msg_hdr); }
  // As the sender addressed it. Valid until its reply is queued.
  SocketAddress destination(size_t index);
  // The same, except for an IPv4 broadcast or group: then it is the address of the interface that heard it.
  SocketAddress localAddress(size_t index);

  // Has the kernel go through a reply as far as its route, and send nothing. That brings the way into the
  // processor's caches, so that the real reply leaves sooner after its transmit time is read.
  void rehearseReply(size_t index);
  // Addresses `reply` to the sender of a datagram, from the address that it asked. The bytes must last
  // until `flush`.
  void queueReply(size_t index, std::span<uint8_t> reply, bool wantsStamp);
  void flush();

 private:
  struct Slot {
    SocketAddress sender;
    iovec requestVector;
    iovec replyVector;
    ControlBuffer control;
    std::array<uint8_t, kBufferLength> data;
  };

  msghdr addressReply(size_t index, ControlBuffer& control);

  int fd_;
  SocketAddress local_;
  size_t received_ = kCapacity;
  size_t queued_ = 0;
  bool mayFragment_ = false;
  std::array<mmsghdr, kCapacity> incoming_{};
  std::array<mmsghdr, kCapacity> outgoing_{};
  std::array<Slot, kCapacity> slots_{};
};

// What the kernel is not to choose itself.
struct SendOptions {
  std::optional<SocketAddress> source;
  // May be empty.
  std::string interface;
  // 0 for the default.
  int ttl = 0;
};

// Sends one datagram without waiting. Throws if the kernel refuses.
void sendDatagram(int fd, std::span<uint8_t> data, SocketAddress to, const SendOptions& way, bool wantsStamp);

}  // namespace timefleet
