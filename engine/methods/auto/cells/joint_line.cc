#include "engine/methods/auto/cells/joint_line.h"

#include <algorithm>
#include <array>

#include "engine/image/geometry.h"

namespace texsynth {
namespace {

// The most that chance adds to the cost of a new joint.
constexpr double kNoise = 0.4;
// A joint that was seen leaves its blocks as they are.
constexpr double kSeenJointBonus = 1;

// Adds the cheapest joints between the last of `joints` and `end`.
void CloseGap(const JointLine& line, int end, const std::vector<Joint>& seen, Random& random,
              std::vector<Joint>& joints) {
  const int begin = joints.back().position;
  if (end <= begin) return;
  const int count = std::max(1, cvRound(1.0 * (end - begin) / line.unit));
  const auto position = [&](int i) {
    return begin + static_cast<int>(int64_t{end - begin} * i / count);
  };
  std::vector<const Joint*> own(count + 1);
  for (const Joint& joint : seen) {
    const int i = cvRound(1.0 * Wrap(joint.position - begin, line.period) * count / (end - begin));
    if (i < count) own[i] = &joint;
  }
  std::vector<double> totals(count + 1, INFINITY);
  std::vector<int> previous(count + 1);
  totals[0] = 0;
  for (int i = 1; i <= count; ++i) {
    for (int length = 1; length <= i && length < std::ssize(line.piece_costs); ++length) {
      const double total = totals[i - length] + line.piece_costs[length];
      if (total >= totals[i]) continue;
      totals[i] = total;
      previous[i] = i - length;
    }
    totals[i] += own[i] != nullptr ? -kSeenJointBonus
                                   : line.joint_cost(position(i)) + kNoise * random.Unit();
  }
  const auto first = std::ssize(joints);
  for (int i = previous[count]; i > 0; i = previous[i]) {
    Joint& joint = joints.emplace_back(Joint{position(i)});
    if (own[i] == nullptr) continue;
    joint.position += Wrap(own[i]->position - position(i) + line.unit, line.period) - line.unit;
    joint.sightings = own[i]->sightings;
  }
  std::reverse(joints.begin() + first, joints.end());
}

}  // namespace

std::vector<Joint> ClusterSightings(std::vector<Sighting> sightings, double reach, size_t fewest) {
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

std::vector<Joint> JointLine::Divide(const std::vector<Joint>& seen, Random random) const {
  std::vector<Joint> fixed;
  std::ranges::copy_if(seen, std::back_inserter(fixed), [](const Joint& joint) {
    return std::ranges::any_of(joint.sightings, &Sighting::locked);
  });
  const bool all_fixed = fixed.size() == seen.size();
  if (fixed.empty() && !seen.empty()) fixed = {seen[seen.size() / 2]};
  if (fixed.empty()) {
    std::array<int, 32> places;
    for (int& place : places) place = random.Below(period);
    fixed = {{std::ranges::min(places, {}, joint_cost)}};
  }
  fixed.push_back(fixed.front());
  fixed.back().position += period;
  std::vector<Joint> joints = {fixed.front()};
  for (size_t i = 1; i < fixed.size(); ++i) {
    if (advance && all_fixed) advance(fixed[i].position, joints);
    CloseGap(*this, fixed[i].position, seen, random, joints);
    joints.push_back(fixed[i]);
  }
  return joints;
}

}  // namespace texsynth
