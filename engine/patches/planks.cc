// Within this file x runs along the planks and y across them; Oriented converts.
#include "engine/patches/planks.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/analysis/hairlines.h"
#include "engine/image/features.h"
#include "engine/image/statistics.h"
#include "engine/patches/block_statistics.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Profiles are means over about this many pixels.
constexpr int kProbes = 64;
// A joint may lie this share of the spacing from its even place.
constexpr double kMostStray = 1.0 / 16;
// Neighbouring courses of one surface differ by less than this share of what any two do.
constexpr double kOneSurfaceShare = 0.3;
// The lengths of the shortest board that is used, and of the shortest that one is cut to, in
// heights.
constexpr double kShortestBoard = 1;
constexpr double kShortestPlank = 1.5;

// Costs are relative to that of a plank which has shown once more than the others.
constexpr int kCandidates = 48;
// For each block of a landmark that has had its share.
constexpr double kLandmarkCost = 1;
// For a plank that lies close to a copy of itself, and a butt joint beside one in the next row.
constexpr double kNearCopyCost = 1.5;
constexpr double kAlignedJointCost = 1;
// For a plank that is shortened to nothing.
constexpr double kShorteningCost = 1;
// For each block of a landmark that shortening cuts through.
constexpr double kCutLandmarkCost = 3;
// For a board that is stretched to twice its height. Those of even courses differ by rounding.
constexpr double kStretchCost = 30;

cv::Point Oriented(Orientation lines, cv::Point at) {
  return lines == Orientation::kVertical ? cv::Point(at.y, at.x) : at;
}

cv::Rect Oriented(Orientation lines, cv::Rect rect) {
  return {Oriented(lines, rect.tl()), Oriented(lines, rect.br())};
}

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

// One call of LayPlanks.
class Floor {
 public:
  Floor(const Task& task, const PatchPlan& plan, const Context& context)
      : task_(task),
        plan_(plan),
        size_(Oriented(plan.orientation, static_cast<cv::Point>(task.canvas.size))),
        wraps_(Oriented(plan.orientation, cv::Point(task.canvas.wrap_x, task.canvas.wrap_y))),
        statistics_(MeasureBlocks(task.sample, plan.patch, plan.orientation, context.runner())),
        uses_(statistics_.shares.size(), 0),
        sources_(task.start.empty() ? SourceMap(task.canvas.size, kNoSource) : task.start.clone()) {
    double area = 0;
    for (const cv::Rect board : plan.planks.boards) {
      boards_.push_back(Oriented(plan.orientation, board));
      height_ = std::max(height_, boards_.back().height);
      ForBlocks(boards_.back(), [&](cv::Point block) {
        area += std::exchange(uses_(block), 1) == 0 ? statistics_.block * boards_.back().height : 0;
      });
    }
    uses_ = 0;
    copies_ = static_cast<double>(Area(task.canvas.size)) / area;
  }

  void LayRow(cv::Range row, Random random) {
    // A row that an edge of the canvas cuts shows a part of its planks.
    if (wraps_.y == 0 && !plan_.phases.frequencies.empty() && row.size() < height_ &&
        (row.start == 0 || row.end == size_.y))
      row = row.start == 0 ? cv::Range(row.end - height_, row.end)
                           : cv::Range(row.start, row.start + height_);
    row_ = row;
    std::vector<int> held;
    for (int x = 0; x < size_.x && !task_.locked.empty(); ++x) {
      if (IsHeld(x)) held.push_back(x);
    }
    if (wraps_.x == 0) {
      held.insert(held.begin(), -2 - random.Below(4 * height_));
      held.push_back(size_.x + 1 + random.Below(4 * height_));
    } else if (held.empty()) {
      const int start = random.Below(size_.x);
      return Fill(start + LayButtJoint(start, start + size_.x, random), start + size_.x, random);
    } else {
      held.push_back(held.front() + size_.x);
    }
    for (size_t i = 1; i < held.size(); ++i) {
      int begin = held[i - 1] + 1;
      int end = held[i];
      if (begin == end) continue;
      const int most = (end - begin) / 3;
      begin += Continue(begin - 1, 1, random.Between(most / 2, most));
      end -= Continue(end, -1, random.Between(most / 2, most));
      begin += LayButtJoint(begin, end, random);
      Fill(begin, end, random, /*closes=*/true);
    }
  }

