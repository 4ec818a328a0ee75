#pragma once

#include <array>
#include <span>

#include "crypto/cookie.h"
#include "crypto/digest.h"
#include "reply/interleave_table.h"
#include "reply/ptp_framing.h"
#include "reply/wire.h"

namespace timefleet {

constexpr size_t kMaxCookiesPerReply = 8;

// A reply between `prepare` and `finish`. It is large, and holds cipher contexts: use it again and again.
struct Reply {
  // `ToSign` is not for sending: it ends in the key id with which Samba is to sign it.
  enum class Kind { Plain, Keyed, Nts, Nak, ToSign };

  // What is left to do for NTS once the transmit time is in the header.
  struct Sealing {
    Aead cipher;
    size_t authenticatorAt = 0;
    size_t nonceLength = 0;
    size_t cookiesLength = 0;
    std::array<uint8_t, kMaxCookiesPerReply*(kFieldHeaderLength + kMaxCookieLength)> cookies{};
  };

  Kind kind = Kind::Plain;
  // The code of a kiss-o'-death, or 0.
  uint32_t kiss = 0;
  size_t length = 0;
  // Where the MAC or the NTS fields begin.
  size_t trailerAt = kHeaderLength;
  StampOrigin receiveOrigin = StampOrigin::Daemon;
  // Set if the client may ask later when this reply left. Its transmit stamp is then worth having.
  std::optional<SentReply> departure;
  // Set in an interleaved reply: when the one before left.
  std::optional<InterleaveTable::Transmit> previous;
  // Set if it goes back in a PTP message.
  std::optional<PtpPrefix> ptp;
  // After `finish`: what precedes the NTP packet in `bytes`.
  size_t prefixLength = 0;
  std::array<uint8_t, kMaxPtpPrefixLength + kMaxRequestLength> packet{};
  // Points into the state with which the reply was prepared.
  const SymmetricKey* key = nullptr;
  Sealing sealing;

  bool isKiss() const { return kiss != 0; }
  std::span<uint8_t> bytes() { return {packet.data(), length}; }
};

}  // namespace timefleet
