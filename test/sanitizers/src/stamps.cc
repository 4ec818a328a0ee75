// Fuzzes the reading of control messages, and the matching of transmit stamps with what was sent. The input
// takes the place of the kernel's error queue: its framing is sound, and its contents are anything.
#include <linux/net_tstamp.h>

#include "fuzzing.h"
#include "kernel/clock.h"
#include "kernel/timestamping.h"
#include "requests.h"
#include "server/awaited_stamps.h"

namespace timefleet {
namespace {

using Word = std::array<uint8_t, 8>;

struct Choices {
  // One bit for each control message.
  uint8_t controls;
  // What the last control message lacks, as after MSG_CTRUNC.
  uint8_t cut;
  uint8_t interface;
  uint8_t isReceived;
  uint8_t sentWords;
  uint8_t hasTicket;
  Word kernelTime;
  Word nicTime;
  std::array<uint8_t, 4> frameLength;
};

constexpr int64_t kNow = 1'700'000'000'000'000'000;
constexpr int64_t kNicNow = 5'000'000'000;
constexpr int kStampingInterface = 2;
constexpr uint32_t kTicket = 7;

Tally tally;
Choices choices;
std::optional<ByteView> queuedFrame;

// The kernel keeps times as 63 bits of nanoseconds.
int64_t timeOf(const Word& word) {
  return static_cast<int64_t>(readBigEndian<uint64_t>(word.data()) & INT64_MAX);
}

timespec toTimespec(const Word& word) {
  return {timeOf(word) / 1'000'000'000, timeOf(word) % 1'000'000'000};
}

Bytes controlMessages() {
  Bytes bytes;
  size_t lastAt = 0;
  auto add = [&, bit = 0](int level, int type, const auto& payload) mutable {
    if ((choices.controls >> bit++ & 1) == 0) return;
    const cmsghdr header{CMSG_LEN(sizeof payload), level, type};
    lastAt = bytes.size();
    bytes.resize(lastAt + CMSG_SPACE(sizeof payload));
    std::memcpy(&bytes[lastAt], &header, sizeof header);
    std::memcpy(&bytes[lastAt + CMSG_LEN(0)], &payload, sizeof payload);
  };
  add(SOL_SOCKET, SO_TIMESTAMPING,
      std::array{toTimespec(choices.kernelTime), timespec{}, toTimespec(choices.nicTime)});
  add(SOL_SOCKET, SCM_TIMESTAMPING_PKTINFO,
      scm_ts_pktinfo{choices.interface, readBigEndian<uint32_t>(choices.frameLength.data())});
  add(IPPROTO_IP, IP_PKTINFO, in_pktinfo{choices.interface});
  add(IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{{}, choices.interface});
  if (choices.cut > 0 && bytes.size() >= lastAt + CMSG_LEN(0) + choices.cut) {
    bytes.resize(bytes.size() - choices.cut);
    const size_t length = bytes.size() - lastAt;
    std::memcpy(&bytes[lastAt], &length, sizeof length);
  }
  // A copy has no spare room, so ASan sees a read of one byte too many.
  return {bytes.begin(), bytes.end()};
}

void checkReading() {
  Bytes control = controlMessages();
  msghdr message{.msg_control = control.data(), .msg_controllen = control.size()};
  message.msg_flags = choices.isReceived % 2 == 0 ? MSG_ERRQUEUE : 0;
  const std::optional<PacketStamp> stamp = findBestTimestamp(message);
  tally.note("none", !stamp);
  if (!stamp) return;
  tally.note("kernel", !stamp->byHardware);
  tally.note("hardware", stamp->byHardware);
  if (!stamp->byHardware)
    return insist(stamp->time == findTimestamp(message), "A kernel's stamp is unchanged");
  const int64_t seen = findTimestamp(message).value_or(kNow);
  insist(std::abs(static_cast<double>(stamp->time - seen) / 1e9 - stamp->frameDuration) < 1.01,
         "A NIC's stamp is believed only near the kernel's");
}

void checkMatching(ByteView frame) {
  const Bytes sent = ntpHeader() + Bytes(choices.sentWords * 8);
  Inbox inbox;
  const auto stamps = std::make_unique<AwaitedStamps>(-1, inbox);
  const auto departures = std::make_shared<InterleaveTable>(16);
  const SentReply departure{.owner = 1, .receive = 3, .served = toNtpTime(kNow), .systemTime = kNow};
  departures->save(departure);
  stamps->use(departures);
  if (choices.hasTicket % 2 == 0) {
    stamps->expect(sent, departure);
  } else {
    stamps->expect(sent, kTicket);
  }
  queuedFrame = frame;
  stamps->collect();

  const bool isHandedOver = !inbox.take().stamps.empty();
  const bool isImproved = departures->take(departure.owner, departure.receive)->origin != StampOrigin::Daemon;
  tally.note("handedOver", isHandedOver);
  tally.note("improved", isImproved);
  insist(!(isHandedOver || isImproved) ||
             (frame.size() >= sent.size() &&
              std::ranges::equal(frame.last(sent.size()).subspan(24, 24), ByteView(sent).subspan(24, 24))),
         "A stamp goes only to the packet that it came with");
}

}  // namespace

int64_t systemTime() {
  return kNow;
}

int64_t monotonicOffset() {
  return 0;
}

// The linker puts this in place of recvmsg.
extern "C" ssize_t __wrap_recvmsg(int /*fd*/, msghdr* message, int /*flags*/) {
  const std::optional<ByteView> frame = std::exchange(queuedFrame, std::nullopt);
  if (!frame) return -1;
  const Bytes control = controlMessages();
  std::ranges::copy(control, static_cast<uint8_t*>(message->msg_control));
  message->msg_controllen = control.size();
  message->msg_flags = MSG_ERRQUEUE;
  const size_t length = std::min(frame->size(), message->msg_iov->iov_len);
  std::ranges::copy(frame->first(length), static_cast<uint8_t*>(message->msg_iov->iov_base));
  return static_cast<ssize_t>(length);
}

extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  publishNicClocks({{.interface = kStampingInterface,
                     .nic = kNicNow,
                     .system = kNow,
                     .rate = 1e-5,
                     .earlierRate = -1e-5,
                     .expires = kNow + 4'000'000'000,
                     .nanosecondsPerByte = 8}});
  Seeds seeds(*count, *arguments);
  for (const uint8_t controls : {0b0001, 0b0011, 0b0101, 0b1001}) {
    Choices seed{.controls = controls, .interface = kStampingInterface};
    writeBigEndian(seed.kernelTime.data(), kNow + 20'000);
    writeBigEndian(seed.nicTime.data(), kNicNow + 10'000);
    for (seed.hasTicket = 0; seed.hasTicket < 2; seed.hasTicket++) seeds.add(seed, Bytes(42) + ntpHeader());
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  ByteView input(data, size);
  choices = takeChoices<Choices>(input);
  checkReading();
  checkMatching(input);
  return 0;
}

}  // namespace timefleet
