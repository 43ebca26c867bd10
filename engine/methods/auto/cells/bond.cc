#include "engine/methods/auto/cells/bond.h"

#include <algorithm>

namespace texsynth {
namespace {

constexpr double kStretchCost = 45;
constexpr double kStaggerCost = 3;

}  // namespace

Bond::Bond(const CellLibrary& library, bool upright) : library_(library), upright_(upright) {
  std::vector<double> staggers;
  for (const int label : library.whole()) {
    const double end = Length(label) / 2;
    const double below = Height(label);
    const int under = Beside(label, end, below);
    int reach = 1;
    while (reach < end && Beside(label, end - reach, below) == under &&
           Beside(label, end + reach, below) == under)
      ++reach;
    if (under != 0) staggers.push_back(reach);
  }
  std::ranges::sort(staggers);
  least_stagger_ = staggers.empty() ? 1 : staggers[staggers.size() / 4];
}

int Bond::Beside(int label, double along, double across) const {
  return library_.LabelAt(library_.cells()[label].shape.centre +
                          Oriented(cv::Vec2d(along, across)));
}

double Bond::StretchCost(double wanted, double own) {
  const double stretch = std::max(wanted / own, own / wanted) - 1;
  return kStretchCost * (stretch * stretch);
}

double Bond::StaggerCost(const std::vector<int>& neighbours, int joint, int period) const {
  if (neighbours.empty()) return 0;
  joint = Wrap(joint, period);
  const auto next = std::ranges::lower_bound(neighbours, joint);
  const int after = next == neighbours.end() ? neighbours.front() + period : *next;
  const int before = next == neighbours.begin() ? neighbours.back() - period : next[-1];
  return kStaggerCost * std::max(0.0, 1 - std::min(after - joint, joint - before) / least_stagger_);
}

}  // namespace texsynth
