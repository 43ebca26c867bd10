#include "engine/codec/fit.h"

#include <algorithm>
#include <cmath>

namespace texsynth {
namespace {

// The values that become black and white. It is never narrower than 0 to 1.
struct Range {
  double low = 0;
  double high = 1;

  void Include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  bool widened() const { return low < 0 || high > 1; }
};

struct Ranges {
  Range color;
  Range alpha;
};

// Row `y` with 1 as white. Scalar doubles, so that no instruction set rounds differently.
std::vector<double> UnitRow(const cv::Mat& pixels, int y, bool divide_by_alpha) {
  const int channels = pixels.channels();
  std::vector<double> row(pixels.cols * channels);
  pixels.row(y).convertTo(cv::Mat(1, pixels.cols, CV_64FC(channels), row.data()), CV_64F);
  const double white = FullScale(pixels.depth());
  for (double& value : row) value /= white;
  if (!divide_by_alpha) return row;
  // Whole numbers above their alpha are rounding errors; floats may really be brighter than white.
  const double ceiling = pixels.depth() == CV_32F ? HUGE_VAL : 1;
  for (size_t i = 0; i < row.size(); i += channels) {
    const double alpha = row[i + channels - 1];
    if (alpha <= 0) continue;
    for (int c = 0; c < channels - 1; ++c) row[i + c] = std::min(row[i + c] / alpha, ceiling);
  }
  return row;
}

absl::StatusOr<Ranges> MeasureRanges(const Image& image, bool divide_by_alpha,
                                     const Context& context) {
  const cv::Mat& pixels = image.pixels;
  const int channels = pixels.channels();
  const int colors = channels - (image.has_alpha() ? 1 : 0);
  std::vector<Ranges> by_row(pixels.rows);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const std::vector<double> row = UnitRow(pixels, y, divide_by_alpha);
      Ranges ranges;
      for (size_t i = 0; i < row.size(); i += channels) {
        for (int c = 0; c < colors; ++c) ranges.color.Include(row[i + c]);
        if (colors < channels) ranges.alpha.Include(row[i + colors]);
      }
      by_row[y] = ranges;
    }
  }));
  Ranges all;
  for (const Ranges& ranges : by_row) {
    for (const double end : {ranges.color.low, ranges.color.high}) all.color.Include(end);
    for (const double end : {ranges.alpha.low, ranges.alpha.high}) all.alpha.Include(end);
  }
  return all;
}

// Fills `out`, which is allocated.
absl::Status Rescale(const Image& image, bool divide_by_alpha, const Ranges& ranges, cv::Mat& out,
                     const Context& context) {
  const int channels = image.pixels.channels();
  const double white = FullScale(out.depth());
  return context.ParallelRows(out.cols, out.rows, [&](int begin, int end) {
    cv::Mat scaled;
    for (int y = begin; y < end; ++y) {
      std::vector<double> row = UnitRow(image.pixels, y, divide_by_alpha);
      for (int c = 0; c < channels; ++c) {
        const Range& range = image.has_alpha() && c == channels - 1 ? ranges.alpha : ranges.color;
        const double scale = white / (range.high - range.low);
        for (size_t i = c; i < row.size(); i += channels) row[i] = (row[i] - range.low) * scale;
      }
      cv::Mat(1, out.cols, CV_64FC(channels), row.data()).convertTo(scaled, out.depth());
      Convert(scaled, out.depth(), out.channels()).copyTo(out.row(y));
    }
  });
}

absl::string_view DepthName(int depth) {
  return depth == CV_8U ? "8-bit" : depth == CV_16U ? "16-bit" : "floating-point";
}

// Readers take an untagged file for sRGB, so only another gamma is missed.
bool HasUnusualGamma(const ColorTags& tags) {
  return tags.gamma && !tags.srgb_intent && tags.icc_profile.empty() &&
         std::abs(*tags.gamma - 1 / 2.2) > 0.01;
}

}  // namespace

absl::StatusOr<Fitted> FitToFormat(const Image& image, const FormatTraits& format,
                                   const Context& context) {
  Fitted fitted{image, {}};
  const auto warn = [&](const auto&... pieces) {
    fitted.warnings.push_back(absl::StrCat(format.name, " ", pieces...));
  };
  const cv::Mat& pixels = image.pixels;

  const int depth = std::clamp(pixels.depth(), format.min_depth, format.max_depth);
  if (depth < pixels.depth()) {
    warn("cannot hold ", DepthName(pixels.depth()), " values, so their depth is reduced to ",
         DepthName(depth), "; use ", pixels.depth() == CV_32F ? "OpenEXR" : "PNG",
         " or TIFF to keep it");
  }
  // Half floats tell all 256 levels apart.
  fitted.image.half = depth == CV_32F && (image.half || pixels.depth() == CV_8U);

  int channels = pixels.channels();
  if (image.has_alpha() && !format.alpha) {
    --channels;
    warn("has no alpha channel, so alpha is dropped; use PNG or TIFF to keep it");
  }
  const bool gains_color = channels < 3 && !format.grey;
  if (gains_color) channels += 2;

  if (!image.tags.icc_profile.empty() && (!format.icc_profile || gains_color)) {
    fitted.image.tags.icc_profile.clear();
    warn("cannot hold this colour profile, so it is dropped; use PNG or TIFF to keep it");
  }
  if (HasUnusualGamma(image.tags) && format.format != Format::kPng) {
    warn("has no gamma tag, so the gamma of ", *image.tags.gamma,
         " is dropped; use PNG to keep it");
  }

  const bool premultiplied = image.has_alpha() && image.tags.premultiplied;
  const bool divide_by_alpha = premultiplied && !format.premultiplied;
  fitted.image.tags.premultiplied = premultiplied && format.premultiplied;
  if (image.has_alpha() && !premultiplied && format.format == Format::kExr) {
    warn(
        "readers expect premultiplied colour, but these values are kept straight; import it as "
        "straight alpha, or use PNG or TIFF");
  }

  if (depth == pixels.depth() && channels == pixels.channels() && !divide_by_alpha) return fitted;
  Ranges ranges;
  if (pixels.depth() == CV_32F && depth != CV_32F) {
    TEXSYNTH_ASSIGN_OR_RETURN(ranges, MeasureRanges(image, divide_by_alpha, context));
  }
  const auto warn_of_range = [&](absl::string_view kind, const Range& range) {
    if (!range.widened()) return;
    warn("holds only values from 0 to 1, so ", kind, " from ", range.low, " to ", range.high,
         " are scaled to fit; use OpenEXR or TIFF to keep them");
  };
  warn_of_range("values", ranges.color);
  if (format.alpha) warn_of_range("alpha values", ranges.alpha);
  fitted.image.pixels = cv::Mat(pixels.size(), CV_MAKETYPE(depth, channels));
  TEXSYNTH_RETURN_IF_ERROR(Rescale(image, divide_by_alpha, ranges, fitted.image.pixels, context));
  return fitted;
}

}  // namespace texsynth
