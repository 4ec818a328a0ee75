#pragma once

#include <algorithm>
#include <bit>

#include "bindings/key_exchange_values.h"
#include "bindings/key_values.h"
#include "server/client_address.h"
#include "server/inbox.h"

namespace timefleet {

inline std::string toOptionalText(const Napi::Value& value) {
  return value.IsUndefined() ? "" : toText(value);
}

inline SocketAddress toSocketAddress(const Napi::Value& value) {
  const auto fields = value.As<Napi::Object>();
  return guarded(value.Env(), [&] {
    return SocketAddress::parse(toText(fields.Get("address")), toPort(fields.Get("port")));
  });
}

inline uint16_t toShortPort(const Napi::Value& value) {
  return static_cast<uint16_t>(toPort(value));
}

inline Snapshot toSnapshot(const Napi::Value& value) {
  const auto fields = value.As<Napi::Object>();
  const auto finite = [&](const char* name) { return toFinite(fields.Get(name), name); };
  Snapshot snapshot;
  snapshot.epoch = toInstant(fields.Get("epoch"), "epoch");
  snapshot.correction = finite("correction");
  snapshot.correctionRate = finite("correctionRate");
  snapshot.leap = toInteger<uint8_t>(fields.Get("leap"), "leap", 0, 3);
  snapshot.stratum = toInteger<uint8_t>(fields.Get("stratum"), "stratum", 0, 255);
  // Stratum 16 is the protocol's infinity.
  if (snapshot.stratum >= 16) snapshot.leap = kLeapUnsynchronised;
  snapshot.precision = toPrecisionExponent(finite("precision"));
  snapshot.referenceId = fields.Get("referenceId").As<Napi::Number>().Uint32Value();
  snapshot.rootDelay = finite("rootDelay");
  snapshot.rootDispersion = finite("rootDispersion");
  snapshot.rootDispersionRate = finite("rootDispersionRate");
  snapshot.monotonicOffset = toInstant(fields.Get("monotonicOffset"), "monotonicOffset");

  if (const auto steady = fields.Get("steady").As<Napi::Object>(); !steady.IsUndefined()) {
    snapshot.steadyOffset = toFinite(steady.Get("offset"), "offset");
    snapshot.steadyEpoch = toInteger<uint32_t>(steady.Get("epoch"), "epoch", 0, UINT32_MAX);
  }

  const Napi::Value reference = fields.Get("referenceTime");
  if (reference.IsString()) {
    snapshot.reference = Snapshot::Reference::Recent;
  } else if (!reference.IsUndefined()) {
    snapshot.reference = Snapshot::Reference::Fixed;
    snapshot.referenceTime = toNtpTime(toInstant(reference, "referenceTime"));
  }
  return snapshot;
}

inline Address toAddress(const Napi::Value& value, bool isV6) {
  int sign = 0;
  std::array<uint64_t, 2> words{};
  size_t count = words.size();
  value.As<Napi::BigInt>().ToWords(&sign, &count, words.data());
  return {isV6, words[1], words[0]};
}

inline AccessTable toAccessTable(const Napi::Value& value) {
  const auto allowed = value.As<Napi::Array>();
  std::vector<AddressRange> ranges;
  for (uint32_t index = 0; index < allowed.Length(); index++) {
    const auto range = allowed.Get(index).As<Napi::Object>();
    const bool isV6 = toInteger(range.Get("family"), "family", 4, 6) == 6;
    ranges.push_back({toAddress(range.Get("first"), isV6), toAddress(range.Get("last"), isV6)});
  }
  return AccessTable(std::move(ranges));
}

inline Address toTextAddress(const Napi::Value& value) {
  return clientAddress(guarded(value.Env(), [&] { return SocketAddress::parse(toText(value), 0); }));
}

inline RestrictZone toZone(const Napi::Value& value) {
  const auto fields = value.As<Napi::Object>();
  const auto flags = [&](const char* name) {
    return RestrictFlags{toInteger<uint16_t>(fields.Get(name), name, 0, UINT16_MAX)};
  };
  const bool isV6 = toInteger(fields.Get("family"), "family", 4, 6) == 6;
  return {toAddress(fields.Get("first"), isV6), flags("flagBits"), flags("flagBitsFromNtpPort")};
}

inline Restrictions toRestrictions(const Napi::Object& fields) {
  const auto number = [&](const char* group, const char* name) {
    return toFinite(fields.Get(group).As<Napi::Object>().Get(name), name);
  };
  Restrictions rules;
  rules.zones = toList(fields.Get("zones"), toZone);
  rules.limit = {number("limit", "maxScore"), number("limit", "decay"), number("limit", "minGap"),
                 number("limit", "kissesPerSecond"),
                 static_cast<int8_t>(std::clamp(number("limit", "poll"), 0.0, 17.0))};
  if (!fields.Get("recent").IsUndefined()) {
    const auto count = [&](const char* name) {
      return static_cast<size_t>(std::clamp(number("recent", name), 0.0, 1e9));
    };
    rules.recent = {count("maxEntries"), count("minEntries"), number("recent", "maxAge"),
                    number("recent", "minAge")};
  }
  if (!fields.Get("served").IsUndefined()) rules.served = toAccessTable(fields.Get("served"));
  rules.manycastGroups = toList(fields.Get("manycastGroups"), toTextAddress);
  rules.manycastNeedsKey = fields.Get("manycastNeedsKey").ToBoolean();
  return rules;
}

inline Policy toPolicy(const Napi::Value& value) {
  const auto fields = value.As<Napi::Object>();
  Policy policy{std::make_shared<const AccessTable>(toAccessTable(fields.Get("allowed"))), std::nullopt};
  if (const auto rules = fields.Get("restrictions").As<Napi::Object>(); !rules.IsUndefined())
    policy.restrictions = std::make_shared<const Restrictions>(toRestrictions(rules));
  const auto limit = fields.Get("rateLimit").As<Napi::Object>();
  if (!limit.IsUndefined()) {
    const auto option = [&](const char* name, int min, int max) {
      return toInteger(limit.Get(name), name, min, max);
    };
    policy.rateLimit = {option("interval", -19, 12), option("burst", 1, 255), option("leak", 1, 4),
                        option("kod", 0, 4)};
  }
  if (const Napi::Value logged = fields.Get("loggedClients"); !logged.IsUndefined()) {
    policy.loggedClients = std::bit_floor(toInteger<size_t>(logged, "loggedClients", 8, 1 << 24));
  }
  if (const auto ptp = fields.Get("ptp").As<Napi::Object>(); !ptp.IsUndefined()) {
    policy.ptp = {toShortPort(ptp.Get("port")), toInteger<uint8_t>(ptp.Get("domain"), "domain", 0, 255)};
  }
  policy.hasSigner = fields.Get("hasSigner").ToBoolean();
  return policy;
}

inline std::shared_ptr<const std::vector<Diversion>> toDiversions(const Napi::Value& value) {
  const auto list = value.As<Napi::Array>();
  if (list.Length() == 0) return nullptr;
  auto rules = std::make_shared<std::vector<Diversion>>();
  for (uint32_t index = 0; index < list.Length(); index++) {
    const auto fields = list.Get(index).As<Napi::Object>();
    Diversion& rule = rules->emplace_back();
    rule.id = toInteger<uint32_t>(fields.Get("id"), "id", 1, Diversion::kOwnRequest - 1);
    rule.localPort = toShortPort(fields.Get("localPort"));
    rule.modes = toInteger<uint8_t>(fields.Get("modeBits"), "modeBits", 0, 255);
    if (fields.Get("remote").IsUndefined()) continue;
    const SocketAddress remote = toSocketAddress(fields.Get("remote"));
    rule.remote = clientAddress(remote);
    rule.remotePort = remote.port();
  }
  return rules;
}

inline std::shared_ptr<const std::vector<NtpTime>> toOwnRequests(const Napi::Value& value) {
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_biguint64_array) {
    throw Napi::TypeError::New(value.Env(), "A BigUint64Array was expected");
  }
  const auto array = value.As<Napi::BigUint64Array>();
  if (array.ElementLength() == 0) return nullptr;
  auto fields = std::make_shared<std::vector<NtpTime>>(array.Data(), array.Data() + array.ElementLength());
  std::ranges::sort(*fields);
  return fields;
}

inline std::shared_ptr<const SymmetricKeys> toSymmetricKeys(const Napi::Value& value) {
  const auto list = value.As<Napi::Array>();
  auto keys = std::make_shared<SymmetricKeys>();
  for (uint32_t index = 0; index < list.Length(); index++) {
    const auto key = list.Get(index).As<Napi::Object>();
    keys->emplace(toKeyId(key.Get("id")), guarded(value.Env(), [&] { return toSymmetricKey(key); }));
  }
  return keys;
}

void exportResponder(Napi::Object exports);

inline PtpForm toPtpForm(const Napi::Value& value) {
  return toOptionalText(value) == "final" ? PtpForm::Final : PtpForm::Experimental;
}

}  // namespace timefleet
