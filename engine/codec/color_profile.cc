#include "engine/codec/color_profile.h"

#include <lcms2.h>

#include <cmath>
#include <opencv2/core.hpp>

#include "engine/codec/rescale.h"
#include "engine/image/depth.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A profile or a transform. It is null if Little CMS could not make it.
using Handle = std::shared_ptr<void>;

Handle OwnProfile(cmsHPROFILE profile) {
  return profile == nullptr ? nullptr : Handle(profile, cmsCloseProfile);
}

Handle ReadProfile(absl::string_view bytes) {
  return OwnProfile(cmsOpenProfileFromMem(bytes.data(), bytes.size()));
}

cmsToneCurve* MakeCurve(const ColorTags& tags, bool has_floats) {
  constexpr double kSrgb[] = {2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045};
  constexpr int kSrgbCurveType = 4;
  if (has_floats) return cmsBuildGamma(nullptr, 1);
  return HasUnusualGamma(tags) ? cmsBuildGamma(nullptr, 1 / *tags.gamma)
                               : cmsBuildParametricToneCurve(nullptr, kSrgbCurveType, kSrgb);
}

// As in PNG, a profile overrides the mark for sRGB, and that overrides gamma and chromaticities.
Handle ProfileOf(const ColorTags& tags, int type) {
  constexpr std::array<double, 8> kSrgb = {0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06};
  if (!tags.icc_profile.empty()) return ReadProfile(tags.icc_profile);
  const std::unique_ptr<cmsToneCurve, void (*)(cmsToneCurve*)> curve(
      MakeCurve(tags, CV_MAT_DEPTH(type) == CV_32F), cmsFreeToneCurve);
  if (curve == nullptr) return nullptr;
  if (CV_MAT_CN(type) < 3) return OwnProfile(cmsCreateGrayProfile(cmsD50_xyY(), curve.get()));
  const std::array<double, 8> xy = tags.srgb_intent ? kSrgb : tags.chromaticities.value_or(kSrgb);
  const cmsCIExyY white = {xy[0], xy[1], 1};
  const cmsCIExyYTRIPLE primaries = {{xy[2], xy[3], 1}, {xy[4], xy[5], 1}, {xy[6], xy[7], 1}};
  cmsToneCurve* const curves[] = {curve.get(), curve.get(), curve.get()};
  return OwnProfile(cmsCreateRGBProfile(&white, &primaries, curves));
}

// Pixels of `colors` channels, with the depth and the alpha of the OpenCV `type`.
cmsUInt32Number PixelFormat(int type, int colors) {
  const int model = colors == 1 ? PT_GRAY : colors == 3 ? PT_RGB : PT_CMYK;
  return COLORSPACE_SH(model) | CHANNELS_SH(colors) | EXTRA_SH(1 - CV_MAT_CN(type) % 2) |
         BYTES_SH(CV_ELEM_SIZE1(type)) | FLOAT_SH(CV_MAT_DEPTH(type) == CV_32F ? 1 : 0);
}

Handle MakeTransform(const Handle& from, cmsUInt32Number from_format, const Handle& to,
                     cmsUInt32Number to_format, cmsUInt32Number flags) {
  if (from == nullptr || to == nullptr) return nullptr;
  // Without its cache of one pixel, a transform can be shared between threads.
  flags |= cmsFLAGS_NOCACHE | cmsFLAGS_COPY_ALPHA | cmsFLAGS_BLACKPOINTCOMPENSATION;
  cmsHTRANSFORM transform = cmsCreateTransform(from.get(), from_format, to.get(), to_format,
                                               INTENT_RELATIVE_COLORIMETRIC, flags);
  return transform == nullptr ? nullptr : Handle(transform, cmsDeleteTransform);
}

// From the space of `image` to `target`, for pixels of the OpenCV `type`.
Handle TransformOf(const Image& image, const ColorTags& target, int type) {
  const int own = image.pixels.type();
  const cmsUInt32Number format = PixelFormat(type, ColorChannels(image.pixels));
  // The optimized path interpolates in a table, which is only precise enough for 8 bits.
  return MakeTransform(ProfileOf(image.tags, own), format, ProfileOf(target, own), format,
                       CV_MAT_DEPTH(type) == CV_8U ? 0 : cmsFLAGS_NOOPTIMIZE);
}

}  // namespace

