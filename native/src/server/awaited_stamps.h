#pragma once

#include <array>
#include <atomic>
#include <mutex>

#include "server/inbox.h"

namespace timefleet {

// Matches the transmit stamps in one socket's error queue with the packets that asked for them. It goes by
// their contents, as the kernel's numbering is lost with a failed send. Any thread may use it.
class AwaitedStamps {
 public:
  AwaitedStamps(int fd, Inbox& inbox) : fd_(fd), inbox_(inbox) {}

  void use(std::shared_ptr<InterleaveTable> departures);

  // Call these before sending, with the NTP packet that ends the datagram. A reply's stamps go to the
  // interleave table, and those of a ticket (not 0) to the inbox.
  void expect(std::span<const uint8_t> packet, const SentReply& reply) { remember(packet, 0, reply); }
  void expect(std::span<const uint8_t> packet, uint32_t ticket) { remember(packet, ticket, {}); }

  // For the serving thread, before each wait: whether a stamp may still come.
  bool areLikely();
  // Empties the error queue.
  void collect();

 private:
  // The origin, receive and transmit fields.
  using Times = std::array<uint8_t, kHeaderLength - field::kOriginTime>;

  struct Awaited {
    Times times{};
    size_t length = 0;
    uint32_t ticket = 0;
    SentReply reply;
  };

  void remember(std::span<const uint8_t> packet, uint32_t ticket, const SentReply& reply);
  void deliver(std::span<const uint8_t> frame, int64_t time, StampOrigin origin);

  int fd_;
  Inbox& inbox_;
  std::atomic<int> waitsLeft_{0};
  std::mutex mutex_;
  std::shared_ptr<InterleaveTable> departures_;
  std::array<Awaited, 256> recent_{};
  size_t count_ = 0;
};

}  // namespace timefleet
