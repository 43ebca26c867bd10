#include "client/cli/inputs.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "engine/codec/format.h"
#include "engine/material/role.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

struct MapPath {
  Path path;
  v1::Role role = v1::ROLE_UNSPECIFIED;
};
using SamplePaths = std::vector<MapPath>;

bool SameFile(const Path& a, const Path& b) {
  std::error_code missing;
  return equivalent(a, b, missing);
}

// A file that is named like an image counts as one whatever it holds, so that a broken map is
// refused rather than left out of its material.
bool IsImage(const Path& path) {
  if (FormatFromExtension(ExtensionOf(path))) return true;
  bool image = false;
  client::ReadPieces(path, 64 << 10, [&](absl::string_view head) {
    image = LooksLikeImage(head);
    return false;
  }).IgnoreError();
  return image;
}

absl::StatusOr<SamplePaths> ListMaps(const Path& folder, const Order& order,
                                     std::vector<std::string>& notices) {
  std::set<Path> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    // Such as the "._" twin that macOS leaves beside each file.
    if (!absl::StartsWith(entry->path().filename().string(), ".")) paths.insert(entry->path());
  }
  if (error) return Invalid("cannot read the folder ", folder.string(), ": ", error.message());

  const auto skip = [&](const Path& path, const char* reason) {
    notices.push_back(absl::StrCat("skipped ", path.string(), ": ", reason));
  };
  std::vector<Path> others = {order.target, order.fill_mask, order.preview};
  others.insert(others.end(), order.sample_masks.begin(), order.sample_masks.end());
  others.insert(others.end(), order.guides.begin(), order.guides.end());
  std::vector<std::string> names;
  for (const Path& path : paths) {
    if (is_directory(path, error)) {
      skip(path, "a folder");
    } else if (!IsImage(path)) {
      skip(path, "not an image");
    } else if (std::none_of(others.begin(), others.end(),
                            [&](const Path& other) { return SameFile(path, other); })) {
      names.push_back(path.filename().string());
    }
  }
  const std::vector<bool> previews = PreviewsFromFileNames(names);
  SamplePaths maps;
  for (size_t i = 0; i < names.size(); ++i) {
    const Path path = folder / names[i];
    const bool named = std::any_of(order.maps.begin(), order.maps.end(),
                                   [&](const auto& map) { return SameFile(path, map.second); });
    if (previews[i] && !named) {
      skip(path, "a preview");
    } else {
      maps.push_back({path});
    }
  }
  if (maps.empty()) {
    return Invalid(folder.string(), " holds no image; name the folder that the maps are in");
  }
  return maps;
}

// Gives the role to the map that `path` names, or adds the file to the only sample.
absl::Status PlaceMap(v1::Role role, const Path& path, std::vector<SamplePaths>& samples) {
  std::error_code ignored;
  const bool here = exists(path, ignored);
  bool placed = false;
  for (SamplePaths& sample : samples) {
    for (MapPath& map : sample) {
      // A bare name may stand for a file in a sample's folder.
      if (here ? SameFile(map.path, path) : map.path.filename() == path.filename()) {
        map.role = role;
        placed = true;
      }
    }
  }
  if (placed) return absl::OkStatus();
  if (samples.size() > 1) {
    return Invalid("the map ", path.string(), " is in none of the samples; move it into one");
  }
  samples[0].push_back({path, role});
  return absl::OkStatus();
}

// In "brick.png --map normal=n.png" the image is the colour map, though its name does not say so.
void AssumeBaseColor(SamplePaths& sample) {
  const auto is_color = [](const MapPath& map) { return map.role == v1::ROLE_BASE_COLOR; };
  if (sample[0].role == v1::ROLE_UNSPECIFIED &&
      RolesFromFileNames({sample[0].path.filename().string()})[0] == Role::kOther &&
      std::none_of(sample.begin(), sample.end(), is_color)) {
    sample[0].role = v1::ROLE_BASE_COLOR;
  }
}

// True after "texsynth run material/*.png", where the folder was meant.
bool LookLikeOneMaterial(const std::vector<SamplePaths>& samples) {
  std::vector<std::string> names;
  for (const SamplePaths& sample : samples) {
    if (sample.size() == 1) names.push_back(sample[0].path.filename().string());
  }
  if (names.size() < 2) return false;
  const std::vector<Role> roles = RolesFromFileNames(names);
  const auto normals = std::count_if(roles.begin(), roles.end(), IsNormal);
  return normals > 0 && normals < std::ssize(roles);
}

}  // namespace

absl::StatusOr<Inputs> GatherInputs(const Order& order) {
  Inputs inputs{.recipe = order.recipe};
  std::vector<SamplePaths> samples(std::max<size_t>(order.samples.size(), 1));
  for (size_t i = 0; i < order.samples.size(); ++i) {
    samples[i] = {{order.samples[i]}};
    if (std::error_code ignored; is_directory(order.samples[i], ignored)) {
      TEXSYNTH_ASSIGN_OR_RETURN(samples[i], ListMaps(order.samples[i], order, inputs.notices));
    }
  }
  const bool lone_image = samples.size() == 1 && samples[0].size() == 1;
  for (const auto& [role, path] : order.maps) {
    TEXSYNTH_RETURN_IF_ERROR(PlaceMap(role, path, samples));
  }
  if (lone_image && samples[0].size() > 1) AssumeBaseColor(samples[0]);
  if (LookLikeOneMaterial(samples)) {
    inputs.notices.emplace_back(
        "these samples are mixed into one image; for the maps of one material, name their folder");
  }

  const auto attach = [&](const Path& path, v1::Image* image) -> absl::Status {
    TEXSYNTH_ASSIGN_OR_RETURN(*image, inputs.uploads.Add(path));
    inputs.files.push_back(path);
    return absl::OkStatus();
  };
  for (size_t i = 0; i < samples.size(); ++i) {
    v1::Sample& sample = *inputs.recipe.add_samples();
    for (const MapPath& map : samples[i]) {
      v1::Map& added = *sample.add_maps();
      added.set_role(map.role);
      TEXSYNTH_RETURN_IF_ERROR(attach(map.path, added.mutable_image()));
      if (i == 0) inputs.maps.push_back(map.path);
    }
    const auto own = [&](const std::vector<Path>& paths) {
      return paths.empty() ? Path() : paths[i % paths.size()];
    };
    if (const Path mask = own(order.sample_masks); !mask.empty()) {
      TEXSYNTH_RETURN_IF_ERROR(attach(mask, sample.mutable_mask()));
    }
    if (const Path guide = own(order.guides); !guide.empty()) {
      TEXSYNTH_RETURN_IF_ERROR(attach(guide, sample.mutable_guide()));
    }
  }
  if (!order.target.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(attach(order.target, inputs.recipe.mutable_target()));
  }
  if (!order.fill_mask.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(attach(order.fill_mask, inputs.recipe.mutable_fill_mask()));
  }
  return inputs;
}

}  // namespace texsynth::cli
