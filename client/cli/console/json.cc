#include "client/cli/console/json.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/wrappers.pb.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/text.h"
#include "server/text/json_options.h"

namespace texsynth::cli {

std::string JsonString(absl::string_view text) {
  google::protobuf::StringValue value;
  value.set_value(client::ValidUtf8(text));
  return JsonOf(value);
}

std::string JsonArray(const std::vector<std::string>& values) {
  return absl::StrCat("[", absl::StrJoin(values, ","), "]");
}

std::string JsonObject(const JsonMembers& members) {
  const auto append = [](std::string* json, const auto& member) {
    absl::StrAppend(json, "\"", member.first, "\":", member.second);
  };
  return absl::StrCat("{", absl::StrJoin(members, ",", append), "}");
}

std::string JsonOf(const google::protobuf::Message& message, const JsonMembers& more) {
  std::string json;
  if (!MessageToJsonString(message, &json, JsonOptions()).ok()) return "null";
  if (more.empty()) return json;
  json.back() = ',';
  return json + JsonObject(more).substr(1);
}

std::string JsonOf(const absl::Status& status) {
  return JsonObject(
      {{"code", absl::StrCat(status.raw_code())}, {"message", JsonString(status.message())}});
}

std::string JsonOf(const std::vector<client::Path>& paths) {
  std::vector<std::string> values(paths.size());
  for (size_t i = 0; i < paths.size(); ++i) values[i] = JsonString(paths[i].string());
  return JsonArray(values);
}

}  // namespace texsynth::cli
