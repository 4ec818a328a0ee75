#include "reply/experimental_fields.h"

#include <algorithm>
#include <cmath>

#include "reply/snapshot.h"

namespace timefleet {
namespace {

// Each field begins with its type, its length and a magic number, as the types are not assigned.
constexpr uint64_t kSteadyTimeStart = 0xf323'001c'f5be'dd9a;
constexpr uint64_t kNetworkCorrectionStart = 0xf324'001c'07ac'2ceb;
constexpr uint32_t kAssignedNetworkCorrectionStart = 0x010a'001c;

// 4.28 fixed-point seconds, rounded up.
uint32_t toFineShort(double seconds) {
  return toNtpShort(seconds * 0x1p12);
}

}  // namespace

void ExperimentalFields::add(std::span<const uint8_t> field) {
  if (field.size() != kExperimentalFieldLength) return;
  const auto start = readBigEndian<uint64_t>(field.data());
  steadyTime |= start == kSteadyTimeStart;
  isAssignedType |= start >> 32 == kAssignedNetworkCorrectionStart;
  networkCorrection |= isAssignedType || start == kNetworkCorrectionStart;
}

void writeSteadyTime(uint8_t* field, const SteadyTime& values) {
  writeBigEndian(field, kSteadyTimeStart);
  writeBigEndian(field + 8, toFineShort(values.rootDelay));
  writeBigEndian(field + 12, toFineShort(values.rootDispersion));
  writeBigEndian(field + 16, values.received);
  writeBigEndian(field + 24, values.epoch);
}

void writeNetworkCorrection(uint8_t* field, double seconds, bool isAssignedType) {
  std::fill_n(field, kExperimentalFieldLength, 0);
  if (isAssignedType) {
    writeBigEndian(field, kAssignedNetworkCorrectionStart);
  } else {
    writeBigEndian(field, kNetworkCorrectionStart);
  }
  writeBigEndian(field + (isAssignedType ? 4 : 8), toNtpDuration(seconds));
}

}  // namespace timefleet
