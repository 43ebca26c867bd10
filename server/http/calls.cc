#include "server/http/calls.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "server/http/blocking_feed.h"
#include "server/http/range.h"
#include "server/runtime/text.h"
#include "server/service/download.h"
#include "server/service/upload.h"

namespace texsynth::server {
namespace {

// Keeps proxies from taking the watch of a waiting job for a dead connection.
constexpr Duration kHeartbeat = std::chrono::seconds(15);

class UploadCall final : public HttpCall {
 public:
  using HttpCall::HttpCall;

  ~UploadCall() override {
    if (upload_) upload_->Abandon();
  }

  absl::Status Admit() override {
    TEXSYNTH_RETURN_IF_ERROR(HttpCall::Admit());
    if (absl::StartsWithIgnoreCase(parts_.request.header("content-type"), "multipart/")) {
      return Invalid("the upload is a form; send the file itself, as curl --data-binary does");
    }
    if (!parts_.parameters.empty()) {
      return Invalid("an upload takes no parameter; the recipe gives the file its name");
    }
    const int64_t max_bytes = replica().options().max_image_bytes;
    upload_.emplace(replica().files(), tenant(), max_bytes);
    return CheckImageSize(announced_bytes(), max_bytes);
  }

  absl::Status Add(absl::string_view bytes) override {
    TEXSYNTH_RETURN_IF_ERROR(
        account_.Hold(upload_->buffered_bytes() + std::ssize(body_) + std::ssize(bytes)));
    body_.append(bytes.data(), bytes.size());
    if (body_.size() < kPieceBytes) return absl::OkStatus();
    return RunOn(replica().transfer_executor(),
                 [this] { return upload_->Add(std::exchange(body_, {})); });
  }

  absl::StatusOr<HttpResponse> Respond() override {
    const auto finish = [this]() -> absl::StatusOr<StoredFile> {
      TEXSYNTH_RETURN_IF_ERROR(upload_->Add(body_));
      return upload_->Finish();
    };
    TEXSYNTH_ASSIGN_OR_RETURN(const StoredFile file, RunOn(replica().transfer_executor(), finish));
    upload_.reset();
    Leave();
    v1::UploadImageResponse response;
    response.set_digest(file.digest);
    response.set_size_bytes(file.size);
    return JsonResponse(ToJson(response));
  }

 private:
  std::optional<Upload> upload_;
};

// Content-Disposition as RFC 6266 has it, for a name in any language. Clients such as curl read
// only the plain `filename`, which has "_" for each character that they might misread.
std::string AttachmentNamed(absl::string_view name) {
  std::string plain;
  std::string encoded;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    const bool unreserved = absl::ascii_isalnum(byte) || absl::StrContains(".-_", c);
    encoded += unreserved ? std::string(1, c) : absl::StrFormat("%%%02X", byte);
    if ((byte & 0xc0) == 0x80) continue;  // It continues a character of UTF-8.
    plain += absl::ascii_isprint(byte) && !absl::StrContains("\"\\/%;", c) ? c : '_';
  }
  if (encoded == name) return absl::StrCat("attachment; filename=", name);
  return absl::StrCat("attachment; filename=\"", plain, "\"; filename*=UTF-8''", encoded);
}

class DownloadCall final : public HttpCall {
 public:
  using HttpCall::HttpCall;

  absl::StatusOr<HttpResponse> Respond() override {
    const bool wait = std::erase(parts_.parameters, NamedValues::value_type("wait", "true")) > 0;
    std::erase(parts_.parameters, NamedValues::value_type("wait", "false"));
    TEXSYNTH_RETURN_IF_ERROR(Read(request_));
    if (wait) TEXSYNTH_RETURN_IF_ERROR(AwaitJob());
    TEXSYNTH_RETURN_IF_ERROR(Open(0));
    const v1::Output output = download_->output();
    const uint64_t size = output.size_bytes();
    const std::string tag = absl::StrCat("\"", output.digest(), "\"");

    HttpResponse response{.headers = {{"Content-Type", MediaTypeOf(output.name())},
                                      {"Content-Disposition", AttachmentNamed(output.name())},
                                      {"Cache-Control", "no-store"},
                                      {"Accept-Ranges", "bytes"},
                                      {"ETag", tag}}};
    left_ = size;
    const absl::string_view condition = parts_.request.header("if-range");
    const std::optional<ByteRange> range = ReadRange(parts_.request.header("range"), size);
    if (range && (condition.empty() || condition == tag)) {
      if (range->begin == range->end) return Unsatisfiable(output);
      if (range->begin > 0) TEXSYNTH_RETURN_IF_ERROR(Open(range->begin));
      left_ = range->end - range->begin;
      response.code = 206;
      response.headers.emplace_back(
          "Content-Range", absl::StrCat("bytes ", range->begin, "-", range->end - 1, "/", size));
    }
    response.length = left_;
    // The first piece is read now, while an error can still be told in words.
    TEXSYNTH_ASSIGN_OR_RETURN(response.body, NextPiece());
    response.more = [this] { return NextPiece(); };
    return response;
  }

