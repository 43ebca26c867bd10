#include "client/client.h"

#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "client/text.h"
#include "engine/runtime/status.h"
#include "server/digest/sha256.h"
#include "texsynth/v1/service.grpc.pb.h"

namespace texsynth::client {
namespace {

using Stub = v1::SynthesisService::Stub;

constexpr absl::Duration kConnectTimeout = absl::Seconds(4);
// A proxy answers pings for a replica that hangs, so only a deadline moves a call to another.
constexpr absl::Duration kCallTimeout = absl::Seconds(30);
// An upload cannot resume, so its deadline grows with its size.
constexpr double kSlowestUploadBytesPerSecond = 50e3;
constexpr size_t kUploadPieceBytes = 1 << 20;

absl::Status Interrupted() { return absl::CancelledError("interrupted"); }

// One try of an RPC, which `stop` cancels.
class Call {
 public:
  Call(const std::string& token, absl::Duration timeout, const std::stop_token& stop)
      : on_stop_(stop, [this] { context_.TryCancel(); }) {
    if (!token.empty()) context_.AddMetadata("authorization", absl::StrCat("Bearer ", token));
    context_.set_deadline(absl::ToChronoTime(absl::Now() + timeout));
  }

  grpc::ClientContext* context() { return &context_; }

  Attempt Ended(const grpc::Status& status, bool progressed = false) const {
    Attempt attempt{
        .status = {static_cast<absl::StatusCode>(status.error_code()), status.error_message()},
        .progressed = progressed};
    const auto& trailers = context_.GetServerTrailingMetadata();
    const auto hint = trailers.find("grpc-retry-pushback-ms");
    if (int ms = 0; hint != trailers.end() &&
                    absl::SimpleAtoi({hint->second.data(), hint->second.size()}, &ms) && ms >= 0) {
      attempt.pushback = absl::Milliseconds(ms);
    }
    return attempt;
  }

 private:
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace

// The channel, and the tries of calls on it.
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

  absl::Status Retry(const std::stop_token& stop, absl::FunctionRef<Attempt()> try_once) {
    TEXSYNTH_RETURN_IF_ERROR(Reach(stop));
    for (Backoff backoff(policy); !stop.stop_requested();) {
      const Attempt attempt = try_once();
      if (attempt.status.ok()) return absl::OkStatus();
      if (stop.stop_requested()) break;
      const std::optional<absl::Duration> wait = backoff.After(attempt, absl::Now());
      if (!wait) return IsTransient(attempt.status) ? Lost(attempt.status) : attempt.status;
      Wait(*wait, stop);
    }
    return Interrupted();
  }

  // Makes the first connection, with no second try: a wrong address should not take minutes.
  absl::Status Reach(const std::stop_token& stop) {
    const absl::Time deadline = absl::Now() + kConnectTimeout;
    while (!reached) {
      const grpc_connectivity_state state = channel->GetState(/*try_to_connect=*/true);
      if (stop.stop_requested()) return Interrupted();
      if (state == GRPC_CHANNEL_READY) {
        reached = true;
      } else if (state != GRPC_CHANNEL_IDLE && state != GRPC_CHANNEL_CONNECTING) {
        // Only a call tells why the channel failed.
        const absl::Status status = TryHealth(stop).status;
        if (IsTransient(status) || absl::IsInternal(status)) return Unreachable(status.message());
        reached = true;
      } else if (absl::Now() > deadline) {
        return Unreachable(absl::StrCat("no answer in ", absl::FormatDuration(kConnectTimeout)));
      } else {
        channel->WaitForStateChange(state, absl::ToChronoTime(absl::Now() + absl::Seconds(0.1)));
      }
    }
    return absl::OkStatus();
  }

  Attempt TryHealth(const std::stop_token& stop) {
    // gRPC ships no C++ stubs for its health service; these messages are the same on the wire.
    constexpr int kServing = 1;
    grpc::TemplatedGenericStub<google::protobuf::Empty, google::protobuf::Int32Value> health(
        channel);
    grpc::CompletionQueue queue;
    Call call(token, kConnectTimeout, stop);
    const auto reader =
        health.PrepareUnaryCall(call.context(), "/grpc.health.v1.Health/Check", {}, &queue);
    google::protobuf::Int32Value state;
    grpc::Status status;
    void* tag = nullptr;
    bool done = false;
    reader->StartCall();
    reader->Finish(&state, &status, &call);
    queue.Next(&tag, &done);
    if (status.ok() && state.value() != kServing) status = {grpc::UNAVAILABLE, "it is not serving"};
    return call.Ended(status);
  }

  Attempt TryUploads(const Uploads& uploads, const std::stop_token& stop) {
    v1::FindMissingImagesRequest request;
    for (const auto& upload : uploads.by_digest()) request.add_digests(upload.first);
    v1::FindMissingImagesResponse missing;
    Attempt attempt = Try(&Stub::FindMissingImages, request, missing, stop);
    if (!attempt.status.ok() || missing.digests().empty()) return attempt;
    // Threads that share a sample take turns and ask again, so that only the first sends it.
    const std::lock_guard lock(uploading_);
    attempt = Try(&Stub::FindMissingImages, request, missing, stop);
    for (const std::string& digest : missing.digests()) {
      const auto upload = uploads.by_digest().find(digest);
      if (attempt.status.ok() && upload != uploads.by_digest().end()) {
        attempt = TryUpload(digest, upload->second, stop);
      }
    }
    return attempt;
  }

