// Within this file x runs along the planks and y across them; Oriented converts.
#include "engine/patches/boards.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/analysis/hairlines.h"
#include "engine/image/statistics.h"

namespace texsynth {
namespace {

// Profiles are means over about this many pixels.
constexpr int kProbes = 64;
// A joint may lie this share of the spacing from its even place.
constexpr double kMostStray = 1.0 / 16;
// Neighbouring courses of one surface differ by less than this share of what any two do.
constexpr double kOneSurfaceShare = 0.3;
// The length of the shortest board that is used, in heights.
constexpr double kShortestBoard = 1;

// The brightness of every `step`th pixel of `rect`.
cv::Mat1i Shades(const Sample& sample, Orientation lines, cv::Rect rect, cv::Size step) {
  cv::Mat1i shades((rect.height - 1) / step.height + 1, (rect.width - 1) / step.width + 1);
  for (int y = 0; y < shades.rows; ++y) {
    for (int x = 0; x < shades.cols; ++x) {
      const cv::Vec4b& pixel =
          sample.features(Oriented(lines, rect.tl() + cv::Point(x * step.width, y * step.height)));
      shades(y, x) = pixel[0] + pixel[1] + pixel[2];
    }
  }
  return shades;
}

// Moves each of `joints`, which are rows of `shades`, to where its edges are most like the mean of
// all. A joint is left alone unless that is clearly better.
void AlignJoints(const cv::Mat1i& shades, int reach, std::vector<int>& joints) {
  constexpr double kLeastGain = 1.1;
  std::vector<double> edges(shades.rows);
  for (int y = 1; y < shades.rows; ++y)
    edges[y] = cv::norm(shades.row(y), shades.row(y - 1), cv::NORM_L1);
  const auto edge = [&](int y) { return y >= 0 && y < shades.rows ? edges[y] : 0; };
  std::vector<double> mean(2 * reach + 1);
  for (const int joint : joints) {
    for (int i = -reach; i <= reach; ++i) mean[i + reach] += edge(joint + i);
  }
  const double floor = std::ranges::min(mean);
  for (int& joint : joints) {
    const auto match = [&](int y) {
      double sum = 0;
      for (int i = -reach; i <= reach; ++i) sum += edge(y + i) * (mean[i + reach] - floor);
      return sum;
    };
    double most = kLeastGain * match(joint);
    for (int y = joint - reach, last = joint + reach; y <= last; ++y) {
      if (match(y) <= most) continue;
      most = match(y);
      joint = y;
    }
  }
}

// Adds the usable strips between the `joints` of `region`, each of which may be off by `reach`.
void AddCourses(const Sample& sample, Orientation lines, cv::Rect region, std::vector<int> joints,
                int reach, std::vector<cv::Rect>& courses) {
  AlignJoints(Shades(sample, lines, region, {region.width / (4 * kProbes) + 1, 1}), reach, joints);
  for (size_t k = 1; k < joints.size(); ++k) {
    if (joints[k - 1] < 0 || joints[k] > region.height) continue;
    const cv::Rect course(region.x, region.y + joints[k - 1], region.width,
                          joints[k] - joints[k - 1]);
    // A mask divides a course.
    cv::Mat1b usable;
    cv::reduce(sample.usable(Oriented(lines, course)), usable,
               lines == Orientation::kVertical ? 1 : 0, cv::REDUCE_MIN);
    for (int x = 0, begin = 0; x <= course.width; ++x) {
      if (x < course.width && usable(x) != 0) continue;
      if (x - begin >= kShortestPlank * course.height)
        courses.push_back(Oriented(lines, {course.x + begin, course.y, x - begin, course.height}));
      begin = x + 1;
    }
  }
}

// Rows that fill `length`, with the `heights` in their order. The first is the one that leaves the
// least to stretch.
std::vector<cv::Range> RowsOfHeights(const std::vector<int>& heights, int length) {
  std::vector<int> best;
  for (size_t first = 0; first < heights.size(); ++first) {
    std::vector<int> ends;
    for (int end = 0; ends.size() < 2 || end < length;) {
      ends.push_back(end += heights[(first + ends.size()) % heights.size()]);
      if (ends.size() > 1 && end + heights[(first + ends.size()) % heights.size()] >= length &&
          (best.empty() || std::abs(end - length) < std::abs(best.back() - length)))
        best = ends;
    }
  }
  std::vector<cv::Range> rows;
  rows.reserve(best.size());
  for (const int end : best)
    rows.emplace_back(rows.empty() ? 0 : rows.back().end,
                      cvRound(1.0 * end * length / best.back()));
  return rows;
}

// The columns of `joint` that are darker or lighter than the boards on both sides. There are none
// if it is only a step in tone.
cv::Rect GapIn(const Sample& sample, Orientation lines, cv::Rect joint) {
  constexpr double kLeastContrast = 15;
  const cv::Mat1i shades = Shades(sample, lines, joint - cv::Point(1, 0) + cv::Size(2, 0), {1, 1});
  const auto tone = [&](int x) { return cv::mean(shades.col(x + 1))[0]; };
  const auto [darker, lighter] = std::minmax({tone(-1), tone(joint.width)});
  cv::Rect gap(joint.x, joint.y, 0, joint.height);
  for (int x = 0; x < joint.width; ++x) {
    if (tone(x) < darker - kLeastContrast || tone(x) > lighter + kLeastContrast)
      gap |= cv::Rect(joint.x + x, joint.y, 1, joint.height);
  }
  return gap;
}

}  // namespace

std::vector<cv::Rect> FindCourses(const Sample& sample, const PatchPlan& plan, double joint) {
  const Orientation lines = plan.orientation;
  const int across = lines == Orientation::kVertical ? 0 : 1;
  const cv::Vec2d frequency = plan.phases.frequencies[0].in_sample;
  const double height = 1 / std::abs(frequency[across]);
  std::vector<cv::Rect> courses;
  for (size_t i = 0; i < sample.regions.size(); ++i) {
    const cv::Rect region = Oriented(lines, sample.regions[i]);
    const double phase =
        plan.phases.origins[i].second[0] + frequency[1 - across] * region.width / 2;
    const double cycles = frequency[across] > 0 ? joint - phase : phase - joint;
    std::vector<int> joints;
    for (int k = 0; (cycles - std::ceil(cycles) + k) * height < region.height; ++k)
      joints.push_back(cvRound((cycles - std::ceil(cycles) + k) * height + 0.5));
    AddCourses(sample, lines, region, joints, cvCeil(kMostStray * height), courses);
  }
  return courses;
}

bool AreOneSurface(const Sample& sample, Orientation orientation,
                   const std::vector<cv::Rect>& courses) {
  // The mean brightness of squares on either side of the joints.
  std::vector<cv::Vec2d> pairs;
  for (size_t i = 1; i < courses.size(); ++i) {
    const cv::Rect above = Oriented(orientation, courses[i - 1]);
    const cv::Rect below = Oriented(orientation, courses[i]);
    const int side = std::max(2, below.height / 6);
    const auto tone = [&](int x, int y) {
      const cv::Scalar mean = cv::mean(sample.features(Oriented(orientation, {x, y, side, side})));
      return mean[0] + mean[1] + mean[2];
    };
    for (int x = std::max(above.x, below.x);
         above.br().y == below.y && x + side <= std::min(above.br().x, below.br().x); x += side) {
      pairs.emplace_back(tone(x, below.y - side * 3 / 2), tone(x, below.y + side / 2));
    }
  }
  if (pairs.empty()) return false;
  cv::Scalar mean;
  cv::Scalar deviation;
  MeanAndDeviation(pairs, mean, deviation);
  double step = 0;
  for (const cv::Vec2d& pair : pairs) {
    const double difference = pair[0] - mean[0] - pair[1] + mean[1];
    step += difference * difference / std::ssize(pairs);
  }
  return step < kOneSurfaceShare * deviation.dot(deviation);
}

Planks FindPlanks(const Sample& sample, Orientation orientation,
                  const std::vector<cv::Rect>& courses) {
  Planks planks;
  const auto add_butt_joints = [&](cv::Rect course) {
    std::vector<cv::Range> joints = FindButtJoints(Shades(sample, orientation, course, {1, 1}));
    for (cv::Range& joint : joints) {
      joint = joint + course.x;
      const cv::Rect columns(joint.start, course.y, joint.size(), course.height);
      if (cv::countNonZero(sample.usable(Oriented(orientation, columns))) == columns.area())
        planks.butt_joints.push_back(Oriented(orientation, GapIn(sample, orientation, columns)));
    }
    return joints;
  };
  for (const cv::Rect oriented : courses) {
    const cv::Rect course = Oriented(orientation, oriented);
    const auto part = [&](int begin, int end) {
      return Oriented(orientation, {begin, course.y, end - begin, course.height});
    };
    // Butt joints are few, so those of a course that the sample's edge cuts count too.
    for (const cv::Rect region : sample.regions) {
      for (const int way : {-1, 1}) {
        const cv::Rect next =
            (course + cv::Point(0, way * course.height)) & Oriented(orientation, region);
        const auto overlaps = [&](cv::Rect other) {
          return !(Oriented(orientation, other) & next).empty();
        };
        if (region.contains(oriented.tl()) && std::ranges::none_of(courses, overlaps) &&
            next.height < course.height && 2 * next.height > course.height)
          add_butt_joints(next);
      }
    }
    std::vector<cv::Range> joints = add_butt_joints(course);
    joints.emplace_back(course.br().x, course.br().x);
    int begin = course.x;
    for (const cv::Range joint : joints) {
      if (joint.start - begin >= kShortestBoard * course.height)
        planks.boards.push_back(part(begin, joint.start));
      begin = joint.end;
    }
  }
  // A bare step from one grain to another would look like a seam.
  const auto has_no_gap = [](cv::Rect joint) { return joint.empty(); };
  if (!std::ranges::all_of(planks.butt_joints, has_no_gap))
    std::erase_if(planks.butt_joints, has_no_gap);
  return planks.butt_joints.empty() || planks.boards.size() < 3 ? Planks() : planks;
}

void PlanUnevenPlanks(const Sample& sample, const Canvas& canvas, PatchPlan& plan) {
  const Orientation lines = plan.orientation;
  std::vector<cv::Rect> courses;
  for (const cv::Rect region : sample.regions) {
    std::vector<int> joints;
    for (const double joint : FindLongJoints(sample.features(region), sample.usable(region),
                                             lines == Orientation::kVertical ? 0 : 1))
      joints.push_back(cvFloor(joint + 1.25));
    AddCourses(sample, lines, Oriented(lines, region), joints, 2 + ShortSide(region.size()) / 640,
               courses);
  }
  if (AreOneSurface(sample, lines, courses)) return;
  Planks planks = FindPlanks(sample, lines, courses);
  if (planks.boards.empty()) return;
  std::vector<int> heights;
  heights.reserve(courses.size());
  for (const cv::Rect course : courses) heights.push_back(Oriented(lines, course).height);
  const int length = Oriented(lines, static_cast<cv::Point>(canvas.size)).y;
  if (length < 2 * std::ranges::max(heights)) return;
  plan.planks = std::move(planks);
  plan.rows.extents = RowsOfHeights(heights, length);
  plan.rows_are_planks = true;
}

}  // namespace texsynth
