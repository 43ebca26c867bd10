// Keeps the pages of other sites from using the server through their visitors' browsers.
#pragma once

#include <string>
#include <vector>

#include "server/http/exchange.h"

namespace texsynth::server {

// Against DNS rebinding, where a site points its own name at this server and so shares its origin.
// An IP address and localhost always pass, since no site can do that to them.
absl::Status CheckHost(const HttpRequest& request, const std::vector<std::string>& names);

// Refuses a request that a browser makes for a page of another origin.
absl::Status CheckOrigin(const HttpRequest& request);

}  // namespace texsynth::server
