#include "engine/pipeline/interpret.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/codec/color_profile.h"
#include "engine/codec/rescale.h"
#include "engine/image/depth.h"
#include "engine/material/channels.h"
#include "engine/material/contents.h"
#include "engine/material/file_name.h"
#include "engine/material/findings.h"
#include "engine/material/sample_names.h"
#include "engine/render/packing.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

bool IsNamedDepth(const MapName& name) {
  return !name.declared && FileName(name.file).LastWord() == "depth";
}

// Floats may have any range, so they are turned over within their own.
void Invert(cv::Mat& pixels) {
  cv::Mat first;
  cv::extractChannel(pixels, first, 0);
  double lowest = 0;
  double highest = FullScale(pixels.depth());
  if (pixels.depth() == CV_32F) cv::minMaxIdx(first, &lowest, &highest);
  cv::subtract(lowest + highest, first, first);
  for (int c = 0; c < ColorChannels(pixels); ++c) cv::insertChannel(first, pixels, c);
}

void MoveXFromAlpha(Image& image) {
  cv::Mat rgb(image.pixels.size(), CV_MAKETYPE(image.pixels.depth(), 3));
  constexpr int kRoutes[] = {3, 0, 1, 1, 2, 2};
  cv::mixChannels(&image.pixels, 1, &rgb, 1, kRoutes, 3);
  image.pixels = rgb;
  image.tags = {};
}

class Interpreter {
 public:
  Interpreter(const Request& request, bool reads_values, const Context& context,
              std::vector<std::string>& warnings)
      : request_(request), reads_values_(reads_values), context_(context), warnings_(warnings) {}

  absl::Status Act(Finding finding, MapName& name, Map& map) {
    const auto warn = [&](const auto&... outcome) {
      Warn(name, DescribeFinding(finding), outcome...);
    };
    Image& image = map.image;
    switch (finding) {
      case Finding::kGreenUp:
      case Finding::kGreenDown: {
        const Role found = finding == Finding::kGreenUp ? Role::kNormalGl : Role::kNormalDx;
        if (found == name.role) break;
        if (RoleByValues(name, {finding}) != found) {
          warn(", but is read as ", RoleName(name.role), " as its ",
               name.declared ? "role" : "name", " says; if that is wrong, give it the role ",
               RoleName(found), " with --map");
          break;
        }
        warn(", so it is read as ", RoleName(found));
        std::ranges::replace(name.channels, std::optional(name.role), found);
        map.role = name.role = found;
        map.channels = name.channels;
        break;
      }
      case Finding::kEmptyBlue:
        // Rendering needs no z, and packing adds it. Leaving it out keeps the unpacked job's
        // layout.
        if (request_.samples.size() > 1 || !request_.channels.empty()) {
          RebuildZ(*LayoutOf(map).normals, image.pixels);
        } else if (!request_.pack) {
          break;
        }
        warn(", so its blue is rebuilt");
        break;
      case Finding::kXInAlpha:
        if (!reads_values_) break;
        MoveXFromAlpha(image);
        RebuildZ(*LayoutOf(map).normals, image.pixels);
        warn(", so its red and blue are rebuilt");
        break;
      case Finding::kGammaEncoded:
      case Finding::kGammaDecoded: {
        warn(reads_values_ ? ", which is undone" : ", so its normals all lean; --pack undoes that");
        if (!reads_values_) break;
        const Rescaling steps{.transfer = finding == Finding::kGammaEncoded ? Transfer::kToLinear
                                                                            : Transfer::kToSrgb};
        TEXSYNTH_ASSIGN_OR_RETURN(image.pixels,
                                  Rescale(image.pixels, steps, image.pixels.type(), context_));
        ClearColorSpace(image.tags);
        break;
      }
      case Finding::kDepth:
        if (!reads_values_) break;
        if (IsNamedDepth(name)) Invert(image.pixels);
        warn(IsNamedDepth(name)
                 ? ", so it is inverted to give height"
                 : "; if it holds depth, end its name in _depth to have it inverted");
        break;
      case Finding::kUnknownChannels:
        if (!request_.pack) break;
        warn(ContentsOf(name) == decltype(name.channels){Role::kOther}
                 ? ", so it is saved apart and not packed"
                 : ", and those are left out of the pack",
             "; name its order as ORM, RMA and MRA do, give it the role orm with --map, or use "
             "--channels");
        break;
    }
    return absl::OkStatus();
  }

  // Engines ignore colour profiles.
  absl::Status ConvertForEngine(const MapName& name, Image& image) {
    const Role role = AsNamedAlone(name).role;
    if (!request_.pack || (role != Role::kBaseColor && role != Role::kEmissive)) {
      return absl::OkStatus();
    }
    const ColorSpace space = ColorSpaceOf(image);
    if (space == ColorSpace::kUnreadable) {
      Warn(name, "has a colour profile that cannot be read, so it is taken for sRGB");
      ClearColorSpace(image.tags);
    } else if (space == ColorSpace::kOther) {
      Warn(name, "has a colour profile that engines ignore, so it is converted to sRGB");
      TEXSYNTH_ASSIGN_OR_RETURN(image, ConvertColorSpace(image, context_));
    }
    return absl::OkStatus();
  }

 private:
  template <typename... Pieces>
  void Warn(const MapName& name, const Pieces&... pieces) {
    warnings_.push_back(absl::StrCat(PrintableName(name.file), " ", pieces...));
  }

  const Request& request_;
  bool reads_values_;
  const Context& context_;
  std::vector<std::string>& warnings_;
};

}  // namespace

absl::Status Interpret(const Request& request, bool reads_values, const Context& context,
                       std::vector<MapName>& names, Material& maps,
                       std::vector<std::string>& warnings) {
  Interpreter interpreter(request, reads_values, context, warnings);
  const std::vector<std::vector<Finding>> findings = ReadValues(names, maps);
  for (size_t m = 0; m < maps.size(); ++m) {
    for (const Finding finding : findings[m]) {
      TEXSYNTH_RETURN_IF_ERROR(interpreter.Act(finding, names[m], maps[m]));
    }
    TEXSYNTH_RETURN_IF_ERROR(interpreter.ConvertForEngine(names[m], maps[m].image));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
