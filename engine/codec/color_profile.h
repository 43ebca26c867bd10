// Converts colour between the spaces that files state with an ICC profile, or with a gamma and
// chromaticities. Little CMS does the arithmetic. Thread-safe.
//
// An image without such tags is sRGB if it has integers, and linear sRGB if it has floats.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/image/image.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Gammas that are nearer than this count as the same.
inline constexpr double kGammaTolerance = 0.01;

// Whether a gamma tag is in force, and is not that of sRGB.
bool HasUnusualGamma(const ColorTags& tags);

enum class ColorSpace {
  // The tags can be dropped without changing a colour by more than rounding.
  kSrgb,
  kOther,
  // The profile is damaged, or is for another number of channels.
  kUnreadable,
};

ColorSpace ColorSpaceOf(const Image& image);

// Whether the two have the same profile, gamma and chromaticities.
bool SameColorTags(const ColorTags& a, const ColorTags& b);

// Removes the tags that state a colour space.
void ClearColorSpace(ColorTags& tags);

// The same colours in the space that `target` states, by default sRGB, with that space's tags.
// Depth, channels and alpha stay, and integers are clipped to the target's gamut. The error is
// INVALID_ARGUMENT if either space is unreadable.
absl::StatusOr<Image> ConvertColorSpace(const Image& image, const Context& context,
                                        const ColorTags& target = {});

// Converts CMYK to sRGB by a profile of the inks.
class InkConverter {
 public:
  // `type` is that of the RGB or RGBA pixels, of 8 or 16 bits. The inks have the same depth, and
  // alpha after them. If `inverted`, zero is full ink.
  InkConverter(absl::string_view profile, int type, bool inverted);

  // False without a usable profile.
  explicit operator bool() const { return transform_ != nullptr; }

  void Convert(const void* inks, int count, void* pixels) const;

 private:
  std::shared_ptr<void> transform_;
};

}  // namespace texsynth
