// The flat canvas holds a whole number of rows, and wraps across them. Each band shows the run of
// rows that is nearest to its own height, stretched to fit.
#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "engine/methods/auto/direction/chart.h"
#include "engine/methods/auto/direction/joints.h"

namespace texsynth {
namespace {

constexpr double kNoticeableStretch = 0.14;
// A band that would squeeze one row by more shows a part of it instead.
constexpr double kMostSqueeze = 2;
// The stretch that is worth passing over one more row for. Rows that are passed over may have to
// be shown again by a later band.
constexpr double kSkipCost = 0.01;

class TrimChart : public Chart {
 public:
  TrimChart(Trim trim, double least_side) : trim_(std::move(trim)), flat_(trim_.canvas) {
    double height = 0;
    for (const cv::Range band : trim_.bands) height += band.size();
    if (trim_.row_height > 0) {
      // The rows get the height that fits the first band, so that it needs no stretch of its own.
      // A running bond closes only after an even number of them.
      const int first = trim_.bands[0].size();
      const double rows = std::round(first / trim_.row_height);
      const double row = rows > 0 ? first / rows : trim_.row_height;
      height = 2 * row * std::ceil(std::max(height, least_side) / row / 2 - 1e-6);
    } else if (height < least_side) {
      // More rows to choose from.
      height = 2 * least_side;
    }
    (trim_.upright ? flat_.size.width : flat_.size.height) = height_ = cvRound(height);
    (trim_.upright ? flat_.wrap_x : flat_.wrap_y) = true;
  }

  Canvas flat() const override { return flat_; }

  void Fit(const SampleModel& model, const Solution& first,
           std::vector<std::string>& warnings) override {
    const std::vector<int> joints = JointsOf(model, first, trim_.upright);
    const int count = static_cast<int>(joints.size());
    const auto joint = [&](int i) { return joints[i % count] + i / count * height_; };
    across_.assign(trim_.upright ? trim_.canvas.size.width : trim_.canvas.size.height, 0.5);
    int next = 0;
    for (const cv::Range band : trim_.bands) {
      const int top = shown_.empty() ? 0 : shown_.back().end;
      cv::Range& shown = shown_.emplace_back(top, top + band.size());
      double least = kMostSqueeze - 1;
      for (int from = next, start = next; from < start + count; ++from) {
        for (int to = from + 1; to == from + 1 || joint(to - 1) - joint(from) < band.size(); ++to) {
          const double ratio = 1.0 * band.size() / (joint(to) - joint(from));
          const double cost = std::max(ratio, 1 / ratio) - 1 + kSkipCost * (from - start);
          if (cost >= least) continue;
          least = cost;
          shown = {joint(from), joint(to)};
          next = to;
        }
      }
      // Joints are found to a pixel, and an exact copy is worth as much.
      if (std::abs(shown.size() - band.size()) <= 1) shown.end = shown.start + band.size();
      for (int i = 0; i < band.size(); ++i) {
        across_[band.start + i] =
            std::fmod(shown.start + (i + 0.5) * shown.size() / band.size(), height_);
      }
      const double row =
          trim_.row_height > 0 ? trim_.row_height : 1.0 * height_ / std::max(count, 1);
      const double stretch = trim_.row_height > 0
                                 ? band.size() / row / std::max(1.0, std::round(band.size() / row))
                                 : 1.0 * band.size() / shown.size();
      if (count == 0 || std::abs(stretch - 1) <= kNoticeableStretch) continue;
      warnings.push_back(absl::StrCat(
          "the band from ", band.start, " to ", band.end,
          least < kMostSqueeze - 1 ? absl::StrCat(" changes the height of its rows by ",
                                                  cvRound(100 * (stretch - 1)), "%")
                                   : " is too narrow for a whole row",
          "; make it a multiple of about ", cvRound(row), " pixels, or use --scale"));
    }
  }

  std::vector<SharedPart> PartsAtEdges(int depth) const override {
    const auto part = [&](int along, int across, int length, int height) {
      const cv::Rect rect = trim_.upright ? cv::Rect(across, along, height, length)
                                          : cv::Rect(along, across, length, height);
      return SharedPart{rect, rect.tl()};
    };
    const Canvas& canvas = trim_.canvas;
    const cv::Size size =
        trim_.upright ? cv::Size(canvas.size.height, canvas.size.width) : canvas.size;
    std::vector<SharedPart> parts;
    if (trim_.upright ? canvas.wrap_y : canvas.wrap_x)
      parts.push_back(part(-depth, 0, 2 * depth, height_));
    for (size_t i = 0; i < shown_.size() && (trim_.upright ? canvas.wrap_x : canvas.wrap_y); ++i) {
      if (trim_.bands[i].start == 0)
        parts.push_back(part(0, Wrap(shown_[i].start, height_), size.width, depth));
      if (trim_.bands[i].end == size.height)
        parts.push_back(part(0, Wrap(shown_[i].end - depth, height_), size.width, depth));
    }
    return parts;
  }

  cv::Point FlatPixel(cv::Point pixel) const override {
    int& across = trim_.upright ? pixel.x : pixel.y;
    across = static_cast<int>(across_[across]);
    return pixel;
  }

  absl::StatusOr<Mapping> Lay(const Mapping& flat, const Context& context) const override {
    const cv::Size size = trim_.canvas.size;
    std::vector<double> along(trim_.upright ? size.height : size.width);
    for (int i = 0; i < std::ssize(along); ++i) along[i] = i + 0.5;
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping laid, Stretched(flat, trim_.upright ? across_ : along,
                                                      trim_.upright ? along : across_, context));
    laid.canvas = trim_.canvas;
    return laid;
  }

 private:
  Trim trim_;
  Canvas flat_;
  // Of the flat canvas, across the rows.
  int height_ = 0;
  // For each band, the part of the flat canvas that it shows. It may run past the wrap.
  std::vector<cv::Range> shown_;
  // The same as a position for each row of the output, or column if they are upright.
  std::vector<double> across_;
};

}  // namespace

std::unique_ptr<Chart> MakeTrimChart(Trim trim, double least_side) {
  return std::make_unique<TrimChart>(std::move(trim), least_side);
}

}  // namespace texsynth
