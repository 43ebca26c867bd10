// The channel of a Client, and the tries of calls on it. Not for use outside the library.
#pragma once

#include <grpcpp/channel.h>

#include <atomic>
#include <mutex>
#include <utility>

#include "client/client.h"
#include "engine/runtime/status.h"
#include "texsynth/v1/service.grpc.pb.h"

namespace texsynth::client {

using Stub = v1::SynthesisService::Stub;

// A proxy answers pings for a replica that hangs, so only a deadline moves a call to another.
inline constexpr absl::Duration kCallTimeout = absl::Seconds(30);

// One try of an RPC, which `stop` cancels.
class Call {
 public:
  Call(const std::string& token, absl::Duration timeout, const std::stop_token& stop);

  grpc::ClientContext* context() { return &context_; }

  Attempt Ended(const grpc::Status& status, bool progressed = false) const;

 private:
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

// Thread-safe.
class Client::Connection {
 public:
  Connection(std::shared_ptr<grpc::Channel> channel, RetryPolicy policy)
      : channel(std::move(channel)), stub(this->channel), policy(std::move(policy)) {}

  template <typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  template <typename Request, typename Response>
  Attempt Try(Method<Request, Response> method, const Request& request, Response& response,
              const std::stop_token& stop) {
    Call call(token, kCallTimeout, stop);
    return call.Ended((stub.*method)(call.context(), request, &response));
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Unary(Method<Request, Response> method, const Request& request,
                                 const std::stop_token& stop) {
    Response response;
    TEXSYNTH_RETURN_IF_ERROR(Retry(stop, [&] { return Try(method, request, response, stop); }));
    return response;
  }

  // For a call that is NOT_FOUND once it has worked.
  template <typename Request, typename Response>
  absl::Status Remove(Method<Request, Response> method, const Request& request,
                      const std::stop_token& stop) {
    Response response;
    int tries = 0;
    return Retry(stop, [&] {
      const Attempt attempt = Try(method, request, response, stop);
      // An earlier try may have worked and lost only its answer.
      return ++tries > 1 && absl::IsNotFound(attempt.status) ? Attempt() : attempt;
    });
  }

  // Calls `try_once` until it works, fails for good, or the policy's patience runs out.
  absl::Status Retry(const std::stop_token& stop, absl::FunctionRef<Attempt()> try_once);

  // Makes the first connection, with no second try: a wrong address should not take minutes.
  absl::Status Reach(const std::stop_token& stop);

  Attempt TryHealth(const std::stop_token& stop);

  // Sends those of `uploads` that the server lacks.
  Attempt TryUploads(const Uploads& uploads, const std::stop_token& stop);

  absl::Status Lost(const absl::Status& cause) const;

  const std::shared_ptr<grpc::Channel> channel;
  Stub stub;
  const RetryPolicy policy;
  std::string address = "this process";
  std::string token;
  std::atomic<bool> reached = true;
  bool checks_digests = true;

 private:
  Attempt TryUpload(const std::string& digest, const Path& path, const std::stop_token& stop);
  absl::Status Unreachable(absl::string_view cause) const;

  std::mutex uploading_;
  // How often a thread has ended its turn at `uploading_`.
  std::atomic<int64_t> upload_turns_ = 0;
};

}  // namespace texsynth::client
