#include "engine/methods/auto/layers/layer.h"

#include <utility>

#include "engine/image/points.h"

namespace texsynth {
namespace {

// 255 along the joints between the planks of `solution`; empty if it has none.
cv::Mat1b PlankJoints(const Solution& solution) {
  const Mapping& mapping = solution.mapping;
  if (mapping.joints == Orientation::kNone) return {};
  const bool upright = mapping.joints == Orientation::kVertical;
  cv::Mat1b joints(mapping.canvas.size, 0);
  for (const cv::Range plank : solution.rows.extents) {
    for (int at = plank.start - 2; at < plank.start + 2; ++at)
      (upright ? joints.col(Wrap(at, joints.cols)) : joints.row(Wrap(at, joints.rows))) = 255;
  }
  return joints;
}

// The faults of a chart's flat canvas, where they show on an output of that `size`.
FaultMap Laid(FaultMap faults, const Chart& chart, cv::Size size) {
  const int square = faults.square;
  cv::Mat2i shown((size + cv::Size(square - 1, square - 1)) / square);
  ForPoints({{}, shown.size()}, [&](cv::Point at) {
    const cv::Point flat = chart.FlatPixel(at * square);
    shown(at) = {flat.y / square, flat.x / square};
  });
  const auto lay = [&](cv::Mat1b& plane) {
    if (plane.empty()) return;
    const cv::Mat1b flat = std::exchange(plane, cv::Mat1b(shown.size()));
    std::transform(shown[0], shown[0] + shown.total(), plane[0],
                   [&](const cv::Vec2i& at) { return flat(at); });
  };
  for (cv::Mat1b& plane : faults.planes) lay(plane);
  lay(faults.worst);
  return faults;
}

}  // namespace

Layer::Layer(const SampleModel& model, Chart* chart, std::optional<int> shared_depth,
             std::vector<std::string>& warnings)
    : model_(model),
      chart_(chart),
      shared_depth_(shared_depth),
      warnings_(warnings),
      constraints_{.known = {.canvas = model.canvas}} {}

absl::StatusOr<CheckedSolution> Layer::SolveNext(const Atlas& job, const Variants& checks,
                                                 const Context& context) {
  const auto finish = [&](Mapping mapping, const Context&) -> absl::StatusOr<Mapping> {
    mapping.locked.release();
    return model_.InJobAtlas(mapping, job);
  };
  TEXSYNTH_ASSIGN_OR_RETURN(CheckedSolution made,
                            SolveAndRepair(model_, constraints_, {}, checks, finish, context));
  const Solution solution = std::exchange(made.solution, {});
  if (std::exchange(is_first_, false)) LearnFrom(solution);
  if (chart_ == nullptr) return made;
  Mapping& mapping = made.finished;
  // Blending tells joints by their running straight across the output.
  mapping.locked = PlankJoints(solution);
  mapping.joints = Orientation::kNone;
  TEXSYNTH_ASSIGN_OR_RETURN(mapping, chart_->Lay(mapping, context.Part(1, 1)));
  if (model_.copies_exactly) mapping.fractions.release();
  if (made.faults) made.faults = Laid(*made.faults, *chart_, mapping.canvas.size);
  return made;
}

void Layer::LearnFrom(const Solution& first) {
  if (chart_ != nullptr) chart_->Fit(model_, first, warnings_);
  if (!shared_depth_) return;
  if (chart_ == nullptr) {
    constraints_ = WithEdgesOf(constraints_, first, *shared_depth_);
  } else if (const auto parts = chart_->PartsAtEdges(*shared_depth_); !parts.empty()) {
    constraints_ = WithParts(constraints_, first, parts, /*room=*/0);
  } else {
    // The chart counts on the first one's joints.
    constraints_.rows = first.rows;
  }
}

}  // namespace texsynth
