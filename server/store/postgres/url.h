// The URL of a PostgreSQL database.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace texsynth::server {

// Refuses what libpq would, in words that quote no part of the password, as libpq's own may.
absl::Status CheckPostgresUrl(const std::string& url);

// Values by libpq's keywords.
using LibpqSettings = std::map<std::string, std::string>;

// What a sound URL says, once for each of its hosts; once if it has none.
std::vector<LibpqSettings> SettingsOfEachHost(const std::string& url);

}  // namespace texsynth::server
