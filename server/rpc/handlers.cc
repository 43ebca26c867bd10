#include "server/rpc/handlers.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/service/calls.h"
#include "server/service/feed.h"
#include "server/service/folders.h"
#include "server/service/upload.h"
#include "texsynth/v1/service.grpc.pb.h"

namespace texsynth::server {
namespace {

using Context = grpc::CallbackServerContext;
using Unary = grpc::ServerUnaryReactor;

grpc::Status ToGrpc(const absl::Status& status, Context& context) {
  if (const std::optional<Duration> delay = RetryDelay(status)) {
    context.AddTrailingMetadata("grpc-retry-pushback-ms", absl::StrCat(delay->count() / 1000));
  }
  if (absl::IsInternal(status)) Log(Severity::kError, "call failed", {{"error", status.message()}});
  return {static_cast<grpc::StatusCode>(status.raw_code()), Printable(status.message())};
}

// Writes what a feed gives. Either a Pull or a write is always under way, never both, so the
// reactor lives until the feed has ended.
template <typename Response>
class FeedReactor final : public grpc::ServerWriteReactor<Response>, Feed::Reader {
 public:
  template <typename Request>
  FeedReactor(Replica& replica, Gate& streams, Context& context,
              const absl::StatusOr<Tenant>& tenant, const Request& request)
      : open_(streams), context_(context) {
    if (!tenant.ok()) {
      OnEnd(tenant.status());
      return;
    }
    feed_ = std::make_shared<Feed>(replica, *tenant, static_cast<Feed::Reader&>(*this));
    feed_->Open(request);
    feed_->Pull();
  }

 private:
  static constexpr bool kIsDownload = std::is_same_v<Response, v1::DownloadOutputResponse>;

  void OnJob([[maybe_unused]] v1::Job job) override {
    if constexpr (!kIsDownload) *response_.mutable_job() = std::move(job);
    this->StartWrite(&response_);
  }
  void OnPreview([[maybe_unused]] const std::string& png) override {
    if constexpr (!kIsDownload) response_.mutable_preview()->set_png(png);
    this->StartWrite(&response_);
  }
  void OnChunk([[maybe_unused]] v1::DownloadOutputResponse chunk) override {
    if constexpr (kIsDownload) {
      response_ = std::move(chunk);
    } else if constexpr (std::is_same_v<Response, v1::SynthesizeResponse>) {
      *response_.mutable_chunk() = std::move(*chunk.mutable_chunk());
    }
    this->StartWrite(&response_);
  }
  void OnEnd(const absl::Status& status) override { this->Finish(ToGrpc(status, context_)); }

  void OnWriteDone(bool ok) override {
    response_.Clear();
    if (!ok) feed_->Abort();
    feed_->Pull();
  }
  void OnCancel() override {
    if (feed_) feed_->Abort();
  }
  void OnDone() override { delete this; }

  const Gate::Pass open_;
  Context& context_;
  std::shared_ptr<Feed> feed_;
  Response response_;
};

// Reads a piece only once the last is stored, so a fast sender waits rather than fills memory.
class UploadReactor final : public grpc::ServerReadReactor<v1::UploadImageRequest> {
 public:
  UploadReactor(Replica& replica, Gate& streams, Context& context,
                const absl::StatusOr<Tenant>& tenant, v1::UploadImageResponse& response)
      : open_(streams),
        executor_(replica.transfer_executor()),
        context_(context),
        response_(response) {
    if (!tenant.ok()) {
      Finish(ToGrpc(tenant.status(), context));
      return;
    }
    upload_.emplace(replica.files(), *tenant, replica.options().max_image_bytes);
    StartRead(&piece_);
  }

 private:
  void OnReadDone(bool more) override {
    executor_.Post([this, more] {
      const absl::Status status = more ? upload_->Add(piece_.data()) : Complete();
      if (more && status.ok()) return StartRead(&piece_);
      if (!status.ok()) upload_->Abandon();
      Finish(ToGrpc(status, context_));
    });
  }
  void OnDone() override { delete this; }

  absl::Status Complete() {
    if (context_.IsCancelled()) return absl::CancelledError("the upload was cancelled");
    const absl::StatusOr<StoredFile> file = upload_->Finish();
    if (!file.ok()) return file.status();
    response_.set_digest(file->digest);
    response_.set_size_bytes(file->size);
    return absl::OkStatus();
  }

