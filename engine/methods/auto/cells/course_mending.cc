#include "engine/methods/auto/cells/course_mending.h"

#include <algorithm>
#include <functional>
#include <map>
#include <opencv2/core.hpp>

#include "engine/methods/auto/cells/choice.h"

namespace texsynth {
namespace {

// Costs of a joint, against Bond's. One that the sample has there leaves its blocks as they are,
// and one through locked pixels would stop dead.
constexpr double kNoise = 0.4;
constexpr double kOwnJointBonus = 1;
constexpr double kLockedCost = 50;
// Joints are placed to this share of a block's size.
constexpr int kPlacesPerBlock = 48;
// Lines across a course on which its joints are looked for.
constexpr int kLinesPerCourse = 7;
// Sightings of one joint lie within this share of the lowest block's height.
constexpr double kSameJoint = 0.3;
// See Distortion. Such a block would look worse than the patches under it.
constexpr double kMostDistortion = 0.25;

// Where a line passes from one stone to another. Positions are of pixels' edges.
struct Sighting {
  double position;
  // Of the line.
  int line;
  bool locked;
};

// Between two blocks, or between two courses.
struct Joint {
  int position = 0;
  std::vector<Sighting> sightings;

  bool locked() const { return std::ranges::any_of(sightings, &Sighting::locked); }
};

// The joints that at least `fewest` of the sightings agree on to within `reach`, in order.
std::vector<Joint> Cluster(std::vector<Sighting> sightings, double reach, size_t fewest) {
  std::ranges::stable_sort(sightings, {}, &Sighting::position);
  std::vector<Joint> joints;
  while (!sightings.empty()) {
    std::pair<size_t, size_t> most;
    for (size_t begin = 0, end = 0; begin < sightings.size(); ++begin) {
      while (end < sightings.size() && sightings[end].position <= sightings[begin].position + reach)
        ++end;
      if (end - begin > most.second - most.first) most = {begin, end};
    }
    if (most.second - most.first < fewest) break;
    const double middle = sightings[(most.first + most.second) / 2].position;
    Joint& joint = joints.emplace_back(Joint{cvRound(middle)});
    std::erase_if(sightings, [&](const Sighting& one) {
      if (std::abs(one.position - middle) <= reach) joint.sightings.push_back(one);
      return std::abs(one.position - middle) <= 2 * reach;
    });
  }
  std::ranges::sort(joints, {}, &Joint::position);
  return joints;
}

// One axis to divide: a course into blocks, or the canvas into courses.
struct Division {
  int period;
  // The step between the places that are tried.
  int unit;
  // By length in units; infinite where none is so long.
  std::vector<double> piece_costs;
  std::function<double(int position)> joint_cost;
  std::function<bool(int position)> is_open;

  // Adds the cheapest joints between `begin` and `end`, by dynamic programming.
  void Between(int begin, int end, const std::vector<Joint>& seen, Random& random,
               std::vector<Joint>& joints) const {
    const int count = std::max(1, cvRound(1.0 * (end - begin) / unit));
    const auto position = [&](int i) {
      return begin + static_cast<int>(int64_t{end - begin} * i / count);
    };
    std::vector<const Joint*> own(count + 1);
    for (const Joint& joint : seen) {
      const int i = cvRound(1.0 * Wrap(joint.position - begin, period) * count / (end - begin));
      if (i < count) own[i] = &joint;
    }
    std::vector<double> totals(count + 1, INFINITY);
    std::vector<int> previous(count + 1);
    totals[0] = 0;
    for (int i = 1; i <= count; ++i) {
      for (int length = 1; length <= i && length < std::ssize(piece_costs); ++length) {
        const double total = totals[i - length] + piece_costs[length];
        if (total >= totals[i]) continue;
        totals[i] = total;
        previous[i] = i - length;
      }
      totals[i] += own[i] != nullptr ? -kOwnJointBonus
                                     : joint_cost(position(i)) + kNoise * random.Unit() +
                                           (is_open(position(i)) ? 0 : kLockedCost);
    }
    const auto first = std::ssize(joints);
    for (int i = previous[count]; i > 0; i = previous[i]) {
      joints.push_back({position(i)});
      if (own[i] == nullptr) continue;
      joints.back().position += Wrap(own[i]->position - position(i) + unit, period) - unit;
      joints.back().sightings = own[i]->sightings;
    }
    std::reverse(joints.begin() + first, joints.end());
  }

