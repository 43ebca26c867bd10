#include "engine/codec/conversion.h"

#include "engine/image/depth.h"
#include "engine/material/channels.h"
#include "engine/material/sample_names.h"

namespace texsynth {
namespace {

std::optional<BlackAndWhite> RangeOf(Channel meaning, const ChannelLayout& layout) {
  if (meaning == Channel::kHeight || meaning == Channel::kLabel) return std::nullopt;
  const bool is_signed = meaning == Channel::kNormal && layout.normals && layout.normals->zero == 0;
  return BlackAndWhite{is_signed ? -1.0 : 0.0, 1};
}

bool IsColor(Role role) { return role == Role::kBaseColor || role == Role::kEmissive; }

bool HoldsOneQuantity(const MapName& name) {
  if (name.channels[0]) return false;
  return name.is_gloss || !(IsColor(name.role) || IsNormal(name.role) || name.role == Role::kOrm ||
                            name.role == Role::kOther);
}

}  // namespace

Conversion ConversionFor(const Map& map, const MapName& name, bool convert_color) {
  const ChannelLayout layout = LayoutOf(map);
  Conversion conversion;
  const MapName meant = AsNamedAlone(name);
  conversion.is_color =
      layout.meanings[0] == Channel::kColor && (name.named || !meant.named || IsColor(meant.role));
  conversion.is_normal = layout.meanings[0] == Channel::kNormal;
  conversion.is_scalar = HoldsOneQuantity(meant);
  conversion.convert_color = convert_color && conversion.is_color;
  // A grey picture that is only guessed to be colour may well be height.
  conversion.applies_profile =
      conversion.is_color && (name.named || convert_color || ColorChannels(map.image.pixels) == 3);
  // Asking to convert it says that it is colour.
  if (!name.named && !conversion.convert_color) return conversion;

  const int colors = ColorChannels(map.image.pixels);
  for (int c = 0; c < 3; ++c) {
    conversion.ranges[c] = RangeOf(layout.meanings[c < colors ? c : 0], layout);
  }
  const Channel alpha = map.image.has_alpha() ? layout.meanings[colors] : Channel::kOpacity;
  conversion.ranges[3] = RangeOf(alpha, layout);
  conversion.alpha_is_data =
      alpha != Channel::kOpacity && (alpha != Channel::kLabel || map.channels[3].has_value());
  return conversion;
}

}  // namespace texsynth
