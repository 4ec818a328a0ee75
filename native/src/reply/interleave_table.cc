#include "reply/interleave_table.h"

#include <algorithm>

#include "reply/random.h"

namespace timefleet {

void InterleaveTable::save(const SentReply& departure) {
  const auto age = [&](const Entry& entry) {
    return entry.receive == 0 ? INT64_MAX : static_cast<int64_t>(departure.receive - entry.receive);
  };
  entries_.with(mixBits(departure.owner ^ departure.receive), [&](Entries::Bucket& bucket) {
    Entry* oldest = bucket.data();
    for (Entry& entry : bucket) {
      if (entry.receive == departure.receive && entry.owner == departure.owner) {
        // Two replies of one name: a basic answer is better than the other's time.
        entry = {};
        return;
      }
      if (age(entry) > age(*oldest)) oldest = &entry;
    }
    *oldest = {departure.owner, departure.receive, {departure.served, StampOrigin::Daemon}};
  });
}

void InterleaveTable::improve(const SentReply& departure, int64_t stamp, StampOrigin origin) {
  // More than a second is a step of the clock, or a NIC's mistake.
  constexpr int64_t kSecond = 1'000'000'000;
  const int64_t latency = stamp - departure.systemTime;
  if (latency <= -kSecond || latency >= kSecond) return;
  const NtpTime time = departure.served + static_cast<NtpTime>(latency * (int64_t{1} << 32) / kSecond);
  entries_.with(mixBits(departure.owner ^ departure.receive), [&](Entries::Bucket& bucket) {
    for (Entry& entry : bucket) {
      if (entry.receive == departure.receive && entry.owner == departure.owner &&
          origin > entry.transmit.origin)
        entry.transmit = {time, origin};
    }
  });
}

std::optional<InterleaveTable::Transmit> InterleaveTable::take(uint64_t owner, NtpTime receive) {
  return entries_.with(mixBits(owner ^ receive), [&](Entries::Bucket& bucket) -> std::optional<Transmit> {
    for (Entry& entry : bucket) {
      if (entry.receive != receive || entry.owner != owner) continue;
      entry.receive = 0;
      return entry.transmit;
    }
    return std::nullopt;
  });
}

InterleaveTable::Extent InterleaveTable::extent() {
  Extent extent;
  NtpTime first = 0;
  int64_t earliest = 0;
  int64_t latest = 0;
  entries_.forEach([&](const Entry& entry) {
    if (entry.receive == 0) return;
    if (extent.held++ == 0) first = entry.receive;
    earliest = std::min(earliest, static_cast<int64_t>(entry.receive - first));
    latest = std::max(latest, static_cast<int64_t>(entry.receive - first));
  });
  extent.span = (static_cast<double>(latest) - static_cast<double>(earliest)) * 0x1p-32;
  return extent;
}

}  // namespace timefleet
