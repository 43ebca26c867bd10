#include "engine/codec/fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/codec/color_profile.h"
#include "engine/codec/rescale.h"
#include "engine/image/depth.h"

namespace texsynth {
namespace {

absl::string_view DepthName(int depth) {
  return depth == CV_8U ? "8-bit" : depth == CV_16U ? "16-bit" : "floating-point";
}

// Whether colour is linear, and not sRGB.
bool IsLinear(const Image& image) {
  return image.pixels.depth() == CV_32F ||
         (HasUnusualGamma(image.tags) && std::abs(*image.tags.gamma - 1) < kGammaTolerance);
}

int StoredDepth(const Image& image, const FormatTraits& format, const Conversion& conversion) {
  const int depth = std::clamp(image.pixels.depth(), format.min_depth, format.max_depth);
  return depth == CV_16U ? conversion.in_place_of_16_bits.value_or(depth) : depth;
}

// Whether the file would lack a tag that the colours of `image` depend on. A gamma of 1 is left to
// Conversion::convert_color.
bool LosesColorSpace(const Image& image, const FormatTraits& format, const Conversion& conversion) {
  const ColorTags& tags = image.tags;
  const bool is_png = format.format == Format::kPng;
  if (!tags.icc_profile.empty()) {
    const bool leaves_linear = conversion.convert_color && IsLinear(image) &&
                               StoredDepth(image, format, conversion) != CV_32F;
    return !format.icc_profile || (ColorChannels(image.pixels) == 1 && !format.grey) ||
           leaves_linear;
  }
  return (tags.chromaticities && !is_png && format.format != Format::kExr) ||
         (HasUnusualGamma(tags) && !is_png && !IsLinear(image));
}

// `image`, in sRGB if the format cannot state its own space. An unreadable profile is left in it.
absl::StatusOr<Fitted> FitColorSpace(const Image& image, const FormatTraits& format,
                                     const Conversion& conversion, const Context& context) {
  Fitted fitted{image};
  if (!conversion.applies_profile || !LosesColorSpace(image, format, conversion)) return fitted;
  const ColorSpace space = ColorSpaceOf(image);
  if (space == ColorSpace::kSrgb) ClearColorSpace(fitted.image.tags);
  if (space != ColorSpace::kOther) return fitted;
  TEXSYNTH_ASSIGN_OR_RETURN(fitted.image, ConvertColorSpace(image, context));
  fitted.warnings.push_back(absl::StrCat(
      format.name, " cannot hold this colour profile, so the colours are converted to sRGB"));
  return fitted;
}

// Decides what changes, and notes a warning for each thing lost.
class Fitter {
 public:
  Fitter(const Image& image, const FormatTraits& format, const Conversion& conversion)
      : image_(image),
        format_(format),
        conversion_(conversion),
        fitted_{image, {}},
        depth_(StoredDepth(image, format, conversion)),
        channels_(image.pixels.channels()) {
    FitDepth();
    FitChannels();
    FitEncoding();
    FitTags();
    FitPremultiplication();
  }

  // Widens `extremes` to take in the floats that become integers.
  absl::Status Measure(const cv::Mat1b& mask, const Context& context,
                       ChannelRanges& extremes) const {
    if (image_.pixels.depth() != CV_32F || depth_ == CV_32F) return absl::OkStatus();
    return WidenRanges(image_.pixels, mask, steps_.divide_by_alpha, context, extremes);
  }

  absl::StatusOr<Fitted> Fit(const Context& context) && {
    const cv::Mat& pixels = image_.pixels;
    if (pixels.depth() == CV_32F && depth_ != CV_32F) {
      ChannelRanges extremes = conversion_.extremes.value_or(ChannelRanges());
      if (!conversion_.extremes) TEXSYNTH_RETURN_IF_ERROR(Measure({}, context, extremes));
      FitRanges("values", 0, ColorChannels(pixels), extremes);
      if (keeps_alpha()) FitRanges("alpha values", 3, 4, extremes);
    }
    const int type = CV_MAKETYPE(depth_, channels_);
    if (type != pixels.type() || steps_.divide_by_alpha || steps_.transfer != Transfer::kNone) {
      TEXSYNTH_ASSIGN_OR_RETURN(fitted_.image.pixels, Rescale(pixels, steps_, type, context));
    }
    return std::move(fitted_);
  }

 private:
  template <typename... Pieces>
  void Warn(const Pieces&... pieces) {
    fitted_.warnings.push_back(absl::StrCat(format_.name, " ", pieces...));
  }

  ColorTags& tags() { return fitted_.image.tags; }
  bool keeps_alpha() const { return channels_ % 2 == 0; }

  void FitDepth() {
    const int own = image_.pixels.depth();
    if (depth_ < own && depth_ < format_.max_depth) {
      fitted_.warnings.push_back(absl::StrCat("the engine cannot use 16 bits in this ",
                                              format_.name, ", so its depth is reduced to 8-bit"));
    } else if (depth_ < own) {
      Warn("cannot hold ", DepthName(own), " values, so their depth is reduced to ",
           DepthName(depth_), "; use ", own == CV_32F ? "OpenEXR" : "PNG", " or TIFF to keep it");
    }
    // Half floats tell all 256 levels apart.
    fitted_.image.half = depth_ == CV_32F && (image_.half || own == CV_8U);
  }

