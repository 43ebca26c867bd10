// Builds a wall course by course. Known joints are read first; the rest of each course is laid in
// blocks of the sample, and the last few are stretched so that the course closes. Coordinates are
// along the courses (x) and across them (y).
#include <algorithm>
#include <map>
#include <opencv2/core.hpp>

#include "engine/methods/auto/cells/bond.h"
#include "engine/methods/auto/cells/joint_line.h"
#include "engine/methods/auto/cells/layout.h"
#include "engine/methods/auto/cells/usage.h"

namespace texsynth {
namespace {

constexpr int kCandidates = 64;
// About this many blocks share the stretch that closes a course.
constexpr int kClosingBlocks = 4;
// The costs of a block, on the scale of Bond's.
constexpr double kUsageCost = 0.8;
constexpr double kNoise = 0.5;
// For the block that follows the last one in the sample too. Higher keeps more stains and mortar in
// one piece, and repeats longer runs of the sample.
constexpr double kCoherenceBonus = 0.7;
// Joints are placed to the nearest of this many places in a block's size.
constexpr int kPlacesPerBlock = 48;
// Head joints are looked for on this many lines along each course.
constexpr int kLinesPerCourse = 7;
// Sightings of one joint lie within this share of a low block's height.
constexpr double kSameJointShare = 0.3;
// See Distortion. A block that is warped more would look worse than the patches under it.
constexpr double kMostDistortion = 0.25;

int LineOf(const Joint& top, const Joint& bottom, int index) {
  return top.position + (bottom.position - top.position) * (index + 1) / (kLinesPerCourse + 1);
}

// The state of one plan.
class Wall {
 public:
  Wall(const Bond& bond, const Constraints& constraints)
      : bond_(bond),
        library_(bond.library()),
        constraints_(constraints),
        known_(constraints.known),
        grid_(known_.canvas, library_, 1),
        period_(bond.Oriented(static_cast<cv::Point>(grid_.period))),
        unit_(std::max(1, cvRound(library_.size() / kPlacesPerBlock))),
        usage_(library_, grid_.period) {
    for (const CanvasCell& cell : constraints.cells) {
      if (cell.locked) usage_.Add(cell.label, CentreOf(cell.outline));
    }
  }

  int period() const { return period_.x; }

  std::vector<Joint> BedJoints(Random random) const {
    constexpr size_t kFewestSightings = 4;
    const int spacing = std::max(2, cvRound(bond_.low_height() / 4));
    std::vector<Sighting> sightings;
    for (int along = spacing / 2; along < period_.x; along += spacing) Scan(1, along, sightings);
    const std::vector<Joint> seen = Cluster(sightings, kFewestSightings);
    std::vector<cv::Range> rows = constraints_.rows.extents;
    if (rows.empty() && known_.sources.empty()) rows = bond_.PlanCourses(known_.canvas, random);
    if (!rows.empty()) return AtEdgesOf(rows, seen);
    const auto joint_cost = [&](int across) {
      for (int along = 0; along < period_.x; along += spacing) {
        if (IsLocked({along, across})) return JointLine::kLockedCost;
      }
      return 0.0;
    };
    const std::vector<double> costs =
        PieceCosts([&](int label) { return std::pair(bond_.Height(label), 0.0); });
    return JointLine{period_.y, unit_, costs, joint_cost}.Divide(seen, random);
  }

  std::vector<Joint> SeenHeadJoints(const Joint& top, const Joint& bottom) const {
    std::vector<Sighting> sightings;
    for (int i = 0; i < kLinesPerCourse; ++i) Scan(0, LineOf(top, bottom, i), sightings);
    for (const CanvasCell& cell : constraints_.cells) {
      const int across = cvRound(bond_.Oriented(CentreOf(cell.outline))[1]);
      if (!cell.locked || Wrap(across - top.position, period_.y) >= bottom.position - top.position)
        continue;
      const cv::Rect bounds = BoundsOf(cell.outline);
      for (const cv::Point corner : {bounds.tl(), bounds.br()})
        sightings.push_back({1.0 * Wrap(bond_.Oriented(corner).x, period_.x), across, true});
    }
    return Cluster(sightings, 1);
  }

  // `neighbours` are the head joints of the courses above and below, wrapped and in order.
  std::vector<Joint> HeadJoints(const Joint& top, const Joint& bottom,
                                const std::vector<Joint>& seen, const std::vector<int>& neighbours,
                                Random random) {
    const int height = bottom.position - top.position;
    JointLine line{period_.x, unit_, PieceCosts([&](int label) {
                     return std::pair(bond_.Length(label),
                                      Bond::StretchCost(height, bond_.Height(label)) / 4);
                   })};
    line.joint_cost = [&](int along) {
      for (int i = 0; i < kLinesPerCourse && !known_.locked.empty(); ++i) {
        const int across = LineOf(top, bottom, i);
        if (IsLocked({along - library_.rim(), across}) ||
            IsLocked({along + library_.rim(), across}))
          return JointLine::kLockedCost;
      }
      return bond_.StaggerCost(neighbours, along, period_.x);
    };
    line.advance = [&](int end, std::vector<Joint>& joints) {
      while (LayBlock({top.position, bottom.position}, line, end, random, joints)) continue;
    };
    return line.Divide(seen, random.Fork(0));
  }

