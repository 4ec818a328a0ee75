// Fuzzes the NTS-KE server from where TLS ends: a request arrives in pieces, and is answered.
#include "fuzzing.h"
#include "key_exchange/answer.h"
#include "requests.h"

namespace timefleet {
namespace {

struct Choices {
  // One bit for each of `kAeads`.
  uint8_t withheldAeads;
  uint8_t pieceLength;
  uint8_t cookieKey;
  uint8_t namesServer;
  uint8_t exportFails;
  // The length of an unknown record that comes first, in units of 65 bytes, to get near the limit.
  uint8_t ballast;
};

constexpr uint8_t kExportedByte = 0x5a;

Tally tally;

ServerOffer offerOf(const Choices& choices) {
  ServerOffer offer = choices.namesServer % 2 == 0 ? ServerOffer{} : ServerOffer{{}, "ntp.example.net", 1123};
  for (size_t index = 0; index < kAeads.size(); index++) {
    if ((choices.withheldAeads >> index & 1) == 0) offer.aeads.push_back(kAeads[index]);
  }
  return offer;
}

void checkAnswer(const Answer& answer, const ServerOffer& offer, CookieCipher& cookies) {
  size_t offset = 0;
  size_t cookieCount = 0;
  std::optional<AeadId> agreed;
  for (bool hasEnded = false; !hasEnded;) {
    const std::optional<Record> record = readRecord(answer.records, offset);
    insist(record.has_value(), "An answer is whole records up to End of Message");
    hasEnded = record->type == RecordType::End;
    tally.note("error", record->type == RecordType::Error);
    tally.note("noCommonProtocol", record->type == RecordType::NextProtocol && record->body.empty());
    tally.note("noCommonAead", record->type == RecordType::Aead && record->body.empty());
    tally.note("compliantExport", record->type == RecordType::CompliantExport);
    if (record->type == RecordType::Aead && !record->body.empty()) agreed = AeadId{record->body[1]};
    if (record->type != RecordType::Cookie) continue;
    cookieCount++;
    SessionKeys held;
    insist(cookies.open(record->body, held) && held.aead == agreed &&
               std::ranges::equal(held.both(), Bytes(held.both().size(), kExportedByte)),
           "A cookie holds the exported keys");
  }
  insist(offset == answer.records.size(), "Nothing follows End of Message");
  insist(cookieCount == (answer.hasCookies ? 8 : 0), "An answer has eight cookies or none");
  insist(!agreed || std::ranges::count(offer.aeads, *agreed) == 1, "Only an offered AEAD is agreed on");
  tally.note("cookies", answer.hasCookies);
}

IncomingMessage receive(ByteView stream, size_t pieceLength) {
  IncomingMessage message;
  while (!stream.empty() && !message.hasEnded() && !message.isTooLong()) {
    const size_t length = std::min(pieceLength, stream.size());
    message.append(stream.first(length));
    stream = stream.subspan(length);
  }
  return message;
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  Seeds seeds(*count, *arguments);
  const Bytes clientOffer = criticalRecord(RecordType::CompliantExport) +
                       criticalRecord(RecordType::NtpServer, {'a'}) +
                       criticalRecord(RecordType::NtpPort, {0, 1});
  for (const AeadId aead : kAeads) {
    seeds.add(Choices{}, keyExchangeRequest(aead));
    seeds.add(Choices{.pieceLength = 250, .cookieKey = 1, .namesServer = 1},
              keyExchangeRequest(aead, clientOffer));
  }
  seeds.add(Choices{.ballast = 255}, keyExchangeRequest(kAeads[0]));
  seeds.add(Choices{}, criticalRecord(RecordType::NextProtocol, {0, 1}) + criticalRecord(RecordType::End));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  ByteView input(data, size);
  const auto choices = takeChoices<Choices>(input);
  Bytes stream(input.begin(), input.end());
  const uint16_t ballast = choices.ballast * 65;
  if (ballast > 0) stream = bigEndian<uint16_t>(0x7777) + bigEndian(ballast) + Bytes(ballast) + stream;
  const IncomingMessage message = receive(stream, 256 - choices.pieceLength);
  insist(message.wholeRecords().size() <= message.received().size(), "Only what arrived is scanned");

  CookieCipher cookies(1);
  cookies.use(makeCookieKeys(choices.cookieKey % 2));
  const auto exporter = [&](ByteView /*context*/, std::span<uint8_t> key) {
    std::ranges::fill(key, kExportedByte);
    return choices.exportFails % 2 == 0;
  };
  const ServerOffer offer = offerOf(choices);
  // A copy has no spare room, so ASan sees a read of one byte too many.
  const Bytes request(message.received().begin(), message.received().end());
  const Answer answer = answerRequest(request, offer, exporter, cookies);
  checkAnswer(answer, offer, cookies);
  insist(!answer.hasCookies || (message.hasEnded() && !message.isTooLong()),
         "Only a whole request earns cookies");
  tally.note("tooLong", message.isTooLong());
  return 0;
}

}  // namespace timefleet
