#include <algorithm>

#include "engine/methods/auto/direction/chart.h"
#include "engine/methods/auto/direction/joints.h"

namespace texsynth {
namespace {

class BentChart : public Chart {
 public:
  explicit BentChart(Coordinates coordinates)
      : flat_(coordinates.flat), bend_(std::move(coordinates.bend)) {}

  Canvas flat() const override { return flat_; }

  void Fit(const SampleModel& model, const Solution& first,
           std::vector<std::string>& /*warnings*/) override {
    if (bend_.twist == cv::Point()) return;
    const std::vector<int> joints = JointsOf(model, first, /*upright=*/bend_.twist.y != 0);
    if (!joints.empty()) bend_.seam = joints.front();
  }

  std::vector<SharedPart> PartsAtEdges(int depth) const override {
    // An edge is covered by squares, which reach as far whichever way they are turned.
    const int radius = depth * 3 / 2 + 2;
    const Canvas& canvas = bend_.canvas;
    std::vector<SharedPart> parts;
    const auto add = [&](cv::Point pixel) {
      const std::optional<cv::Vec2d> middle = bend_.At(pixel);
      if (!middle) return;
      // A square across the seam lies in two places.
      std::vector<cv::Rect> squares;
      for (const int side : {-radius, radius}) {
        const cv::Vec2d off = cv::Vec2d::all(side);
        const cv::Vec2d at = bend_.Untwisted(*middle + off, flat_.size) - off;
        cv::Point centre(cvFloor(at[0]), cvFloor(at[1]));
        flat_.Locate(centre);
        const cv::Rect square = SquareAround(centre, radius);
        if (squares.empty() || squares[0] != square) squares.push_back(square);
      }
      for (const cv::Rect square : squares) parts.push_back({square, square.tl()});
    };
    for (int y = 0; y < canvas.size.height + depth && canvas.wrap_x; y += depth)
      add({0, std::min(y, canvas.size.height - 1)});
    for (int x = 0; x < canvas.size.width + depth && canvas.wrap_y; x += depth)
      add({std::min(x, canvas.size.width - 1), 0});
    return parts;
  }

  cv::Point FlatPixel(cv::Point pixel) const override {
    const cv::Vec2d at = bend_.Untwisted(bend_.At(pixel).value_or(cv::Vec2d()), flat_.size);
    return NearestPixel(flat_, {cvFloor(at[0]), cvFloor(at[1])});
  }

  absl::StatusOr<Mapping> Lay(const Mapping& flat, const Context& context) const override {
    return Bent(flat, bend_, context);
  }

 private:
  Canvas flat_;
  Bend bend_;
};

}  // namespace

std::unique_ptr<Chart> MakeBentChart(Coordinates coordinates) {
  return std::make_unique<BentChart>(std::move(coordinates));
}

}  // namespace texsynth
