// The output of --json. Each function returns one line of JSON.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "client/files.h"

namespace google::protobuf {
class Message;
}

namespace texsynth::cli {

// Names, and values that are already JSON.
using JsonMembers = std::vector<std::pair<std::string, std::string>>;

std::string JsonString(absl::string_view text);
std::string JsonArray(const std::vector<std::string>& values);
std::string JsonObject(const JsonMembers& members);

// Protobuf's mapping with the protos' own field names, and `more` members after its own.
std::string JsonOf(const google::protobuf::Message& message, const JsonMembers& more = {});

// In the shape of JobError.
std::string JsonOf(const absl::Status& status);

std::string JsonOf(const std::vector<client::Path>& paths);

}  // namespace texsynth::cli
