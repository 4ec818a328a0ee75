#include "key_exchange/answer.h"

#include "key_exchange/message.h"

namespace timefleet {
namespace {

constexpr uint16_t kNtpV4 = 0;
constexpr uint16_t kDefaultNtpPort = 123;
constexpr int kCookieCount = 8;

// A list is empty until its record has been seen.
struct ClientOffer {
  ByteView protocols;
  ByteView aeads;
  bool compliantExport = false;
};

bool takeList(ByteView body, ByteView& list) {
  if (!list.empty() || body.empty() || body.size() % 2 != 0) return false;
  list = body;
  return true;
}

std::optional<ErrorCode> takeRecord(const Record& record, ClientOffer& clientOffer) {
  const auto demand = [](bool holds) { return holds ? std::nullopt : std::optional(ErrorCode::BadRequest); };
  switch (record.type) {
    case RecordType::End:
      return demand(record.critical && record.body.empty() && !clientOffer.protocols.empty());
    case RecordType::NextProtocol:
      return demand(record.critical && takeList(record.body, clientOffer.protocols));
    case RecordType::Aead:
      return demand(takeList(record.body, clientOffer.aeads));
    case RecordType::CompliantExport:
      clientOffer.compliantExport = true;
      return demand(record.body.empty());
    case RecordType::Error:
    case RecordType::Warning:
    case RecordType::Cookie:
      return ErrorCode::BadRequest;
    // A server is free to pass over the client's preference.
    case RecordType::NtpServer:
    case RecordType::NtpPort:
      return std::nullopt;
  }
  return record.critical ? std::optional(ErrorCode::UnknownCriticalRecord) : std::nullopt;
}

std::optional<ErrorCode> readWishes(ByteView request, ClientOffer& clientOffer) {
  if (request.size() > kMaxMessageLength) return ErrorCode::BadRequest;
  size_t offset = 0;
  while (const std::optional<Record> record = readRecord(request, offset)) {
    if (const auto error = takeRecord(*record, clientOffer)) return error;
    if (record->type != RecordType::End) continue;
    return offset == request.size() ? std::nullopt : std::optional(ErrorCode::BadRequest);
  }
  return ErrorCode::BadRequest;
}

template <typename Id>
std::optional<Id> firstInCommon(ByteView wanted, const std::vector<Id>& offered) {
  for (size_t offset = 0; offset < wanted.size(); offset += 2) {
    for (const Id id : offered) {
      if (static_cast<uint16_t>(id) == readBigEndian<uint16_t>(&wanted[offset])) return id;
    }
  }
  return std::nullopt;
}

class ResponseWriter {
 public:
  void add(RecordType type, ByteView body = {}) {
    const bool critical = type != RecordType::Cookie && type != RecordType::CompliantExport;
    addWord(static_cast<uint16_t>(type) | (critical ? Record::kCriticalBit : 0));
    addWord(static_cast<uint16_t>(body.size()));
    answer_.records.insert(answer_.records.end(), body.begin(), body.end());
    answer_.hasCookies |= type == RecordType::Cookie;
  }

  void addNumber(RecordType type, uint16_t number) {
    std::array<uint8_t, 2> body{};
    writeBigEndian(body.data(), number);
    add(type, body);
  }

  Answer end() {
    add(RecordType::End);
    return std::move(answer_);
  }

 private:
  void addWord(uint16_t word) {
    answer_.records.push_back(word >> 8);
    answer_.records.push_back(word & 0xff);
  }

  Answer answer_;
};

bool exportKeys(const KeyExporter& exporter, AeadId inContext, SessionKeys& keys) {
  const auto id = static_cast<uint8_t>(inContext);
  return exporter(std::array<uint8_t, 5>{0, kNtpV4, 0, id, 0}, keys.clientToServer()) &&
         exporter(std::array<uint8_t, 5>{0, kNtpV4, 0, id, 1}, keys.serverToClient());
}

}  // namespace

Answer answerRequest(ByteView request, const ServerOffer& offer, const KeyExporter& exporter,
                     CookieCipher& cookies) {
  ClientOffer clientOffer;
  if (const auto error = readWishes(request, clientOffer)) return refusal(*error);

  ResponseWriter response;
  if (!firstInCommon<uint16_t>(clientOffer.protocols, {kNtpV4})) {
    response.add(RecordType::NextProtocol);
    return response.end();
  }
  if (clientOffer.aeads.empty()) return refusal(ErrorCode::BadRequest);
  response.addNumber(RecordType::NextProtocol, kNtpV4);
  const std::optional<AeadId> aead = firstInCommon(clientOffer.aeads, offer.aeads);
  if (!aead) {
    response.add(RecordType::Aead);
    return response.end();
  }
  response.addNumber(RecordType::Aead, static_cast<uint16_t>(*aead));

  // chrony 4.4 to 4.6 put AEAD 15's id in the context for AEAD 30 too. Clients that do not, say so.
  const bool compliant = *aead == AeadId::Aes128GcmSiv && clientOffer.compliantExport;
  if (compliant) response.add(RecordType::CompliantExport);
  const bool isMisnamed = *aead == AeadId::Aes128GcmSiv && !compliant;
  SessionKeys keys{*aead};
  if (!exportKeys(exporter, isMisnamed ? AeadId::AesSivCmac256 : *aead, keys))
    return refusal(ErrorCode::Internal);

  if (offer.ntpPort != kDefaultNtpPort) response.addNumber(RecordType::NtpPort, offer.ntpPort);
  if (const std::string& name = offer.ntpServer; !name.empty()) {
    response.add(RecordType::NtpServer, {reinterpret_cast<const uint8_t*>(name.data()), name.size()});
  }
  std::array<uint8_t, kMaxCookieLength> cookie{};
  for (int count = 0; count < kCookieCount; count++) {
    response.add(RecordType::Cookie, {cookie.data(), cookies.seal(keys, cookie.data())});
  }
  return response.end();
}

Answer refusal(ErrorCode code) {
  ResponseWriter response;
  response.addNumber(RecordType::Error, static_cast<uint16_t>(code));
  return response.end();
}

}  // namespace timefleet
