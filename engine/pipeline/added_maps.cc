#include "engine/pipeline/added_maps.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/depth.h"
#include "engine/material/contents.h"
#include "engine/pipeline/scaling.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

constexpr double kMostRelief = 100;

// Either convention of normals serves for the other.
std::optional<MapChannel> FindQuantity(const std::vector<MapName>& maps, Role role) {
  if (!IsNormal(role)) return FindChannel(maps, role);
  const std::optional<int> normals = FindNormals(maps);
  return normals ? std::optional(MapChannel{*normals}) : std::nullopt;
}

// The map that `role` is derived from. Height tells more than normals do.
std::optional<MapChannel> SourceOf(Role role, const std::vector<MapName>& maps) {
  const std::optional<MapChannel> height = FindChannel(maps, Role::kHeight);
  return height || IsNormal(role) ? height : FindQuantity(maps, Role::kNormalGl);
}

bool IsDerived(const Request& request, Role role) { return !request.constants.contains(role); }

absl::Status CheckWishes(const Request& request) {
  for (const Role role : request.derive) {
    if (!IsNormal(role) && role != Role::kHeight && role != Role::kOcclusion) {
      return Invalid("derive: ", RoleName(role),
                     " follows from neither height nor normals; derive normal, height or ao, or "
                     "add a flat map with constant");
    }
    const auto is_same = [&](const auto& constant) {
      return constant.first == role || (IsNormal(constant.first) && IsNormal(role));
    };
    if (std::ranges::any_of(request.constants, is_same))
      return Invalid("derive and constant both ask for ", RoleName(role), "; drop one of them");
  }
  if (request.relief && !(*request.relief > 0 && *request.relief <= kMostRelief))
    return Invalid("relief is ", *request.relief, "; use a factor above 0 and up to ", kMostRelief);
  if (request.relief && request.derive.empty())
    return Invalid(
        "relief multiplies the depth of derived maps, but there are none; add derive or drop it");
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

// The surface of `material`, with the request's relief. `names` are those of its maps.
absl::StatusOr<HeightField> SurfaceOf(const Material& material, const std::vector<MapName>& names,
                                      double relief, const Canvas& tiling, const Context& context) {
  const std::optional<MapChannel> normals = FindQuantity(names, Role::kNormalGl);
  const std::optional<MapChannel> height = FindChannel(names, Role::kHeight);
  if (!height) {
    TEXSYNTH_ASSIGN_OR_RETURN(HeightField field,
                              HeightsOfNormals(material[normals->map], tiling, context));
    for (float& value : field.heights) value *= static_cast<float>(relief);
    return field;
  }
  const cv::Mat& pixels = material[height->map].image.pixels;
  const int channel = height->channel == 3 ? pixels.channels() - 1
                                           : std::min(height->channel, ColorChannels(pixels) - 1);
  std::optional<double> depth;
  if (normals) depth = DepthByNormals(pixels, channel, material[normals->map]);
  if (!depth) depth = UsualDepth(pixels, channel) * (height->inverted ? -1 : 1);
  return HeightsOfMap(pixels, channel, *depth * relief, tiling, context);
}

// The heights of all samples on one scale, at which the deepest has `share` of the whole range.
// `zooms` take each field to the pixels of the output.
std::vector<cv::Mat> HeightPixels(const std::vector<HeightField>& fields,
                                  const std::vector<double>& zooms, double share) {
  // In pixels. Less is the noise of a flat normal map, which must not fill the range.
  double depth = 0.25;
  std::vector<double> middles;
  for (size_t s = 0; s < fields.size(); ++s) {
    double low = 0;
    double high = 0;
    cv::minMaxIdx(fields[s].heights, &low, &high);
    middles.push_back((low + high) / 2);
    depth = std::max(depth, (high - low) * zooms[s]);
  }
  std::vector<cv::Mat> pixels(fields.size());
  for (size_t s = 0; s < fields.size(); ++s)
    pixels[s] = HeightPixelsOf(fields[s], middles[s], depth / share / zooms[s]);
  return pixels;
}

// Derives the maps of all samples from their surfaces, which it finds once.
class Deriver {
 public:
  Deriver(const Request& request, const Plan& plan) : request_(request), plan_(plan) {}

  absl::Status FindSurfaces(const Inputs& inputs, const std::vector<Material>& unscaled,
                            const Context& context) {
    if (!fields_.empty()) return absl::OkStatus();
    for (size_t s = 0; s < unscaled.size(); ++s) {
      // Enlarging adds no detail, but would add time and make the steps of a height wider.
      const bool grows = Area(plan_.job.samples[s]) > Area(plan_.given_sizes[s]);
      const Canvas tiling =
          inputs.scalings[s] ? inputs.scalings[s]->from : TilingOf(request_, inputs, s);
      TEXSYNTH_ASSIGN_OR_RETURN(fields_.emplace_back(),
                                SurfaceOf(grows ? unscaled[s] : inputs.samples[s],
                                          NamesOf(plan_.maps), relief(), tiling, context));
      zooms_.push_back(std::sqrt(static_cast<double>(Area(plan_.job.samples[s])) /
                                 static_cast<double>(fields_.back().heights.total())));
    }
    return absl::OkStatus();
  }

  // Returns that map of each sample, at its scaled size.
  absl::StatusOr<std::vector<cv::Mat>> Derive(const MapPlan& map, const Context& context) const {
    const Role role = map.name.role;
    std::vector<cv::Mat> pixels = role == Role::kHeight
                                      ? HeightPixels(fields_, zooms_, std::min(relief(), 1.0))
                                      : std::vector<cv::Mat>(fields_.size());
    for (size_t s = 0; s < fields_.size(); ++s) {
      const HeightField& field = fields_[s];
      if (role != Role::kHeight) {
        TEXSYNTH_ASSIGN_OR_RETURN(
            pixels[s], IsNormal(role) ? NormalsOf(field, role, CV_MAT_DEPTH(map.type), context)
                                      : OcclusionOf(field, context));
      }
      const Canvas to{ScaledMapSize(plan_, s, map.sizes[s]), field.wrap_x, field.wrap_y};
      TEXSYNTH_ASSIGN_OR_RETURN(pixels[s], Resample({.role = role, .image = {pixels[s]}},
                                                    /*is_srgb=*/false, {}, to, context));
    }
    return pixels;
  }

 private:
  double relief() const { return request_.relief.value_or(1); }

  const Request& request_;
  const Plan& plan_;
  std::vector<HeightField> fields_;
  std::vector<double> zooms_;
};

void WarnOfUnusedWishes(const Request& request, const Plan& plan,
                        std::vector<std::string>& warnings) {
  std::vector<Role> derived;
  for (const MapPlan& map : plan.added) {
    if (IsDerived(request, map.name.role)) derived.push_back(map.name.role);
  }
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
  std::ranges::for_each(request.derive, add);
  for (const auto& [role, value] : request.constants) add(role);
  return added;
}

absl::StatusOr<std::vector<MapPlan>> PlanAddedMaps(const Request& request,
                                                   const std::vector<MapPlan>& maps,
                                                   const Limits& limits) {
  TEXSYNTH_RETURN_IF_ERROR(CheckWishes(request));
  const std::vector<MapName> names = NamesOf(maps);
  std::vector<MapPlan> added;
  for (const MapName& name : AddedMapNames(request, names)) {
    const bool is_derived = IsDerived(request, name.role);
    const std::optional<MapChannel> source =
        is_derived ? SourceOf(name.role, names) : MapChannel{MainMapIndex(names)};
    if (!source) {
      return Invalid("derive: ", RoleName(name.role),
                     " needs a height map or a normal map, but the material has neither; add one, "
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

absl::Status MakeAddedMaps(const Request& request, const Plan& plan,
                           const std::vector<Material>& unscaled, const Context& context,
                           Inputs& inputs) {
  WarnOfUnusedWishes(request, plan, inputs.warnings);
  inputs.added.resize(inputs.samples.size());
  Deriver deriver(request, plan);
  for (const MapPlan& map : plan.added) {
    const Role role = map.name.role;
    std::vector<cv::Mat> pixels;
    if (IsDerived(request, role)) {
      TEXSYNTH_RETURN_IF_ERROR(deriver.FindSurfaces(inputs, unscaled, context));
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
