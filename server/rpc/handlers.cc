#include "server/rpc/handlers.h"

#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/impl/service_type.h>

#include <deque>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/rpc/call.h"
#include "server/service/calls.h"
#include "server/service/feed.h"
#include "server/service/folders.h"
#include "server/service/upload.h"

namespace texsynth::server {
namespace {

using Context = grpc::CallbackServerContext;

template <typename Request, typename Response>
class UnaryCall final : public Call {
 public:
  UnaryCall(Entrance& entrance, Context& context, Replica& replica, Executor& executor)
      : Call(entrance, context, Kind::kUnary), replica_(replica), executor_(executor) {}

 private:
  google::protobuf::Message& request() override { return request_; }

  void OnRequest() override {
    executor_.Post([this] {
      // Under overload, calls whose clients have given up must not use up the threads.
      if (cancelled()) return End(absl::CancelledError());
      Response response;
      const absl::Status status = Answer(replica_, tenant(), request_, response);
      status.ok() ? Reply(response) : End(status);
    });
  }

  Replica& replica_;
  Executor& executor_;
  Request request_;
};

// Writes what a feed gives. Either a Pull or a write is always under way, never both, so the call
// lives until the feed has ended.
template <typename Request, typename Response>
class FeedCall final : public Call, Feed::Reader {
 public:
  FeedCall(Entrance& entrance, Context& context, Replica& replica)
      : Call(entrance, context, Kind::kServerStream), replica_(replica) {}

 private:
  static constexpr bool kIsDownload = std::is_same_v<Response, v1::DownloadOutputResponse>;

  google::protobuf::Message& request() override { return *request_; }

  void OnRequest() override {
    const auto feed = std::make_shared<Feed>(replica_, tenant(), static_cast<Feed::Reader&>(*this));
    feed->Open(*request_);
    {
      const MutexLock lock(mutex_);
      feed_ = feed;
    }
    if (cancelled()) feed->Abort();
    feed->Pull();
  }

  void OnJob([[maybe_unused]] v1::Job job) override {
    Response response;
    if constexpr (!kIsDownload) *response.mutable_job() = std::move(job);
    Send(response);
  }
  void OnPreview([[maybe_unused]] const std::string& png) override {
    Response response;
    if constexpr (!kIsDownload) response.mutable_preview()->set_png(png);
    Send(response);
  }
  void OnChunk([[maybe_unused]] v1::DownloadOutputResponse chunk) override {
    Response response;
    if constexpr (kIsDownload) {
      response = std::move(chunk);
    } else if constexpr (std::is_same_v<Response, v1::SynthesizeResponse>) {
      *response.mutable_chunk() = std::move(*chunk.mutable_chunk());
    }
    Send(response);
  }
  void OnEnd(const absl::Status& status) override { End(status); }

  void Send(const Response& response) {
    // The feed is done with the request, whose inline images would otherwise wait with the job.
    if (std::exchange(request_, nullptr)) ReleaseRequest();
    Write(response);
  }

  void OnWritten(bool ok) override {
    if (!ok) feed()->Abort();
    feed()->Pull();
  }
  void OnCancel() override {
    if (const std::shared_ptr<Feed> open = feed()) open->Abort();
  }

  std::shared_ptr<Feed> feed() {
    const MutexLock lock(mutex_);
    return feed_;
  }

  Replica& replica_;
  std::unique_ptr<Request> request_ = std::make_unique<Request>();
  // A cancel may come while the request is being read.
  Mutex mutex_;
  std::shared_ptr<Feed> feed_ ABSL_GUARDED_BY(mutex_);
};

// Reads a piece only once the last is stored, so a fast sender waits rather than fills memory.
class UploadCall final : public Call {
 public:
  UploadCall(Entrance& entrance, Context& context, Replica& replica)
      : Call(entrance, context, Kind::kClientStream), replica_(replica) {}

  ~UploadCall() override {
    // A limit has ended it, on a thread that must not block.
    if (upload_) replica_.transfer_executor().Post([upload = upload_] { upload->Abandon(); });
  }

 private:
  google::protobuf::Message& request() override { return piece_; }

