// The gRPC handlers: each authenticates, hands the call to the service, and maps its status.
#pragma once

#include <memory>

#include "server/rpc/rpc_server.h"

namespace texsynth::server {

// Each open stream holds a pass of `streams`. That and `replica` must outlive the result.
std::unique_ptr<grpc::Service> MakeHandlers(Replica& replica, Gate& streams,
                                            Authenticate authenticate);

}  // namespace texsynth::server
