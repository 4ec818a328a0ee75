// The NTS-KE server, behind TLS and threads (KeyExchangeServer) and bare (KeyExchangeResponder).
#include <bit>
#include <climits>

#include "bindings/key_exchange_values.h"
#include "bindings/key_values.h"
#include "bindings/serving_reports.h"
#include "bindings/serving_values.h"
#include "kernel/clock.h"
#include "key_exchange/exchange_server.h"
#include "server/client_address.h"

namespace timefleet {
namespace {

using Call = const Napi::CallbackInfo&;

constexpr size_t kMaxHostLength = 255;

IdentityText toIdentity(const Napi::Value& value) {
  const auto fields = value.As<Napi::Object>();
  return {toText(fields.Get("chain")), toText(fields.Get("privateKey"))};
}

ServerOffer toOffer(const Napi::Object& config) {
  const Napi::Value server = config.Get("ntpServer");
  ServerOffer offer{toList(config.Get("aeads"), toAeadId), server.IsUndefined() ? "" : toText(server),
                    static_cast<uint16_t>(toPort(config.Get("ntpPort")))};
  if (offer.ntpServer.size() > kMaxHostLength) {
    throw Napi::RangeError::New(config.Env(), "The NTP server's name is longer than 255 bytes");
  }
  return offer;
}

ExchangeSettings toSettings(const Napi::Object& config) {
  const Policy policy = toPolicy(config);
  return {toList(config.Get("listen"), toSocketAddress),
          policy.access,
          policy.rateLimit,
          toList(config.Get("certificates"), toIdentity),
          toOffer(config),
          toInteger<size_t>(config.Get("threads"), "threads", 1, 1000),
          toInteger<size_t>(config.Get("totalConnections"), "totalConnections", 1, INT_MAX),
          policy.loggedClients,
          toOptionalText(config.Get("device")),
          toTlsAlgorithms(config.Get("tls"))};
}

Napi::Value fromExchangeCounters(Napi::Env env, const ExchangeCounters& counters) {
  auto object = Napi::Object::New(env);
  for (size_t index = 0; index < kExchangeCounterNames.size(); index++) {
    object.Set(kExchangeCounterNames[index], static_cast<double>(counters.at(index)));
  }
  return object;
}

class ExchangeServerObject : public Napi::ObjectWrap<ExchangeServerObject> {
 public:
  explicit ExchangeServerObject(Call info) : ObjectWrap(info) {}

  void configure(Call info) {
    guarded(info.Env(), [&] {
      try {
        server_.configure(toSettings(info[0].As<Napi::Object>()));
      } catch (const ListenError& cause) {
        Napi::Error error = systemError(info.Env(), cause.what(), cause.code().value());
        error.Set("listenIndex", static_cast<double>(cause.index));
        throw Napi::Error(error);
      }
    });
  }

  void setCookieKeys(Call info) { server_.setCookieKeys(toCookieKeys(info[0])); }
  Napi::Value counters(Call info) { return fromExchangeCounters(info.Env(), server_.counters()); }
  Napi::Value clients(Call info) {
    return fromClients(server_.clients(), info[0], systemTime() - monotonicOffset());
  }
  Napi::Value recordsDropped(Call info) { return fromRecordsDropped(info.Env(), server_.clients()); }

 private:
  ExchangeServer server_;
};

class ExchangeResponderObject : public Napi::ObjectWrap<ExchangeResponderObject> {
 public:
  explicit ExchangeResponderObject(Call info)
      : ObjectWrap(info),
        seed_(std::bit_cast<uint64_t>(toFinite(info[0], "seed"))),
        random_(seed_),
        // Another sequence of nonces than a Responder with the same seed has.
        cookies_(mixBits(~seed_)) {}

  void configure(Call info) {
    const Policy policy = toPolicy(info[0]);
    offer_ = toOffer(info[0].As<Napi::Object>());
    admission_.setRules(policy.access, policy.rateLimit, policy.loggedClients, seed_);
  }

  void setCookieKeys(Call info) {
    guarded(info.Env(), [&] { cookies_.use(toCookieKeys(info[0])); });
  }
  Napi::Value counters(Call info) { return fromExchangeCounters(info.Env(), counters_); }
  Napi::Value clients(Call info) {
    return fromClients(admission_.clients.get(), info[0], toInstant(info[1], "now"));
  }
  Napi::Value recordsDropped(Call info) { return fromRecordsDropped(info.Env(), admission_.clients.get()); }

  Napi::Value answer(Call info) {
    return guarded(info.Env(), [&]() -> Napi::Value {
      const Address client = clientAddress(SocketAddress::parse(toText(info[1]), 0));
      const int64_t now = toInstant(info[2], "now");
      const ExchangeCounter verdict =
          cookies_.usableAt(now) ? admission_.judge(client, now, random_) : ExchangeCounter::Denied;
      counters_.count(verdict);
      if (verdict != ExchangeCounter::Accepted) return info.Env().Undefined();

      const KeyExporter exporter = [&](ByteView context, std::span<uint8_t> key) {
        const ByteView exported = toBytes(info[3].As<Napi::Function>().Call(
            {fromBytes(info.Env(), context), Napi::Value::From(info.Env(), key.size())}));
        if (exported.size() == key.size()) std::ranges::copy(exported, key.begin());
        return exported.size() == key.size();
      };
      const Answer answer = answerRequest(toBytes(info[0]), offer_, exporter, cookies_);
      counters_.count(answer.hasCookies ? ExchangeCounter::Completed : ExchangeCounter::Failed);
      return fromBytes(info.Env(), answer.records);
    });
  }

 private:
  uint64_t seed_;
  Random random_;
  CookieCipher cookies_;
  Admission admission_;
  ServerOffer offer_;
  ExchangeCounters counters_;
};

}  // namespace

void exportKeyExchangeServer(Napi::Object exports) {
  using Threaded = ExchangeServerObject;
  using Bare = ExchangeResponderObject;
  exports.Set("KeyExchangeServer",
              Threaded::DefineClass(exports.Env(), "KeyExchangeServer",
                                    {Threaded::InstanceMethod("configure", &Threaded::configure),
                                     Threaded::InstanceMethod("setCookieKeys", &Threaded::setCookieKeys),
                                     Threaded::InstanceMethod("clients", &Threaded::clients),
                                     Threaded::InstanceMethod("recordsDropped", &Threaded::recordsDropped),
                                     Threaded::InstanceMethod("counters", &Threaded::counters)}));
  exports.Set("KeyExchangeResponder",
              Bare::DefineClass(exports.Env(), "KeyExchangeResponder",
                                {Bare::InstanceMethod("configure", &Bare::configure),
                                 Bare::InstanceMethod("setCookieKeys", &Bare::setCookieKeys),
                                 Bare::InstanceMethod("clients", &Bare::clients),
                                 Bare::InstanceMethod("recordsDropped", &Bare::recordsDropped),
                                 Bare::InstanceMethod("counters", &Bare::counters),
                                 Bare::InstanceMethod("answer", &Bare::answer)}));
}

}  // namespace timefleet
