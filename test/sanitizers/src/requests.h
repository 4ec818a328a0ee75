#pragma once

// Keys, and the client's side of the wire formats.
#include <vector>

#include "key_exchange/message.h"
#include "reply/mac_authenticator.h"

namespace timefleet {

using Bytes = std::vector<uint8_t>;

constexpr uint32_t kSymmetricKeyCount = 5;
constexpr uint64_t kSteadyTimeField = 0xf323'001c'f5be'dd9a;
constexpr uint64_t kNetworkCorrectionField = 0xf324'001c'07ac'2ceb;

inline Bytes operator+(Bytes first, const Bytes& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

template <typename Integer>
Bytes bigEndian(Integer value) {
  Bytes bytes(sizeof value);
  writeBigEndian(bytes.data(), value);
  return bytes;
}

inline Bytes paddedToWords(Bytes bytes) {
  bytes.resize((bytes.size() + 3) / 4 * 4);
  return bytes;
}

// With ids from 1.
inline std::shared_ptr<const SymmetricKeys> makeSymmetricKeys() {
  auto keys = std::make_shared<SymmetricKeys>();
  keys->emplace(1, SymmetricKey("MD5", Bytes(20, 1)));
  keys->emplace(2, SymmetricKey("SHA1", Bytes(20, 2)));
  keys->emplace(3, SymmetricKey("SHA512", Bytes(32, 3)));
  keys->emplace(4, SymmetricKey("AES128", Bytes(16, 4)));
  keys->emplace(5, SymmetricKey("AES256", Bytes(32, 5)));
  return keys;
}

// Each generation keeps the first two keys, whose cookies differ in length, and replaces the third.
inline std::shared_ptr<CookieKeys> makeCookieKeys(size_t current, uint8_t generation = 0) {
  auto ring = std::make_shared<CookieKeys>();
  ring->keys.push_back({1, AeadId::AesSivCmac256, Secret(Bytes(32, 11))});
  ring->keys.push_back({2, AeadId::Aes128GcmSiv, Secret(Bytes(16, 12))});
  ring->keys.push_back({3U + generation, AeadId::AesSivCmac256, Secret(Bytes(32, generation))});
  ring->current = current;
  return ring;
}

inline SessionKeys makeSession(AeadId aead) {
  SessionKeys session{aead};
  for (size_t index = 0; index < session.bytes.size(); index++) session.bytes[index] = index;
  return session;
}

inline Bytes makeCookie(const SessionKeys& session, size_t keyIndex) {
  CookieCipher cipher(1);
  cipher.use(makeCookieKeys(keyIndex));
  Bytes cookie(kMaxCookieLength);
  cookie.resize(cipher.seal(session, cookie.data()));
  return cookie;
}

inline Bytes ntpHeader(int version = 4, Mode mode = Mode::Client) {
  Bytes header(kHeaderLength);
  header[0] = version << 3 | static_cast<int>(mode);
  writeBigEndian<uint64_t>(&header[field::kTransmitTime], 0x0123456789abcdef);
  return header;
}

inline Bytes extension(FieldType type, const Bytes& body) {
  return bigEndian(static_cast<uint16_t>(type)) + bigEndian<uint16_t>(kFieldHeaderLength + body.size()) +
         body;
}

inline Bytes experimentalField(uint64_t start) {
  return bigEndian(start) + Bytes(kExperimentalFieldLength - sizeof start);
}

inline Bytes uniqueIdField() {
  return extension(FieldType::UniqueId, Bytes(32, 7));
}

inline Bytes withMac(const Bytes& packet, const SymmetricKeys& keys, uint32_t id) {
  Bytes digest(kMaxDigestLength);
  Digester().compute(keys.at(id), packet, digest.data());
  const bool isCut = !packet.empty() && (packet[0] >> 3 & 7) == 4;
  digest.resize(
      std::min(keys.at(id).digestLength(), isCut ? kMaxVersion4MacLength - kKeyIdLength : SIZE_MAX));
  return packet + bigEndian(id) + digest;
}

inline Bytes withAuthenticator(const Bytes& packet, SessionKeys session, const Bytes& plaintext,
                               size_t nonceSize, size_t padding = 0) {
  const Bytes nonce(nonceSize, 9);
  Bytes sealed(plaintext.size() + kTagLength);
  Aead cipher;
  cipher.setKey(session.aead, session.clientToServer());
  cipher.seal(nonce, packet, plaintext, sealed.data());
  return packet + extension(FieldType::Authenticator,
                            bigEndian<uint16_t>(nonce.size()) + bigEndian<uint16_t>(sealed.size()) +
                                paddedToWords(nonce) + paddedToWords(sealed) + Bytes(padding));
}

inline Bytes inPtpMessage(const Bytes& packet, uint8_t domain, PtpForm form = PtpForm::Experimental) {
  Bytes datagram = Bytes(prefixLengthOf(form)) + packet;
  writePtpPrefix(datagram, domain, 1, form);
  return datagram;
}

inline Bytes criticalRecord(RecordType type, const Bytes& body = {}) {
  return bigEndian<uint16_t>(static_cast<uint16_t>(type) | Record::kCriticalBit) +
         bigEndian<uint16_t>(body.size()) + body;
}

inline Bytes keyExchangeRequest(AeadId aead, const Bytes& furtherRecords = {}) {
  return criticalRecord(RecordType::NextProtocol, {0, 0}) +
         criticalRecord(RecordType::Aead, {0, static_cast<uint8_t>(aead)}) + furtherRecords +
         criticalRecord(RecordType::End);
}

}  // namespace timefleet
