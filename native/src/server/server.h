#pragma once

#include <map>
#include <memory>
#include <vector>

#include "kernel/memberships.h"
#include "server/worker.h"

namespace timefleet {

// The listening ports and their threads. One thread controls it; only a change of keys can hold up a
// reply, and that for microseconds.
class Server {
 public:
  struct Opened {
    int id;
    bool addressPresent;
  };

  struct Outgoing {
    std::span<const uint8_t> packet;
    SocketAddress to;
    uint16_t localPort;
    SendOptions way;
    // Names its transmit stamps in the inbox. 0 asks for none.
    uint32_t ticket;
    PtpForm ptpForm;
  };

  // Binds the port, on one interface unless that is empty. Requests queue until `start`.
  Opened open(const SocketAddress& local, const std::string& interface, unsigned threads);
  void start();
  void close(int id);

  void setPolicy(Policy policy);
  void setDiversions(std::shared_ptr<const std::vector<Diversion>> diversions);
  void setOwnRequests(std::shared_ptr<const std::vector<NtpTime>> transmitFields);
  void setDscp(int dscp);
  Memberships& memberships() { return memberships_; }
  // When these return, no thread will use the keys that they replace, and those are wiped.
  void setCookieKeys(std::shared_ptr<const CookieKeys> keys);
  void setSymmetricKeys(std::shared_ptr<const SymmetricKeys> keys);
  void publish(const Snapshot& snapshot);
  CounterTotals counters() const;
  const ServingState& state() const { return state_; }

  // Returns the system time just before sending.
  int64_t send(int listener, const Outgoing& outgoing);
  void setWaker(std::function<void()> wake) { inbox_.setWaker(std::move(wake)); }
  // Looks for late stamps first: a thread that waits for requests does not see them.
  Inbox::Contents takeInbox();

 private:
  struct Listener {
    bool isV6;
    std::vector<std::unique_ptr<Worker>> workers;
    // Whether `send` has been used on it.
    bool hasSent = false;
  };

  void postState();
  void settle();

  ServingState state_;
  // Before the listeners, whose threads use it.
  Inbox inbox_;
  std::map<int, Listener> listeners_;
  Memberships memberships_;
  int dscp_ = 0;
  uint16_t packetsSent_ = 0;
  int nextId_ = 0;
  CounterTotals ofClosedListeners_{};
};

}  // namespace timefleet
