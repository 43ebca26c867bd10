// What a map of a material means.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace texsynth {

enum class Role {
  kOther,  // Carried along, never matched on or mixed.
  kBaseColor,
  kNormalGl,
  kNormalDx,
  kRoughness,
  kMetallic,
  kHeight,
  kOcclusion,
  kOpacity,
  kEmissive,
  kOrm,  // Occlusion, roughness and metallic, packed into one image.
};

inline bool IsNormal(Role role) { return role == Role::kNormalGl || role == Role::kNormalDx; }

// "other", "base_color", "normal_gl" and so on.
absl::string_view RoleName(Role role);

// The inverse of RoleName, which also takes common synonyms. The error lists the roles.
absl::StatusOr<Role> ParseRole(absl::string_view name);

// The role of each of one material's files, or kOther where a name says nothing. names.h has all
// that names tell.
std::vector<Role> RolesFromFileNames(const std::vector<std::string>& names);

// Which of one folder's files are renders of the material rather than maps of it.
std::vector<bool> PreviewsFromFileNames(const std::vector<std::string>& names);

}  // namespace texsynth
