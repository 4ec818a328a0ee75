// The reply logic, behind threads and sockets.
#include <climits>

#include "bindings/serving_reports.h"
#include "bindings/serving_values.h"
#include "kernel/clock.h"
#include "server/server.h"

namespace timefleet {
namespace {

using Call = const Napi::CallbackInfo&;

class ServerObject : public Napi::ObjectWrap<ServerObject> {
 public:
  explicit ServerObject(Call info) : ObjectWrap(info), context_(info.Env(), "timefleet.server") {}
  ~ServerObject() override { stopWatching(); }

  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Server",
        {InstanceMethod("open", &ServerObject::open), InstanceMethod("start", &ServerObject::start),
         InstanceMethod("close", &ServerObject::close), InstanceMethod("setPolicy", &ServerObject::setPolicy),
         InstanceMethod("setDiversions", &ServerObject::setDiversions),
         InstanceMethod("setOwnRequests", &ServerObject::setOwnRequests),
         InstanceMethod("setDscp", &ServerObject::setDscp),
         InstanceMethod("setCookieKeys", &ServerObject::setCookieKeys),
         InstanceMethod("setSymmetricKeys", &ServerObject::setSymmetricKeys),
         InstanceMethod("publish", &ServerObject::publish),
         InstanceMethod("counters", &ServerObject::counters),
         InstanceMethod("clients", &ServerObject::clients),
         InstanceMethod("recentClients", &ServerObject::recentClients),
         InstanceMethod("setMemberships", &ServerObject::setMemberships),
         InstanceMethod("recordsDropped", &ServerObject::recordsDropped),
         InstanceMethod("heldTimestamps", &ServerObject::heldTimestamps),
         InstanceMethod("send", &ServerObject::send), InstanceMethod("watchInbox", &ServerObject::watchInbox),
         InstanceMethod("takeInbox", &ServerObject::takeInbox)});
  }

 private:
  Napi::Value open(Call info) {
    const Server::Opened opened = guarded(info.Env(), [&] {
      return server_.open(SocketAddress::parse(toText(info[0]), toPort(info[1])), toOptionalText(info[3]),
                          toInteger(info[2], "threads", 1U, 256U));
    });
    auto result = Napi::Object::New(info.Env());
    result.Set("id", opened.id);
    result.Set("addressPresent", opened.addressPresent);
    return result;
  }

  void start(Call /*info*/) { server_.start(); }
  void close(Call info) { server_.close(toInteger(info[0], "id", 0, INT_MAX)); }
  void setPolicy(Call info) {
    guarded(info.Env(), [&] { server_.setPolicy(toPolicy(info[0])); });
  }
  void setDiversions(Call info) { server_.setDiversions(toDiversions(info[0])); }
  void setOwnRequests(Call info) { server_.setOwnRequests(toOwnRequests(info[0])); }
  void setDscp(Call info) { server_.setDscp(toInteger(info[0], "dscp", 0, 63)); }
  void setCookieKeys(Call info) {
    guarded(info.Env(), [&] { server_.setCookieKeys(toCookieKeys(info[0])); });
  }
  void setSymmetricKeys(Call info) {
    guarded(info.Env(), [&] { server_.setSymmetricKeys(toSymmetricKeys(info[0])); });
  }
  void publish(Call info) { server_.publish(toSnapshot(info[0])); }
  Napi::Value counters(Call info) { return fromCounters(info.Env(), server_.counters()); }
  Napi::Value clients(Call info) {
    return fromClients(server_.state().clients.get(), info[0], systemTime() - monotonicOffset());
  }
  Napi::Value recentClients(Call info) {
    return fromRecentClients(info.Env(), server_.state().recent.get(), systemTime() - monotonicOffset());
  }
  Napi::Value setMemberships(Call info) {
    return guarded(info.Env(), [&] {
      const auto wanted = toList(info[0], [](const Napi::Value& value) {
        const auto fields = value.As<Napi::Object>();
        return Memberships::Wanted{SocketAddress::parse(toText(fields.Get("group")), 0),
                                   toText(fields.Get("device"))};
      });
      auto errors = Napi::Array::New(info.Env());
      for (const int error : server_.memberships().set(wanted)) errors.Set(errors.Length(), error);
      return errors;
    });
  }
  Napi::Value recordsDropped(Call info) {
    return fromRecordsDropped(info.Env(), server_.state().clients.get());
  }
  Napi::Value heldTimestamps(Call info) { return fromExtent(info.Env(), server_.state().departures.get()); }

  Napi::Value send(Call info) {
    return guarded(info.Env(), [&] {
      const auto fields = info[1].As<Napi::Object>();
      const std::string source = toOptionalText(fields.Get("localAddress"));
      const Server::Outgoing outgoing{
          toBytes(fields.Get("data")),
          toSocketAddress(fields.Get("to")),
          toShortPort(fields.Get("localPort")),
          {source.empty() ? std::nullopt : std::optional(SocketAddress::parse(source, 0)),
           toOptionalText(fields.Get("device")),
           fields.Get("ttl").IsUndefined() ? 0 : toInteger(fields.Get("ttl"), "ttl", 1, 255)},
          toInteger<uint32_t>(info[2], "ticket", 0, UINT32_MAX),
          toPtpForm(fields.Get("ptpForm"))};
      return Napi::BigInt::New(info.Env(), server_.send(toInteger(info[0], "id", 0, INT_MAX), outgoing));
    });
  }

  Napi::Value takeInbox(Call info) { return fromInbox(info.Env(), server_.takeInbox()); }

  void watchInbox(Call info) {
    stopWatching();
    onInbox_.Reset();
    if (info[0].IsUndefined()) return;
    uv_loop_t* loop = nullptr;
    napi_get_uv_event_loop(info.Env(), &loop);
    auto signal = std::make_unique<uv_async_t>();
    const int result = uv_async_init(
        loop, signal.get(), [](uv_async_t* own) { static_cast<ServerObject*>(own->data)->announce(); });
    if (result < 0) throw systemError(info.Env(), "uv_async_init", -result);
    signal_ = signal.release();
    signal_->data = this;
    uv_unref(reinterpret_cast<uv_handle_t*>(signal_));
    onInbox_ = Napi::Persistent(info[0].As<Napi::Function>());
    server_.setWaker([own = signal_] { uv_async_send(own); });
  }

  void announce() {
    const Napi::HandleScope scope(Env());
    try {
      onInbox_.Value().MakeCallback(Value(), {}, context_);
    } catch (const Napi::Error& error) {
      napi_fatal_exception(Env(), error.Value());
    }
  }

  void stopWatching() {
    if (signal_ == nullptr) return;
    server_.setWaker(nullptr);
    uv_close(reinterpret_cast<uv_handle_t*>(std::exchange(signal_, nullptr)),
             [](uv_handle_t* handle) { delete reinterpret_cast<uv_async_t*>(handle); });
  }

  Napi::AsyncContext context_;
  Napi::FunctionReference onInbox_;
  // Outlives this object until libuv has closed it.
  uv_async_t* signal_ = nullptr;
  Server server_;
};

}  // namespace

void exportServing(Napi::Object exports) {
  exports.Set("Server", ServerObject::define(exports.Env()));
  exportFunction(exports, "routeSource", [](Call info) {
    return Napi::String::New(info.Env(),
                             routeSource(toSocketAddress(info[0]), toOptionalText(info[1])).text());
  });
  exportResponder(exports);
}

}  // namespace timefleet
