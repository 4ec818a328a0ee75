#pragma once

#include <functional>
#include <string>
#include <vector>

#include "crypto/cookie.h"

namespace timefleet {

// What the server tells its clients.
struct ServerOffer {
  std::vector<AeadId> aeads;
  // Empty when clients are to use the address that they connected to.
  std::string ntpServer;
  uint16_t ntpPort = 123;
};

struct Answer {
  std::vector<uint8_t> records;
  bool hasCookies = false;
};

enum class ErrorCode : uint16_t { UnknownCriticalRecord = 0, BadRequest = 1, Internal = 2 };

// Fills `key` from the TLS session, or returns false.
using KeyExporter = std::function<bool(ByteView context, std::span<uint8_t> key)>;

// The server's whole record logic. `request` may be any bytes, and `cookies` must be usable.
Answer answerRequest(ByteView request, const ServerOffer& offer, const KeyExporter& exporter,
                     CookieCipher& cookies);

Answer refusal(ErrorCode code);

}  // namespace timefleet
