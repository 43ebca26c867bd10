#include "engine/image/masks.h"

#include <algorithm>
#include <climits>
#include <map>
#include <opencv2/core.hpp>

#include "absl/strings/str_cat.h"
#include "engine/image/geometry.h"
#include "engine/image/probes.h"
#include "engine/image/rgba.h"

namespace texsynth {
namespace {

bool AllSet(const cv::Mat1b& mask) { return cv::countNonZero(mask) == mask.size().area(); }

double ShareOf(const cv::Mat1b& mask) { return 1.0 * cv::countNonZero(mask) / mask.size().area(); }

// 255 where `plane` is in the upper half of its own range.
cv::Mat1b UpperHalf(const cv::Mat& plane) {
  double lowest = 0;
  double highest = 0;
  cv::minMaxIdx(plane, &lowest, &highest);
  return plane > (lowest + highest) / 2;
}

// What the `shown` pixels of a mask look like, as shares of them.
struct Palette {
  double black = 0;
  double white = 0;
  // Strong colours that are too dark to count as white.
  double dark_colours = 0;
  // The two commonest colours.
  double commonest = 0;
};

Palette PaletteOf(const Features& rgba, const cv::Mat1b& shown) {
  constexpr int kNoise = 24;
  const std::vector<cv::Point> probes = Probes(rgba.size(), shown);
  const double each = 1 / static_cast<double>(probes.size());
  Palette palette;
  std::map<int, double> shares;
  for (const cv::Point probe : probes) {
    const cv::Vec4b& pixel = rgba(probe);
    const auto [low, high] = std::minmax({pixel[0], pixel[1], pixel[2]});
    if (high <= kNoise) palette.black += each;
    if (low >= 255 - kNoise) palette.white += each;
    if (high - low >= 128 && pixel[0] + pixel[1] + pixel[2] < 3 * 128) palette.dark_colours += each;
    shares[pixel[0] << 16 | pixel[1] << 8 | pixel[2]] += each;
  }
  double first = 0;
  double second = 0;
  for (const auto& [colour, share] : shares) {
    second = std::max(second, std::min(first, share));
    first = std::max(first, share);
  }
  palette.commonest = first + second;
  return palette;
}

// Marks the pixels of an opaque mask that differ most from its darkest colour. Empty if they differ
// only by the noise of compression.
cv::Mat1b BrighterPixels(const cv::Mat& pixels) {
  constexpr double kMinContrast = 16.0 / 255;
  const cv::Mat3f colours = Convert(pixels, CV_32F, 3);
  const auto sum = [](const cv::Vec3f& colour) { return colour[0] + colour[1] + colour[2]; };
  const cv::Vec3f ground =
      *std::min_element(colours.begin(), colours.end(),
                        [&](const cv::Vec3f& a, const cv::Vec3f& b) { return sum(a) < sum(b); });
  cv::Mat1f distances(colours.size());
  std::transform(colours.begin(), colours.end(), distances.begin(), [&](const cv::Vec3f& colour) {
    const cv::Vec3f step = colour - ground;
    return std::max({std::abs(step[0]), std::abs(step[1]), std::abs(step[2])});
  });
  const cv::Mat1b marked = UpperHalf(distances);
  // A mask of labels may hold just 0 and 1, but then it holds no other value.
  const double contrast = cv::norm(distances, cv::NORM_INF);
  const bool has_two_values =
      cv::countNonZero(distances) == cv::countNonZero(distances == contrast);
  return contrast >= kMinContrast || (contrast > 0 && has_two_values) ? marked : cv::Mat1b();
}

Mask Interpreted(const cv::Mat1b& marked, absl::string_view what, MaskUse use) {
  return {marked,
          absl::StrCat("it is not drawn in white, so ", what, " (", cvCeil(100 * ShareOf(marked)),
                       "% of it) are ", use == MaskUse::kFill ? "filled" : "copied from")};
}

}  // namespace

Mask ReadMask(const cv::Mat& pixels, MaskUse use) {
  const cv::Mat1b white = WhitePixels(pixels);
  const bool has_white = cv::countNonZero(white) > 0;
  const Features rgba = ToRgba(pixels);
  cv::Mat1b alpha;
  cv::extractChannel(rgba, alpha, 3);
  // Strokes may be translucent, but the layer around them is more than half transparent.
  const cv::Mat1b painted = cv::countNonZero(alpha < 128) > 0 ? UpperHalf(alpha) : cv::Mat1b();
  const bool is_layer = !painted.empty() && cv::countNonZero(painted) > 0;
  const Palette palette = PaletteOf(rgba, is_layer ? painted : cv::Mat1b());
  const bool is_picture = palette.commonest < 0.9 && palette.black + palette.white < 0.5;
  if (has_white && !(is_layer && is_picture)) {
    const bool has_colours = !is_picture && palette.dark_colours > 0;
    return {white,
            has_colours ? "only its white and light parts count, not its darker colours" : ""};
  }
  if (is_layer) {
    // Strokes cover less than an eraser leaves. Black says "not from here", as it does on white.
    const bool takes_clear = use == MaskUse::kFill ? ShareOf(painted) > 0.5
                                                   : palette.black > 0.9 && ShareOf(painted) < 0.5;
    return takes_clear ? Interpreted(~painted, "its transparent parts", use)
                       : Interpreted(painted, "its opaque parts", use);
  }
  if (const cv::Mat1b marked = painted.empty() ? BrighterPixels(pixels) : cv::Mat1b();
      !marked.empty()) {
    return Interpreted(marked, "its brightest parts", use);
  }
  return {white, "it marks nothing; draw in white on black"};
}

cv::Mat1b UsableCorners(const cv::Mat1b& usable, cv::Size patch) {
  cv::Mat1b corners(usable.size(), 0);
  if (patch.width > usable.cols || patch.height > usable.rows) return corners;
  if (AllSet(usable)) {
    corners({{}, usable.size() - patch + cv::Size(1, 1)}) = 255;
    return corners;
  }
  std::vector<int> wide_rows_below(usable.cols);
  for (int y = usable.rows - 1; y >= 0; --y) {
    const uint8_t* in = usable[y];
    uint8_t* out = corners[y];
    for (int x = usable.cols - 1, run = 0; x >= 0; --x) {
      run = in[x] != 0 ? run + 1 : 0;
      wide_rows_below[x] = run >= patch.width ? wide_rows_below[x] + 1 : 0;
      out[x] = wide_rows_below[x] >= patch.height ? 255 : 0;
    }
  }
  return corners;
}

int LargestUsableSquare(const cv::Mat1b& usable) {
  if (AllSet(usable)) return std::min(usable.cols, usable.rows);
  // For each column, the length of the usable run that ends at the current row.
  std::vector<int> heights(usable.cols);
  int largest = 0;
  for (int y = 0; y < usable.rows; ++y) {
    std::transform(heights.begin(), heights.end(), usable[y], heights.begin(),
                   [](int height, uint8_t is_usable) { return is_usable != 0 ? height + 1 : 0; });
    // A row adds at most one to the side. Each window of that many columns is tried from its end,
    // so that a low column rules out all the windows that hold it.
    for (int first = 0, tall_until = 0; first + largest < usable.cols;) {
      int x = first + largest;
      while (x >= tall_until && heights[x] > largest) --x;
      if (x < tall_until) {
        ++largest;
        break;
      }
      tall_until = first + largest + 1;
      first = x + 1;
    }
  }
  return largest;
}

cv::Rect CentralUsableSquare(const cv::Mat1b& usable) {
  if (static_cast<size_t>(cv::countNonZero(usable)) == usable.total()) {
    const int side = std::min(usable.rows, usable.cols);
    return CentralPart({{}, usable.size()}, {side, side});
  }
  const int side = LargestUsableSquare(usable);
  if (side == 0) return {};
  const cv::Mat1b corners = UsableCorners(usable, {side, side});
  const cv::Point centred((usable.cols - side) / 2, (usable.rows - side) / 2);
  cv::Point best;
  int least = INT_MAX;
  for (int y = 0; y + side <= corners.rows; ++y) {
    for (int x = 0; x + side <= corners.cols; ++x) {
      const int distance = std::abs(x - centred.x) + std::abs(y - centred.y);
      if (corners(y, x) == 0 || distance >= least) continue;
      least = distance;
      best = {x, y};
    }
  }
  return {best, cv::Size(side, side)};
}

}  // namespace texsynth
