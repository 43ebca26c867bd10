// What every call goes through before its handler sees it: authentication, the limits, and reading
// its request.
#pragma once

#include <google/protobuf/message.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include "server/rpc/ticket.h"

namespace texsynth::server {

// To gRPC every call is a pair of streams of bytes. For other kinds it reads the whole request
// before it tells of the call, and so before a caller without a token could be refused.
//
// A call deletes itself some time after End, Refuse or Reply, of which it needs exactly one.
class Call : public grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer> {
 public:
  enum class Kind { kUnary, kServerStream, kClientStream };

  // Leads to OnRequest, unless the call is refused or has no request.
  void Start();

 protected:
  Call(Entrance& entrance, grpc::CallbackServerContext& context, Kind kind);

  // What each message is parsed into.
  virtual google::protobuf::Message& request() = 0;
  virtual void OnRequest() = 0;
  // In place of OnRequest, when the client has sent its last message or is gone.
  virtual void OnRequestsEnd();
  virtual void OnWritten(bool /*ok*/) {}

  // Asks for another OnRequest. The call holds `kept_bytes` of the earlier ones.
  void Read(int64_t kept_bytes = 0);
  // Takes the request off the bytes in flight.
  void ReleaseRequest() { account_.Hold(0).IgnoreError(); }

  // One at a time; each leads to OnWritten.
  void Write(const google::protobuf::Message& response);

  void Reply(const google::protobuf::Message& response);
  void End(const absl::Status& status);
  // As End, for a call whose client may still be sending.
  void Refuse(const absl::Status& status);

  const Tenant& tenant() const { return ticket_.tenant(); }
  bool cancelled() const { return context_.IsCancelled(); }

 private:
  absl::Status Parse();
  void Serialize(const google::protobuf::Message& response);
  // Frees the call's places before the client can hear of its end, and come back.
  void Leave();
  void OnCut(const absl::Status& refusal);
  void OnReadDone(bool ok) final;
  void OnWriteDone(bool ok) final;
  void OnDone() final { delete this; }

  grpc::CallbackServerContext& context_;
  const Kind kind_;
  Ticket ticket_;
  Intake::Account account_;
  int64_t kept_bytes_ = 0;
  // Not OK while the rest of the request is being thrown away.
  absl::Status refusal_;
  // Held while a read starts, so that the call does not end before it has.
  Mutex read_mutex_;
  grpc::ByteBuffer input_;
  grpc::ByteBuffer output_;
};

}  // namespace texsynth::server
