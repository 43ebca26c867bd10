// The four kinds of call under /v1/. Each hands its work to the service, on the threads that gRPC's
// calls use too.
#pragma once

#include <google/protobuf/message.h>

#include <future>
#include <memory>

#include "engine/runtime/status.h"
#include "server/http/exchange.h"
#include "server/http/json.h"
#include "server/rpc/ticket.h"
#include "server/service/calls.h"
#include "server/service/folders.h"

namespace texsynth::server {

// The replica, the entrance and the request must outlive the call.
struct CallParts {
  Replica& replica;
  Entrance& entrance;
  const HttpRequest& request;
  // Of the query, and then of the path.
  NamedValues parameters;
};

class HttpCall : public Exchange {
 public:
  explicit HttpCall(CallParts parts)
      : parts_(std::move(parts)), ticket_(parts_.entrance), account_(parts_.entrance.intake) {}

  // Comes before any of the body is read.
  virtual absl::Status Admit() { return Enter(/*stream=*/true); }

  absl::Status Add(absl::string_view bytes) override;

 protected:
  absl::Status Enter(bool stream);

  // Fills `message` from the body, and then from the parameters.
  absl::Status Read(google::protobuf::Message& message);

  // Waits for `work` to be done by `executor`, and returns its result.
  template <typename Work>
  static auto RunOn(Executor& executor, Work work) {
    // Shared, since the executor may still be inside the task when this returns.
    const auto task = std::make_shared<std::packaged_task<decltype(work())()>>(std::move(work));
    auto result = task->get_future();
    executor.Post([task] { (*task)(); });
    return result.get();
  }

  // Frees the call's places before the client can hear of its end, and come back.
  void Leave();

  // The request's Content-Length, or 0.
  int64_t announced_bytes() const;

  Replica& replica() { return parts_.replica; }
  const Tenant& tenant() const { return ticket_.tenant(); }

  CallParts parts_;
  Ticket ticket_;
  Intake::Account account_;
  std::string body_;

 private:
  // A server that stops waits for it, so that no response is cut short.
  const Gate::Pass open_{parts_.entrance.streams};
};

using ExecutorOf = Executor& (Replica::*)();

template <typename Request, typename Response, ExecutorOf kExecutor>
class UnaryHttpCall final : public HttpCall {
 public:
  using HttpCall::HttpCall;

  absl::Status Admit() override { return Enter(/*stream=*/false); }

  absl::StatusOr<HttpResponse> Respond() override {
    Request request;
    Response response;
    TEXSYNTH_RETURN_IF_ERROR(Read(request));
    TEXSYNTH_RETURN_IF_ERROR(RunOn((replica().*kExecutor)(), [&] {
      // Under overload, calls whose clients have given up must not use up the threads.
      if (parts_.request.gone()) return absl::CancelledError("the call was cancelled");
      return Answer(replica(), tenant(), request, response);
    }));
    Leave();
    return JsonResponse(ToJson(response));
  }
};

// UploadImage, whose body is the file.
std::unique_ptr<HttpCall> MakeUploadCall(CallParts parts);

// DownloadOutput, whose response is the file or a range of it.
std::unique_ptr<HttpCall> MakeDownloadCall(CallParts parts);

// WatchJob and Synthesize, whose messages are server-sent events.
std::unique_ptr<HttpCall> MakeWatchCall(CallParts parts);
std::unique_ptr<HttpCall> MakeSynthesizeCall(CallParts parts);

}  // namespace texsynth::server
