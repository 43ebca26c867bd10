#include "engine/pipeline/added_maps.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "absl/strings/str_join.h"
#include "engine/material/contents.h"
#include "engine/pipeline/deriver.h"
#include "engine/pipeline/scaling.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr double kMostRelief = 100;

// Either convention of normals serves for the other.
std::optional<MapChannel> FindQuantity(const std::vector<MapName>& maps, Role role) {
  if (!IsNormal(role)) return FindChannel(maps, role);
  const std::optional<int> normals = FindNormals(maps);
  return normals ? std::optional(MapChannel{*normals}) : std::nullopt;
}

bool IsEstimated(Role role, const std::vector<MapName>& maps) {
  return role == Role::kRoughness || !HasRelief(maps);
}

// The map that `role` is derived from. Height tells more than normals do, and those than colour.
std::optional<MapChannel> SourceOf(Role role, const std::vector<MapName>& maps) {
  if (IsEstimated(role, maps)) return FindChannel(maps, Role::kBaseColor);
  const std::optional<MapChannel> height = FindChannel(maps, Role::kHeight);
  return height ? height : FindQuantity(maps, Role::kNormalGl);
}

// A constant stands in for a map that would be derived, so that `all` can have an exception.
bool IsDerived(const Request& request, Role role) { return !request.constants.contains(role); }

absl::Status CheckWishes(const Request& request) {
  for (const Role role : request.derive) {
    if (!IsNormal(role) && role != Role::kHeight && role != Role::kOcclusion &&
        role != Role::kRoughness) {
      return Invalid("derive: ", RoleName(role),
                     " cannot be derived; derive normal, height, ao or roughness, or add a flat "
                     "map with constant");
    }
  }
  if (request.relief && !(*request.relief > 0 && *request.relief <= kMostRelief))
    return Invalid("relief is ", *request.relief, "; use a factor above 0 and up to ", kMostRelief);
  if (request.relief && request.derive.empty())
    return Invalid(
        "relief multiplies the depth of derived maps, but there are none; add derive or drop it");
  if (request.delight && !(*request.delight >= 0 && *request.delight <= 1))
    return Invalid("delight is ", *request.delight, "; use 0 to 1");
  for (const auto& [role, value] : request.constants) {
    if (role == Role::kOther || role == Role::kOrm) {
      return Invalid("constant: ", RoleName(role),
                     " is not one quantity; name one such as roughness or metallic");
    }
    if (!(value >= 0 && value <= 1))
      return Invalid("constant: ", RoleName(role), " is ", value, "; use 0 to 1");
    if (IsNormal(role) && value != 0.5) {
      return Invalid("constant: ", RoleName(role), " is ", value,
                     ", but a flat normal has 0.5 in red and green; use 0.5");
    }
  }
  return absl::OkStatus();
}

// `source` is the type of the map that it is derived from.
int TypeOf(Role role, bool is_derived, int source, Format format) {
  if (role == Role::kHeight) return CV_16UC1;
  if (!IsNormal(role))
    return role == Role::kBaseColor || role == Role::kEmissive ? CV_8UC3 : CV_8UC1;
  // Eight bits would put terraces back into gentle slopes. GPU textures compress nothing deeper.
  const bool is_deep = is_derived && CV_MAT_DEPTH(source) != CV_8U && !IsTexture(format) &&
                       CV_MAT_DEPTH(StoredType(CV_16UC3, format)) != CV_8U;
  return is_deep ? CV_16UC3 : CV_8UC3;
}

cv::Mat FlatPixels(const MapPlan& map, double value, cv::Size size) {
  const double white = FullScale(CV_MAT_DEPTH(map.type));
  const double level = std::round(value * white);
  return {size, map.type, cv::Scalar(level, level, IsNormal(map.name.role) ? white : level)};
}

std::vector<Role> DerivedRoles(const Request& request, const Plan& plan) {
  std::vector<Role> derived;
  for (const MapPlan& map : plan.added) {
    if (IsDerived(request, map.name.role)) derived.push_back(map.name.role);
  }
  return derived;
}

double DelightOf(const Request& request, const Plan& plan) {
  if (!FindChannel(NamesOf(plan.maps), Role::kBaseColor)) return 0;
  return request.delight.value_or(request.photo && !request.derive.empty() ? 1 : 0);
}

void WarnOfEstimates(const Request& request, const Plan& plan, std::vector<std::string>& warnings) {
  const std::vector<MapName> names = NamesOf(plan.maps);
  std::vector<std::string> estimated;
  for (const Role role : DerivedRoles(request, plan)) {
    if (IsEstimated(role, names))
      estimated.emplace_back(IsNormal(role) ? "normals" : RoleName(role));
  }
  if (!estimated.empty()) {
    warnings.push_back(
        absl::StrCat("estimated from the colour, not measured: ", absl::StrJoin(estimated, ", "),
                     "; look at the material under a light"));
  }
  if (std::ranges::count(request.derive, Role::kRoughness) > 0 &&
      !FindChannel(NamesOf(plan.AllMaps()), Role::kRoughness)) {
    warnings.emplace_back(
        "roughness is not derived, since only a colour map tells it; add a flat one with "
        "--constant roughness=0.7");
  } else if (request.pack && names.size() == 1 && plan.added.empty() &&
             names[0].role == Role::kBaseColor) {
    warnings.emplace_back(
        "the material has only a colour map to pack; --derive all estimates the others");
  }
}