  // All joints, in order and not wrapped: those `seen` that are locked, and new ones between them.
  // The last is the first again.
  std::vector<Joint> Of(const std::vector<Joint>& seen, Random random) const {
    std::vector<Joint> fixed;
    std::ranges::copy_if(seen, std::back_inserter(fixed), &Joint::locked);
    if (fixed.empty() && !seen.empty()) fixed = {seen[seen.size() / 2]};
    if (fixed.empty()) {
      std::array<int, 32> places;
      for (int& place : places) place = random.Below(period);
      fixed = {{std::ranges::min(places, {}, [&](int place) {
        return joint_cost(place) + (is_open(place) ? 0 : kLockedCost);
      })}};
    }
    fixed.push_back(fixed.front());
    fixed.back().position += period;
    std::vector<Joint> joints;
    for (size_t i = 0; i + 1 < fixed.size(); ++i) {
      joints.push_back(fixed[i]);
      Between(fixed[i].position, fixed[i + 1].position, seen, random, joints);
    }
    joints.push_back(fixed.back());
    return joints;
  }
};

// Coordinates are along the courses and across them.
class Mender {
 public:
  Mender(const Bond& bond, const Task& task, Keeps keeps)
      : bond_(bond),
        library_(bond.library()),
        start_(task.start),
        locked_(task.locked),
        keeps_(keeps),
        grid_(task.canvas, library_, 1),
        period_(bond.Oriented(static_cast<cv::Point>(grid_.period))),
        unit_(std::max(1, cvRound(library_.size() / kPlacesPerBlock))),
        usage_(library_, grid_.period) {
    std::vector<double> heights;
    for (const int label : library_.whole()) heights.push_back(bond.Height(label));
    std::ranges::sort(heights);
    low_ = heights[heights.size() / 8];
  }

  const Grid& grid() const { return grid_; }

  std::vector<Joint> BedJoints(Random random) const {
    const int spacing = std::max(2, cvRound(low_ / 4));
    std::vector<Sighting> sightings;
    for (int along = spacing / 2; along < period_.x; along += spacing) Scan(1, along, sightings);
    const auto is_open = [&](int across) {
      for (int along = 0; along < period_.x; along += spacing) {
        if (IsLocked({along, across})) return false;
      }
      return true;
    };
    const std::vector<double> costs = PieceCosts(
        [&](int label, int height) { return Bond::StretchCost(height, bond_.Height(label)); });
    constexpr size_t kFewestSightings = 4;
    return Division{period_.y, unit_, costs, [](int) { return 0.0; }, is_open}.Of(
        Cluster(sightings, kSameJoint * low_, kFewestSightings), random);
  }

  std::vector<Joint> SeenHeadJoints(const Joint& top, const Joint& bottom) const {
    std::vector<Sighting> sightings;
    for (int i = 0; i < kLinesPerCourse; ++i) Scan(0, LineOf(top, bottom, i), sightings);
    return Cluster(sightings, kSameJoint * low_, 1);
  }

  // `neighbours` are the joints of the courses above and below, wrapped and in order.
  std::vector<Joint> HeadJoints(const Joint& top, const Joint& bottom,
                                const std::vector<Joint>& seen, const std::vector<int>& neighbours,
                                Random random) const {
    const auto is_open = [&](int along) {
      for (int i = 0; i < kLinesPerCourse; ++i) {
        const int across = LineOf(top, bottom, i);
        if (IsLocked({along - library_.rim(), across}) ||
            IsLocked({along + library_.rim(), across}))
          return false;
      }
      return true;
    };
    const std::vector<double> costs = PieceCosts([&](int label, int length) {
      return Bond::StretchCost(length, bond_.Length(label)) +
             Bond::StretchCost(bottom.position - top.position, bond_.Height(label)) / 4;
    });
    const auto stagger = [&](int along) { return bond_.StaggerCost(neighbours, along, period_.x); };
    return Division{period_.x, unit_, costs, stagger, is_open}.Of(seen, random);
  }

  // Adds the block between those joints to `cells`, unless all of it is locked. Returns its area if
  // no block fits.
  double AddBlock(const Joint& top, const Joint& bottom, cv::Range along, Random random,
                  std::vector<WarpedCell>& cells) {
    const cv::Rect rect(along.start, top.position, along.size(), bottom.position - top.position);
    // How much each stone has of the block, locked and in all, and where it lies.
    struct Claim {
      std::pair<int, int> share;
      cv::Point shift;
    };
    std::map<int, Claim> claims;
    bool open = false;
    for (cv::Point at = rect.tl(); at.y < rect.br().y; at.y += unit_) {
      for (at.x = rect.x; at.x < rect.br().x; at.x += unit_) {
        cv::Point pixel = bond_.Oriented(at);
        if (!grid_.Locate(pixel)) continue;
        open = open || locked_(pixel) == 0;
        if (const int label = StoneAt(at); label > 0) {
          Claim& claim = claims[label];
          claim = {{claim.share.first + (IsLocked(at) ? 1 : 0), claim.share.second + 1},
                   PositionOf(start_(pixel)) - bond_.Oriented(at)};
        }
      }
    }
    if (!open) return 0;
    Predecessor before;
    if (!claims.empty()) {
      const auto& [label, claim] = *std::ranges::max_element(
          claims, {}, [](const auto& entry) { return entry.second.share; });
      if (library_.cells()[label].whole) before.own = PlacedCell{label, claim.shift};
      if (claim.share.first > 0 && keeps_ != Keeps::kLayout) before.kept = label;
    }
    Polygon outline;
    for (const auto& [joint, x] : {std::pair{&top, along.start},
                                   {&top, along.end},
                                   {&bottom, along.end},
                                   {&bottom, along.start}}) {
      outline.push_back(bond_.Oriented(cv::Vec2d(x - 0.5, LevelAt(*joint, x) - 0.5)));
    }
    if (AreaOf(outline) < 0) std::reverse(outline.begin(), outline.end());
    const WarpedCell cell = ChooseStone(library_, before, outline, usage_, random);
    if (Distortion(library_.cells()[cell.label].shape, cell.shape) > kMostDistortion)
      return rect.area();
    usage_.Add(cell.label, cell.shape.centre);
    cells.push_back(cell);
    return 0;
  }

