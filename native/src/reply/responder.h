#pragma once

#include <memory>
#include <optional>
#include <span>

#include "reply/counters.h"
#include "reply/nts_authenticator.h"
#include "reply/random.h"
#include "reply/serving_state.h"

namespace timefleet {

// Nanoseconds on the system clock, and that clock's lead over the monotonic one.
struct ClockReading {
  int64_t time;
  int64_t monotonicOffset;
};

struct Arrival {
  ClockReading clock;
  StampOrigin origin = StampOrigin::Daemon;
  // With a NIC's stamp: the seconds that the frame took to arrive.
  double frameDuration = 0;
  // Filled in by `prepare`.
  std::optional<PtpPrefix> ptp{};
};

struct Request {
  std::span<const uint8_t> packet;
  Address client;
  uint16_t port;
  uint16_t localPort;
  Arrival arrival;
  // Filled in by `prepare`: the id of the diversion that takes it, or 0.
  uint32_t diversion = 0;
  // Only if `needsDestination`: the machine's address that it reached, and the broadcast address or group
  // that it was sent to, if any. For an IPv6 group, both are the group.
  Address local{};
  std::optional<Address> group{};
};

// Decides on and builds replies. It touches no socket and reads no clock. One thread uses each instance.
// The work is in two steps so that the transmit time can be read at the last moment.
class Responder {
 public:
  // `nonceSeed` is for the simulation only.
  explicit Responder(uint64_t seed, std::optional<uint64_t> nonceSeed = std::nullopt)
      : random_(seed), nts_(nonceSeed) {}

  // Lets go of the keys that are not in `state`. No reply may be between `prepare` and `finish`.
  void adopt(const ServingState& state);

  // Does all that does not depend on the transmit time. False means silence. It strips the request of its
  // PTP wrapping, and says there whether it is to be handed over.
  bool prepare(Request& request, Reply& reply);
  // Makes a prepared reply ready to send. False means silence: meanwhile the clock has been stepped, or the
  // cookie keys have lapsed.
  bool finish(const ClockReading& now, Reply& reply);

  // A hint that this client's request is about to come.
  void anticipate(const Address& client) const {
    if (state_.clients) state_.clients->prefetch(client);
  }

  bool needsDestination() const { return state_.policy.restrictions != nullptr; }
  const Counters& counters() const { return counters_; }

 private:
  enum class Verdict { Answer, Kiss, Deny, Silence };

  bool unwrap(Request& request) const;
  bool isOwn(const Request& request) const;
  const Diversion* findDiversion(const Request& request) const;
  Verdict judge(const Request& request, RequestLayout& layout);
  Verdict judgeRestricted(const Request& request, RequestLayout& layout);
  bool hears(const Request& request, RestrictFlags flags);
  bool admitsDiverted(const Request& request);
  bool answersGroup(const Address& group, const RequestLayout& layout) const;
  // Returns the reason for silence, if there is one.
  std::optional<Counter> authenticate(const Request& request, const RequestLayout& layout, Reply& reply);
  void interleave(const Request& request, const RequestLayout& layout, Reply& reply) const;
  void writeTransmitTime(int64_t systemTime, Reply& reply);
  void writeHeader(const Request& request, const RequestLayout& layout, Reply& reply);
  void countSent(const Reply& reply);
  Verdict refuse(Counter reason);
  NtpTime timestamp(const Snapshot& snapshot, int64_t systemTime);

  ServingState state_;
  Random random_;
  NtsAuthenticator nts_;
  MacAuthenticator macs_;
  Counters counters_;
};

}  // namespace timefleet
