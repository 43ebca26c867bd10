#include "client/connection.h"

#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/generic/generic_stub.h>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"

namespace texsynth::client {
namespace {

constexpr absl::Duration kConnectTimeout = absl::Seconds(4);
// An upload cannot resume, so its deadline grows with its size.
constexpr double kSlowestUploadBytesPerSecond = 50e3;
constexpr size_t kUploadPieceBytes = 1 << 20;

absl::Status Interrupted() { return absl::CancelledError("interrupted"); }

}  // namespace

Call::Call(const std::string& token, absl::Duration timeout, const std::stop_token& stop)
    : on_stop_(stop, [this] { context_.TryCancel(); }) {
  if (!token.empty()) context_.AddMetadata("authorization", absl::StrCat("Bearer ", token));
  context_.set_deadline(absl::ToChronoTime(absl::Now() + timeout));
}

Attempt Call::Ended(const grpc::Status& status, bool progressed) const {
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

absl::Status Client::Connection::Retry(const std::stop_token& stop,
                                       absl::FunctionRef<Attempt()> try_once) {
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

absl::Status Client::Connection::Reach(const std::stop_token& stop) {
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

Attempt Client::Connection::TryHealth(const std::stop_token& stop) {
  // gRPC ships no C++ stubs for its health service; these messages are the same on the wire.
  constexpr int kServing = 1;
  grpc::TemplatedGenericStub<google::protobuf::Empty, google::protobuf::Int32Value> health(channel);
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

Attempt Client::Connection::TryUploads(const Uploads& uploads, const std::stop_token& stop) {
  v1::FindMissingImagesRequest request;
  for (const auto& upload : uploads.by_digest()) request.add_digests(upload.first);
  v1::FindMissingImagesResponse missing;
  const int64_t turns = upload_turns_;
  Attempt attempt = Try(&Stub::FindMissingImages, request, missing, stop);
  if (!attempt.status.ok() || missing.digests().empty()) return attempt;
  // Threads that share a sample take turns and ask again, so that only the first sends it.
  const std::lock_guard lock(uploading_);
  if (upload_turns_ != turns) attempt = Try(&Stub::FindMissingImages, request, missing, stop);
  for (const std::string& digest : missing.digests()) {
    const auto upload = uploads.by_digest().find(digest);
    if (attempt.status.ok() && upload != uploads.by_digest().end()) {
      attempt = TryUpload(digest, upload->second, stop);
    }
  }
  ++upload_turns_;
  return attempt;
}

Attempt Client::Connection::TryUpload(const std::string& digest, const Path& path,
                                      const std::stop_token& stop) {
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

absl::Status Client::Connection::Lost(const absl::Status& cause) const {
  return absl::UnavailableError(
      absl::StrCat("the server at ", address, " is unavailable: ", cause.message()));
}

absl::Status Client::Connection::Unreachable(absl::string_view cause) const {
  // gRPC puts the system's own words last.
  if (const size_t last = cause.rfind(": "); last != cause.npos) cause.remove_prefix(last + 2);
  return absl::UnavailableError(
      absl::StrCat("cannot reach a server at ", address, ": ", cause,
                   "; check that texsynthd runs there, and that the TLS settings match its own"));
}

}  // namespace texsynth::client
