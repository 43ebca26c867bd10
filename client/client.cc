#include "client/client.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/cord.h"
#include "client/connection.h"
#include "client/text.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"

namespace texsynth::client {
namespace {

// Tells a damaged output from the DATA_LOSS of a local write that failed.
constexpr char kDamagedOutputPayload[] = "texsynth/damaged-output";

absl::Status MarkedIfDamaged(absl::Status status) {
  if (absl::IsDataLoss(status)) status.SetPayload(kDamagedOutputPayload, absl::Cord());
  return status;
}

}  // namespace

absl::StatusOr<v1::Image> Uploads::Add(const Path& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest, DigestFile(path));
  by_digest_.emplace(digest, path);
  v1::Image image;
  image.set_name(ImageName(path.filename().string()));
  image.set_digest(digest);
  return image;
}

absl::StatusOr<std::unique_ptr<Client>> Client::Create(const Endpoint& endpoint,
                                                       RetryPolicy policy) {
  // gRPC aborts on a header that holds anything else.
  if (!std::all_of(endpoint.token.begin(), endpoint.token.end(), absl::ascii_isgraph)) {
    return Invalid("the token must be one word of printable ASCII; give the token alone");
  }
  TEXSYNTH_ASSIGN_OR_RETURN(std::shared_ptr<grpc::Channel> channel, OpenChannel(endpoint));
  auto client = std::make_unique<Client>(std::move(channel), std::move(policy));
  client->connection_->address = endpoint.address;
  client->connection_->token = endpoint.token;
  client->connection_->reached = false;
  return client;
}

Client::Client(std::shared_ptr<grpc::Channel> channel, RetryPolicy policy)
    : connection_(std::make_unique<Connection>(std::move(channel), std::move(policy))) {}

Client::~Client() = default;

void Client::SkipDownloadDigests() { connection_->checks_digests = false; }

absl::StatusOr<v1::Job> Client::Submit(const v1::Recipe& recipe, const v1::JobSettings& settings,
                                       const Uploads& uploads, const std::stop_token& stop) {
  v1::SubmitJobRequest request;
  *request.mutable_recipe() = recipe;
  *request.mutable_settings() = settings;
  if (settings.request_id().empty()) request.mutable_settings()->set_request_id(RandomName());
  v1::SubmitJobResponse response;
  TEXSYNTH_RETURN_IF_ERROR(connection_->Retry(stop, [&] {
    Attempt attempt;
    // An image can expire between the two calls, or be found damaged by the second.
    for (int round = 0; round < 3; ++round) {
      attempt = connection_->TryUploads(uploads, stop);
      if (attempt.status.ok()) attempt = connection_->Try(&Stub::SubmitJob, request, response, {});
      if (!absl::IsFailedPrecondition(attempt.status)) break;
    }
    return attempt;
  }));
  return response.job();
}

absl::StatusOr<v1::Job> Client::Watch(const std::string& job_id,
                                      absl::FunctionRef<void(const v1::Job&)> on_state,
                                      const std::stop_token& stop) {
  v1::WatchJobRequest request;
  request.set_job_id(job_id);
  v1::Job job;
  TEXSYNTH_RETURN_IF_ERROR(connection_->Retry(stop, [&] {
    Call call(connection_->token, kCallTimeout, stop);
    const auto reader = connection_->stub.WatchJob(call.context(), request);
    bool progressed = false;
    for (v1::WatchJobResponse response; reader->Read(&response); progressed = true) {
      if (response.has_job()) on_state(job = response.job());
    }
    grpc::Status status = reader->Finish();
    if (status.ok()) status = {grpc::UNAVAILABLE, "the watch ended before the job"};
    return call.Ended(HasEnded(job) ? grpc::Status::OK : status, progressed);
  }));
  return job;
}

