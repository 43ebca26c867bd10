#include "server/rpc/call.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include "engine/runtime/status.h"
#include "server/runtime/log.h"
#include "server/runtime/retry_hint.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

using Wire = grpc::SerializationTraits<google::protobuf::Message>;

// HAProxy 2.6 turns a status that comes before the end of the request into a cancelled stream,
// which clients take for an outage. So a refused call is read to its end first: for this long, or
// for as long as it takes if a proxy has added the header.
constexpr Duration kDiscardTime = std::chrono::seconds(1);
constexpr char kDiscardAllHeader[] = "texsynth-read-to-end";

absl::string_view Header(const grpc::CallbackServerContext& context, const char* name) {
  const auto found = context.client_metadata().find(name);
  if (found == context.client_metadata().end()) return {};
  return {found->second.data(), found->second.size()};
}

}  // namespace

Call::Call(Entrance& entrance, grpc::CallbackServerContext& context, Kind kind)
    : context_(context),
      kind_(kind),
      ticket_(entrance),
      account_(entrance.intake, context.peer(),
               [this](const absl::Status& refusal) { OnCut(refusal); }) {}

void Call::Start() {
  const absl::Status status =
      ticket_.Admit(Header(context_, "authorization"), /*stream=*/kind_ != Kind::kUnary);
  status.ok() ? Read() : Refuse(status);
}

void Call::Read(int64_t kept_bytes) {
  kept_bytes_ = kept_bytes;
  const MutexLock lock(read_mutex_);
  account_.StartRead();
  StartRead(&input_);
}

void Call::OnReadDone(bool ok) {
  { const MutexLock lock(read_mutex_); }
  const bool more = ok && (kind_ == Kind::kClientStream || !refusal_.ok());
  if (!account_.EndRead(ok ? input_.Length() : 0, /*last=*/!more)) return;  // OnCut ends the call.
  if (!refusal_.ok()) {
    input_.Clear();
    return more ? Read() : End(refusal_);
  }
  if (!ok) return OnRequestsEnd();
  const absl::Status status = Parse();
  input_.Clear();
  if (status.ok()) return OnRequest();
  more ? Refuse(status) : End(status);
}

absl::Status Call::Parse() {
  TEXSYNTH_RETURN_IF_ERROR(account_.Hold(kept_bytes_ + input_.Length()));
  try {
    if (Wire::Deserialize(&input_, &request()).ok()) return absl::OkStatus();
  } catch (const std::bad_alloc&) {  // gRPC would swallow it, and the call would never end.
    return TryLaterError("the server is short of memory; try again shortly",
                         std::chrono::seconds(1));
  }
  return Invalid("the request is not a valid ", request().GetTypeName(),
                 "; check that its strings are UTF-8");
}

void Call::OnRequestsEnd() { End(Invalid("the call has no request; send one message")); }

void Call::OnCut(const absl::Status& refusal) {
  { const MutexLock lock(read_mutex_); }
  End(refusal_.ok() ? refusal : refusal_);
}

void Call::Serialize(const google::protobuf::Message& response) {
  bool own_buffer = false;
  Wire::Serialize(response, &output_, &own_buffer);  // Fails only past 2 GiB.
}

void Call::Write(const google::protobuf::Message& response) {
  Serialize(response);
  StartWrite(&output_);
}

void Call::OnWriteDone(bool ok) {
  output_.Clear();
  OnWritten(ok);
}

void Call::Reply(const google::protobuf::Message& response) {
  Serialize(response);
  Leave();
  StartWriteAndFinish(&output_, {}, grpc::Status::OK);
}

void Call::End(const absl::Status& status) {
  if (const std::optional<Duration> delay = RetryDelay(status)) {
    context_.AddTrailingMetadata("grpc-retry-pushback-ms", absl::StrCat(delay->count() / 1000));
  }
  if (absl::IsInternal(status)) Log(Severity::kError, "call failed", {{"error", status.message()}});
  Leave();
  Finish({static_cast<grpc::StatusCode>(status.raw_code()), Printable(status.message())});
}

void Call::Refuse(const absl::Status& status) {
  refusal_ = status;
  account_.StartDiscarding(Header(context_, kDiscardAllHeader).empty() ? Clock::now() + kDiscardTime
                                                                       : Clock::time_point::max());
  Read();
}

void Call::Leave() {
  ReleaseRequest();
  ticket_.Leave();
}

}  // namespace texsynth::server
