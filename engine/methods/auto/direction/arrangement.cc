#include "engine/methods/auto/direction/arrangement.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/methods/auto/direction/turned_views.h"
#include "engine/methods/auto/layers/border.h"

namespace texsynth {
namespace {

// A flat canvas leaves this many cells or rows room across it, and at least this many pixels.
constexpr double kCellsAcross = 2.6;
constexpr double kLeastSide = 48;
// A wall whose lattice would be skewed by more radians at its angle is laid course by course.
constexpr double kMostWallSkew = 0.035;
// Turning the views by less is not worth their loss of sharpness and of level rows.
constexpr double kLeastViewDegrees = 2;

// The family of `lines` that runs along an axis.
std::optional<Lines> LinesAlong(const Pattern& pattern, bool upright) {
  constexpr double kMostTilt = 0.06;
  for (const Lines& lines : pattern.lines) {
    if (std::abs(lines.normal[upright ? 1 : 0]) < kMostTilt) return lines;
  }
  return std::nullopt;
}

// One call of Arrange, for one layer.
class Arranger {
 public:
  Arranger(const Task& task, const Part& part, const Canvas& canvas, const AutoOptions& options)
      : task_(task), part_(part), canvas_(canvas), options_(options) {
    if (!task.directions.empty()) direction_ = task.directions[part.sample];
    Read();
  }

  bool follows_label() const { return direction_.follows_label; }
  void StayStraight() { direction_.follows_label = false; }

  // The height of the rows whose joints run through the output that way; 0 if they are uneven.
  // Unset if there are none.
  std::optional<double> RowsAlong(Orientation way) const {
    if (way == Orientation::kNone || direction_.bends() || task_.sample.discrete ||
        std::remainder(direction_.degrees, 90) != 0) {
      return std::nullopt;
    }
    const bool upright =
        (way == Orientation::kVertical) != (std::remainder(direction_.degrees, 180) != 0);
    if (rows_) return rows_->upright == upright ? std::optional(rows_->height) : std::nullopt;
    const std::optional<Lines> lines = LinesAlong(reading_.pattern, upright);
    const bool has_cells = options_.keep_cells && reading_.cells.kind == Cells::Kind::kLattice;
    if (!lines || !(has_cells || lines->joint)) return std::nullopt;
    return lines->period;
  }

  StructurePlan Plan(const Painting& painting, bool has_straight_borders, Atlas& atlas) {
    degrees_ = direction_.degrees;
    if (const std::optional<Field> field = FindField(painting)) {
      Bend(*field);
    } else if (!IsQuarter() && task_.sheet == Sheet::kNone && PrefersRows(degrees_)) {
      Bend(EvenField(canvas_, 0));
    } else if (task_.sheet == Sheet::kNone) {
      FitToJoints(painting, has_straight_borders);
    }
    const Canvas flat = chart_ ? chart_->flat() : canvas_;
    // A chart needs the very canvas that it has asked for.
    if (chart_ && task_.sample.discrete) options_.fit_period = options_.fit_period.value_or(false);
    StructurePlan plan = std::remainder(degrees_, 360) == 0
                             ? PlanStructure(task_, {&part_, 1}, flat, options_, atlas)
                             : PlanTurnedStructure(task_, part_, flat, options_, degrees_, atlas);
    if (!warning_.empty()) plan.warnings.push_back(warning_);
    return plan;
  }

  std::unique_ptr<Chart> TakeChart() { return std::move(chart_); }
  double degrees() const { return degrees_ + chart_degrees_; }

 private:
  bool IsQuarter() const { return std::remainder(degrees_, 90) == 0; }

  void Read() {
    reading_ = ReadingsOf(*part_.analysis).front();
    const Pattern& pattern = reading_.pattern;
    const bool has_cells = options_.keep_cells && reading_.has_cells();
    if (!pattern.lattice.empty()) return;
    if (has_cells && reading_.cells.kind == Cells::Kind::kCourses) {
      const bool upright = reading_.cells.upright;
      rows_ = {upright, LinesAlong(pattern, upright).value_or(Lines()).period};
    } else if (!has_cells && !pattern.lines.empty()) {
      // Even lines without joints keep in step at any angle, and would show a straight seam.
      const Lines& lines = pattern.lines[0];
      const bool upright = std::abs(lines.normal[0]) > std::abs(lines.normal[1]);
      if (LinesAlong({{lines}}, upright) && (lines.joint || lines.period == 0))
        rows_ = {upright, lines.period};
    }
  }

  // Whether the sample has sliding rows, or is better laid as such at that angle.
  bool PrefersRows(double degrees) {
    if (rows_ || options_.structure != Structure::kAuto || !options_.keep_cells ||
        ReadingsOf(*part_.analysis).back().cells.kind != Cells::Kind::kCourses) {
      return rows_.has_value();
    }
    const TurnFit fit = FitTurn(reading_.pattern.lattice, canvas_, degrees);
    const bool tiles = !(canvas_.wrap_x || canvas_.wrap_y) || fit.stretch != cv::Vec2d(1, 1);
    if (tiles && std::abs(fit.skew) <= kMostWallSkew) return false;
    part_.analysis =
        std::make_shared<const Analysis>(*ReadAs(*part_.analysis, Structure::kCourses));
    Read();
    return true;
  }