absl::Status Client::Download(const std::string& job_id, const v1::Output& output,
                              absl::FunctionRef<absl::Status(absl::string_view)> take,
                              const std::stop_token& stop) {
  v1::DownloadOutputRequest request;
  request.set_job_id(job_id);
  request.set_name(output.name());
  Sha256 digest;
  const absl::Status damaged = MarkedIfDamaged(absl::DataLossError(absl::StrCat(
      output.name(), " arrived damaged; download it again, or compute it without the cache")));
  uint64_t received = 0;
  TEXSYNTH_RETURN_IF_ERROR(connection_->Retry(stop, [&] {
    request.set_offset(received);
    Call call(connection_->token, kCallTimeout, stop);
    const auto reader = connection_->stub.DownloadOutput(call.context(), request);
    absl::Status taken;
    for (v1::DownloadOutputResponse response; taken.ok() && reader->Read(&response);) {
      const std::string& bytes = response.chunk().data();
      received += bytes.size();
      if (connection_->checks_digests) digest.Update(bytes);
      taken = received <= output.size_bytes() ? take(bytes) : damaged;
    }
    if (!taken.ok()) call.context()->TryCancel();
    grpc::Status status = reader->Finish();
    if (!taken.ok()) return Attempt{.status = taken};
    if (status.ok()) status = {grpc::UNAVAILABLE, "the download ended early"};
    Attempt attempt = call.Ended(received == output.size_bytes() ? grpc::Status::OK : status,
                                 received > request.offset());
    attempt.status = MarkedIfDamaged(attempt.status);
    return attempt;
  }));
  return !connection_->checks_digests || digest.Hex() == output.digest() ? absl::OkStatus()
                                                                         : damaged;
}

absl::StatusOr<v1::Job> Client::Get(const std::string& job_id, const std::stop_token& stop) {
  v1::GetJobRequest request;
  request.set_job_id(job_id);
  TEXSYNTH_ASSIGN_OR_RETURN(const auto response, connection_->Unary(&Stub::GetJob, request, stop));
  return response.job();
}

absl::StatusOr<v1::Job> Client::Cancel(const std::string& job_id, const std::stop_token& stop) {
  v1::CancelJobRequest request;
  request.set_job_id(job_id);
  TEXSYNTH_ASSIGN_OR_RETURN(const auto response,
                            connection_->Unary(&Stub::CancelJob, request, stop));
  return response.job();
}

absl::Status Client::Delete(const std::string& job_id, const std::stop_token& stop) {
  v1::DeleteJobRequest request;
  request.set_job_id(job_id);
  return connection_->Remove(&Stub::DeleteJob, request, stop);
}

absl::StatusOr<v1::ListJobsResponse> Client::List(const v1::ListJobsRequest& request,
                                                  const std::stop_token& stop) {
  return connection_->Unary(&Stub::ListJobs, request, stop);
}

absl::StatusOr<v1::ListMethodsResponse> Client::Methods(const std::stop_token& stop) {
  return connection_->Unary(&Stub::ListMethods, v1::ListMethodsRequest(), stop);
}

absl::StatusOr<v1::GetUsageResponse> Client::Usage(const std::stop_token& stop) {
  return connection_->Unary(&Stub::GetUsage, v1::GetUsageRequest(), stop);
}

absl::StatusOr<v1::ListImagesResponse> Client::ListImages(const v1::ListImagesRequest& request,
                                                          const std::stop_token& stop) {
  return connection_->Unary(&Stub::ListImages, request, stop);
}

absl::Status Client::DeleteImage(const std::string& digest, const std::stop_token& stop) {
  v1::DeleteImageRequest request;
  request.set_digest(digest);
  return connection_->Remove(&Stub::DeleteImage, request, stop);
}

absl::Status Client::Health(const std::stop_token& stop) {
  TEXSYNTH_RETURN_IF_ERROR(connection_->Reach(stop));
  const absl::Status status = connection_->TryHealth(stop).status;
  return status.ok() ? status : connection_->Lost(status);
}

bool IsDamagedOutput(const absl::Status& status) {
  return status.GetPayload(kDamagedOutputPayload).has_value();
}

bool HasEnded(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

absl::Status Outcome(const v1::Job& job) {
  if (job.state() == v1::JOB_STATE_SUCCEEDED) return absl::OkStatus();
  if (job.state() == v1::JOB_STATE_CANCELLED) return absl::CancelledError("the job was cancelled");
  if (!HasEnded(job)) return absl::FailedPreconditionError("the job has not ended");
  const auto code = static_cast<absl::StatusCode>(job.error().code());
  return {code == absl::StatusCode::kOk ? absl::StatusCode::kUnknown : code, job.error().message()};
}

}  // namespace texsynth::client
