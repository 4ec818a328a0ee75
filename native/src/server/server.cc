#include "server/server.h"

#include <random>

#include "kernel/clock.h"
#include "kernel/server_sockets.h"

namespace timefleet {
namespace {

// Not getrandom, which can block early in boot.
uint64_t randomSeed() {
  std::random_device device("/dev/urandom");
  const uint64_t high = device();
  return high << 32 | device();
}

}  // namespace

Server::Opened Server::open(const SocketAddress& local, const std::string& interface, unsigned threads) {
  ServerSockets bound = bindServerSockets(local, interface, threads);
  std::vector<std::unique_ptr<Worker>> workers;
  for (Socket& socket : bound.sockets) {
    if (dscp_ != 0) timefleet::setDscp(socket, local.isV6(), dscp_);
    workers
        .emplace_back(std::make_unique<Worker>(std::move(socket), local, bound.areInherited, workers.empty(),
                                               inbox_, randomSeed()))
        ->post(state_);
  }
  listeners_.emplace(nextId_, Listener{local.isV6(), std::move(workers)});
  return {nextId_++, bound.addressPresent};
}

void Server::start() {
  for (const auto& [id, listener] : listeners_) {
    for (const auto& worker : listener.workers) worker->start();
  }
}

void Server::close(int id) {
  const auto listener = listeners_.find(id);
  if (listener == listeners_.end()) return;
  for (const auto& worker : listener->second.workers) {
    worker->stop();
    worker->counters().addTo(ofClosedListeners_);
  }
  listeners_.erase(listener);
}

void Server::setPolicy(Policy policy) {
  state_.setPolicy(std::move(policy), randomSeed());
  postState();
}

void Server::setDiversions(std::shared_ptr<const std::vector<Diversion>> diversions) {
  state_.diversions = std::move(diversions);
  postState();
}

void Server::setOwnRequests(std::shared_ptr<const std::vector<NtpTime>> transmitFields) {
  state_.ownRequests = std::move(transmitFields);
  postState();
}

void Server::setDscp(int dscp) {
  if (std::exchange(dscp_, dscp) == dscp) return;
  for (const auto& [id, listener] : listeners_) {
    for (const auto& worker : listener.workers) timefleet::setDscp(worker->socket(), listener.isV6, dscp);
  }
}

int64_t Server::send(int listener, const Outgoing& outgoing) {
  Listener& from = listeners_.at(listener);
  Worker& worker = *from.workers.front();
  if (!std::exchange(from.hasSent, true)) {
    worker.socket().trySetOption(SOL_SOCKET, SO_BROADCAST, 1);
    // Or a manycast server would answer its own search.
    worker.socket().trySetOption(from.isV6 ? IPPROTO_IPV6 : IPPROTO_IP,
                                 from.isV6 ? IPV6_MULTICAST_LOOP : IP_MULTICAST_LOOP, 0);
  }
  std::vector<uint8_t> datagram =
      state_.frame(outgoing.packet, outgoing.localPort, packetsSent_++, outgoing.ptpForm);
  const bool wantsStamp = outgoing.ticket != 0 && outgoing.packet.size() >= kHeaderLength;
  if (wantsStamp) worker.stamps().expect(outgoing.packet, outgoing.ticket);
  const int64_t before = systemTime();
  sendDatagram(worker.socket().fd(), datagram, outgoing.to, outgoing.way, wantsStamp);
  if (wantsStamp) worker.stamps().collect();
  return before;
}

Inbox::Contents Server::takeInbox() {
  for (const auto& [id, listener] : listeners_) {
    if (listener.hasSent) listener.workers.front()->stamps().collect();
  }
  return inbox_.take();
}

void Server::setCookieKeys(std::shared_ptr<const CookieKeys> keys) {
  const bool dropsKeys = state_.cookieKeys && (!keys || keys->keys != state_.cookieKeys->keys);
  state_.cookieKeys = std::move(keys);
  postState();
  if (dropsKeys) settle();
}

void Server::setSymmetricKeys(std::shared_ptr<const SymmetricKeys> keys) {
  state_.symmetricKeys = std::move(keys);
  postState();
  settle();
}

void Server::publish(const Snapshot& snapshot) {
  state_.time = snapshot;
  postState();
}

CounterTotals Server::counters() const {
  CounterTotals totals = ofClosedListeners_;
  for (const auto& [id, listener] : listeners_) {
    for (const auto& worker : listener.workers) worker->counters().addTo(totals);
  }
  return totals;
}

void Server::settle() {
  for (const auto& [id, listener] : listeners_) {
    for (const auto& worker : listener.workers) worker->settle();
  }
}

void Server::postState() {
  for (const auto& [id, listener] : listeners_) {
    for (const auto& worker : listener.workers) worker->post(state_);
  }
}

}  // namespace timefleet
