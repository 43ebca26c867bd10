// The call that applies the engine's rules for folders to a client's listing.
#pragma once

#include "absl/status/status.h"
#include "server/service/replica.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {

// Thread-safe.
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ReadFolderRequest& request,
                    v1::ReadFolderResponse& response);

}  // namespace texsynth::server