  absl::Status Lost(const absl::Status& cause) const {
    return absl::UnavailableError(
        absl::StrCat("the server at ", address, " is unavailable: ", cause.message()));
  }

  const std::shared_ptr<grpc::Channel> channel;
  Stub stub;
  const RetryPolicy policy;
  std::string address = "this process";
  std::string token;
  std::atomic<bool> reached = true;

 private:
  Attempt TryUpload(const std::string& digest, const Path& path, const std::stop_token& stop) {
    std::error_code error;
    const double bytes = file_size(path, error);
    Call call(token, kCallTimeout + absl::Seconds(error ? 0 : bytes / kSlowestUploadBytesPerSecond),
              stop);
    v1::UploadImageResponse response;
    const auto writer = stub.UploadImage(call.context(), &response);
    v1::UploadImageRequest request;
    const absl::Status read = ReadPieces(path, kUploadPieceBytes, [&](absl::string_view piece) {
      request.set_data(piece.data(), piece.size());
      return writer->Write(request);
    });
    if (!read.ok()) call.context()->TryCancel();
    writer->WritesDone();
    Attempt attempt = call.Ended(writer->Finish());
    if (attempt.status.ok() && response.digest() != digest) {
      attempt.status = absl::DataLossError("it changed while it was being sent; try again");
    }
    attempt.status = read.ok() ? About(path.string(), attempt.status) : read;
    return attempt;
  }

  absl::Status Unreachable(absl::string_view cause) const {
    // gRPC puts the system's own words last.
    if (const size_t last = cause.rfind(": "); last != cause.npos) cause.remove_prefix(last + 2);
    return absl::UnavailableError(
        absl::StrCat("cannot reach a server at ", address, ": ", cause,
                     "; check that texsynthd runs there, and that the TLS settings match its own"));
  }

  std::mutex uploading_;
};

absl::StatusOr<v1::Image> Uploads::Add(const Path& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest, DigestFile(path));
  by_digest_.emplace(digest, path);
  v1::Image image;
  std::string name = ValidUtf8(path.filename().string());
  // A server refuses them in a name.
  std::replace_if(name.begin(), name.end(), absl::ascii_iscntrl, '_');
  image.set_name(name);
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

absl::StatusOr<v1::Job> Client::Submit(const v1::Recipe& recipe, const v1::JobSettings& settings,
                                       const Uploads& uploads, const std::stop_token& stop) {
  v1::SubmitJobRequest request;
  *request.mutable_recipe() = recipe;
  *request.mutable_settings() = settings;
  if (settings.request_id().empty()) request.mutable_settings()->set_request_id(RandomName());
  v1::SubmitJobResponse response;
  TEXSYNTH_RETURN_IF_ERROR(connection_->Retry(stop, [&] {
    Attempt attempt;
    // An image can expire between the two calls.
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
  const absl::Status damaged =
      absl::DataLossError(absl::StrCat(output.name(), " arrived damaged; download it again"));
  uint64_t received = 0;
  TEXSYNTH_RETURN_IF_ERROR(connection_->Retry(stop, [&] {
    request.set_offset(received);
    Call call(connection_->token, kCallTimeout, stop);
    const auto reader = connection_->stub.DownloadOutput(call.context(), request);
    absl::Status taken;
    for (v1::DownloadOutputResponse response; taken.ok() && reader->Read(&response);) {
      const std::string& bytes = response.chunk().data();
      received += bytes.size();
      digest.Update(bytes);
      taken = received <= output.size_bytes() ? take(bytes) : damaged;
    }
    if (!taken.ok()) call.context()->TryCancel();
    grpc::Status status = reader->Finish();
    if (!taken.ok()) return Attempt{.status = taken};
    if (status.ok()) status = {grpc::UNAVAILABLE, "the download ended early"};
    return call.Ended(received == output.size_bytes() ? grpc::Status::OK : status,
                      received > request.offset());
  }));
  return digest.Hex() == output.digest() ? absl::OkStatus() : damaged;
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
  v1::DeleteJobResponse response;
  int tries = 0;
  return connection_->Retry(stop, [&] {
    const Attempt attempt = connection_->Try(&Stub::DeleteJob, request, response, stop);
    // An earlier try may have worked and lost only its answer.
    return ++tries > 1 && absl::IsNotFound(attempt.status) ? Attempt() : attempt;
  });
}

absl::StatusOr<v1::ListJobsResponse> Client::List(const v1::ListJobsRequest& request,
                                                  const std::stop_token& stop) {
  return connection_->Unary(&Stub::ListJobs, request, stop);
}

absl::StatusOr<v1::ListMethodsResponse> Client::Methods(const std::stop_token& stop) {
  return connection_->Unary(&Stub::ListMethods, v1::ListMethodsRequest(), stop);
}

absl::Status Client::Health(const std::stop_token& stop) {
  TEXSYNTH_RETURN_IF_ERROR(connection_->Reach(stop));
  const absl::Status status = connection_->TryHealth(stop).status;
  return status.ok() ? status : connection_->Lost(status);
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