 private:
  absl::Status AwaitJob() {
    v1::WatchJobRequest watch;
    watch.set_job_id(request_.job_id());
    BlockingFeed feed(replica(), tenant(), watch);
    while (true) {
      TEXSYNTH_ASSIGN_OR_RETURN(const auto item, feed.Next(parts_.request.gone));
      if (!item) return absl::OkStatus();
    }
  }

  absl::Status Open(uint64_t offset) {
    request_.set_offset(offset);
    const auto open = [this] { return Download::OfOne(replica(), tenant(), request_); };
    TEXSYNTH_ASSIGN_OR_RETURN(download_, RunOn(replica().transfer_executor(), open));
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> NextPiece() {
    if (left_ == 0) return std::string();
    TEXSYNTH_ASSIGN_OR_RETURN(
        v1::DownloadOutputResponse next,
        RunOn(replica().transfer_executor(), [this] { return download_->Next(); }));
    std::string piece = std::move(*next.mutable_chunk()->mutable_data());
    if (piece.size() > left_) piece.resize(left_);
    left_ -= piece.size();
    if (left_ == 0) Leave();
    return piece;
  }

  HttpResponse Unsatisfiable(const v1::Output& output) {
    Leave();
    HttpResponse response = ErrorResponse(absl::OutOfRangeError(absl::StrCat(
        "the Range has none of the ", output.size_bytes(), " bytes of ", output.name())));
    response.code = 416;
    response.headers.emplace_back("Content-Range", absl::StrCat("bytes */", output.size_bytes()));
    return response;
  }

  v1::DownloadOutputRequest request_;
  std::optional<Download> download_;
  uint64_t left_ = 0;
};

template <typename Request>
class EventsCall final : public HttpCall {
 public:
  using HttpCall::HttpCall;

  absl::StatusOr<HttpResponse> Respond() override {
    TEXSYNTH_RETURN_IF_ERROR(Read(request_));
    feed_.emplace(replica(), tenant(), request_);
    // Until the first message, an error can have its own HTTP code.
    TEXSYNTH_ASSIGN_OR_RETURN(const auto first, feed_->Next(parts_.request.gone));
    if (!first) return absl::InternalError("the feed gave nothing");
    request_ = Request();
    account_.Hold(0).IgnoreError();
    return HttpResponse{.headers = {{"Content-Type", "text/event-stream"},
                                    {"Cache-Control", "no-store"},
                                    // Or nginx would hold events back.
                                    {"X-Accel-Buffering", "no"}},
                        .body = Event(ToJson(*first)),
                        .more = [this] { return NextEvent(); }};
  }

 private:
  static std::string Event(const std::string& json) { return absl::StrCat("data: ", json, "\n\n"); }

  std::string NextEvent() {
    if (!feed_) return "";
    const auto item = feed_->Next(parts_.request.gone, kHeartbeat);
    if (item.ok() && *item) {
      const bool idle = (*item)->event_case() == BlockingFeed::Item::EVENT_NOT_SET;
      return idle ? ":\n\n" : Event(ToJson(**item));
    }
    feed_.reset();
    Leave();
    return item.ok() ? "" : Event(ToJson(item.status()));
  }

  Request request_;
  std::optional<BlockingFeed> feed_;
};

}  // namespace

absl::Status HttpCall::Enter(bool stream) {
  return ticket_.Admit(parts_.request.header("authorization"), stream);
}

absl::Status HttpCall::Add(absl::string_view bytes) {
  const int64_t size = std::ssize(body_) + std::ssize(bytes);
  if (std::max(size, announced_bytes()) > kMaxRequestBytes) {
    return Invalid("the request is larger than ", ByteCount(kMaxRequestBytes),
                   "; upload its images to /v1/images, and name them by digest");
  }
  TEXSYNTH_RETURN_IF_ERROR(account_.Hold(size));
  body_.append(bytes.data(), bytes.size());
  return absl::OkStatus();
}

absl::Status HttpCall::Read(google::protobuf::Message& message) {
  TEXSYNTH_RETURN_IF_ERROR(ReadJson(std::exchange(body_, {}), message));
  return ReadParameters(parts_.parameters, message);
}

void HttpCall::Leave() {
  account_.Hold(0).IgnoreError();
  ticket_.Leave();
}

int64_t HttpCall::announced_bytes() const {
  int64_t bytes = 0;
  return absl::SimpleAtoi(parts_.request.header("content-length"), &bytes) ? bytes : 0;
}

std::unique_ptr<HttpCall> MakeUploadCall(CallParts parts) {
  return std::make_unique<UploadCall>(std::move(parts));
}

std::unique_ptr<HttpCall> MakeDownloadCall(CallParts parts) {
  return std::make_unique<DownloadCall>(std::move(parts));
}

std::unique_ptr<HttpCall> MakeWatchCall(CallParts parts) {
  return std::make_unique<EventsCall<v1::WatchJobRequest>>(std::move(parts));
}

std::unique_ptr<HttpCall> MakeSynthesizeCall(CallParts parts) {
  return std::make_unique<EventsCall<v1::SynthesizeRequest>>(std::move(parts));
}

}  // namespace texsynth::server