  // Adds the block between those joints to `plan`, unless all of it is locked.
  void AddOpening(const Joint& top, const Joint& bottom, const Joint& left, const Joint& right,
                  CellPlan& plan) const {
    const cv::Rect rect(left.position, top.position, right.position - left.position,
                        bottom.position - top.position);
    Opening opening{.hints = {.chosen = right.label}};
    if (rect.empty() || (!known_.sources.empty() && !ReadHints(rect, opening.hints))) return;
    for (const auto& [bed, x] : {std::pair{&top, left.position},
                                 {&top, right.position},
                                 {&bottom, right.position},
                                 {&bottom, left.position}}) {
      opening.outline.push_back(bond_.Oriented(cv::Vec2d(x - 0.5, LevelAt(*bed, x) - 0.5)));
    }
    if (AreaOf(opening.outline) < 0) std::ranges::reverse(opening.outline);
    plan.openings.push_back(std::move(opening));
  }

 private:
  std::vector<Joint> Cluster(const std::vector<Sighting>& sightings, size_t fewest) const {
    return ClusterSightings(sightings, kSameJointShare * bond_.low_height(), fewest);
  }

  // The joints between given `rows`, with the sightings of those that were `seen`.
  std::vector<Joint> AtEdgesOf(const std::vector<cv::Range>& rows,
                               const std::vector<Joint>& seen) const {
    std::vector<Joint> beds = {{rows.front().start}};
    for (const cv::Range row : rows) beds.push_back({row.end});
    for (Joint& bed : beds) {
      for (const Joint& joint : seen) {
        if (Wrap(joint.position - bed.position + unit_, period_.y) <= 2 * unit_)
          bed.sightings = joint.sightings;
      }
    }
    return beds;
  }

  // Adds the best block after the last of `joints`, at its own length. False if the blocks up to
  // `end` should be fitted instead.
  bool LayBlock(cv::Range course, const JointLine& line, int end, Random& random,
                std::vector<Joint>& joints) {
    const int begin = joints.back().position;
    const auto centre = [&](int block_end) {
      return bond_.Oriented(cv::Vec2d(begin + block_end, course.start + course.end) / 2);
    };
    std::vector<int> labels = SomeWhole(library_, kCandidates, random);
    const int coherent = joints.back().label != 0 ? bond_.Next(joints.back().label, 1) : 0;
    if (library_.cells()[coherent].whole) labels.push_back(coherent);
    Joint best;
    double least = JointLine::kLockedCost;
    for (const int label : labels) {
      const int position = begin + std::max(1, cvRound(bond_.Length(label)));
      double cost = Bond::StretchCost(course.size(), bond_.Height(label)) + kNoise * random.Unit() -
                    (label == coherent ? kCoherenceBonus : 0);
      if (cost - kUsageCost >= least) continue;
      cost +=
          line.joint_cost(position) + kUsageCost * (usage_.Penalty(label, centre(position)) + 1);
      if (cost >= least) continue;
      least = cost;
      best = {.position = position, .label = label};
    }
    if (best.label == 0 || end - best.position < kClosingBlocks * (best.position - begin))
      return false;
    usage_.Add(best.label, centre(best.position));
    joints.push_back(best);
    return true;
  }

  // Notes which known stone has most of `rect`. False if none of it is open.
  bool ReadHints(cv::Rect rect, CellHints& hints) const {
    struct Claim {
      // How many probes show the stone with kLocked, and in all.
      std::pair<int, int> probes;
      cv::Point shift;
    };
    std::map<int, Claim> claims;
    bool open = false;
    for (cv::Point at = rect.tl(); at.y < rect.br().y; at.y += unit_) {
      for (at.x = rect.x; at.x < rect.br().x; at.x += unit_) {
        cv::Point pixel = bond_.Oriented(at);
        if (!grid_.Locate(pixel)) continue;
        open = open || known_.locked(pixel) == kUnlocked;
        if (const int label = StoneAt(at); label > 0) {
          Claim& claim = claims[label];
          claim.probes.first += known_.locked(pixel) == kLocked ? 1 : 0;
          ++claim.probes.second;
          claim.shift = PositionOf(known_.sources(pixel)) - bond_.Oriented(at);
        }
      }
    }
    if (claims.empty()) return open;
    const auto& [label, claim] = *std::ranges::max_element(
        claims, {}, [](const auto& entry) { return entry.second.probes; });
    hints = {.kept = claim.probes.first > 0 ? label : 0};
    if (library_.cells()[label].whole) hints.own = PlacedCell{label, claim.shift};
    return open;
  }

  bool IsLocked(cv::Point at) const {
    cv::Point pixel = bond_.Oriented(at);
    return grid_.Locate(pixel) && known_.locked(pixel) != kUnlocked;
  }

