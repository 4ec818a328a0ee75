// Fuzzes the reply logic: one client sends one datagram, up to four times, to a new server.
#include "responder_input.h"

namespace timefleet {
namespace {

Tally tally;

NtpTime timeAt(ByteView packet, size_t at) {
  return readBigEndian<NtpTime>(&packet[at]);
}

void checkCookies(const Choices& choices, const ServingState& state, ByteView reply, size_t trailerAt) {
  const ByteView uniqueId = firstField(reply.subspan(trailerAt), kFieldHeaderLength);
  const ByteView associated = reply.first(trailerAt + uniqueId.size());
  const ByteView authenticator = reply.subspan(associated.size());
  insist(firstField(authenticator, 8).size() == authenticator.size(), "The authenticator ends the reply");
  const ByteView nonce = authenticator.subspan(8, readBigEndian<uint16_t>(&authenticator[4]));
  const ByteView sealed = authenticator.subspan(8 + nonce.size(), readBigEndian<uint16_t>(&authenticator[6]));
  SessionKeys session = choices.session();
  Aead cipher;
  cipher.setKey(session.aead, session.serverToClient());
  Bytes plaintext(sealed.size() - kTagLength);
  insist(cipher.open(nonce, associated, sealed, plaintext.data()), "An NTS reply is authentic");

  CookieCipher cookies;
  cookies.use(state.cookieKeys);
  const ByteView cookie = firstField(plaintext, kFieldHeaderLength);
  SessionKeys held;
  insist(!cookie.empty() && cookies.open(cookie.subspan(kFieldHeaderLength), held) &&
             std::ranges::equal(held.both(), session.both()),
         "A new cookie holds the client's keys");
}

void checkAccess(const Choices& choices, const Reply& reply) {
  insist(choices.isAllowed(), "A denied client gets no reply");
  if (!choices.has(Choices::Restrict)) return;
  const RestrictFlags flags = choices.flags();
  const bool isAnonymous = reply.kind == Reply::Kind::Plain || reply.kind == Reply::Kind::ToSign;
  insist(!flags.has(RestrictFlags::Ignore), "An ignored client gets no reply");
  insist(!choices.is(Choices::ToUnserved), "An address that is not served sends no reply");
  insist(!flags.has(RestrictFlags::NoServe) || reply.isKiss(), "noserve gives no time");
  insist(!flags.has(RestrictFlags::NoTrust) || !isAnonymous || reply.isKiss(), "notrust demands a key");
}

void checkReply(const Choices& choices, const ServingState& state, const Datagram& sent, Reply& reply) {
  insist(reply.length <= sent.bytes.size(), "No reply is longer than its request");
  checkAccess(choices, reply);
  const ByteView packet = reply.bytes().subspan(reply.prefixLength);
  const ByteView request = ByteView(sent.bytes).subspan(reply.ptp ? prefixLengthOf(reply.ptp->form) : 0);
  const auto mode = static_cast<Mode>(packet[0] & 7);
  insist(mode == Mode::Server || mode == Mode::Passive, "A reply draws no reply");
  insist(timeAt(packet, field::kOriginTime) ==
             timeAt(request, reply.previous ? field::kReceiveTime : field::kTransmitTime),
         "A reply names its request");

  const bool isKeyed = reply.kind == Reply::Kind::Keyed;
  const bool isNts = reply.kind == Reply::Kind::Nts;
  insist(!sent.isForged || !(isKeyed || isNts), "A forged request gets no authenticated reply");
  if (isKeyed) {
    const Bytes body(packet.begin(), packet.begin() + reply.trailerAt);
    const auto id = readBigEndian<uint32_t>(&packet[reply.trailerAt]);
    insist(std::ranges::equal(packet, withMac(body, *symmetricKeys(), id)), "A keyed reply is authentic");
  }
  if (isNts && choices.seal() == Choices::Nts) checkCookies(choices, state, packet, reply.trailerAt);

  tally.note("plain", reply.kind == Reply::Kind::Plain);
  tally.note("keyed", isKeyed);
  tally.note("nts", isNts);
  tally.note("ntsWithEncryptedFields",
             isNts && choices.seal() == Choices::Nts && choices.encryptedLength > 0);
  tally.note("nak", reply.kind == Reply::Kind::Nak);
  tally.note("msSntp", reply.kind == Reply::Kind::ToSign);
  tally.note("kiss", reply.isKiss());
  tally.note("interleaved", reply.previous.has_value());
  tally.note("experimental", reply.trailerAt > kHeaderLength);
  tally.note("ptp", reply.prefixLength > 0);
  tally.note("restricted", choices.has(Choices::Restrict));
}

Request requestOf(const Choices& choices, const Datagram& sent, int64_t now) {
  const StampOrigin origin = choices.is(Choices::NicStamp) ? StampOrigin::Hardware : StampOrigin::Kernel;
  Request request{sent.bytes,
                  choices.address(),
                  choices.clientPort(),
                  choices.is(Choices::ToPtpPort) ? kPtp.port : kNtpPort,
                  {{now, 0}, origin, 1e-6}};
  request.local = choices.is(Choices::ToUnserved) ? Address{} : kOwnAddress;
  if (choices.is(Choices::ToGroup)) request.group = kGroup;
  return request;
}

void converse(const Choices& choices, Bytes packet) {
  ServingState state = stateOf(choices);
  const auto responder = std::make_unique<Responder>(choices.pause, 1);
  const auto reply = std::make_unique<Reply>();
  responder->adopt(state);
  for (int turn = 0; turn <= choices.repeats % 4; turn++) {
    const int64_t now = kStart + int64_t{turn} * choices.pause * choices.pause * 1'000'000;
    if (turn == 2 && choices.is(Choices::Reloads)) {
      state.setPolicy(policyOf(choices, 32), 2);
      responder->adopt(state);
    }
    const Datagram sent = datagramOf(choices, packet);
    Request request = requestOf(choices, sent, now);
    const bool isPrepared = responder->prepare(request, *reply);
    tally.note("diverted", request.diversion != 0);
    insist(!isPrepared || request.diversion == 0, "A diverted packet gets no reply");
    const ClockReading departure{now + 1000, choices.is(Choices::Steps) && turn == 1 ? 1 : 0};
    if (!isPrepared || !responder->finish(departure, *reply)) continue;
    checkReply(choices, state, sent, *reply);
    // As an interleaved client does.
    if (packet.size() >= kHeaderLength)
      std::copy_n(&reply->packet[reply->prefixLength + field::kReceiveTime], 8, &packet[field::kOriginTime]);
  }
}

// Each kind of request, under each kind of server.
void addSeeds(Seeds& seeds, const Choices& base) {
  const Bytes fields = experimentalField(kSteadyTimeField) + experimentalField(kNetworkCorrectionField);
  for (const Bytes& packet :
       {ntpHeader(), ntpHeader(1, Mode::Unspecified), ntpHeader(4, Mode::Active), ntpHeader(2, Mode{6}),
        ntpHeader() + fields, ntpHeader(3) + bigEndian<uint32_t>(1105) + Bytes(16)}) {
    seeds.add(base, packet);
  }
  Choices choices = base;
  for (choices.key = 0; choices.key < kSymmetricKeyCount; choices.key++) {
    choices.sealing = Choices::Mac;
    seeds.add(choices, choices.key % 2 == 0 ? ntpHeader(3) : ntpHeader() + fields);
    choices.sealing = Choices::Nts;
    choices.aead = choices.placeholders = choices.key;
    const Bytes hidden = choices.key < 2 ? Bytes() : extension(FieldType{0x7777}, Bytes(12));
    choices.encryptedLength = hidden.size();
    const Bytes packet = ntpHeader() + uniqueIdField() + fields + hidden;
    seeds.add(choices, packet);
    // Sealed already, so that the cookie and the authenticator's own lengths are mutated too.
    seeds.add(base, sealedWithNts(choices, packet));
  }
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  using enum Choices::Feature;
  Seeds seeds(*count, *arguments);
  const Choices usual{.features = 1 << Log | 1 << Signer | 1 << Divert, .client = 100, .repeats = 3};
  Choices overPtp = usual;
  overPtp.features |= 1 << Ptp | 1 << Limit;
  overPtp.situation = 1 << Choices::ToPtpPort | 1 << Choices::Wraps | 1 << Choices::NicStamp;
  Choices restricted = usual;
  restricted.features |= 1 << Restrict | 1 << Limit;
  writeBigEndian<uint16_t>(restricted.restrictFlags.data(), 1 << RestrictFlags::Limited |
                                                                1 << RestrictFlags::Kod |
                                                                1 << RestrictFlags::MsSntp);
  for (const Choices& base : {usual, overPtp, restricted}) addSeeds(seeds, base);
  overPtp.situation &= ~(1 << Choices::Wraps);
  seeds.add(overPtp, inPtpMessage(ntpHeader() + experimentalField(kNetworkCorrectionField), kPtp.domain));
  seeds.add(overPtp, inPtpMessage(ntpHeader(), kPtp.domain, PtpForm::Final));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  ByteView input(data, size);
  const auto choices = takeChoices<Choices>(input);
  converse(choices, {input.begin(), input.end()});
  return 0;
}

}  // namespace timefleet