  SourceMap sources() && { return std::move(sources_); }

 private:
  // A part of a board, and the corner on the canvas where it lies.
  struct Laid {
    cv::Rect from;
    cv::Point to;
  };

  // Calls visit(block) along the middle of `part`, with the blocks of a sample that tiles folded.
  template <typename Visit>
  void ForBlocks(cv::Rect part, const Visit& visit, int eighths = 4) const {
    const int side = statistics_.block;
    const cv::Size period = task_.sample.regions.size() == 1 ? plan_.period : cv::Size();
    for (int x = part.x + std::min(side, part.width) / 2; x < part.br().x; x += side) {
      cv::Point at = Oriented(plan_.orientation, {x, part.y + part.height * eighths / 8});
      if (period.width > 0) at.x %= period.width;
      if (period.height > 0) at.y %= period.height;
      visit(cv::Point(at.x / side, at.y / side));
    }
  }

  // Calls visit(pixel, y) for the pixels of the row's column `x` that lie on the canvas.
  template <typename Visit>
  void ForColumn(int x, const Visit& visit) const {
    for (int y = row_.start; y < row_.end; ++y) {
      cv::Point pixel = Oriented(plan_.orientation, {x, y});
      if (task_.canvas.Locate(pixel)) visit(pixel, y - row_.start);
    }
  }

  bool IsHeld(int x) const {
    bool held = false;
    ForColumn(x, [&](cv::Point pixel, int) { held = held || task_.locked(pixel) != 0; });
    return held;
  }

  // A plank of another height than the row's repeats or skips a line of its grain.
  void Paste(cv::Rect from, int x) {
    std::vector<int> lines(row_.size());
    for (int y = 0; y < row_.size(); ++y)
      lines[y] = from.y + (2 * y + 1) * from.height / (2 * row_.size());
    for (int i = 0; i < from.width; ++i) {
      ForColumn(x + i, [&](cv::Point pixel, int y) {
        sources_(pixel) = SourceAt(Oriented(plan_.orientation, {from.x + i, lines[y]}));
      });
    }
  }

  // Continues the board that column `x` shows by up to `most` pixels, and returns by how many.
  int Continue(int x, int way, int most) {
    std::vector<cv::Point> shown;
    ForColumn(x, [&](cv::Point pixel, int) {
      shown.push_back(sources_(pixel) == kNoSource
                          ? cv::Point(-1, -1)
                          : Oriented(plan_.orientation, PositionOf(sources_(pixel))));
    });
    const auto board = std::ranges::find_if(boards_, [&](cv::Rect one) {
      return std::ranges::all_of(
          shown, [&](cv::Point at) { return one.contains(at) && at.x == shown[0].x; });
    });
    if (shown.empty() || board == boards_.end()) return 0;
    const int from = shown[0].x;
    const int length = std::min(most, way > 0 ? board->br().x - 1 - from : from - board->x);
    Paste({way > 0 ? from + 1 : from - length, board->y, length, board->height},
          way > 0 ? x + 1 : x - length);
    return length;
  }

  cv::Rect SomeButtJoint(int room, Random& random) const {
    const std::vector<cv::Rect>& all = plan_.planks.butt_joints;
    cv::Rect joint = Oriented(plan_.orientation, all[random.Below(static_cast<int>(all.size()))]);
    joint.width = std::min(joint.width, room);
    return joint;
  }

  // Returns its width.
  int LayButtJoint(int x, int end, Random& random) {
    const cv::Rect joint = SomeButtJoint(end - x, random);
    Paste(joint, x);
    return joint.width;
  }

  // Lays planks with butt joints between them, and if it `closes`, after the last.
  void Fill(int begin, int end, Random& random, bool closes = false) {
    if (closes) {
      const cv::Rect joint = SomeButtJoint(end - begin, random);
      Paste(joint, end -= joint.width);
    }
    while (begin < end) {
      const cv::Rect part = ChoosePart(begin, end, random);
      Paste(part, begin);
      ForBlocks(part, [&](cv::Point block) { ++uses_(block); });
      laid_.push_back({part, {begin, row_.start}});
      begin += part.width;
      begin += LayButtJoint(begin, end, random);
    }
  }

