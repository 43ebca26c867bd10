#include "engine/patches/surroundings.h"

#include "engine/render/membrane.h"

namespace texsynth {
namespace {

using Deviation = BlockStatistics::Deviation;

// A window is compared at up to this many places on each axis, about one for each block.
constexpr int kMostProbes = 4;

}  // namespace

Surroundings::Surroundings(const BlockStatistics& statistics, const SourceMap& start,
                           const Canvas& canvas)
    : block_(statistics.block),
      in_sample_(statistics.deviations.size(), Deviation()),
      on_canvas_((canvas.size + cv::Size(block_ - 1, block_ - 1)) / block_, Deviation()) {
  const Canvas blocks{on_canvas_.size(), canvas.wrap_x, canvas.wrap_y};
  const cv::Rect sample({}, in_sample_.size());
  for (int i = 0; i < sample.area(); ++i) {
    const cv::Rect around = SquareAround({i % sample.width, i / sample.width}, 1) & sample;
    float count = 1e-6F;
    for (int k = 0; k < around.area(); ++k) {
      const cv::Point other = around.tl() + cv::Point(k % around.width, k / around.width);
      in_sample_(i) += statistics.deviations(other);
      count += statistics.shares(other) > 0 ? 1 : 0;
    }
    in_sample_(i) /= count;
  }
  cv::Mat1b known(blocks.size, 0);
  for (int i = 0; i < blocks.size.area(); ++i) {
    const Source source = start(i / known.cols * block_, i % known.cols * block_);
    if (source == kNoSource || statistics.shares(PositionOf(source) / block_) == 0) continue;
    known(i) = 255;
    on_canvas_(i) = in_sample_(PositionOf(source) / block_);
  }
  const Membrane membrane(known, blocks);
  const auto for_open = [&](const auto& visit) {
    for (int y = 0; y < known.rows; ++y) {
      for (int i = membrane.RowStart(y); i < membrane.RowStart(y + 1); ++i)
        visit(i, cv::Point(membrane.ColumnOf(i), y));
    }
  };
  constexpr int kLanes = Deviation::channels / 2;
  for (const int first : {0, kLanes}) {
    Membrane::Values sources(membrane.size());
    for_open([&](int i, cv::Point block) {
      for (const cv::Point step : {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
        cv::Point next = block + step;
        if (!blocks.Locate(next)) continue;
        for (int c = 0; c < kLanes; ++c) sources[i][c] += on_canvas_(next)[first + c];
      }
    });
    const Membrane::Values values = membrane.Solve(sources);
    for_open([&](int i, cv::Point block) {
      std::copy_n(values[i].val, kLanes, &on_canvas_(block)[first]);
    });
  }
}

double Surroundings::Mismatch(cv::Rect window, cv::Point corner) const {
  const int probes = std::min(kMostProbes, std::max(window.width, window.height) / block_ + 1);
  float sum = 0;
  for (int i = 0; i < probes * probes; ++i) {
    const cv::Point offset((2 * (i % probes) + 1) * window.width / (2 * probes),
                           (2 * (i / probes) + 1) * window.height / (2 * probes));
    const cv::Point at = window.tl() + offset;
    const Deviation miss = in_sample_((corner + offset) / block_) -
                           on_canvas_(Wrap(cvFloor(1.0 * at.y / block_), on_canvas_.rows),
                                      Wrap(cvFloor(1.0 * at.x / block_), on_canvas_.cols));
    sum += miss.dot(miss);
  }
  return sum / static_cast<float>(probes * probes);
}

}  // namespace texsynth
