#include "engine/methods/paint/canvas_state.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The weight of a colour channel. Foreground against background differs by 255 in the fourth
// channel, so a weight of 3 * kUnit * W1 there costs the paper's W1 * 3 * 255^2.
constexpr int kUnit = 20;
// Fd, as a share of 3 * 255^2, where boundary distances differ by Dmax.
constexpr double kBoundaryScale = 0.01;
// The penalty when `variety` is 1; see Usage.
constexpr double kPenaltyPerCopy = 0.001;
// Random candidates for a pixel with no neighbour to continue, and for variety.
constexpr int kTriesForFirst = 256;
constexpr int kTries = 2;
// Where colour weighs less than this, its distance alone rules out too few candidates.
constexpr double kMinRate = 0.1;
// The weight is outside_weight up to kFreeGrowth pixels from the painting, and rises to
// shape_weight over the next kResistedGrowth pixels.
constexpr double kFreeGrowth = 6;
constexpr double kResistedGrowth = 12;
// It rises by no more than this factor, so that 0 leaves growth unopposed.
constexpr double kMaxResistance = 20;

uint8_t ShapeWeight(double share) { return cvRound(3 * kUnit * share); }

}  // namespace

CanvasState::CanvasState(const CutOut& object, const SimilarSets& similar, const Canvas& canvas,
                         const PaintOptions& options)
    : object_(&object),
      similar_(&similar),
      canvas_(canvas),
      options_(&options),
      on_foreground_(kUnit, kUnit, kUnit, ShapeWeight(options.shape_weight)),
      on_background_(0, 0, 0, ShapeWeight(options.shape_weight)),
      sources_(canvas.size),
      copies_(canvas.size),
      foreground_(canvas.size),
      pixels_(canvas.size),
      synthesized_weights_(canvas.size),
      painted_weights_(canvas.size),
      search_(object.exemplar, /*cut_out=*/true,
              [this](Source candidate, int64_t distance) { return Price(candidate, distance); }) {
  const int radius = options.neighborhood / 2;
  terms_ = {{Window(CutOut::kSharp, radius, Window::Part::kWhole, kMaxWeight), pixels_,
             synthesized_weights_},
            {Window(CutOut::kBlurred, radius, Window::Part::kWhole, kMaxWeight), pixels_,
             painted_weights_}};
  if (options.variety > 0) {
    usage_.emplace(object.exemplar, Window(CutOut::kSharp, radius, Window::Part::kWhole, kUnit),
                   kPenaltyPerCopy * options.variety);
  }
}

absl::Status CanvasState::Prime(const Features& colors, const cv::Mat1b& painted,
                                const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(boundary_,
                            BoundaryMap::Create(painted, canvas_, kFarthestBoundary + 1, context));
  cv::Mat1f distances;
  cv::distanceTransform(~painted, distances, cv::DIST_L2, 3);
  // Growth meets more resistance the farther it goes. Otherwise a long feature of the object's
  // outline, such as a straight base, is followed out of the painting as a spur.
  const auto outside = [&](double distance) {
    const double far = std::clamp((distance - kFreeGrowth) / kResistedGrowth, 0.0, 1.0);
    const double least = options_->outside_weight;
    const double most = std::clamp(options_->shape_weight, least, kMaxResistance * least);
    return cv::Vec4b(0, 0, 0, ShapeWeight(least + far * (most - least)));
  };
  // Most of a canvas is far from the painting.
  const cv::Vec4b far_outside = outside(kFreeGrowth + kResistedGrowth);
  return context.ParallelRows(colors.cols, colors.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < colors.cols; ++x) {
        sources_(y, x) = copies_(y, x) = kNoSource;
        foreground_(y, x) = painted(y, x);
        pixels_(y, x) = colors(y, x);
        pixels_(y, x)[3] = painted(y, x);
        synthesized_weights_(y, x) = {};
        painted_weights_(y, x) = painted(y, x) != 0 ? on_foreground_
                                 : distances(y, x) >= kFreeGrowth + kResistedGrowth
                                     ? far_outside
                                     : outside(distances(y, x));
      }
    }
  });
}

int64_t CanvasState::Price(Source candidate, int64_t distance) const {
  // Returning early avoids the look-ups below, which mostly miss the cache.
  if (distance > limit_) return distance;
  // The distance is a sum where Fc is a mean, so Fd is scaled up to match.
  const double full_scale =
      3.0 * 255 * 255 * kUnit * options_->neighborhood * options_->neighborhood;
  const double f_d =
      kBoundaryScale * full_scale *
      near_boundary_.Mismatch(object_->boundaries[object_->exemplar.IndexOf(candidate)]);
  const auto f_c = static_cast<double>(distance + (usage_ ? usage_->Penalty(candidate) : 0));
  const double a = options_->distance_weight;
  return static_cast<int64_t>(a * f_d + (1 - a) * f_c);
}

bool CanvasState::Synthesize(cv::Point point, Random random) {
  near_boundary_ = NearBoundary(boundary_.Measure(point));
  limit_ = INT64_MAX;
  search_.Begin().Read(terms_, canvas_, point);
  // Where patches are favoured they are large, so the closest neighbours show all that matter.
  const int radius = options_->neighborhood / 2;
  search_.OfferContinuations(sources_, canvas_, point,
                             options_->coherence > 0 ? std::min(radius, 2) : radius);
  search_.PenalizeLaterOffers(options_->coherence);
  // The least that a later offer costs for each unit of its distance, less the penalty's rounding.
  const double rate = (1 - options_->distance_weight) * (1 + options_->coherence - 1.0 / 256);
  if (search_.candidates().empty()) {
    search_.OfferRandom(kTriesForFirst, random);
  } else if (rate > kMinRate) {
    limit_ = static_cast<int64_t>(static_cast<double>(search_.Best().cost + 2) / rate);
    search_.IgnoreDistancesOver(limit_);
  }
  search_.OfferSimilar(*similar_);
  if (usage_) search_.OfferRandom(kTries, random);
  const Source source = search_.Best().source;

  const bool foreground = object_->IsForeground(source);
  sources_(point) = source;
  copies_(point) = object_->InSample(source);
  if (foreground != (foreground_(point) != 0)) boundary_.Flip(point);
  foreground_(point) = foreground ? 255 : 0;
  pixels_(point) = *object_->exemplar.At(source);
  synthesized_weights_(point) = foreground ? on_foreground_ : on_background_;
  painted_weights_(point) = {};
  if (usage_) usage_->Record(source);
  return foreground;
}

void CanvasState::Reopen(cv::Point point) {
  sources_(point) = kNoSource;
  synthesized_weights_(point) = {};
}

Source CanvasState::Fringe(cv::Point point) const {
  for (const auto& side : kSides) {
    cv::Point neighbor = point + cv::Point(side[0], side[1]);
    if (!canvas_.Locate(neighbor) || copies_(neighbor) == kNoSource) continue;
    const Source continuation = sources_(neighbor) - SourceStep(side[0], side[1]);
    if (!object_->IsForeground(continuation)) return object_->InSample(continuation);
  }
  return kNoSource;
}

absl::StatusOr<Mapping> CanvasState::Finish(const Task& task, const Context& context) const {
  const cv::Size size = canvas_.size;
  Mapping result = task.MappingOf(SourceMap(size));
  result.coverage.create(size);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < size.width; ++x) {
        result.sources(y, x) = sources_(y, x) != kNoSource ? copies_(y, x) : Fringe({x, y});
        result.coverage(y, x) = result.sources(y, x) != kNoSource ? 255 : 0;
      }
    }
  }));
  return result;
}

}  // namespace texsynth
