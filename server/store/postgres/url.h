// The URL of a PostgreSQL database.
#pragma once

#include <string>

#include "absl/status/status.h"

namespace texsynth::server {

// Refuses what libpq would, in words that quote no part of the password, as libpq's own may.
absl::Status CheckPostgresUrl(const std::string& url);

}  // namespace texsynth::server
