#include "reply/responder.h"

#include <algorithm>
#include <cstring>

namespace timefleet {
namespace {

constexpr uint32_t kRateKiss = 0x52415445;  // "RATE"
constexpr uint32_t kDenyKiss = 0x44454e59;  // "DENY"
constexpr uint32_t kNtsNak = 0x4e54534e;    // "NTSN"

// While the interleaved mode is on, this bit marks our receive fields. A request whose origin has it was made
// from one, so only those clients cost a transmit stamp.
constexpr NtpTime kReceiveMark = 1;

struct SystemVariables {
  uint8_t leap;
  uint8_t stratum;
  uint32_t referenceId;
  double rootDelay;
  double rootDispersion;
  NtpTime referenceTime;
};

SystemVariables describeQuality(const Snapshot& time, const Reply& reply, int64_t systemTime,
                                NtpTime servedTime) {
  const auto noTime = [](uint32_t referenceId) {
    return SystemVariables{kLeapUnsynchronised, 0, referenceId, 1, 1, 0};
  };
  if (reply.kind == Reply::Kind::Nak) return noTime(kNtsNak);
  if (reply.isKiss()) return noTime(reply.kiss);
  if (time.leap == kLeapUnsynchronised) return noTime(0);
  return {time.leap,
          time.stratum,
          time.referenceId,
          time.rootDelay,
          time.rootDispersionAt(systemTime),
          time.referenceTimeAt(servedTime)};
}

void writeExperimentalFields(const ServingState& state, const Request& request, const RequestLayout& layout,
                             const SystemVariables& quality, Reply& reply) {
  uint8_t* out = &reply.packet[kHeaderLength];
  if (layout.experimental.steadyTime) {
    const auto received = readBigEndian<NtpTime>(&reply.packet[field::kReceiveTime]);
    const std::optional<double>& offset = state.time.steadyOffset;
    const auto epoch = static_cast<uint32_t>(mixBits(state.salt + state.time.steadyEpoch) | 1);
    writeSteadyTime(out, {quality.rootDelay, quality.rootDispersion,
                          offset ? received + toNtpDuration(*offset) : 0, epoch});
    out += kExperimentalFieldLength;
  }
  if (layout.experimental.networkCorrection) {
    const auto& [clock, origin, frameDuration, ptp] = request.arrival;
    const bool isKnown = origin == StampOrigin::Hardware && ptp && ptp->correction > 0;
    writeNetworkCorrection(out, isKnown ? ptp->correction + frameDuration : 0,
                           layout.experimental.isAssignedType);
  }
}

Counter byOrigin(Counter first, StampOrigin origin) {
  return static_cast<Counter>(static_cast<int>(first) + static_cast<int>(origin));
}

}  // namespace

void Responder::adopt(const ServingState& state) {
  state_ = state;
  nts_.use(state.cookieKeys);
  macs_.use(state.symmetricKeys);
}

bool Responder::prepare(Request& request, Reply& reply) {
  const bool isNtp = unwrap(request);
  if (state_.ownRequests && isNtp && isOwn(request)) {
    counters_.count(Counter::Diverted);
    request.diversion = Diversion::kOwnRequest;
    return false;
  }
  const bool isRestricted = state_.policy.restrictions != nullptr;
  if (const Diversion* rule = isNtp ? findDiversion(request) : nullptr) {
    // A rule that names the sender is for one of the node's own sources.
    if (isRestricted && !rule->remote && !admitsDiverted(request)) return false;
    counters_.count(Counter::Diverted);
    request.diversion = rule->id;
    return false;
  }
  counters_.count(Counter::Received);
  if (!isNtp) {
    counters_.count(Counter::Malformed);
    return false;
  }
  RequestLayout layout;
  const Verdict verdict = isRestricted ? judgeRestricted(request, layout) : judge(request, layout);
  if (verdict == Verdict::Silence) return false;
  reply.kiss = verdict == Verdict::Kiss ? kRateKiss : 0;
  if (verdict == Verdict::Deny) reply.kiss = kDenyKiss;

  if (const std::optional<Counter> refusal = authenticate(request, layout, reply)) {
    if (!reply.isKiss()) counters_.count(*refusal);
    return false;
  }
  interleave(request, layout, reply);
  writeHeader(request, layout, reply);
  reply.receiveOrigin = request.arrival.origin;
  reply.ptp = request.arrival.ptp;
  return true;
}

bool Responder::unwrap(Request& request) const {
  const std::optional<PtpTransport>& ptp = state_.policy.ptp;
  if (!ptp || ptp->port != request.localPort) return true;
  request.arrival.ptp = readPtpPrefix(request.packet, ptp->domain);
  if (request.arrival.ptp) request.packet = request.packet.subspan(prefixLengthOf(request.arrival.ptp->form));
  return request.arrival.ptp.has_value();
}

bool Responder::isOwn(const Request& request) const {
  return request.packet.size() >= kHeaderLength && request.packet.size() <= kMaxRequestLength &&
         std::ranges::binary_search(*state_.ownRequests,
                                    readBigEndian<NtpTime>(&request.packet[field::kTransmitTime]));
}

const Diversion* Responder::findDiversion(const Request& request) const {
  if (!state_.diversions || request.packet.empty() || request.packet.size() > kMaxRequestLength)
    return nullptr;
  const int modeBit = 1 << (request.packet[0] & 7);
  for (const Diversion& rule : *state_.diversions) {
    if ((rule.modes & modeBit) != 0 && rule.localPort == request.localPort &&
        (!rule.remote || (*rule.remote == request.client && rule.remotePort == request.port))) {
      return &rule;
    }
  }
  return nullptr;
}

void Responder::interleave(const Request& request, const RequestLayout& layout, Reply& reply) const {
  reply.departure.reset();
  reply.previous.reset();
  const auto timeAt = [&](size_t at) { return readBigEndian<NtpTime>(&request.packet[at]); };
  const NtpTime origin = timeAt(field::kOriginTime);
  if ((origin & kReceiveMark) == 0 || !state_.departures || layout.version != 4 || reply.isKiss() ||
      reply.kind == Reply::Kind::Nak || timeAt(field::kReceiveTime) == timeAt(field::kTransmitTime)) {
    return;
  }
  const auto step = static_cast<uint64_t>(request.arrival.clock.monotonicOffset);
  const uint64_t owner =
      mixBits(mixBits(mixBits(state_.salt ^ step) ^ request.client.high) ^ request.client.low);
  reply.departure = SentReply{.owner = owner};
  reply.previous = state_.departures->take(owner, origin);
}

std::optional<Counter> Responder::authenticate(const Request& request, const RequestLayout& layout,
                                               Reply& reply) {
  reply.kind = Reply::Kind::Plain;
  const auto [steadyTime, networkCorrection, isAssignedType] = layout.experimental;
  reply.trailerAt =
      kHeaderLength + kExperimentalFieldLength * ((steadyTime ? 1 : 0) + (networkCorrection ? 1 : 0));
  reply.length = reply.trailerAt;
  if (state_.policy.hasSigner && layout.mayBeSigned && isMsSntp(layout)) {
    reply.kind = Reply::Kind::ToSign;
    std::ranges::copy(layout.mac.first(kKeyIdLength), &reply.packet[reply.length]);
    reply.length += kKeyIdLength;
  } else if (!layout.mac.empty()) {
    reply.kind = Reply::Kind::Keyed;
    if (!macs_.prepare(request.packet, layout, reply)) {
      if (!reply.isKiss()) counters_.count(Counter::BadAuth);
      return Counter::Denied;
    }
  } else if (layout.nts.isPresent) {
    // No NAK: the client's cookies may be good, and it would throw them away.
    if (!nts_.usableAt(request.arrival.clock.time)) return Counter::Denied;
    const auto outcome = nts_.prepare(request.packet, layout.nts, reply);
    if (outcome == NtsAuthenticator::Outcome::Malformed) return Counter::Malformed;
    reply.kind = outcome == NtsAuthenticator::Outcome::Nak ? Reply::Kind::Nak : Reply::Kind::Nts;
    // A kiss that cannot be authenticated would be ignored.
    if (reply.kind == Reply::Kind::Nak && reply.isKiss()) return Counter::RateLimited;
  }
  return std::nullopt;
}

void Responder::writeHeader(const Request& request, const RequestLayout& layout, Reply& reply) {
  const NtpTime received =
      timestamp(state_.time, request.arrival.clock.time) | (state_.departures ? kReceiveMark : 0);
  const SystemVariables quality = describeQuality(state_.time, reply, request.arrival.clock.time, received);
  auto poll = static_cast<int8_t>(request.packet[field::kPoll]);
  if (state_.policy.rateLimit) poll = std::max(poll, static_cast<int8_t>(state_.policy.rateLimit->interval));
  if (reply.kiss == kRateKiss && state_.policy.restrictions)
    poll = std::max(poll, state_.policy.restrictions->limit.poll);

  uint8_t* out = reply.packet.data();
  out[0] = static_cast<uint8_t>(quality.leap << 6 | layout.version << 3 | static_cast<int>(layout.replyMode));
  out[field::kStratum] = quality.stratum;
  out[field::kPoll] = static_cast<uint8_t>(poll);
  out[field::kPrecision] = static_cast<uint8_t>(state_.time.precision);
  writeBigEndian(out + field::kRootDelay, toNtpShort(quality.rootDelay));
  writeBigEndian(out + field::kRootDispersion, toNtpShort(quality.rootDispersion));
  writeBigEndian(out + field::kReferenceId, quality.referenceId);
  writeBigEndian(out + field::kReferenceTime, quality.referenceTime);
  const size_t echoed = reply.previous ? field::kReceiveTime : field::kTransmitTime;
  std::memcpy(out + field::kOriginTime, &request.packet[echoed], sizeof(NtpTime));
  writeBigEndian(out + field::kReceiveTime, received);
  if (reply.trailerAt > kHeaderLength) writeExperimentalFields(state_, request, layout, quality, reply);
}

bool Responder::finish(const ClockReading& now, Reply& reply) {
  if (!state_.time.describes(now.monotonicOffset)) return false;
  // A request that queued up while the process was paused has a receive time from before the keys lapsed.
  const bool usesCookieKeys = reply.kind == Reply::Kind::Nts || reply.kind == Reply::Kind::Nak;
  if (usesCookieKeys && !nts_.usableAt(now.time)) {
    if (!reply.isKiss()) counters_.count(Counter::Denied);
    return false;
  }

  writeTransmitTime(now.time, reply);
  if (reply.kind == Reply::Kind::Nts) NtsAuthenticator::seal(reply);
  if (reply.kind == Reply::Kind::Keyed) macs_.sign(reply);
  reply.prefixLength = 0;
  if (reply.ptp && state_.policy.ptp && reply.kind != Reply::Kind::ToSign) {
    reply.prefixLength = prefixLengthOf(reply.ptp->form);
    std::memmove(&reply.packet[reply.prefixLength], reply.packet.data(), reply.length);
    reply.length += reply.prefixLength;
    writePtpPrefix(reply.bytes(), state_.policy.ptp->domain, reply.ptp->sequence, reply.ptp->form);
  }
  countSent(reply);
  return true;
}

void Responder::writeTransmitTime(int64_t systemTime, Reply& reply) {
  const auto received = readBigEndian<NtpTime>(&reply.packet[field::kReceiveTime]);
  const auto unmarked = [&](NtpTime time) {
    return state_.departures ? std::max<NtpTime>(time & ~kReceiveMark, 2) : std::max<NtpTime>(time, 1);
  };
  NtpTime transmitted = unmarked(timestamp(state_.time, systemTime));
  // The random low bits must not put the departure before the arrival.
  if (static_cast<int64_t>(transmitted - received) <= 0) transmitted = unmarked(received + 1);
  writeBigEndian(&reply.packet[field::kTransmitTime],
                 reply.previous ? unmarked(reply.previous->time) : transmitted);
  if (!reply.departure) return;
  *reply.departure = {reply.departure->owner, received, transmitted, systemTime};
  state_.departures->save(*reply.departure);
}

void Responder::countSent(const Reply& reply) {
  if (reply.isKiss()) return counters_.count(Counter::Kisses);
  counters_.count(byOrigin(Counter::DaemonReceive, reply.receiveOrigin));
  counters_.count(
      byOrigin(Counter::DaemonTransmit, reply.previous ? reply.previous->origin : StampOrigin::Daemon));
  if (reply.previous) counters_.count(Counter::Interleaved);
  // Whoever gets it signed counts it.
  if (reply.kind == Reply::Kind::ToSign) return;
  counters_.count(reply.kind == Reply::Kind::Nak ? Counter::NtsNaks : Counter::Answered);
  if (reply.kind == Reply::Kind::Nts) counters_.count(Counter::NtsReplies);
  if (reply.kind == Reply::Kind::Keyed) counters_.count(Counter::KeyedReplies);
}

Responder::Verdict Responder::judge(const Request& request, RequestLayout& layout) {
  const auto& access = state_.policy.access;
  const auto& limit = state_.policy.rateLimit;
  if (!access || !access->allows(request.client)) return refuse(Counter::Denied);
  if (!parseRequest(request.packet, request.port, layout)) return refuse(Counter::Malformed);
  if (!state_.policy.ptp) layout.experimental.networkCorrection = false;
  if (!state_.time.describes(request.arrival.clock.monotonicOffset)) return Verdict::Silence;

  const int64_t monotonicTime = request.arrival.clock.time - request.arrival.clock.monotonicOffset;
  counters_.count(Counter::Hits);
  const bool isAdmitted =
      !state_.clients || state_.clients->admit(request.client, monotonicTime, limit, random_);
  if (isAdmitted || !limit) return Verdict::Answer;
  counters_.count(Counter::RateLimited);
  return limit->kod > 0 && random_.onceInPowerOfTwo(limit->kod) ? Verdict::Kiss : Verdict::Silence;
}

Responder::Verdict Responder::refuse(Counter reason) {
  counters_.count(reason);
  return Verdict::Silence;
}

NtpTime Responder::timestamp(const Snapshot& snapshot, int64_t systemTime) {
  const NtpTime noiseBits = (NtpTime{1} << (32 + snapshot.precision)) - 1;
  const NtpTime time = snapshot.servedTime(systemTime) ^ (random_.next() & noiseBits);
  // Zero means "no timestamp", also at the instant of the wrap.
  return std::max<NtpTime>(time, 1);
}

}  // namespace timefleet
