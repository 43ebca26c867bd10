// The API's formats and roles, from names and paths and as the engine's.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/files.h"
#include "engine/material/role.h"
#include "texsynth/v1/recipe.pb.h"

namespace texsynth::cli {

// Takes a format's name or extension, in any letter case.
absl::StatusOr<v1::Format> ParseFormat(absl::string_view name);

// Without the dot.
std::string ExtensionOf(const client::Path& path);

// The output format that a path's extension stands for, or else the unspecified one.
v1::Format FormatOf(const client::Path& path);

// Takes the engine's synonyms too.
absl::StatusOr<v1::Role> ParseApiRole(absl::string_view name);

// Unset for the unspecified one.
std::optional<Role> EngineRole(v1::Role role);

}  // namespace texsynth::cli