 private:
  bool IsLocked(cv::Point at) const {
    cv::Point pixel = bond_.Oriented(at);
    return grid_.Locate(pixel) && locked_(pixel) != 0;
  }

  // The label of the stone there: 0 in a joint, and -1 where nothing is known.
  int StoneAt(cv::Point at) const {
    cv::Point pixel = bond_.Oriented(at);
    if (!grid_.Locate(pixel) || start_(pixel) == kNoSource) return -1;
    const cv::Point source = PositionOf(start_(pixel));
    const int label = library_.LabelAt(source);
    return label == 0 ? -1 : library_.DistanceAt(source) > 0 ? 0 : label;
  }

  // Adds the joints that a line along `axis` crosses.
  void Scan(int axis, int line, std::vector<Sighting>& sightings) const {
    const auto at = [&](int i) { return axis == 0 ? cv::Point(i, line) : cv::Point(line, i); };
    const int period = axis == 0 ? period_.x : period_.y;
    // The line goes on round the canvas to its first stone, since a joint may lie on the edge.
    for (int i = 0, last = -1, end = 0; end <= period && i < 2 * period; ++i) {
      const int label = StoneAt(at(i));
      if (label == 0) continue;
      // The edge alone parts the labels of a stone that it cuts.
      const bool parted = label != last && (i != period || i > end);
      // A line that runs along a joint leaves a long gap, whose middle means nothing.
      if (label > 0 && last > 0 && parted && i - end < low_ * 2 / 3)
        sightings.push_back({(end + i) / 2.0, line, IsLocked(at((end + i) / 2))});
      last = label;
      end = i + 1;
    }
  }

  static int LineOf(const Joint& top, const Joint& bottom, int index) {
    return top.position + (bottom.position - top.position) * (index + 1) / (kLinesPerCourse + 1);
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

  // For each length in units, the least cost(label, pixels) of any whole block.
  template <typename Cost>
  std::vector<double> PieceCosts(const Cost& cost) const {
    constexpr int kLongest = 5 * kPlacesPerBlock;
    constexpr int kCandidates = 128;
    Random random(0);
    std::vector<double> costs(kLongest, INFINITY);
    for (const int label : SomeWhole(library_, kCandidates, random)) {
      for (int length = 1; length < kLongest; ++length)
        costs[length] = std::min(costs[length], cost(label, length * unit_));
    }
    return costs;
  }

  const Bond& bond_;
  const CellLibrary& library_;
  const SourceMap& start_;
  const cv::Mat1b& locked_;
  Keeps keeps_;
  Grid grid_;
  cv::Point period_;
  int unit_;
  // The height of a low block.
  double low_;
  CellUsage usage_;
};

}  // namespace

absl::StatusOr<double> MendCourses(const Bond& bond, const Task& task, Keeps keeps,
                                   Mapping& mapping, const Context& context) {
  Mender mender(bond, task, keeps);
  const std::vector<Joint> beds = mender.BedJoints(context.RandomAt(0));
  const int count = static_cast<int>(beds.size()) - 1;
  const int period = bond.Oriented(static_cast<cv::Point>(mender.grid().period)).x;
  std::vector<std::vector<Joint>> heads(count);
  for (int i = 0; i < count; ++i) heads[i] = mender.SeenHeadJoints(beds[i], beds[i + 1]);
  std::vector<WarpedCell> cells;
  double broken = 0;
  for (int i = 0; i < count; ++i) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5 * i / count));
    std::vector<int> neighbours;
    for (const int other : {Wrap(i - 1, count), Wrap(i + 1, count)}) {
      for (const Joint& joint : heads[other]) neighbours.push_back(Wrap(joint.position, period));
    }
    std::ranges::sort(neighbours);
    heads[i] =
        mender.HeadJoints(beds[i], beds[i + 1], heads[i], neighbours, context.RandomAt(1, i));
    for (size_t k = 0; k + 1 < heads[i].size(); ++k) {
      broken +=
          mender.AddBlock(beds[i], beds[i + 1], {heads[i][k].position, heads[i][k + 1].position},
                          context.RandomAt(2, i, k), cells);
    }
  }
  TEXSYNTH_RETURN_IF_ERROR(PaintCells(bond.library(), cells, mender.grid(), mapping, context));
  return broken / static_cast<double>(Area(mender.grid().period));
}

}  // namespace texsynth
