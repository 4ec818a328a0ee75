#include "kernel/crash_rate.h"

#include <sys/syscall.h>
#include <sys/timex.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>

namespace timefleet {
namespace {

struct alignas(uint64_t) KernelRate {
  int32_t tick;
  int32_t frequency;
};

std::atomic<KernelRate> baseRate;
static_assert(std::atomic<KernelRate>::is_always_lock_free);
std::array<struct sigaction, NSIG> previousActions;

bool restoreRate() {
  const KernelRate rate = baseRate.load();
  timex request{};
  request.modes = ADJ_TICK | ADJ_FREQUENCY;
  request.tick = rate.tick;
  request.freq = rate.frequency;
  return rate.tick == 0 || adjtimex(&request) >= 0;
}

void onFatalSignal(int number, siginfo_t* info, void* /*context*/) {
  // After the switch of user, only the main thread has CAP_SYS_TIME.
  if (!restoreRate() && syscall(SYS_gettid) != getpid()) {
    syscall(SYS_tgkill, getpid(), getpid(), number);
    const timespec patience{1, 0};
    nanosleep(&patience, nullptr);
  }
  sigaction(number, &previousActions[number], nullptr);
  // A fault repeats by itself, with the details that V8's own handler needs.
  if (number != SIGSEGV || info->si_code <= 0) (void)raise(number);
}

void intercept(int number) {
  struct sigaction action {};
  action.sa_sigaction = &onFatalSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(number, &action, &previousActions[number]);
}

}  // namespace

void setRateOnCrash(int tick, int frequency) {
  baseRate.store({tick, frequency});
  static bool isIntercepting = false;
  if (isIntercepting) return;
  isIntercepting = true;
  for (const int number : {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP}) intercept(number);
  // Node cannot listen for these.
  for (int number = SIGRTMIN; number <= SIGRTMAX; number++) intercept(number);
}

}  // namespace timefleet