  cv::Rect ChoosePart(int begin, int end, Random& random) const {
    const int shortest = cvRound(kShortestPlank * height_);
    const int left = end - begin;
    cv::Rect best;
    double least = INFINITY;
    for (int i = 0; i < kCandidates; ++i) {
      const cv::Rect board = boards_[random.Below(static_cast<int>(boards_.size()))];
      int length = std::min(
          left, i % 2 == 0
                    ? board.width
                    : random.Between(std::clamp(shortest, (board.width + 1) / 2, board.width),
                                     board.width));
      if (length < left && left - length < shortest)
        length = std::min(length, std::max(left - shortest, (left + 1) / 2));
      const cv::Rect part(board.x + random.Between(0, board.width - length), board.y, length,
                          board.height);
      const int stretch = std::max(0, std::abs(row_.size() - board.height) - 2);
      const double cost = UsageCost(part) + NeighbourCost({part, {begin, row_.start}}) +
                          CutCost(part, board) + kStretchCost * stretch / board.height +
                          kShorteningCost * (1 - 1.0 * length / std::min(board.width, left));
      if (cost >= least) continue;
      least = cost;
      best = part;
    }
    return best;
  }

  double CutCost(cv::Rect part, cv::Rect board) const {
    double cost = 0;
    for (const int x : {part.x, part.br().x}) {
      if (x == board.x || x == board.br().x) continue;
      for (const int eighths : {1, 3, 5, 7}) {
        const auto add = [&](cv::Point block) { cost += 1 - statistics_.shares(block); };
        ForBlocks({x, part.y, 1, part.height}, add, eighths);
      }
    }
    return kCutLandmarkCost * cost;
  }

  double UsageCost(cv::Rect part) const {
    std::vector<int> uses;
    ForBlocks(part, [&](cv::Point block) { uses.push_back(uses_(block)); });
    double cost = 1.0 * std::reduce(uses.begin(), uses.end()) / std::ssize(uses);
    for (const int eighths : {1, 4, 7}) {
      auto count = uses.begin();
      const auto add_landmark = [&](cv::Point block) {
        const double share = statistics_.shares(block);
        const double excess = *count++ + 1 - std::max(1.0, copies_ * (1 + share) / 2);
        cost += kLandmarkCost * (1 - share) * std::max(excess, 0.0);
      };
      ForBlocks(part, add_landmark, eighths);
    }
    return cost;
  }

  double NeighbourCost(const Laid& plank) const {
    constexpr int kNearRows = 3;
    const auto apart = [&](int a, int b) {
      const int ahead = Wrap(a - b, size_.x);
      return wraps_.x != 0 ? std::min(ahead, size_.x - ahead) : std::abs(a - b);
    };
    double cost = 0;
    for (auto other = laid_.rbegin();
         other != laid_.rend() && plank.to.y - other->to.y <= kNearRows * height_; ++other) {
      const int shared = (plank.from & other->from).width;
      if (apart(plank.to.x - plank.from.x, other->to.x - other->from.x) <
          plank.from.width + other->from.width) {
        cost += kNearCopyCost * shared / plank.from.width;
      }
      if (plank.to.y - other->to.y <= height_ + 1 &&
          apart(plank.to.x + plank.from.width, other->to.x) < height_ / 2 &&
          plank.to.y > other->to.y) {
        cost += kAlignedJointCost;
      }
    }
    return cost;
  }

  const Task& task_;
  const PatchPlan& plan_;
  cv::Point size_;
  cv::Point wraps_;
  BlockStatistics statistics_;
  // How often the middle of a plank has shown each block.
  cv::Mat1i uses_;
  SourceMap sources_;
  std::vector<cv::Rect> boards_;
  // That of the highest board.
  int height_ = 1;
  // How often plain tiling would show each board.
  double copies_ = 1;
  cv::Range row_;
  std::vector<Laid> laid_;
};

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

absl::StatusOr<SourceMap> LayPlanks(const Task& task, const PatchPlan& plan,
                                    const Context& context) {
  Floor floor(task, plan, context);
  const std::vector<cv::Range>& rows = plan.rows.extents;
  for (size_t i = 0; i < rows.size(); ++i) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * i / rows.size()));
    floor.LayRow(rows[i], context.RandomAt(i));
  }
  return std::move(floor).sources();
}

}  // namespace texsynth
