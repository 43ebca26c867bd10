#include "client/cli/job/api_names.h"

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/cli/args/fields.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {

absl::StatusOr<v1::Role> ParseApiRole(absl::string_view name) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Role role, ParseRole(name));
  TEXSYNTH_ASSIGN_OR_RETURN(const int number, ParseEnum(v1::Role_descriptor(), RoleName(role)));
  return static_cast<v1::Role>(number);
}

absl::StatusOr<v1::Format> ParseFormat(absl::string_view name) {
  std::string word = absl::AsciiStrToLower(name);
  if (word == "jpg") word = "jpeg";
  if (word == "tif") word = "tiff";
  TEXSYNTH_ASSIGN_OR_RETURN(const int number, ParseEnum(v1::Format_descriptor(), word));
  return static_cast<v1::Format>(number);
}

std::optional<Role> EngineRole(v1::Role role) {
  const absl::StatusOr<Role> parsed = ParseRole(EnumName(v1::Role_descriptor(), role));
  return parsed.ok() ? std::optional(*parsed) : std::nullopt;
}

std::string ExtensionOf(const client::Path& path) {
  return std::string{absl::StripPrefix(path.extension().string(), ".")};
}

v1::Format FormatOf(const client::Path& path) {
  return ParseFormat(ExtensionOf(path)).value_or(v1::FORMAT_UNSPECIFIED);
}

}  // namespace texsynth::cli