bool HasUnusualGamma(const ColorTags& tags) {
  return tags.gamma && !tags.srgb_intent && tags.icc_profile.empty() &&
         std::abs(*tags.gamma - 1 / 2.2) > kGammaTolerance;
}

ColorSpace ColorSpaceOf(const Image& image) {
  // The sRGB profiles of different makers are up to about this far apart.
  constexpr double kRounding = 1.5 / 255;
  constexpr int kLevels = 6;
  const ColorTags& tags = image.tags;
  if (tags.icc_profile.empty() && !tags.chromaticities && !HasUnusualGamma(tags)) {
    return ColorSpace::kSrgb;
  }
  const int colors = ColorChannels(image.pixels);
  const Handle transform = TransformOf(image, {}, CV_32FC(colors));
  if (transform == nullptr) return ColorSpace::kUnreadable;
  cv::Mat1f probes(kLevels * kLevels * kLevels, colors);
  for (int i = 0; i < probes.rows; ++i) {
    for (int c = 0, rest = i; c < colors; ++c, rest /= kLevels) {
      probes(i, c) = static_cast<float>(rest % kLevels) / (kLevels - 1);
    }
  }
  cv::Mat1f converted(probes.size());
  cmsDoTransform(transform.get(), probes.data, converted.data, probes.rows);
  if (!cv::checkRange(converted)) return ColorSpace::kUnreadable;
  return cv::norm(probes, converted, cv::NORM_INF) < kRounding ? ColorSpace::kSrgb
                                                               : ColorSpace::kOther;
}

bool SameColorTags(const ColorTags& a, const ColorTags& b) {
  return a.icc_profile == b.icc_profile && a.gamma == b.gamma &&
         a.chromaticities == b.chromaticities &&
         a.srgb_intent.has_value() == b.srgb_intent.has_value();
}

void ClearColorSpace(ColorTags& tags) {
  tags = {.premultiplied = tags.premultiplied, .unspecified_alpha = tags.unspecified_alpha};
}

absl::StatusOr<Image> ConvertColorSpace(const Image& image, const Context& context,
                                        const ColorTags& target) {
  const int type = image.pixels.type();
  const Handle transform = TransformOf(image, target, type);
  if (transform == nullptr) return Invalid("its colour profile cannot be applied");
  const bool premultiplied = image.has_alpha() && image.tags.premultiplied;
  cv::Mat from = image.pixels;
  if (premultiplied) {
    TEXSYNTH_ASSIGN_OR_RETURN(from, Rescale(from, {.divide_by_alpha = true}, type, context));
  }
  Image result{cv::Mat(from.size(), type), image.half, target};
  result.tags.premultiplied = image.tags.premultiplied;
  result.tags.unspecified_alpha = image.tags.unspecified_alpha;
  cv::Mat& to = result.pixels;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(to.cols, to.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y)
      cmsDoTransform(transform.get(), from.ptr(y), to.ptr(y), to.cols);
  }));
  if (to.depth() == CV_32F && !cv::checkRange(to)) {
    return Invalid("its colour profile gives values that are not finite");
  }
  if (premultiplied) {
    TEXSYNTH_ASSIGN_OR_RETURN(to, Rescale(to, {.multiply_by_alpha = true}, type, context));
  }
  return result;
}

InkConverter::InkConverter(absl::string_view profile, int type, bool inverted) {
  if (profile.empty() || CV_MAT_DEPTH(type) == CV_32F) return;
  transform_ =
      MakeTransform(ReadProfile(profile), PixelFormat(type, 4) | FLAVOR_SH(inverted ? 1 : 0),
                    ProfileOf({}, type), PixelFormat(type, 3), 0);
}

void InkConverter::Convert(const void* inks, int count, void* pixels) const {
  cmsDoTransform(transform_.get(), inks, pixels, count);
}

}  // namespace texsynth
