// The gRPC handlers: each hands its call to the service.
#pragma once

#include <memory>

#include "server/rpc/entrance.h"
#include "server/service/replica.h"

namespace grpc {
class Service;
}  // namespace grpc

namespace texsynth::server {

inline constexpr char kServiceName[] = "texsynth.v1.SynthesisService";

// Both must outlive the result.
std::unique_ptr<grpc::Service> MakeHandlers(Replica& replica, Entrance& entrance);

}  // namespace texsynth::server
