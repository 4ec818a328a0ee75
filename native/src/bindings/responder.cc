// The reply logic with no threads, sockets or clock, for the simulation.
#include "bindings/serving_reports.h"
#include "bindings/serving_values.h"

namespace timefleet {
namespace {

using Call = const Napi::CallbackInfo&;

StampOrigin toOrigin(const Napi::Value& value) {
  const std::string name = toOptionalText(value);
  if (name == "daemon") return StampOrigin::Daemon;
  return name == "hardware" ? StampOrigin::Hardware : StampOrigin::Kernel;
}

class ResponderObject : public Napi::ObjectWrap<ResponderObject> {
 public:
  explicit ResponderObject(Call info)
      : ObjectWrap(info),
        seed_(std::bit_cast<uint64_t>(toFinite(info[0], "seed"))),
        responder_(seed_, seed_) {}

  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Responder",
                       {InstanceMethod("respond", &ResponderObject::respond),
                        InstanceMethod("frame", &ResponderObject::frame),
                        InstanceMethod("setPolicy", &ResponderObject::setPolicy),
                        InstanceMethod("setDiversions", &ResponderObject::setDiversions),
                        InstanceMethod("setOwnRequests", &ResponderObject::setOwnRequests),
                        InstanceMethod("setCookieKeys", &ResponderObject::setCookieKeys),
                        InstanceMethod("setSymmetricKeys", &ResponderObject::setSymmetricKeys),
                        InstanceMethod("publish", &ResponderObject::publish),
                        InstanceMethod("counters", &ResponderObject::counters),
                        InstanceMethod("clients", &ResponderObject::clients),
                        InstanceMethod("recentClients", &ResponderObject::recentClients),
                        InstanceMethod("recordsDropped", &ResponderObject::recordsDropped),
                        InstanceMethod("heldTimestamps", &ResponderObject::heldTimestamps)});
  }

 private:
  Napi::Value respond(Call info) {
    const SocketAddress from = toSocketAddress(info[1]);
    const SocketAddress to = toSocketAddress(info[2]);
    const auto times = info[3].As<Napi::Object>();
    const auto time = [&](const char* name) { return toInstant(times.Get(name), name); };
    const Arrival arrival{{time("received"), time("monotonicOffset")}, toOrigin(times.Get("origin"))};
    const ClockReading transmitted{time("transmitted"), arrival.clock.monotonicOffset};

    Request request{toBytes(info[0]), clientAddress(from), from.port(), to.port(), arrival};
    request.local = clientAddress(to);
    if (const Napi::Value own = times.Get("heardOn"); !own.IsUndefined())
      request.group = std::exchange(request.local, toTextAddress(own));
    const bool isAnswered = guarded(info.Env(), [&] {
      responder_.adopt(state_);
      return responder_.prepare(request, reply_) && responder_.finish(transmitted, reply_);
    });
    if (request.diversion != 0) {
      return fromPacket(
          info.Env(),
          {request.diversion, {request.packet.begin(), request.packet.end()}, from, to, request.arrival});
    }
    if (!isAnswered) return info.Env().Undefined();
    if (reply_.departure && !times.Get("departed").IsUndefined())
      state_.departures->improve(*reply_.departure, time("departed"), arrival.origin);
    return fromBytes(info.Env(), reply_.bytes());
  }

  Napi::Value frame(Call info) {
    return fromBytes(
        info.Env(), state_.frame(toBytes(info[0]), toShortPort(info[1]), packetsSent_++, toPtpForm(info[2])));
  }

  void setPolicy(Call info) {
    guarded(info.Env(), [&] { state_.setPolicy(toPolicy(info[0]), seed_); });
  }
  void setDiversions(Call info) { state_.diversions = toDiversions(info[0]); }
  void setOwnRequests(Call info) { state_.ownRequests = toOwnRequests(info[0]); }
  void setCookieKeys(Call info) { state_.cookieKeys = toCookieKeys(info[0]); }
  void setSymmetricKeys(Call info) { state_.symmetricKeys = toSymmetricKeys(info[0]); }
  void publish(Call info) { state_.time = toSnapshot(info[0]); }
  Napi::Value clients(Call info) {
    return fromClients(state_.clients.get(), info[0], toInstant(info[1], "now"));
  }
  Napi::Value recentClients(Call info) {
    return fromRecentClients(info.Env(), state_.recent.get(), toInstant(info[0], "now"));
  }
  Napi::Value recordsDropped(Call info) { return fromRecordsDropped(info.Env(), state_.clients.get()); }
  Napi::Value heldTimestamps(Call info) { return fromExtent(info.Env(), state_.departures.get()); }

  Napi::Value counters(Call info) {
    CounterTotals totals{};
    responder_.counters().addTo(totals);
    return fromCounters(info.Env(), totals);
  }

  uint64_t seed_;
  uint16_t packetsSent_ = 0;
  ServingState state_;
  Responder responder_;
  Reply reply_;
};

}  // namespace

void exportResponder(Napi::Object exports) {
  exports.Set("Responder", ResponderObject::define(exports.Env()));
}

}  // namespace timefleet
