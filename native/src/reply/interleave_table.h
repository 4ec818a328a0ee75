#pragma once

#include <optional>

#include "reply/bucket_array.h"
#include "reply/snapshot.h"

namespace timefleet {

// Who took a timestamp, the worst first.
enum class StampOrigin : uint8_t { Daemon, Kernel, Hardware };

// A reply as it was handed to the kernel.
struct SentReply {
  // Stands for the client and the clock's last step: no other may ask for this reply's time.
  uint64_t owner = 0;
  // The reply's receive field, by which the next request names it.
  NtpTime receive = 0;
  // One moment, as served and on the system clock.
  NtpTime served = 0;
  int64_t systemTime = 0;
};

// When replies really left, for the interleaved mode of RFC 9769. Any thread may use it.
class InterleaveTable {
 public:
  struct Transmit {
    NtpTime time;
    StampOrigin origin;
  };
  struct Extent {
    size_t held = 0;
    double span = 0;
  };

  explicit InterleaveTable(size_t capacity) : entries_(capacity) {}

  size_t capacity() const { return entries_.capacity(); }

  void save(const SentReply& departure);
  // Takes a stamp on the system clock, unless a better one is held.
  void improve(const SentReply& departure, int64_t stamp, StampOrigin origin);
  // Each serves once.
  std::optional<Transmit> take(uint64_t owner, NtpTime receive);
  Extent extent();

 private:
  // Free while `receive` is zero.
  struct Entry {
    uint64_t owner;
    NtpTime receive;
    Transmit transmit;
  };
  using Entries = BucketArray<Entry>;

  Entries entries_;
};

}  // namespace timefleet
