#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace timefleet {

// Of F323, F324 and 010A alike, with the header.
constexpr size_t kExperimentalFieldLength = 28;

// Which of the two a request asks for.
struct ExperimentalFields {
  bool steadyTime = false;
  bool networkCorrection = false;
  // Whether that was asked for as 010A, and not as F324.
  bool isAssignedType = false;

  // Takes note of a field of any type.
  void add(std::span<const uint8_t> field);
};

// What F323 carries.
struct SteadyTime {
  double rootDelay;
  double rootDispersion;
  // The receive time on a scale that has no corrections of offset, or zero.
  uint64_t received;
  uint32_t epoch;
};

void writeSteadyTime(uint8_t* field, const SteadyTime& values);
void writeNetworkCorrection(uint8_t* field, double seconds, bool isAssignedType);

}  // namespace timefleet