  const Gate::Pass open_;
  Executor& executor_;
  Context& context_;
  v1::UploadImageResponse& response_;
  std::optional<Upload> upload_;
  v1::UploadImageRequest piece_;
};

class Handlers final : public v1::SynthesisService::CallbackService {
 public:
  Handlers(Replica& replica, Gate& streams, Authenticate authenticate)
      : replica_(replica), streams_(streams), authenticate_(std::move(authenticate)) {}

  grpc::ServerWriteReactor<v1::SynthesizeResponse>* Synthesize(
      Context* context, const v1::SynthesizeRequest* request) override {
    return Stream<v1::SynthesizeResponse>(context, request);
  }
  grpc::ServerWriteReactor<v1::WatchJobResponse>* WatchJob(
      Context* context, const v1::WatchJobRequest* request) override {
    return Stream<v1::WatchJobResponse>(context, request);
  }
  grpc::ServerWriteReactor<v1::DownloadOutputResponse>* DownloadOutput(
      Context* context, const v1::DownloadOutputRequest* request) override {
    return Stream<v1::DownloadOutputResponse>(context, request);
  }
  grpc::ServerReadReactor<v1::UploadImageRequest>* UploadImage(
      Context* context, v1::UploadImageResponse* response) override {
    return new UploadReactor(replica_, streams_, *context, Caller(*context), *response);
  }
  Unary* FindMissingImages(Context* context, const v1::FindMissingImagesRequest* request,
                           v1::FindMissingImagesResponse* response) override {
    return Reply(replica_.transfer_executor(), context, request, response);
  }
  Unary* SubmitJob(Context* context, const v1::SubmitJobRequest* request,
                   v1::SubmitJobResponse* response) override {
    return Reply(replica_.transfer_executor(), context, request, response);
  }
  Unary* DeleteJob(Context* context, const v1::DeleteJobRequest* request,
                   v1::DeleteJobResponse* response) override {
    return Reply(replica_.transfer_executor(), context, request, response);
  }
  Unary* GetJob(Context* context, const v1::GetJobRequest* request,
                v1::GetJobResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* ListJobs(Context* context, const v1::ListJobsRequest* request,
                  v1::ListJobsResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* CancelJob(Context* context, const v1::CancelJobRequest* request,
                   v1::CancelJobResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* GetUsage(Context* context, const v1::GetUsageRequest* request,
                  v1::GetUsageResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* ListImages(Context* context, const v1::ListImagesRequest* request,
                    v1::ListImagesResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* DeleteImage(Context* context, const v1::DeleteImageRequest* request,
                     v1::DeleteImageResponse* response) override {
    return Reply(replica_.transfer_executor(), context, request, response);
  }
  Unary* ListMethods(Context* context, const v1::ListMethodsRequest* request,
                     v1::ListMethodsResponse* response) override {
    return Reply(replica_.status_executor(), context, request, response);
  }
  Unary* ReadFolder(Context* context, const v1::ReadFolderRequest* request,
                    v1::ReadFolderResponse* response) override {
    return Reply(replica_.transfer_executor(), context, request, response);
  }

 private:
  absl::StatusOr<Tenant> Caller(const Context& context) const {
    const auto found = context.client_metadata().find("authorization");
    if (found == context.client_metadata().end()) return authenticate_({});
    return authenticate_({found->second.data(), found->second.size()});
  }

  template <typename Response, typename Request>
  grpc::ServerWriteReactor<Response>* Stream(Context* context, const Request* request) {
    return new FeedReactor<Response>(replica_, streams_, *context, Caller(*context), *request);
  }

  template <typename Request, typename Response>
  Unary* Reply(Executor& executor, Context* context, const Request* request, Response* response) {
    Unary* reactor = context->DefaultReactor();
    absl::StatusOr<Tenant> tenant = Caller(*context);
    if (!tenant.ok()) {
      reactor->Finish(ToGrpc(tenant.status(), *context));
      return reactor;
    }
    executor.Post([this, reactor, context, request, response, caller = *std::move(tenant)] {
      // Under overload, calls whose clients have given up must not use up the threads.
      if (context->IsCancelled()) return reactor->Finish(grpc::Status::CANCELLED);
      reactor->Finish(ToGrpc(Answer(replica_, caller, *request, *response), *context));
    });
    return reactor;
  }

  Replica& replica_;
  Gate& streams_;
  const Authenticate authenticate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeHandlers(Replica& replica, Gate& streams,
                                            Authenticate authenticate) {
  return std::make_unique<Handlers>(replica, streams, std::move(authenticate));
}

}  // namespace texsynth::server
