#include "engine/analysis/frame.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/image/rgba.h"
#include "engine/runtime/random.h"

namespace texsynth {
namespace {

// Distances between colours are the largest difference in any channel, of 255.

// The median distance from its own colour that a flat line may have. JPEG ringing beside a strong
// edge adds a share of that edge's contrast.
constexpr int kMaxNoise = 2;
constexpr double kMaxRinging = 0.08;
// A frame that differs less from the picture would not be seen in the output.
constexpr int kMinContrast = 14;
// The share of a line that has the band's colour: at least this within the band, and at most this
// just inside it. Spots that lie on a plain ground leave more of the ground between them.
constexpr double kMinShareInBand = 0.96;
constexpr double kMaxShareBeside = 0.4;
// A line inside the picture with this share of the band's colour may be a joint like it.
constexpr double kMinShareInJoint = 0.3;
// A resized frame fades into the picture over up to this many lines.
constexpr int kMaxFade = 3;
constexpr int kMinInside = 16;
// An inside that is this many times as slender as the picture is a stripe on a plain ground, such
// as a road marking.
constexpr double kMaxElongation = 10;

using Line = std::vector<cv::Vec4b>;

int Distance(const cv::Vec4b& a, const cv::Vec4b& b) {
  int distance = 0;
  for (int c = 0; c < 4; ++c) distance = std::max(distance, std::abs(a[c] - b[c]));
  return distance;
}

int Median(std::vector<int> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

cv::Vec4b MedianColour(const Line& line) {
  cv::Vec4b colour;
  std::vector<int> values(line.size());
  for (int c = 0; c < 4; ++c) {
    std::ranges::transform(line, values.begin(), [&](const cv::Vec4b& pixel) { return pixel[c]; });
    colour[c] = Median(values);
  }
  return colour;
}

int MedianDistance(const Line& line, const cv::Vec4b& colour) {
  std::vector<int> distances(line.size());
  std::ranges::transform(line, distances.begin(),
                         [&](const cv::Vec4b& pixel) { return Distance(pixel, colour); });
  return Median(distances);
}

double ShareNear(const Line& line, const cv::Vec4b& colour, int tolerance) {
  const auto is_near = [&](const cv::Vec4b& pixel) { return Distance(pixel, colour) <= tolerance; };
  return static_cast<double>(std::ranges::count_if(line, is_near)) /
         static_cast<double>(line.size());
}

// Takes `width` off one side of `rect`. Sides are numbered left, top, right, bottom.
void Trim(cv::Rect& rect, int side, int width) {
  (side % 2 == 0 ? rect.width : rect.height) -= width;
  if (side < 2) (side == 0 ? rect.x : rect.y) += width;
}

// The lines of `rect` that are parallel to one of its sides, counted inwards from it.
class Side {
 public:
  Side(const cv::Mat& pixels, ValueRange range, cv::Rect rect, int side)
      : pixels_(pixels(rect)), range_(range), side_(side) {}

  int depth() const { return side_ % 2 == 0 ? pixels_.cols : pixels_.rows; }

  // Some pixels of line `index`, at uneven steps so that no pattern lines up with them.
  Line operator[](int index) const {
    constexpr int kMaxProbes = 192;
    const int at = side_ < 2 ? index : depth() - 1 - index;
    const cv::Mat whole = side_ % 2 == 0 ? pixels_.col(at) : pixels_.row(at);
    const int length = static_cast<int>(whole.total());
    const int count = std::min(length, kMaxProbes);
    cv::Mat some(1, count, whole.type());
    Random random(0);
    for (int i = 0; i < count; ++i) {
      const int place = random.Between(i * length / count, (i + 1) * length / count - 1);
      std::copy_n(side_ % 2 == 0 ? whole.ptr(place) : whole.ptr(0, place), whole.elemSize(),
                  some.ptr(0, i));
    }
    Line line = ToRgba(some, range_);
    // The colour of a transparent pixel does not show.
    for (cv::Vec4b& pixel : line) pixel = pixel[3] == 0 ? cv::Vec4b() : pixel;
    return line;
  }

  // How many lines in a row, from the first on, have about this `colour`; at most `limit`.
  int FlatLines(const cv::Vec4b& colour, int tolerance, int limit) const {
    int count = 0;
    while (count < limit && ShareNear((*this)[count], colour, tolerance) >= kMinShareInBand)
      ++count;
    return count;
  }

  // The same side without the ends of its lines, which run through bands of `colour` on the two
  // adjacent sides.
  Side BetweenBands(const cv::Vec4b& colour, int tolerance) const {
    cv::Rect rect({}, pixels_.size());
    for (const int adjacent : {(side_ + 1) % 4, (side_ + 3) % 4}) {
      const Side across(pixels_, range_, rect, adjacent);
      Trim(rect, adjacent, across.FlatLines(colour, tolerance, across.depth() - kMinInside));
    }
    return {pixels_, range_, rect, side_};
  }

 private:
  cv::Mat pixels_;
  ValueRange range_;
  int side_;
};

// Whether lines of `colour`, about as wide as the band of `width` at the edge, recur inside.
bool RecursInside(const Side& side, int width, const cv::Vec4b& colour, int tolerance) {
  int widest = 0;
  for (int i = width + kMaxFade, run = 0; i < side.depth(); ++i) {
    // A run that reaches the far edge is the frame's other side, and is never counted.
    if (ShareNear(side[i], colour, tolerance) >= kMinShareInJoint) {
      ++run;
    } else if (run > 0) {
      // The other side may have a thin outer band of another colour.
      if (side.depth() - i > width + kMaxFade) widest = std::max(widest, run);
      run = 0;
    }
  }
  return widest > 0 && width <= 2 * widest + 1;
}

// Whether most lines are flat, as in a flag or a gradient, where the outermost is no frame.
bool IsStriped(const Side& side, int width) {
  constexpr int kProbedLines = 15;
  int flat = 0;
  for (int i = 0; i < kProbedLines; ++i) {
    // These lines end at the middle, short of the frame's other side.
    const int inner = side.depth() - width;
    const Line line = side[width + inner / 6 + inner * i / (3 * kProbedLines)];
    flat += ShareNear(line, MedianColour(line), 2 * kMaxNoise) >= kMinShareInBand ? 1 : 0;
  }
  return 2 * flat > kProbedLines;
}

// One colour of a frame, on one side. Its width is 0 if there is none.
struct Band {
  int width = 0;
  cv::Vec4b colour;
};

// `width`, plus the lines after it in which a band of `colour` fades into the picture.
int WithFade(const Side& side, int width, const cv::Vec4b& colour) {
  const int deeper = MedianDistance(side[width + kMaxFade], colour);
  for (int i = 0; i < kMaxFade && MedianDistance(side[width], colour) < 0.8 * deeper; ++i) ++width;
  return width;
}

Band OutermostBand(const Side& whole) {
  const int limit = whole.depth() - kMinInside;
  if (limit <= kMaxFade) return {};
  const Line edge = whole[0];
  const cv::Vec4b colour = MedianColour(edge);
  const int noise = MedianDistance(edge, colour);
  if (noise > kMaxRinging * 255) return {};
  const int tolerance = std::max(kMinContrast / 2, 4 * noise);
  int width = whole.FlatLines(colour, tolerance, limit);
  if (width == 0 || width == limit) return {};
  const Side side = whole.BetweenBands(colour, tolerance);

  // Ringing disturbs the innermost lines of a band, up to a JPEG block from the picture.
  constexpr int kJpegBlock = 8;
  const int end = std::min(width + kJpegBlock, limit);
  const int contrast = MedianDistance(side[end], colour);
  while (width < end && ShareNear(side[width], colour, contrast / 4) >= kMinShareInBand - 0.1)
    ++width;
  const Line beside = side[width + 1];
  const int step = std::max(MedianDistance(side[width], colour), MedianDistance(beside, colour));
  if (step < kMinContrast || noise > std::max<double>(kMaxNoise, kMaxRinging * step) ||
      ShareNear(beside, colour, tolerance) > kMaxShareBeside || IsStriped(side, width) ||
      RecursInside(side, width, colour, std::max(tolerance, step / 4))) {
    return {};
  }
  return {WithFade(side, width, colour), colour};
}

// The width on this side of a band that another side has, or 0. Less evidence is needed for it, so
// that noise, or a joint of the same colour, does not hide one side of a frame.
int WidthOfSameBand(const Side& side, const Band& band) {
  if (band.width + kMinInside > side.depth()) return 0;
  const int contrast = MedianDistance(side[band.width + kMaxFade], band.colour);
  int width = 0;
  while (width < band.width && ShareNear(side[width], band.colour, contrast / 2) >= 0.85) ++width;
  return contrast >= kMinContrast && width > 0 && width + kMaxFade >= band.width
             ? WithFade(side, width, band.colour)
             : 0;
}

// The median change of brightness from line `index` to the next.
int MedianStep(const Side& side, int index) {
  const Line line = side[index];
  const Line next = side[index + 1];
  std::vector<int> steps(line.size());
  std::ranges::transform(line, next, steps.begin(), [](const cv::Vec4b& a, const cv::Vec4b& b) {
    return (b[0] + b[1] + b[2] - a[0] - a[1] - a[2]) / 3;
  });
  return Median(steps);
}

// Whether the outermost line is the picture mixed with a flat colour, as resampling against a blank
// canvas leaves it. It then differs from the next line more than any two lines inside do, but still
// has that line's detail, which a joint has not.
bool IsTinted(const Side& side) {
  constexpr int kMinStep = 8;
  constexpr double kMinCorrelation = 0.4;
  if (side.depth() <= kMinInside) return false;
  const int step = std::abs(MedianStep(side, 0));
  if (step < kMinStep) return false;
  for (int i = 1; i + 2 < side.depth(); ++i) {
    if (3 * std::abs(MedianStep(side, i)) > step) return false;
  }
  const Line edge = side[0];
  const Line next = side[1];
  const cv::Vec4d edge_colour = MedianColour(edge);
  const cv::Vec4d next_colour = MedianColour(next);
  cv::Vec3d sums;
  for (size_t i = 0; i < edge.size(); ++i) {
    const cv::Vec4d a = static_cast<cv::Vec4d>(edge[i]) - edge_colour;
    const cv::Vec4d b = static_cast<cv::Vec4d>(next[i]) - next_colour;
    sums += cv::Vec3d(a.dot(b), a.dot(a), b.dot(b));
  }
  return sums[0] > kMinCorrelation * std::sqrt(sums[1] * sums[2]);
}

}  // namespace

cv::Rect FindInsideOfFrame(const cv::Mat& pixels) {
  constexpr int kMaxBands = 4;
  const ValueRange range = FeatureRange(pixels);
  cv::Rect inside({}, pixels.size());
  for (int layer = 0; layer < kMaxBands; ++layer) {
    std::array<Band, 4> bands;
    for (int side = 0; side < 4; ++side) {
      bands[side] = OutermostBand(Side(pixels, range, inside, side));
      Trim(inside, side, bands[side].width);
    }
    const Band widest = std::ranges::max(bands, {}, &Band::width);
    if (widest.width == 0) break;
    for (int side = 0; side < 4; ++side) {
      if (bands[side].width == 0)
        Trim(inside, side, WidthOfSameBand(Side(pixels, range, inside, side), widest));
    }
  }
  const cv::Vec2d shares = ScaleBetween(pixels.size(), inside.size());
  if (std::max(shares[0], shares[1]) > kMaxElongation * std::min(shares[0], shares[1]))
    inside = {{}, pixels.size()};
  const std::array framed = {inside.x > 0, inside.y > 0, inside.br().x < pixels.cols,
                             inside.br().y < pixels.rows};
  for (int side = 0; side < 4; ++side) {
    if (!framed[side] && IsTinted(Side(pixels, range, inside, side))) Trim(inside, side, 1);
  }
  return inside;
}

}  // namespace texsynth
