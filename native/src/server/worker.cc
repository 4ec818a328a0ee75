#include "server/worker.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>

#include "kernel/clock.h"
#include "kernel/error.h"
#include "kernel/privileges.h"
#include "server/client_address.h"

namespace timefleet {
namespace {

static_assert(DatagramBatch::kBufferLength > kMaxPtpPrefixLength + kMaxRequestLength,
              "A cut datagram must count as too long");

Arrival arrivalOf(const std::optional<PacketStamp>& stamp, const ClockReading& now) {
  if (!stamp) return {now};
  return {{stamp->time, now.monotonicOffset},
          stamp->byHardware ? StampOrigin::Hardware : StampOrigin::Kernel,
          stamp->frameDuration};
}

// V8 collects garbage on several threads at once, and an equal share of a core among them is less than a busy
// server needs. It takes CAP_SYS_NICE or RLIMIT_NICE, and without either the thread stays as it is.
void takePrecedence() {
  constexpr int kNiceSteps = 10;
  // On Linux, niceness belongs to the thread.
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) - kNiceSteps);
}

}  // namespace

Worker::Worker(Socket socket, const SocketAddress& local, bool isInherited, bool hearsGroups, Inbox& inbox,
               uint64_t seed)
    : socket_(std::move(socket)),
      port_(local.port()),
      hearsGroups_(hearsGroups),
      stopEvent_(isInherited ? check(eventfd(0, EFD_CLOEXEC), "eventfd") : -1),
      inbox_(inbox),
      stamps_(socket_.fd(), inbox),
      responder_(seed),
      batch_(socket_.fd(), local),
      offsetWhenDrained_(monotonicOffset()),
      thread_([this] { run(); }) {
  pthread_setname_np(thread_.native_handle(), "ntp-server");
  // The caller may drop root next.
  std::unique_lock lock(startMutex_);
  startSignal_.wait(lock, [this] { return isPrepared_; });
}

void Worker::settle() {
  // A busy thread soon takes the state itself, and could keep a plain `lock` waiting for long.
  while (!mailbox_.isEmpty()) {
    const std::unique_lock lock(answering_, std::try_to_lock);
    if (lock) {
      adoptPosted();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    }
  }
}

void Worker::start() {
  const std::lock_guard lock(startMutex_);
  started_ = true;
  startSignal_.notify_one();
}

void Worker::stop() {
  if (!thread_.joinable()) return;
  stopping_ = true;
  start();
  if (stopEvent_.fd() >= 0) {
    eventfd_write(stopEvent_.fd(), 1);
  } else {
    // Reports ENOTCONN on an unconnected socket, but wakes its reader all the same.
    shutdown(socket_.fd(), SHUT_RD);
  }
  thread_.join();
}

void Worker::run() {
  sigset_t signals;
  sigfillset(&signals);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  takePrecedence();
  shedThreadCapabilities();
  awaitStart();
  for (;;) {
    const size_t count = receive();
    if (stopping_) return;
    const std::lock_guard lock(answering_);
    adoptPosted();
    if (count > 0) answer(count);
  }
}

void Worker::awaitStart() {
  std::unique_lock lock(startMutex_);
  isPrepared_ = true;
  startSignal_.notify_one();
  startSignal_.wait(lock, [this] { return started_; });
}

size_t Worker::receive() {
  // A transmit stamp does not end the wait of recvmmsg, but that saves a call while none is due.
  if (stopEvent_.fd() < 0 && !stamps_.areLikely()) return batch_.receive(true);
  std::array<pollfd, 2> watched{{{socket_.fd(), POLLIN, 0}, {stopEvent_.fd(), POLLIN, 0}}};
  poll(watched.data(), watched.size(), -1);
  if ((watched[0].revents & POLLERR) != 0) stamps_.collect();
  return stopping_ ? 0 : batch_.receive(false);
}

void Worker::adoptPosted() {
  const auto posted = mailbox_.take();
  if (!posted) return;
  responder_.adopt(*posted);
  stamps_.use(posted->departures);
}

void Worker::answer(size_t count) {
  const int64_t offset = monotonicOffset();
  const int64_t now = systemTime();
  const bool behind = count == DatagramBatch::kCapacity;
  // A request that was queued across a step carries a stamp from the old clock.
  const bool stampsValid = offset == offsetWhenDrained_;
  if (!behind) offsetWhenDrained_ = offset;
  strain_ = std::clamp(strain_ + (behind ? 1 : -4), 0, 2 * kOverloadStrain);
  const size_t groupSize = behind && strain_ > kOverloadStrain ? group_.size() : 1;

  // Each record is a miss in the TLB, and the processor can wait for several at once.
  for (size_t index = 0; index < count; index++) responder_.anticipate(clientAddress(batch_.sender(index)));

  size_t pending = 0;
  for (size_t index = 0; index < count; index++) {
    const SocketAddress& sender = batch_.sender(index);
    const Arrival arrival = arrivalOf(stampsValid ? batch_.timestamp(index) : std::nullopt, {now, offset});
    Request request{batch_.data(index), clientAddress(sender), sender.port(), port_, arrival};
    if ((responder_.needsDestination() || !hearsGroups_) && !locate(index, request)) continue;
    if (!responder_.prepare(request, group_[pending].reply)) {
      if (request.diversion != 0)
        inbox_.add(request.diversion, request.packet, sender, batch_.destination(index), request.arrival);
      continue;
    }
    if (!behind && now - lastSent_ > kColdAfter) batch_.rehearseReply(index);
    group_[pending++].index = index;
    if (pending == groupSize) send({group_.data(), std::exchange(pending, 0)});
  }
  if (pending > 0) send({group_.data(), pending});
}

bool Worker::locate(size_t index, Request& request) {
  const Address destination = clientAddress(batch_.destination(index));
  request.local = clientAddress(batch_.localAddress(index));
  const bool isGroup = destination.isV6 ? destination.high >> 56 == 0xff : destination != request.local;
  if (isGroup) request.group = destination;
  return !isGroup || hearsGroups_;
}

void Worker::send(std::span<Pending> group) {
  // In this order, a step between the two readings is noticed.
  const int64_t time = systemTime();
  const ClockReading now{time, monotonicOffset()};
  lastSent_ = time;
  for (auto& [index, reply] : group) {
    if (!responder_.finish(now, reply)) continue;
    if (reply.kind == Reply::Kind::ToSign) {
      inbox_.add(Inbox::kToSign, reply.bytes(), batch_.sender(index), batch_.destination(index), {now});
      continue;
    }
    if (reply.departure) stamps_.expect(reply.bytes().subspan(reply.prefixLength), *reply.departure);
    batch_.queueReply(index, reply.bytes(), reply.departure.has_value());
  }
  batch_.flush();
}

}  // namespace timefleet
