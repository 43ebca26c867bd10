#include "engine/methods/auto/direction/coordinates.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"

namespace texsynth {
namespace {

// A flat canvas of more than this many times the output's area is made smaller, and repeats.
constexpr double kMostGrowth = 2.5;

// Moves the bend onto the smallest flat canvas that holds it, and wraps where it has a `period`.
Canvas Enclose(const cv::Vec2d& period, double least_side, Bend& bend) {
  cv::Vec2d low = cv::Vec2d::all(INFINITY);
  cv::Vec2d high = -low;
  for (const std::optional<Bend::Block>& block : bend.blocks) {
    for (int i = 0; i < 9 && block; ++i) {
      // A block ends half way to its neighbours.
      const cv::Vec2d at = ((*block)[i] + (*block)[4]) / 2;
      for (const int axis : {0, 1}) {
        low[axis] = std::min(low[axis], std::floor(at[axis]) - 1);
        high[axis] = std::max(high[axis], at[axis] + 1);
      }
    }
  }
  for (std::optional<Bend::Block>& block : bend.blocks) {
    for (int i = 0; i < 9 && block; ++i) (*block)[i] -= low;
  }
  cv::Vec2d sides;
  for (const int axis : {0, 1})
    sides[axis] = period[axis] > 0 ? period[axis] : std::max(high[axis] - low[axis], least_side);
  Canvas flat{{}, period[0] > 0, period[1] > 0};
  const double most =
      kMostGrowth * std::max(static_cast<double>(Area(bend.canvas.size)), least_side * least_side);
  if (sides[0] * sides[1] > most) {
    const int axis = flat.wrap_x || (!flat.wrap_y && sides[1] > sides[0]) ? 1 : 0;
    sides[axis] = std::max(least_side, most / sides[1 - axis]);
    (axis == 0 ? flat.wrap_x : flat.wrap_y) = true;
  }
  flat.size = {cvCeil(sides[0]), cvCeil(sides[1])};
  return flat;
}

}  // namespace

double MeanDegrees(const Field& field) {
  const cv::Matx22d mean = Integrator(field).MeanJacobian();
  return DegreesOf({mean(0, 0), mean(0, 1)});
}

Coordinates Integrate(const Field& field, std::optional<SlidingRows> rows, double least_side,
                      double sample_degrees) {
  // The rotations of a field that circles cancel out, and leave nothing to tile by.
  constexpr double kLeastMeanArea = 0.25;
  const cv::Vec2d across =
      Rotation(sample_degrees + (rows && rows->upright ? 90 : 0)) * cv::Vec2d(0, 1);
  Integrator integrator(field);
  const cv::Matx22d mean = integrator.MeanJacobian();
  Coordinates coordinates;
  const bool is_flow =
      field.is_whole && cv::norm(field.degrees - field.degrees(0, 0), cv::NORM_INF) > 0;
  if (field.Tiles() && cv::determinant(mean) > kLeastMeanArea) {
    // A mean of rotations is shorter than they are, which would enlarge the sample.
    const FlatTorus torus = FitTorus(mean * (1 / std::sqrt(cv::determinant(mean))),
                                     field.canvas.size, rows, least_side);
    integrator.CloseTorus(torus.linear);
    if (is_flow) integrator.Relax(across);
    coordinates = {torus.flat, integrator.MakeBend()};
    coordinates.bend.twist = torus.twist;
  } else {
    const cv::Vec2d period = integrator.CloseLoops();
    if (is_flow) integrator.Relax(across);
    coordinates.bend = integrator.MakeBend();
    coordinates.flat = Enclose(period, least_side, coordinates.bend);
  }
  coordinates.strain = MeasureStrain(field, integrator, across);
  return coordinates;
}

}  // namespace texsynth
