#include "reply/ptp_framing.h"

#include <algorithm>

#include "reply/wire.h"

namespace timefleet {
namespace {

constexpr size_t kVersionAt = 1;
constexpr size_t kLengthAt = 2;
constexpr size_t kDomainAt = 4;
constexpr size_t kMinorSdoIdAt = 5;
constexpr size_t kFlagsAt = 6;
constexpr size_t kCorrectionAt = 8;
constexpr size_t kSequenceAt = 30;
constexpr size_t kTlvTypeAt = 44;
constexpr size_t kTlvLengthAt = 46;
constexpr size_t kTlvValueAt = 48;

constexpr uint8_t kSync = 0;
constexpr uint8_t kDelayRequest = 1;
constexpr uint8_t kVersion2 = 2;
constexpr uint8_t kVersion2Point1 = 0x12;
constexpr uint16_t kUnicast = 0x0400;
constexpr uint16_t kExperimentalTlv = 0x2023;
constexpr uint16_t kOrganisationTlv = 0x0003;
constexpr uint16_t kOrganisationTlvNotToPropagate = 0x8000;
// IANA's organisation id and the subtype of NTP, before two bytes of padding.
constexpr uint64_t kNtpOrganisation = 0x00005e'000001'0000;

std::optional<PtpForm> formOf(std::span<const uint8_t> datagram) {
  const auto type = readBigEndian<uint16_t>(&datagram[kTlvTypeAt]);
  if (type == kExperimentalTlv) return PtpForm::Experimental;
  const bool isFinal = (type == kOrganisationTlv || type == kOrganisationTlvNotToPropagate) &&
                       readBigEndian<uint64_t>(&datagram[kTlvValueAt]) >> 16 == kNtpOrganisation >> 16;
  return isFinal ? std::optional(PtpForm::Final) : std::nullopt;
}

}  // namespace

std::optional<PtpPrefix> readPtpPrefix(std::span<const uint8_t> datagram, uint8_t domain) {
  if (datagram.size() <= kMaxPtpPrefixLength) return std::nullopt;
  const std::optional<PtpForm> form = formOf(datagram);
  const auto word = [&](size_t at) { return readBigEndian<uint16_t>(&datagram[at]); };
  const bool isKnownVersion = datagram[kVersionAt] == kVersion2 ||
                              (datagram[kVersionAt] == kVersion2Point1 && datagram[kMinorSdoIdAt] == 0);
  if ((datagram[0] != kDelayRequest && datagram[0] != kSync) || !isKnownVersion ||
      word(kLengthAt) != datagram.size() || datagram[kDomainAt] != domain || word(kFlagsAt) != kUnicast ||
      !form || word(kTlvLengthAt) != datagram.size() - kTlvValueAt) {
    return std::nullopt;
  }
  const auto scaled = static_cast<int64_t>(readBigEndian<uint64_t>(&datagram[kCorrectionAt]));
  return PtpPrefix{static_cast<double>(scaled) * 0x1p-16 * 1e-9, word(kSequenceAt), *form};
}

void writePtpPrefix(std::span<uint8_t> datagram, uint8_t domain, uint16_t sequence, PtpForm form) {
  std::ranges::fill(datagram.first(prefixLengthOf(form)), 0);
  datagram[0] = kDelayRequest;
  datagram[kVersionAt] = kVersion2;
  writeBigEndian(&datagram[kLengthAt], static_cast<uint16_t>(datagram.size()));
  datagram[kDomainAt] = domain;
  writeBigEndian(&datagram[kFlagsAt], kUnicast);
  writeBigEndian(&datagram[kSequenceAt], sequence);
  writeBigEndian(&datagram[kTlvTypeAt], form == PtpForm::Final ? kOrganisationTlv : kExperimentalTlv);
  writeBigEndian(&datagram[kTlvLengthAt], static_cast<uint16_t>(datagram.size() - kTlvValueAt));
  if (form == PtpForm::Final) writeBigEndian(&datagram[kTlvValueAt], kNtpOrganisation);
}

}  // namespace timefleet
