#pragma once

#include <cstdint>
#include <optional>
#include <span>

namespace timefleet {

// NTP over PTP: a unicast event message whose only TLV is the NTP packet.
// The experimental form is that of chrony 4.2 to 4.8. It cannot talk to the final one.
enum class PtpForm : uint8_t { Experimental, Final };

constexpr size_t kMaxPtpPrefixLength = 56;

constexpr size_t prefixLengthOf(PtpForm form) {
  return form == PtpForm::Final ? kMaxPtpPrefixLength : 48;
}

struct PtpTransport {
  uint16_t port;
  uint8_t domain;
};

struct PtpPrefix {
  // What transparent clocks have added, in seconds.
  double correction;
  uint16_t sequence;
  PtpForm form;
};

// Nothing unless the datagram is such a message, in this domain.
std::optional<PtpPrefix> readPtpPrefix(std::span<const uint8_t> datagram, uint8_t domain);

// Fills the start of a datagram whose NTP packet is in place.
void writePtpPrefix(std::span<uint8_t> datagram, uint8_t domain, uint16_t sequence, PtpForm form);

}  // namespace timefleet