  double LeastSide() const {
    const double row = reading_.pattern.lines.empty() ? 0 : reading_.pattern.lines[0].period;
    return std::max(kLeastSide, kCellsAcross * std::max(reading_.cells.size, row));
  }

  std::optional<Field> FindField(const Painting& painting) {
    if (!direction_.bends()) return std::nullopt;
    std::optional<Field> field;
    if (!direction_.follows_label) {
      field = FieldOfFlow(canvas_, direction_.flow);
      if (!field) {
        warning_ =
            "the flow map of --direction is mid-grey all over, so the sample stays straight; paint "
            "red for x and green for up";
      }
      return field;
    }
    if (!painting.labels.empty()) {
      const double margin = FarthestBorder(task_, reading_.cells.size);
      field = FieldOfStroke(canvas_, painting.labels == painting.IndexOf(part_.label), margin);
    }
    if (!field) {
      warning_ =
          "its label in the target is no path, so it stays straight; paint a stroke that is "
          "longer than wide, or give --direction a flow map";
    }
    return field;
  }

  // Moves the angle into a chart, but for what the views must take so that the output tiles.
  void Bend(Field field) {
    chart_degrees_ = std::exchange(degrees_, 0);
    if (field.Tiles()) {
      const double mean = MeanDegrees(field) + chart_degrees_;
      const double off = std::remainder(mean, 90);
      if (std::abs(off) >= kLeastViewDegrees && !PrefersRows(mean)) degrees_ = off;
      chart_degrees_ -= degrees_;
    }
    for (double& degrees : field.degrees) degrees += chart_degrees_;
    Coordinates coordinates = Integrate(field, rows_, LeastSide(), degrees_);
    if (!direction_.bends()) chart_degrees_ += coordinates.strain.excess_degrees;
    constexpr double kNoticeableDegrees = 5;
    if (direction_.bends()) {
      warning_ = coordinates.strain.warning;
    } else if (std::abs(coordinates.strain.excess_degrees) > kNoticeableDegrees) {
      warning_ = absl::StrCat("the nearest --angle at which the rows tile is ",
                              cvRound(chart_degrees_), "; use a larger --size, or --no-tile");
    }
    chart_ = MakeBentChart(std::move(coordinates));
  }

  void FitToJoints(const Painting& painting, bool has_straight_borders) {
    Orientation way = Orientation::kNone;
    if (!painting.labels.empty()) {
      if (has_straight_borders) way = painting.stripes;
    } else if (canvas_.wrap_x != canvas_.wrap_y) {
      way = canvas_.wrap_x ? Orientation::kHorizontal : Orientation::kVertical;
    }
    const std::optional<double> height = RowsAlong(way);
    if (!height || options_.fit_period == false) return;
    Trim trim{canvas_, way == Orientation::kVertical, {}, *height};
    trim.bands =
        painting.labels.empty()
            ? std::vector{cv::Range(0, trim.upright ? canvas_.size.width : canvas_.size.height)}
            : painting.BandsOf(part_.label);
    if (!trim.bands.empty()) chart_ = MakeTrimChart(std::move(trim), LeastSide());
  }

  const Task& task_;
  Part part_;
  Canvas canvas_;
  AutoOptions options_;
  Direction direction_;
  Reading reading_;
  std::optional<SlidingRows> rows_;
  // The angles of the views and of the chart.
  double degrees_ = 0;
  double chart_degrees_ = 0;
  std::unique_ptr<Chart> chart_;
  std::string warning_;
};

}  // namespace

bool Arrangement::has_charts() const {
  return std::ranges::any_of(charts, [](const auto& chart) { return chart != nullptr; });
}

Arrangement Arrange(const Task& task, std::span<const Part> layers, const Canvas& canvas,
                    const AutoOptions& options, std::vector<StructurePlan>& structures,
                    Atlas& atlas) {
  Arrangement arrangement{ReadPainting(task, layers)};
  const Painting& painting = arrangement.painting;
  std::vector<Arranger> arrangers;
  for (const Part& part : layers) arrangers.emplace_back(task, part, canvas, options);
  // If all are to follow their paths, one is still the ground that those run through.
  if (!painting.labels.empty() && std::ranges::all_of(arrangers, &Arranger::follows_label)) {
    const int ground = painting.Broadest(canvas);
    for (size_t i = 0; i < layers.size(); ++i) {
      if (painting.IndexOf(layers[i].label) == ground) arrangers[i].StayStraight();
    }
  }
  const Orientation stripes = painting.stripes;
  const bool is_strip =
      canvas.wrap_x != canvas.wrap_y &&
      stripes == (canvas.wrap_x ? Orientation::kHorizontal : Orientation::kVertical);
  const auto has_rows = [&](const Arranger& one) { return one.RowsAlong(stripes).has_value(); };
  arrangement.has_straight_borders = task.transition
                                         ? *task.transition == 0
                                         : is_strip || std::ranges::any_of(arrangers, has_rows);
  for (Arranger& arranger : arrangers) {
    structures.push_back(arranger.Plan(painting, arrangement.has_straight_borders, atlas));
    arrangement.charts.push_back(arranger.TakeChart());
    arrangement.degrees.push_back(arranger.degrees());
  }
  return arrangement;
}

}  // namespace texsynth