void WarnOfUnusedWishes(const Request& request, const Plan& plan,
                        std::vector<std::string>& warnings) {
  std::vector<Role> derived = DerivedRoles(request, plan);
  std::erase(derived, Role::kRoughness);
  for (const auto& [role, value] : request.constants) {
    // In a mix, it fills in for the samples that lack the map.
    if (request.samples.size() > 1 || !FindQuantity(NamesOf(plan.maps), role)) continue;
    warnings.push_back(
        absl::StrCat("the material has its own ", RoleName(role),
                     ", so the constant is not used; exclude that map to replace it"));
  }
  if (request.relief && derived.empty()) {
    warnings.emplace_back(
        "the material lacks none of the maps to derive, so relief changes nothing");
  } else if (request.relief > 1 && std::ranges::count(derived, Role::kHeight) > 0) {
    warnings.emplace_back(
        "the derived height already spans black to white, so a relief above 1 does not deepen it");
  }
}

}  // namespace

std::vector<MapName> AddedMapNames(const Request& request, const std::vector<MapName>& maps) {
  std::vector<MapName> added;
  const auto add = [&](Role role) {
    if (!FindQuantity(maps, role) && !FindQuantity(added, role))
      added.push_back(NameForRole(role, maps));
  };
  for (const Role role : request.derive) {
    const auto is_flat = [&](const auto& constant) {
      return IsNormal(constant.first) && IsNormal(role);
    };
    // Only colour tells roughness. To go without is no error, since `all` asks for it.
    if (role == Role::kRoughness && !SourceOf(role, maps)) continue;
    if (std::ranges::none_of(request.constants, is_flat)) add(role);
  }
  for (const auto& [role, value] : request.constants) add(role);
  return added;
}

absl::StatusOr<std::vector<MapPlan>> PlanAddedMaps(const Request& request,
                                                   const std::vector<MapPlan>& maps,
                                                   const Limits& limits) {
  TEXSYNTH_RETURN_IF_ERROR(CheckWishes(request));
  const std::vector<MapName> names = NamesOf(maps);
  if (request.delight > 0 && !FindChannel(names, Role::kBaseColor)) {
    return Invalid(
        "delight takes shading out of a base colour, but the material has none; drop it, or give "
        "the role of a map whose name does not tell");
  }
  std::vector<MapPlan> added;
  for (const MapName& name : AddedMapNames(request, names)) {
    const bool is_derived = IsDerived(request, name.role);
    const std::optional<MapChannel> source =
        is_derived ? SourceOf(name.role, names) : MapChannel{MainMapIndex(names)};
    if (!source) {
      return Invalid("derive: ", RoleName(name.role),
                     " needs a colour, height or normal map, but the material has none; add one, "
                     "or give the role of one whose name does not tell");
    }
    const MapPlan& from = maps[source->map];
    if (is_derived && IsNormal(from.name.role) && CV_MAT_CN(from.type) == 1) {
      return Invalid(
          "derive: ", PrintableName(from.name.file),
          " is grey, so it holds no normals; if it is a bump map, give it the role height");
    }
    MapPlan& map = added.emplace_back(MapPlan{name, from.index_in_sample, from.sizes});
    map.format = request.format.value_or(Format::kPng);
    map.type = TypeOf(name.role, is_derived, from.type, map.format);
  }
  if (std::ssize(maps) + std::ssize(added) > limits.max_maps && !added.empty()) {
    return Invalid("derive and constant would give the material ", maps.size() + added.size(),
                   " maps, more than the limit of ", limits.max_maps,
                   "; leave some out, or raise the limit");
  }
  return added;
}

bool EstimatesSurface(const Request& request, const Plan& plan) {
  return DelightOf(request, plan) > 0 ||
         std::ranges::any_of(DerivedRoles(request, plan),
                             [&](Role role) { return IsEstimated(role, NamesOf(plan.maps)); });
}

absl::Status MakeAddedMaps(const Request& request, const Plan& plan,
                           const std::vector<Material>& unscaled, const Context& context,
                           Inputs& inputs) {
  WarnOfEstimates(request, plan, inputs.warnings);
  WarnOfUnusedWishes(request, plan, inputs.warnings);
  inputs.added.resize(inputs.samples.size());
  Deriver deriver(request, plan, inputs, unscaled);
  if (const double share = DelightOf(request, plan); share > 0) {
    TEXSYNTH_ASSIGN_OR_RETURN(inputs.delit.pixels, deriver.Delit(share, context));
    inputs.delit.map = FindChannel(NamesOf(plan.maps), Role::kBaseColor)->map;
  }
  for (const MapPlan& map : plan.added) {
    const Role role = map.name.role;
    std::vector<cv::Mat> pixels;
    if (IsDerived(request, role)) {
      TEXSYNTH_ASSIGN_OR_RETURN(pixels, deriver.Derive(map, context));
    }
    for (size_t s = 0; s < inputs.added.size(); ++s) {
      inputs.added[s].push_back({map.stem,
                                 role,
                                 {pixels.empty() ? FlatPixels(map, request.constants.at(role),
                                                              ScaledMapSize(plan, s, map.sizes[s]))
                                                 : pixels[s]}});
    }
  }
  return absl::OkStatus();
}

}  // namespace texsynth
