#include "engine/methods/auto/direction/integrator.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/image/points.h"
#include "engine/methods/auto/direction/differences.h"

namespace texsynth {
namespace {

// Neighbours whose directions differ by more are left unconnected, with a seam between them.
constexpr double kSharpestTurnDegrees = 60;
// A loop is closed if that stretches it by less than this share.
constexpr double kMostLoopStretch = 0.2;
// The lines of a flow may come this much nearer together or farther apart than they were. Each
// round asks for somewhat more of that than the last one has given.
constexpr double kMostSpread = 1.2;
constexpr int kRelaxingRounds = 2;
constexpr double kRelaxingRate = 1.6;

}  // namespace

Integrator::Integrator(const Field& field)
    : field_(field),
      grid_(field.grid()),
      spacing_(field.spacing()),
      nodes_(field.degrees.total()),
      positions_(nodes_.size()),
      links_(2 * nodes_.size()) {
  Comb();
  ForPoints({{}, grid_.size}, [&](cv::Point at) {
    for (const int axis : {0, 1}) Connect(at, axis);
  });
}

cv::Matx22d Integrator::MeanJacobian() const {
  cv::Matx22d sum;
  int count = 0;
  for (const Node& node : nodes_) {
    if (node.piece < 0) continue;
    sum += node.jacobian;
    ++count;
  }
  return sum * (1.0 / count);
}

void Integrator::CloseTorus(const cv::Matx22d& linear) {
  const cv::Matx22d change = linear - MeanJacobian();
  for (Node& node : nodes_) node.jacobian += change;
  UpdateSteps();
  for (Link& link : links_) {
    if (link.from < 0) continue;
    link.is_joined = link.is_smooth && link.turns == 0;
    link.jump = linear * cv::Vec2d(link.laps.x * field_.canvas.size.width,
                                   link.laps.y * field_.canvas.size.height);
  }
  Solve();
}

cv::Vec2d Integrator::CloseLoops() {
  Solve();
  struct Gap {
    cv::Vec2d sum;
    int count = 0;
  };
  std::map<std::array<int, 4>, Gap> gaps;
  // A cut may be crossed either way.
  const auto gap_of = [&](const Link& link) {
    const std::array<int, 3> counts = {link.turns, link.laps.x, link.laps.y};
    const int sign = counts > std::array<int, 3>{} ? 1 : -1;
    return std::pair<Gap&, int>(
        gaps[{nodes_[link.from].piece, sign * counts[0], sign * counts[1], sign * counts[2]}],
        sign);
  };
  for (const Link& link : links_) {
    if (!link.is_smooth || link.is_joined || !IsAsked(link)) continue;
    const auto [gap, sign] = gap_of(link);
    gap.sum += (positions_[link.from] + link.step - positions_[link.to]) * sign;
    ++gap.count;
  }
  const auto fits = [](const cv::Vec2d& length, const cv::Vec2d& jump) {
    return (jump - length).dot(jump - length) <
           kMostLoopStretch * kMostLoopStretch * length.dot(length);
  };
  cv::Vec2d period;
  int most = 0;
  for (const auto& [key, gap] : gaps) {
    const cv::Vec2d length = gap.sum / gap.count;
    const int axis = std::abs(length[0]) > std::abs(length[1]) ? 0 : 1;
    cv::Vec2d along;
    along[axis] = std::round(length[axis]);
    if (gap.count <= most || !fits(length, along)) continue;
    most = gap.count;
    period = along;
  }
  if (most == 0) return period;
  for (Link& link : links_) {
    if (!link.is_smooth || link.is_joined) continue;
    const auto [gap, sign] = gap_of(link);
    if (gap.count == 0) continue;
    const cv::Vec2d length = gap.sum * (1.0 * sign / gap.count);
    link.jump = period * std::round(length.dot(period) / period.dot(period));
    link.is_joined = fits(length, link.jump);
  }
  Solve();
  return {std::abs(period[0]), std::abs(period[1])};
}

void Integrator::Relax(const cv::Vec2d& across) {
  for (int round = 0; round < kRelaxingRounds; ++round) {
    ForPoints({{}, grid_.size}, [&](cv::Point at) {
      Node& node = nodes_[IndexOf(at)];
      const cv::Matx22d& rotation = node.rotation;
      const double density = across.dot(JacobianAt(at) * (rotation.t() * across));
      const double change =
          std::clamp(1 + kRelaxingRate * (density - 1), 1 / kMostSpread, kMostSpread) - 1;
      node.jacobian = (cv::Matx22d::eye() + across * across.t() * change) * rotation;
    });
    UpdateSteps();
    Solve();
  }
}

cv::Matx22d Integrator::JacobianAt(cv::Point at) const {
  cv::Matx22d jacobian;
  for (const int axis : {0, 1}) {
    cv::Point ahead = at;
    cv::Point behind = at;
    const cv::Vec2d step = (Go(ahead, axis, 1) - Go(behind, axis, -1)) / (2 * spacing_[axis]);
    jacobian(0, axis) = step[0];
    jacobian(1, axis) = step[1];
  }
  return jacobian;
}

cv::Mat1b Integrator::Seams() const {
  cv::Mat1b seams(grid_.size, 0);
  for (const Link& link : links_) {
    if (link.from < 0 || link.is_joined || !IsAsked(link)) continue;
    if (nodes_[link.from].piece == nodes_[link.to].piece) seams[0][link.from] = 255;
  }
  return seams;
}

Bend Integrator::MakeBend() const {
  Bend bend{field_.canvas, grid_.size, std::vector<std::optional<Bend::Block>>(nodes_.size())};
  ForPoints({{}, grid_.size}, [&](cv::Point at) {
    if (nodes_[IndexOf(at)].piece < 0) return;
    Bend::Block& block = bend.blocks[IndexOf(at)].emplace();
    for (int y = -1; y <= 1; ++y) {
      cv::Point row = at;
      const cv::Vec2d middle = positions_[IndexOf(at)] + (y == 0 ? cv::Vec2d() : Go(row, 1, y));
      for (int x = -1; x <= 1; ++x) {
        cv::Point from = row;
        block[3 * y + x + 4] = middle + (x == 0 ? cv::Vec2d() : Go(from, 0, x));
      }
    }
  });
  return bend;
}

bool Integrator::IsAsked(const Link& link) const {
  return field_.asked[0][link.from] != 0 && field_.asked[0][link.to] != 0;
}

cv::Vec2d Integrator::StepOf(const Link& link, int axis) const {
  const cv::Matx22d sum = nodes_[link.from].jacobian + nodes_[link.to].jacobian;
  return cv::Vec2d(sum(0, axis), sum(1, axis)) * (spacing_[axis] / 2);
}

void Integrator::UpdateSteps() {
  for (int i = 0; i < std::ssize(links_); ++i) {
    if (links_[i].from >= 0) links_[i].step = StepOf(links_[i], i % 2);
  }
}

cv::Point Integrator::LapsTo(cv::Point unwrapped, cv::Point located) const {
  return {(unwrapped.x - located.x) / grid_.size.width,
          (unwrapped.y - located.y) / grid_.size.height};
}

// Floods the domain, turning each line the way of the one before it, and sums the steps into a
// first guess. The asked nodes come first, so that no loop is cut for its margin's sake.
void Integrator::Comb() {
  std::vector<cv::Point> order;
  const auto flood = [&](size_t next, const cv::Mat1b& within) {
    for (; next < order.size(); ++next) {
      for (const cv::Point step : kNeighbourSteps) {
        const Node& from = nodes_[IndexOf(order[next])];
        cv::Point at = order[next] + step;
        if (!grid_.Locate(at) || within(at) == 0 || nodes_[IndexOf(at)].piece >= 0) continue;
        Node& node = nodes_[IndexOf(at)];
        node.piece = from.piece;
        node.degrees = from.degrees + std::remainder(field_.degrees(at) - from.degrees, 180);
        node.laps = from.laps + LapsTo(order[next] + step, at);
        node.jacobian = node.rotation = Rotation(-node.degrees);
        positions_[IndexOf(at)] =
            positions_[IndexOf(order[next])] +
            (from.jacobian + node.jacobian) * cv::Vec2d(step.x, step.y).mul(spacing_ / 2);
        order.push_back(at);
      }
    }
  };
  const cv::Mat1b& first = field_.is_whole ? field_.domain : field_.asked;
  int pieces = 0;
  ForPoints({{}, grid_.size}, [&](cv::Point at) {
    Node& node = nodes_[IndexOf(at)];
    if (field_.asked(at) == 0 || node.piece >= 0) return;
    node = {.piece = pieces++, .degrees = field_.degrees(at)};
    node.jacobian = node.rotation = Rotation(-node.degrees);
    positions_[IndexOf(at)] = node.jacobian * cv::Vec2d(at.x + 0.5, at.y + 0.5).mul(spacing_);
    order.push_back(at);
    flood(order.size() - 1, first);
  });
  flood(0, field_.domain);
}

void Integrator::Connect(cv::Point at, int axis) {
  cv::Point next = at + kNeighbourSteps[axis];
  if (!grid_.Locate(next)) return;
  const Node& from = nodes_[IndexOf(at)];
  const Node& to = nodes_[IndexOf(next)];
  if (from.piece < 0 || to.piece < 0) return;
  Link& link = links_[2 * IndexOf(at) + axis] = {IndexOf(at), IndexOf(next)};
  link.step = StepOf(link, axis);
  link.turns = cvRound((from.degrees - to.degrees) / 360);
  link.laps = from.laps + LapsTo(at + kNeighbourSteps[axis], next) - to.laps;
  link.is_smooth = from.piece == to.piece &&
                   std::abs(from.degrees - to.degrees - 360 * link.turns) < kSharpestTurnDegrees;
  link.is_joined = link.is_smooth && link.turns == 0 && link.laps == cv::Point();
}

// The margin of a stroke only follows it, or the margin's shape would bend the stroke.
void Integrator::Solve() {
  if (field_.is_whole) return SolveFor(field_.domain, /*alone=*/true);
  SolveFor(field_.asked, /*alone=*/true);
  SolveFor(field_.domain & ~field_.asked, /*alone=*/false);
}

// Moves the `open` nodes. Unless `alone`, they fit to the others too.
void Integrator::SolveFor(const cv::Mat1b& open, bool alone) {
  std::vector<Difference> differences;
  for (const Link& link : links_) {
    if (link.is_joined && (open[0][link.from] != 0) + (open[0][link.to] != 0) >= (alone ? 2 : 1))
      differences.push_back({link.from, link.to, link.step - link.jump});
  }
  std::vector<int> indices;
  for (int i = 0; i < std::ssize(nodes_); ++i) {
    if (open[0][i] != 0) indices.push_back(i);
  }
  FitDifferences(differences, indices, 4 * (grid_.size.width + grid_.size.height), positions_);
}

// The link from `at` to its neighbour on that `side`, 1 or -1, if they are joined.
const Integrator::Link* Integrator::JoinedAt(cv::Point at, int axis, int side) const {
  if (side < 0) at -= kNeighbourSteps[axis];
  if (!grid_.Locate(at)) return nullptr;
  const Link& link = links_[2 * IndexOf(at) + axis];
  return link.is_joined ? &link : nullptr;
}

// The step in position to the neighbour on that `side`, to which `at` moves if they are joined.
// Otherwise the coordinates go on as they came.
cv::Vec2d Integrator::Go(cv::Point& at, int axis, int side) const {
  const Link* link = JoinedAt(at, axis, side);
  if (link != nullptr) {
    grid_.Locate(at += side * kNeighbourSteps[axis]);
  } else if ((link = JoinedAt(at, axis, -side)) == nullptr) {
    const cv::Matx22d& jacobian = nodes_[IndexOf(at)].jacobian;
    return cv::Vec2d(jacobian(0, axis), jacobian(1, axis)) * (side * spacing_[axis]);
  }
  return (positions_[link->to] + link->jump - positions_[link->from]) * side;
}

}  // namespace texsynth
