#include "engine/material/role.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "engine/material/map_words.h"
#include "engine/material/names.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// In the order of Role.
constexpr absl::string_view kRoleNames[] = {"other",     "base_color", "normal_gl", "normal_dx",
                                            "roughness", "metallic",   "height",    "occlusion",
                                            "opacity",   "emissive",   "orm"};

}  // namespace

absl::string_view RoleName(Role role) {
  const auto index = static_cast<size_t>(role);
  return kRoleNames[index < std::size(kRoleNames) ? index : 0];
}

absl::StatusOr<Role> ParseRole(absl::string_view name) {
  std::string word;
  for (const NameWord& part : SplitWords(name)) word += part.text;
  if (word == "other") return Role::kOther;
  const MapWord meaning = FindMapWord(word);
  if (meaning.kind != nullptr && (!meaning.weak || word.size() > 2)) return meaning.kind->role;
  return Invalid("unknown role \"", name, "\"; use one of ", absl::StrJoin(kRoleNames, ", "));
}

std::vector<Role> RolesFromFileNames(const std::vector<std::string>& names) {
  std::vector<Role> roles(names.size());
  std::ranges::transform(ReadMapNames(names), roles.begin(), &MapName::role);
  return roles;
}

std::vector<bool> PreviewsFromFileNames(const std::vector<std::string>& names) {
  std::vector<bool> previews;
  for (const MapName& map : ReadMapNames(names)) previews.push_back(map.is_preview);
  return previews;
}

}  // namespace texsynth
