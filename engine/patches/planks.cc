// Within this file x runs along the planks and y across them; Oriented converts.
#include "engine/patches/planks.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/patches/block_statistics.h"
#include "engine/patches/boards.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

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