  // The label of the sample's stone there: 0 in a joint, and -1 where none of the sample is known.
  int StoneAt(cv::Point at) const {
    cv::Point pixel = bond_.Oriented(at);
    if (!grid_.Locate(pixel) || known_.sources(pixel) == kNoSource) return -1;
    if (!constraints_.cell_ids.empty() && constraints_.cell_ids(pixel) != 0) return -1;
    const cv::Point source = PositionOf(known_.sources(pixel));
    const int label = library_.LabelAt(source);
    return label == 0 ? -1 : library_.DistanceAt(source) > 0 ? 0 : label;
  }

  // Adds the joints that a line along `axis` crosses.
  void Scan(int axis, int line, std::vector<Sighting>& sightings) const {
    if (known_.sources.empty()) return;
    const auto at = [&](int i) { return axis == 0 ? cv::Point(i, line) : cv::Point(line, i); };
    const int period = axis == 0 ? period_.x : period_.y;
    // The line wraps on to its first stone, since a joint may lie on the edge.
    for (int i = 0, last = -1, end = 0; end <= period && i < 2 * period; ++i) {
      const int label = StoneAt(at(i));
      if (label == 0) continue;
      // A stone that the edge cuts has two labels, but no joint between them.
      const bool parted = label != last && (i != period || i > end);
      // A line that runs along a joint leaves a long gap, whose middle means nothing.
      if (label > 0 && last > 0 && parted && i - end < bond_.low_height() * 2 / 3)
        sightings.push_back({(end + i) / 2.0, line, IsLocked(at((end + i) / 2))});
      last = label;
      end = i + 1;
    }
  }

  // Hand-laid courses wander, so a bed joint lies where it was seen nearby.
  double LevelAt(const Joint& bed, int along) const {
    double sum = 0;
    double total = 1e-30;
    for (const Sighting& sighting : bed.sightings) {
      const int ahead = Wrap(sighting.line - along, period_.x);
      const double apart = std::min(ahead, period_.x - ahead) / library_.size();
      const double weight = 1 / ((1 + apart * apart) * (1 + apart * apart));
      const double off = sighting.position - bed.position;
      sum += weight * (off - period_.y * cvRound(off / period_.y));
      total += weight;
    }
    return bed.position + sum / total;
  }

  // For each length in units, the least cost of stretching some block to it. measure(label) gives
  // a block's own length, and a cost to add.
  template <typename Measure>
  std::vector<double> PieceCosts(const Measure& measure) const {
    constexpr int kLongest = 5 * kPlacesPerBlock;
    Random random(0);
    std::vector<double> costs(kLongest, INFINITY);
    for (const int label : SomeWhole(library_, kCandidates, random)) {
      const auto [own, extra] = measure(label);
      for (int length = cvCeil(own / 2 / unit_); length < std::min(2 * own / unit_, 1.0 * kLongest);
           ++length) {
        costs[length] = std::min(costs[length], Bond::StretchCost(length * unit_, own) + extra);
      }
    }
    return costs;
  }

  const Bond& bond_;
  const CellLibrary& library_;
  const Constraints& constraints_;
  const Mapping& known_;
  Grid grid_;
  cv::Point period_;
  int unit_;
  CellUsage usage_;
};

class CourseLayout : public CellLayout {
 public:
  CourseLayout(CellLibrary cells, bool upright)
      : CellLayout(std::move(cells)), bond_(library(), upright) {}

  bool warps() const override { return true; }
  bool needs_patches() const override { return false; }

  absl::StatusOr<CellPlan> Plan(const Constraints& constraints, Mapping& patches,
                                const Context& context) const override {
    Wall wall(bond_, constraints);
    const std::vector<Joint> beds = wall.BedJoints(context.RandomAt(0));
    const int count = static_cast<int>(beds.size()) - 1;
    std::vector<std::vector<Joint>> heads(count);
    for (int i = 0; i < count; ++i) heads[i] = wall.SeenHeadJoints(beds[i], beds[i + 1]);
    CellPlan plan;
    if (patches.sources(0) != kNoSource) plan.most_distortion = kMostDistortion;
    for (int i = 0; i < count; ++i) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * i / count));
      std::vector<int> neighbours;
      for (const int other : {Wrap(i - 1, count), Wrap(i + 1, count)}) {
        for (const Joint& joint : heads[other])
          neighbours.push_back(Wrap(joint.position, wall.period()));
      }
      std::ranges::sort(neighbours);
      heads[i] =
          wall.HeadJoints(beds[i], beds[i + 1], heads[i], neighbours, context.RandomAt(1, i));
      for (size_t k = 1; k < heads[i].size(); ++k)
        wall.AddOpening(beds[i], beds[i + 1], heads[i][k - 1], heads[i][k], plan);
      plan.rows.extents.emplace_back(beds[i].position, beds[i + 1].position);
    }
    return plan;
  }

 private:
  Bond bond_;
};

}  // namespace

std::unique_ptr<CellLayout> MakeCourseLayout(CellLibrary library, bool upright) {
  return std::make_unique<CourseLayout>(std::move(library), upright);
}

}  // namespace texsynth
