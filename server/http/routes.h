// Which URL stands for which call of the API.
#pragma once

#include <memory>

#include "server/http/exchange.h"
#include "server/rpc/entrance.h"
#include "server/service/replica.h"

namespace texsynth::server {

// The exchange for a request whose head has come, or why it is refused. The arguments must outlive
// the result.
absl::StatusOr<std::unique_ptr<Exchange>> Route(Replica& replica, Entrance& entrance,
                                                const HttpRequest& request);

}  // namespace texsynth::server
