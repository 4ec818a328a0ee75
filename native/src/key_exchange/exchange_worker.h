#pragma once

#include <map>

#include "kernel/socket.h"
#include "key_exchange/connection.h"
#include "key_exchange/tls_thread.h"
#include "server/mailbox.h"

namespace timefleet {

// All that the threads go by. Cheap to copy.
struct ExchangeState {
  std::vector<std::shared_ptr<const Descriptor>> listeners;
  Admission admission;
  std::shared_ptr<const Identities> identities;
  ServerOffer offer;
  std::shared_ptr<const CookieKeys> cookieKeys;
  // Over all threads.
  size_t maxConnections = 0;
};

struct ExchangeTotals {
  ExchangeCounters counters;
  std::atomic<size_t> connections{0};
};

// One thread, which takes connections from the shared listeners and sees each to its end.
class ExchangeWorker {
 public:
  ExchangeWorker(ExchangeTotals& totals, uint64_t seed);
  ~ExchangeWorker();

  void post(const ExchangeState& state);

 private:
  using Connections = std::map<uint64_t, Connection>;

  void run();
  void turn();
  void takeState();
  void watchListeners(bool wanted);
  void accept(int listener);
  ExchangeCounter judge(const SocketAddress& client);
  void advance(uint64_t id);
  void drop(Connections::iterator connection);
  int millisecondsToWait() const;

  ExchangeTotals& totals_;
  Random random_;
  Descriptor epoll_;
  Mailbox<ExchangeState> mailbox_;
  ExchangeState state_;
  CookieCipher cookies_;
  // By order of arrival, which is also that of their deadlines.
  Connections connections_;
  uint64_t nextId_ = 0;
  std::optional<Connection::Clock::time_point> pausedUntil_;
  TlsThread thread_;
};

}  // namespace timefleet
