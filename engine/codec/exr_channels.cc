#include "engine/codec/exr_channels.h"

#include <ImfChannelList.h>
#include <ImfPartType.h>

#include <algorithm>
#include <map>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A layer's full channel names, by their last part in upper case: "R" for "diffuse.red".
using Components = std::map<std::string, std::string>;

// What renderers and bakers call the picture itself, best first, and parts of the names that they
// give to data. Both are in lower case, without separators.
constexpr absl::string_view kColorLayers[] = {
    "",      "rgba",   "rgb",       "combined",   "beauty", "image",   "c",
    "color", "colour", "basecolor", "basecolour", "albedo", "diffuse", "diffcol"};
constexpr absl::string_view kColorWords[] = {"albedo", "basecol", "diff", "color", "colour"};
constexpr absl::string_view kDataWords[] = {
    "normal", "depth", "height", "disp",   "position", "vector", "motion", "crypto",
    "mask",   "matte", "occlus", "shadow", "rough",    "metal",  "spec",   "gloss"};
constexpr absl::string_view kDataLayers[] = {"ao", "id", "n", "p", "uv", "z"};

// Best first.
enum Kind { kNamedColor, kUnnamedGrey, kLikelyColor, kOtherRgb, kUnnamedData, kData };
// The kind, and then the place among the names of that kind.
using Rank = std::pair<Kind, ptrdiff_t>;

std::map<std::string, Components> LayersOf(const Imf::ChannelList& channels) {
  std::map<std::string, Components> layers;
  for (auto channel = channels.begin(); channel != channels.end(); ++channel) {
    const std::string name = channel.name();
    const size_t start = name.rfind('.') + 1;
    std::string component = absl::AsciiStrToUpper(name.substr(start));
    for (const absl::string_view word : {"RED", "GREEN", "BLUE", "ALPHA"}) {
      if (component == word) component.resize(1);
    }
    layers[name.substr(0, start)][component] = name;
  }
  return layers;
}

bool IsRgb(const Components& layer) { return layer.contains("R") && layer.contains("G"); }

// Empty if the layer is no image.
std::vector<std::string> ChannelsOf(const std::string& prefix, const Components& layer) {
  const size_t others = layer.size() - layer.count("A");
  std::vector<std::string> names;
  if (IsRgb(layer)) {
    names = {layer.at("R"), layer.at("G"), layer.contains("B") ? layer.at("B") : prefix + "B"};
  } else if (layer.contains("X") && layer.contains("Y") && layer.contains("Z")) {
    names = {layer.at("X"), layer.at("Y"), layer.at("Z")};
  } else if (layer.contains("Y") && !layer.contains("RY")) {
    names = {layer.at("Y")};
  } else if (others == 1) {
    names = {layer.begin()->first == "A" ? layer.rbegin()->second : layer.begin()->second};
  } else if (others > 1) {
    return {};
  }
  if (layer.contains("A")) names.push_back(layer.at("A"));
  return names;
}

// "combined" for "View Layer.Combined.".
std::string PassName(absl::string_view layer) {
  if (absl::EndsWith(layer, ".")) layer.remove_suffix(1);
  std::string name = absl::AsciiStrToLower(layer.substr(layer.rfind('.') + 1));
  std::erase_if(name, [](char c) { return !absl::ascii_isalnum(c); });
  return name;
}

Rank RankOf(const std::string& pass, const Components& layer) {
  const auto in_name = [&](absl::string_view word) { return absl::StrContains(pass, word); };
  if (!IsRgb(layer)) {
    if (!pass.empty()) return {kData, 0};
    return {layer.contains("Y") && !layer.contains("X") ? kUnnamedGrey : kUnnamedData, 0};
  }
  if (const auto* at = std::ranges::find(kColorLayers, pass); at != std::end(kColorLayers)) {
    return {kNamedColor, at - kColorLayers};
  }
  if (std::ranges::any_of(kDataWords, in_name) || std::ranges::count(kDataLayers, pass) > 0) {
    return {kData, 0};
  }
  return {std::ranges::any_of(kColorWords, in_name) ? kLikelyColor : kOtherRgb, 0};
}

}  // namespace

absl::StatusOr<ExrLayer> ChooseLayer(const std::vector<Imf::Header>& parts) {
  absl::StatusOr<ExrLayer> best =
      Invalid("none of its channels are R, G and B, or grey; export it as RGB");
  std::optional<Rank> best_rank;
  for (int part = 0; part < std::ssize(parts); ++part) {
    const Imf::Header& header = parts[part];
    if (header.hasType() && !Imf::isImage(header.type())) continue;
    const std::string part_name = parts.size() > 1 && header.hasName() ? header.name() : "";
    for (const auto& [prefix, layer] : LayersOf(header.channels())) {
      std::vector<std::string> channels = ChannelsOf(prefix, layer);
      const Rank rank = RankOf(PassName(prefix.empty() ? part_name : prefix), layer);
      if (best_rank && rank >= *best_rank) continue;
      const bool subsampled = std::ranges::any_of(channels, [&](const std::string& name) {
        const Imf::Channel* channel = header.channels().findChannel(name);
        return channel != nullptr && (channel->xSampling != 1 || channel->ySampling != 1);
      });
      // A picture that cannot be read is refused, rather than passed over for a depth map.
      if (subsampled || layer.contains("RY")) {
        best = Invalid("subsampled channels and chroma are not supported; export it as RGB");
      } else if (!channels.empty()) {
        best = ExrLayer{part, std::move(channels)};
      } else {
        continue;
      }
      best_rank = rank;
    }
  }
  return best;
}

}  // namespace texsynth