  void FitChannels() {
    if (keeps_alpha() && tags().unspecified_alpha && format_.format != Format::kTiff &&
        !conversion_.alpha_is_data) {
      --channels_;
      Warn("cannot hold an extra channel that is not alpha, so it is dropped; use TIFF to keep it");
    } else if (keeps_alpha() && !format_.alpha) {
      --channels_;
      Warn("has no alpha channel, so alpha is dropped; use PNG or TIFF to keep it");
    }
    if (channels_ < 3 && !format_.grey) channels_ += 2;
  }

  bool WantsLinear(bool is_linear) const {
    if (depth_ == CV_32F || !format_.srgb) return true;
    if (format_.write_texture != nullptr) {
      // Only formats of 8 bits come as both.
      return depth_ != CV_8U || (is_linear && !conversion_.convert_color);
    }
    // Integers that are tagged as linear stay so where the tag does.
    return is_linear && image_.pixels.depth() != CV_32F && format_.format == Format::kPng;
  }

  void FitEncoding() {
    if (!conversion_.is_color) return;
    const bool is_linear = IsLinear(image_);
    const bool wants_linear = WantsLinear(is_linear);
    fitted_.is_srgb = !(conversion_.convert_color ? wants_linear : is_linear);
    if (is_linear == wants_linear) return;
    if (!conversion_.convert_color) {
      Warn("is read as ", wants_linear ? "linear" : "sRGB", ", so if this map is ",
           wants_linear ? "sRGB" : "linear", " colour it will look too ",
           wants_linear ? "bright" : "dark", "; add --convert-color to convert it");
      return;
    }
    steps_.transfer = wants_linear ? Transfer::kToLinear : Transfer::kToSrgb;
    if (is_linear) tags().gamma.reset();
  }

  void FitTags() {
    const bool gains_color = channels_ >= 3 && image_.pixels.channels() < 3;
    if (!tags().icc_profile.empty() && steps_.transfer == Transfer::kToSrgb) {
      tags().icc_profile.clear();
      Warn("gets sRGB colour, so the profile of the linear colour is dropped");
    } else if (!tags().icc_profile.empty() && (!format_.icc_profile || gains_color)) {
      tags().icc_profile.clear();
      Warn("cannot hold this colour profile, so it is dropped; use PNG or TIFF to keep it");
    }
    const bool is_implied =
        (depth_ == CV_32F || format_.write_texture != nullptr) && IsLinear(image_);
    if (HasUnusualGamma(image_.tags) && tags().gamma && format_.format != Format::kPng &&
        !is_implied) {
      Warn("has no gamma tag, so the gamma of ", *tags().gamma, " is dropped; use PNG to keep it");
    }
  }

  void FitPremultiplication() {
    const bool premultiplied = image_.has_alpha() && image_.tags.premultiplied;
    tags().premultiplied = premultiplied && format_.premultiplied;
    if (premultiplied && !conversion_.alpha_is_data) {
      // A transfer function applies to straight colour.
      steps_.multiply_by_alpha = format_.premultiplied && steps_.transfer != Transfer::kNone;
      steps_.divide_by_alpha = !format_.premultiplied || steps_.multiply_by_alpha;
    }
    if (keeps_alpha() && !premultiplied && format_.format == Format::kExr) {
      Warn(
          "readers expect premultiplied colour, but these values are kept straight; import it as "
          "straight alpha, or use PNG or TIFF");
    }
  }

  // The channels from `first` to `end` that are scaled all get one scale, which keeps hues.
  void FitRanges(absl::string_view kind, int first, int end, const ChannelRanges& found) {
    BlackAndWhite scaled;
    BlackAndWhite clipped;
    std::optional<BlackAndWhite> limit;
    for (int c = first; c < end; ++c) {
      const std::optional<BlackAndWhite>& range = conversion_.ranges[c];
      if (!range) {
        scaled.Include(found[c]);
      } else if (found[c].black < range->black || found[c].white > range->white) {
        clipped.Include(found[c]);
        limit = range;
      }
    }
    for (int c = first; c < end; ++c) steps_.ranges[c] = conversion_.ranges[c].value_or(scaled);
    const auto warn = [&](const BlackAndWhite& range, absl::string_view fate) {
      Warn("holds only values from 0 to 1, so ", kind, " from ", range.black, " to ", range.white,
           " are ", fate, "; use OpenEXR or TIFF to keep them");
    };
    if (scaled != BlackAndWhite()) warn(scaled, "scaled to fit");
    if (limit) warn(clipped, absl::StrCat("clipped at ", limit->black, " and ", limit->white));
  }

  const Image& image_;
  const FormatTraits& format_;
  const Conversion& conversion_;
  Fitted fitted_;
  int depth_;
  int channels_;
  Rescaling steps_;
};

}  // namespace

absl::StatusOr<Fitted> FitToFormat(const Image& image, const FormatTraits& format,
                                   const Conversion& conversion, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Fitted colors, FitColorSpace(image, format, conversion, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Fitted fitted, Fitter(colors.image, format, conversion).Fit(context));
  fitted.warnings.insert(fitted.warnings.begin(), colors.warnings.begin(), colors.warnings.end());
  return fitted;
}

absl::Status WidenExtremes(const Image& image, const cv::Mat1b& mask, const FormatTraits& format,
                           const Context& context, Conversion& conversion) {
  ChannelRanges& extremes =
      conversion.extremes ? *conversion.extremes : conversion.extremes.emplace();
  return Fitter(image, format, conversion).Measure(mask, context, extremes);
}

}  // namespace texsynth
