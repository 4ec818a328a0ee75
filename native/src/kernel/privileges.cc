#include "kernel/privileges.h"

#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "kernel/error.h"

namespace timefleet {
namespace {

// The capabilities that we use are all in the first word.
using CapabilityWords = std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3>;

// None, if the system will not say.
__user_cap_data_struct threadCapabilities() noexcept {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  CapabilityWords words{};
  syscall(SYS_capget, &header, words.data());
  return words[0];
}

long setThreadCapabilities(uint32_t mask) {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  CapabilityWords words{};
  words[0].effective = words[0].permitted = mask;
  return syscall(SYS_capset, &header, words.data());
}

}  // namespace

std::optional<Account> lookUpAccount(const std::string& user) {
  passwd entry{};
  passwd* found = nullptr;
  std::vector<char> strings(size_t{1} << 16);
  const int code = getpwnam_r(user.c_str(), &entry, strings.data(), strings.size(), &found);
  if (found != nullptr) return Account{entry.pw_uid, entry.pw_gid};
  // A number needs no entry, so that a managed node can have a user of its own without adding one to the
  // host.
  uint32_t id = 0;
  const auto [end, fault] = std::from_chars(user.data(), user.data() + user.size(), id);
  if (fault == std::errc() && end == user.data() + user.size() && id < UINT32_MAX) return Account{id, id};
  // Name services differ in how they say that there is none.
  if (code == 0 || code == ENOENT || code == ESRCH || code == EBADF || code == EPERM) return std::nullopt;
  throwSystemError("Could not look up user " + user, code);
}

bool hasClockCapability() {
  return (threadCapabilities().effective & CAP_TO_MASK(CAP_SYS_TIME)) != 0;
}

void dropPrivileges(const std::string& user, uint32_t kept) {
  const auto account = lookUpAccount(user);
  if (!account) throw std::runtime_error("There is no user named " + user);
  const auto [uid, gid] = *account;
  if (uid == 0) return;

  if (geteuid() != uid) {
    // libc changes the ids of every thread, and only the one with KEEPCAPS holds on to its capabilities.
    const std::string action = "Could not switch to user " + user;
    check(setgroups(0, nullptr), action.c_str());
    check(setresgid(gid, gid, gid), action.c_str());
    check(prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L), action.c_str());
    check(setresuid(uid, uid, uid), action.c_str());
    check(prctl(PR_SET_KEEPCAPS, 0L, 0L, 0L, 0L), action.c_str());
  }
  check(setThreadCapabilities(kept & threadCapabilities().permitted), "capset");
}

void shedThreadCapabilities() noexcept {
  // libc aborts the process if a later change of user succeeds in some threads and fails in others.
  constexpr uint32_t kToChangeUser = CAP_TO_MASK(CAP_SETUID) | CAP_TO_MASK(CAP_SETGID);
  setThreadCapabilities(kToChangeUser & threadCapabilities().effective);
}

}  // namespace timefleet
