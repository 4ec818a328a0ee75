#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "reply/access_table.h"
#include "reply/client_table.h"
#include "reply/interleave_table.h"
#include "reply/mac_authenticator.h"
#include "reply/ptp_framing.h"
#include "reply/restrictions.h"
#include "reply/snapshot.h"

namespace timefleet {

struct Policy {
  // Null allows nobody.
  std::shared_ptr<const AccessTable> access;
  std::optional<RateLimit> rateLimit;
  // The size of the client log: a power of two, or 0 for none.
  size_t loggedClients = 0;
  std::optional<PtpTransport> ptp{};
  // Whether someone will sign the replies to MS-SNTP requests.
  bool hasSigner = false;
  // If set, these decide in place of `access` and `rateLimit`.
  std::shared_ptr<const Restrictions> restrictions{};
};

// Packets that are handed over, not answered.
struct Diversion {
  // In place of an id: one of the node's own requests, which has come back to it.
  static constexpr uint32_t kOwnRequest = UINT32_MAX;

  // Neither 0 nor `kOwnRequest`.
  uint32_t id;
  uint16_t localPort;
  // One bit for each mode.
  uint8_t modes;
  // Nothing stands for anyone.
  std::optional<Address> remote;
  uint16_t remotePort;
};

// All that a reply depends on, apart from the request and the clock. Cheap to copy.
struct ServingState {
  Snapshot time;
  Policy policy;
  // The first that matches is taken. Null: none.
  std::shared_ptr<const std::vector<Diversion>> diversions;
  // The transmit fields of the requests that the node's own sources have out, sorted. Null: none.
  std::shared_ptr<const std::vector<NtpTime>> ownRequests;
  // These exist while the policy needs them, and outlive changes of it.
  std::shared_ptr<ClientTable> clients;
  std::shared_ptr<InterleaveTable> departures;
  std::shared_ptr<RecentClients> recent;
  // Null: none.
  std::shared_ptr<const CookieKeys> cookieKeys;
  std::shared_ptr<const SymmetricKeys> symmetricKeys;
  // The same in every thread, and another in each run.
  uint64_t salt = 0;

  // Changes nothing if it throws.
  void setPolicy(Policy next, uint64_t seed) {
    auto nextClients = ClientTable::fit(clients, next.loggedClients, next.rateLimit, seed);
    const auto size = next.restrictions ? next.restrictions->recent : std::nullopt;
    auto nextRecent = size ? recent : nullptr;
    if (size && !nextRecent) nextRecent = std::make_shared<RecentClients>(seed);
    if (next.loggedClients != policy.loggedClients) {
      departures = next.loggedClients > 0 ? std::make_shared<InterleaveTable>(next.loggedClients) : nullptr;
    }
    if (size) nextRecent->resize(*size);
    recent = std::move(nextRecent);
    clients = std::move(nextClients);
    policy = std::move(next);
    if (salt == 0) salt = mixBits(~seed);
  }

  // An NTP packet as it leaves from `localPort`.
  std::vector<uint8_t> frame(std::span<const uint8_t> packet, uint16_t localPort, uint16_t sequence,
                             PtpForm form) const {
    std::vector<uint8_t> datagram(packet.begin(), packet.end());
    if (!policy.ptp || policy.ptp->port != localPort) return datagram;
    datagram.insert(datagram.begin(), prefixLengthOf(form), 0);
    writePtpPrefix(datagram, policy.ptp->domain, sequence, form);
    return datagram;
  }
};

}  // namespace timefleet