  void OnRequest() override {
    replica_.transfer_executor().Post([this] {
      const absl::Status status = upload().Add(std::exchange(*piece_.mutable_data(), {}));
      if (status.ok()) return Read(upload_->buffered_bytes());
      std::exchange(upload_, nullptr)->Abandon();
      Refuse(status);
    });
  }

  void OnRequestsEnd() override {
    replica_.transfer_executor().Post([this] {
      const absl::StatusOr<StoredFile> file =
          cancelled() ? absl::CancelledError("the upload was cancelled") : upload().Finish();
      if (!file.ok()) upload().Abandon();
      upload_.reset();
      if (!file.ok()) return End(file.status());
      v1::UploadImageResponse response;
      response.set_digest(file->digest);
      response.set_size_bytes(file->size);
      Reply(response);
    });
  }

  Upload& upload() {
    if (!upload_) {
      upload_ =
          std::make_shared<Upload>(replica_.files(), tenant(), replica_.options().max_image_bytes);
    }
    return *upload_;
  }

  Replica& replica_;
  std::shared_ptr<Upload> upload_;
  v1::UploadImageRequest piece_;
};

// Registers its methods as generated code does, but all as streams of bytes; see Call.
class Handlers final : public grpc::Service {
 public:
  Handlers(Replica& replica, Entrance& entrance) : replica_(replica), entrance_(entrance) {
    Stream<v1::SynthesizeRequest, v1::SynthesizeResponse>();
    Stream<v1::WatchJobRequest, v1::WatchJobResponse>();
    Stream<v1::DownloadOutputRequest, v1::DownloadOutputResponse>();
    Add<v1::UploadImageRequest, UploadCall>();

    Executor& transfer = replica.transfer_executor();
    Unary<v1::FindMissingImagesRequest, v1::FindMissingImagesResponse>(transfer);
    Unary<v1::SubmitJobRequest, v1::SubmitJobResponse>(transfer);
    Unary<v1::DeleteJobRequest, v1::DeleteJobResponse>(transfer);
    Unary<v1::DeleteImageRequest, v1::DeleteImageResponse>(transfer);
    Unary<v1::ReadFolderRequest, v1::ReadFolderResponse>(transfer);

    Executor& status = replica.status_executor();
    Unary<v1::GetJobRequest, v1::GetJobResponse>(status);
    Unary<v1::ListJobsRequest, v1::ListJobsResponse>(status);
    Unary<v1::CancelJobRequest, v1::CancelJobResponse>(status);
    Unary<v1::ListMethodsRequest, v1::ListMethodsResponse>(status);
    Unary<v1::GetUsageRequest, v1::GetUsageResponse>(status);
    Unary<v1::ListImagesRequest, v1::ListImagesResponse>(status);
  }

 private:
  template <typename Request, typename Response>
  void Unary(Executor& executor) {
    Add<Request, UnaryCall<Request, Response>>(std::ref(executor));
  }

  template <typename Request, typename Response>
  void Stream() {
    Add<Request, FeedCall<Request, Response>>();
  }

  // A method is named as its request is, without "Request".
  template <typename Request, typename Handler, typename... Arguments>
  void Add(Arguments... arguments) {
    Register(absl::StripSuffix(Request::descriptor()->name(), "Request"),
             [this, arguments...](Context& context) {
               return new Handler(entrance_, context, replica_, arguments...);
             });
  }

  void Register(absl::string_view method, std::function<Call*(Context&)> make) {
    namespace internal = grpc::internal;
    paths_.push_back(absl::StrCat("/", kServiceName, "/", method));
    AddMethod(new internal::RpcServiceMethod(paths_.back().c_str(),
                                             internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRawCallback(paths_.size() - 1,
                          new internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
                              [make = std::move(make)](Context* context) {
                                Call* call = make(*context);
                                call->Start();
                                return call;
                              }));
  }

  Replica& replica_;
  Entrance& entrance_;
  std::deque<std::string> paths_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeHandlers(Replica& replica, Entrance& entrance) {
  return std::make_unique<Handlers>(replica, entrance);
}

}  // namespace texsynth::server
