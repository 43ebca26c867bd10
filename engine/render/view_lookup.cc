#include "engine/render/view_lookup.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/source_map.h"
#include "engine/render/view_positions.h"

namespace texsynth {

ViewLookup::ViewLookup(const Original& sample, const View& view, const cv::Vec2d& scale)
    : sample_(sample),
      view_(view),
      rescale_(ResolutionChange(scale)),
      matrix_(rescale_ * view.to_sample) {}

bool ViewLookup::exact() const {
  const auto whole = [](double value) { return std::abs(value - std::round(value)) < 1e-9; };
  return sample_.deformation.empty() && !sample_.straightening &&
         std::ranges::all_of(matrix_.val, whole);
}

bool ViewLookup::identity() const {
  return exact() && cv::norm(matrix_ - cv::Matx33d::eye()) < 0.5;
}

template <typename T>
void ViewLookup::MoveAs(std::span<cv::Vec<T, 2>> positions) const {
  MoveToSample(sample_, view_, positions, rescale_);
  for (T& at : std::span(positions.data()->val, 2 * positions.size()))
    at = std::min(std::max(T{-kOutside}, at), T{kMaxSourceSide});
}

void ViewLookup::Move(std::span<cv::Vec2d> positions) const { MoveAs(positions); }
void ViewLookup::Move(std::span<cv::Vec2f> positions) const { MoveAs(positions); }

cv::Rect ViewLookup::Bounds(const cv::Rect& part) const {
  constexpr int kMargin = 3;
  const cv::Rect2d box = part;
  std::array<cv::Vec2d, 4> corners = {
      {box.tl(), {box.br().x, box.y}, {box.x, box.br().y}, box.br()}};
  Move(corners);
  cv::Rect bounds;
  for (const cv::Vec2d& at : corners)
    bounds |= cv::Rect(cvRound(at[0]) - kMargin, cvRound(at[1]) - kMargin, 2 * kMargin + 1,
                       2 * kMargin + 1);
  return bounds;
}

bool ViewLookup::IsOutside(const cv::Rect& part, cv::Size size) const {
  // The filter reads this far.
  constexpr int kReach = kOutside / 2;
  const cv::Rect read(-kReach, -kReach, size.width + 2 * kReach, size.height + 2 * kReach);
  return !sample_.straightening && (Bounds(part) & read).empty();
}

cv::Mat2f ViewLookup::Positions(const cv::Rect& part) const {
  cv::Mat2f positions(part.size());
  for (int y = 0; y < part.height; ++y) Row({part.x, part.y + y}, part.width, positions[y]);
  // A position near a whole pixel takes that pixel. The shift is too small to see, and much of
  // the view stays as sharp as the sample. In an enlargement it would show as blocks.
  if (std::abs(cv::determinant(matrix_)) < 0.5 || sample_.straightening) return positions;
  for (float& position : std::span(positions[0]->val, 2 * positions.total())) {
    // A floor, and the ramp clamped to [0, 1], in forms that compile to vector code.
    const auto whole = static_cast<float>(static_cast<int>(position + kOutside) - kOutside);
    const float ramp = 4 * (position - whole) - 1.5F;
    position = whole + (std::abs(ramp) - std::abs(ramp - 1) + 1) / 2;
  }
  return positions;
}

void ViewLookup::Row(cv::Point start, int width, cv::Vec2f* positions) const {
  // The ends and the middle of each span.
  std::vector<cv::Vec2d> exact((width + kSpan - 1) / kSpan * 2 + 1);
  for (int i = 0, x = start.x; i < std::ssize(exact); ++i, x += kSpan / 2)
    exact[i] = cv::Vec2d(x, start.y);
  Move(exact);
  for (int x = 0, i = 0; x < width; x += kSpan, i += 2) {
    Bisect(start + cv::Point(x, 0), kSpan, {exact[i], exact[i + 1], exact[i + 2]},
           {positions + x, positions + width});
  }
}

// Sets the first positions of `row`, which begins at the pixel `start`. `exact` has that pixel's,
// and those half a `span` and a whole one farther. A span is a power of two.
void ViewLookup::Bisect(cv::Point start, int span, const std::array<cv::Vec2d, 3>& exact,
                        std::span<cv::Vec2f> row) const {
  constexpr double kMostError = 1.0 / 64;
  const auto& [first, middle, last] = exact;
  const cv::Vec2d error = middle - (first + last) / 2;
  if (span > 1 && error.dot(error) > kMostError * kMostError) {
    const int half = span / 2;
    std::array quarters = {cv::Vec2d(start.x + 0.5 * half, start.y),
                           cv::Vec2d(start.x + 1.5 * half, start.y)};
    Move(quarters);
    Bisect(start, half, {first, quarters[0], middle}, row);
    if (half < std::ssize(row))
      Bisect(start + cv::Point(half, 0), half, {middle, quarters[1], last}, row.subspan(half));
    return;
  }
  const cv::Vec2d step = (last - first) / span;
  for (int i = 0, count = std::min<int>(span, std::ssize(row)); i < count; ++i) {
    row[i] = {static_cast<float>(first[0] + step[0] * i),
              static_cast<float>(first[1] + step[1] * i)};
  }
}

}  // namespace texsynth
