#pragma once

#include "key_exchange/exchange_worker.h"

namespace timefleet {

struct ExchangeSettings {
  std::vector<SocketAddress> listen;
  std::shared_ptr<const AccessTable> access;
  std::optional<RateLimit> rateLimit;
  std::vector<IdentityText> identities;
  ServerOffer offer;
  size_t threads = 0;
  // Over all threads.
  size_t maxConnections = 0;
  size_t loggedClients = 0;
  // Empty for all.
  std::string interface;
  TlsAlgorithms algorithms;
};

// A failure to listen on `ExchangeSettings::listen[index]`.
struct ListenError : std::system_error {
  ListenError(const std::system_error& cause, size_t at) : system_error(cause), index(at) {}

  size_t index;
};

// The NTS-KE server's sockets and threads. One thread controls it.
class ExchangeServer {
 public:
  // Sockets that stay in `listen` stay open. If it throws, the earlier settings are still in force.
  void configure(const ExchangeSettings& settings);
  void setCookieKeys(std::shared_ptr<const CookieKeys> keys);
  const ExchangeCounters& counters() const { return totals_.counters; }
  ClientTable* clients() const { return state_.admission.clients.get(); }

 private:
  struct Listener {
    SocketAddress local;
    std::string interface;
    bool isInherited;
    std::shared_ptr<const Descriptor> socket;

    void stop() const;
  };

  void replaceListeners(const std::vector<SocketAddress>& wanted, const std::string& interface);
  void postState();

  ExchangeTotals totals_;
  ExchangeState state_;
  std::vector<Listener> listeners_;
  std::vector<std::unique_ptr<ExchangeWorker>> workers_;
};

}  // namespace timefleet
