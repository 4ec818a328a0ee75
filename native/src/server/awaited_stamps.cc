#include "server/awaited_stamps.h"

#include <algorithm>

#include "kernel/timestamping.h"

namespace timefleet {

void AwaitedStamps::use(std::shared_ptr<InterleaveTable> departures) {
  const std::lock_guard lock(mutex_);
  departures_ = std::move(departures);
}

void AwaitedStamps::remember(std::span<const uint8_t> packet, uint32_t ticket, const SentReply& reply) {
  // Even the busiest thread takes milliseconds over this many.
  constexpr int kWaits = 256;
  waitsLeft_.store(kWaits, std::memory_order_relaxed);
  const std::lock_guard lock(mutex_);
  Awaited& awaited = recent_[count_++ % recent_.size()];
  awaited = {{}, packet.size(), ticket, reply};
  std::ranges::copy(packet.subspan(field::kOriginTime, awaited.times.size()), awaited.times.begin());
}

bool AwaitedStamps::areLikely() {
  return waitsLeft_.load(std::memory_order_relaxed) > 0 && waitsLeft_.fetch_sub(1) > 0;
}

void AwaitedStamps::collect() {
  constexpr size_t kRoomForHeaders = 256;
  std::array<uint8_t, kMaxRequestLength + kRoomForHeaders> frame;
  // Held throughout, so that on return no other thread is half-way through a stamp.
  const std::lock_guard lock(mutex_);
  for (size_t entry = 0; entry < 2 * recent_.size(); entry++) {
    iovec vector{frame.data(), frame.size()};
    ControlBuffer control;
    msghdr message{};
    message.msg_iov = &vector;
    message.msg_iovlen = 1;
    message.msg_control = &control;
    message.msg_controllen = sizeof control;
    const ssize_t length = recvmsg(fd_, &message, MSG_ERRQUEUE | MSG_DONTWAIT);
    if (length < 0) return;
    if (const auto stamp = findBestTimestamp(message)) {
      deliver({frame.data(), static_cast<size_t>(length)}, stamp->time,
              stamp->byHardware ? StampOrigin::Hardware : StampOrigin::Kernel);
    }
  }
}

void AwaitedStamps::deliver(std::span<const uint8_t> frame, int64_t time, StampOrigin origin) {
  for (size_t back = 1; back <= std::min(count_, recent_.size()); back++) {
    const Awaited& awaited = recent_[(count_ - back) % recent_.size()];
    if (awaited.length > frame.size()) continue;
    const auto times = frame.last(awaited.length).subspan(field::kOriginTime, awaited.times.size());
    if (!std::ranges::equal(times, awaited.times)) continue;
    if (awaited.ticket != 0) {
      inbox_.add({awaited.ticket, time, origin});
    } else if (departures_) {
      departures_->improve(awaited.reply, time, origin);
    }
    return;
  }
}

}  // namespace timefleet
