#include "server/http/routes.h"

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "server/http/calls.h"
#include "server/http/origin.h"
#include "server/http/page.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

constexpr ExecutorOf kStatus = &Replica::status_executor;
constexpr ExecutorOf kTransfer = &Replica::transfer_executor;

template <typename Request, typename Response, ExecutorOf kExecutor>
std::unique_ptr<HttpCall> Unary(CallParts parts) {
  return std::make_unique<UnaryHttpCall<Request, Response, kExecutor>>(std::move(parts));
}

struct Rule {
  const char* method;
  // A segment in braces is a field of the call's request.
  const char* path;
  std::unique_ptr<HttpCall> (*make)(CallParts parts);
};

constexpr Rule kRules[] = {
    {"GET", "/v1/methods", Unary<v1::ListMethodsRequest, v1::ListMethodsResponse, kStatus>},
    {"GET", "/v1/usage", Unary<v1::GetUsageRequest, v1::GetUsageResponse, kStatus>},
    {"POST", "/v1/folders:read", Unary<v1::ReadFolderRequest, v1::ReadFolderResponse, kTransfer>},
    {"POST", "/v1/images", MakeUploadCall},
    {"GET", "/v1/images", Unary<v1::ListImagesRequest, v1::ListImagesResponse, kStatus>},
    {"POST", "/v1/images:findMissing",
     Unary<v1::FindMissingImagesRequest, v1::FindMissingImagesResponse, kTransfer>},
    {"DELETE", "/v1/images/{digest}",
     Unary<v1::DeleteImageRequest, v1::DeleteImageResponse, kTransfer>},
    {"POST", "/v1/synthesize", MakeSynthesizeCall},
    {"POST", "/v1/jobs", Unary<v1::SubmitJobRequest, v1::SubmitJobResponse, kTransfer>},
    {"GET", "/v1/jobs", Unary<v1::ListJobsRequest, v1::ListJobsResponse, kStatus>},
    {"GET", "/v1/jobs/{job_id}", Unary<v1::GetJobRequest, v1::GetJobResponse, kStatus>},
    {"DELETE", "/v1/jobs/{job_id}", Unary<v1::DeleteJobRequest, v1::DeleteJobResponse, kTransfer>},
    {"POST", "/v1/jobs/{job_id}/cancel",
     Unary<v1::CancelJobRequest, v1::CancelJobResponse, kStatus>},
    {"GET", "/v1/jobs/{job_id}/events", MakeWatchCall},
    {"GET", "/v1/jobs/{job_id}/output", MakeDownloadCall},
    {"GET", "/v1/jobs/{job_id}/outputs/{name}", MakeDownloadCall},
};

// The request's parameters, if its path fits the pattern.
std::optional<NamedValues> Match(absl::string_view pattern, const HttpRequest& request) {
  const std::vector<absl::string_view> wanted = absl::StrSplit(pattern, '/');
  const std::vector<absl::string_view> given = absl::StrSplit(request.path, '/');
  if (wanted.size() != given.size()) return std::nullopt;
  NamedValues parameters = request.query;
  for (size_t i = 0; i < wanted.size(); ++i) {
    if (absl::string_view name = wanted[i]; absl::ConsumePrefix(&name, "{")) {
      parameters.emplace_back(absl::StripSuffix(name, "}"), given[i]);
    } else if (name != given[i]) {
      return std::nullopt;
    }
  }
  return parameters;
}

// A response that is known from the request's head.
class Ready final : public Exchange {
 public:
  explicit Ready(HttpResponse response) : response_(std::move(response)) {}

  absl::Status Add(absl::string_view /*bytes*/) override { return absl::OkStatus(); }
  absl::StatusOr<HttpResponse> Respond() override { return std::move(response_); }

 private:
  HttpResponse response_;
};

HttpResponse WrongMethod(const HttpRequest& request, const std::vector<std::string>& allowed) {
  HttpResponse response = ErrorResponse(absl::UnimplementedError(absl::StrCat(
      request.path, " takes ", absl::StrJoin(allowed, " or "), ", not ", request.method)));
  response.code = 405;
  response.headers.emplace_back("Allow", absl::StrJoin(allowed, ", "));
  return response;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Exchange>> Route(Replica& replica, Entrance& entrance,
                                                const HttpRequest& request) {
  // Any site may link to the page.
  if (!absl::StartsWith(request.path, "/v1/")) {
    TEXSYNTH_ASSIGN_OR_RETURN(HttpResponse response, ServePage(request));
    return std::make_unique<Ready>(std::move(response));
  }
  TEXSYNTH_RETURN_IF_ERROR(CheckOrigin(request));
  std::vector<std::string> allowed;
  for (const Rule& rule : kRules) {
    std::optional<NamedValues> parameters = Match(rule.path, request);
    if (!parameters) continue;
    allowed.emplace_back(rule.method);
    if (request.method != rule.method) continue;
    std::unique_ptr<HttpCall> call =
        rule.make({replica, entrance, request, *std::move(parameters)});
    TEXSYNTH_RETURN_IF_ERROR(call->Admit());
    return call;
  }
  if (!allowed.empty()) return std::make_unique<Ready>(WrongMethod(request, allowed));
  return absl::NotFoundError(
      absl::StrCat("the API has no ", Printable(request.path, 200),
                   "; it has /v1/methods, /v1/images, /v1/jobs and more, as its manual lists"));
}

}  // namespace texsynth::server
