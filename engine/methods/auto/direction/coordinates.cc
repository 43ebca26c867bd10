#include "engine/methods/auto/direction/coordinates.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "engine/image/angles.h"
#include "engine/image/points.h"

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
// A place is reported if the sample is turned or stretched by more, and enough places are.
constexpr double kMostErrorDegrees = 15;
constexpr double kMostStretch = 1.6;
constexpr double kNoticeableShare = 0.01;
// A flat canvas of more than this many times the output's area is made smaller, and repeats.
constexpr double kMostGrowth = 2.5;
// A helix winds around the canvas at most this often on each axis.
constexpr int kMostWindings = 16;
// A stretch of the rows costs this much, squared, beside the same error in radians.
constexpr double kRowStretchCost = 0.3;
// Each further winding adds a joint at which the bond is not planned.
constexpr double kWindingCost = 1e-5;

struct Node {
  // The connected piece of the domain; -1 outside it.
  int piece = -1;
  // Both go on counting around a ring, and across the edges that tile.
  double degrees = 0;
  cv::Point laps;
  // What the field asks for, and what is asked of the solution.
  cv::Matx22d rotation;
  cv::Matx22d jacobian;
  cv::Vec2d position;
};

// From a node to its neighbour on the right or below.
struct Link {
  int from = -1;
  int to = -1;
  // The step in position that the field asks for.
  cv::Vec2d step;
  // What the two nodes' counts disagree by. Both are 0 but where a loop was cut open.
  int turns = 0;
  cv::Point laps;
  bool is_smooth = false;
  // If it is joined, `to` plus this jump continues `from`.
  bool is_joined = false;
  cv::Vec2d jump;
};

// The flat canvas for a canvas that tiles, and the map onto it.
struct Torus {
  Canvas flat;
  cv::Point twist;
  cv::Matx22d linear;
};

// `wanted` with rows along x, changed so that they close after `windings` of the canvas's periods.
Torus Wound(const cv::Matx22d& wanted, cv::Size size, cv::Point windings) {
  // Another way around, which with the first spans all periods.
  cv::Point other;
  for (int i = 0; windings.cross(other) != 1; ++i)
    other = cv::Point(i % (2 * kMostWindings + 1), i / (2 * kMostWindings + 1)) -
            cv::Point(kMostWindings, kMostWindings);
  const cv::Matx22d ways(windings.x * size.width, other.x * size.width, windings.y * size.height,
                         other.y * size.height);
  const cv::Matx22d seen = wanted * ways;
  const cv::Vec2d along(seen(0, 0), seen(1, 0));
  const double length = std::sqrt(along.dot(along));
  const cv::Size flat(std::max(1, cvRound(length)),
                      std::max(1, cvRound(cv::determinant(seen) / length)));
  // One winding along an axis leaves the field's shear to the rows' own lean.
  const bool is_plain = windings.dot(windings) == 1;
  const int shift = cvRound(along.dot({seen(0, 1), seen(1, 1)}) / length);
  const int twist = is_plain ? flat.width * cvRound(1.0 * shift / flat.width) : shift;
  return {{flat, true, true},
          {Wrap(twist, flat.width), 0},
          cv::Matx22d(flat.width, twist, 0, flat.height) * ways.inv()};
}

Torus FitTorus(const cv::Matx22d& mean, cv::Size size, std::optional<SlidingRows> rows,
               double least_side) {
  // Upright rows are level ones on a flat canvas that is turned.
  const bool upright = rows && rows->upright;
  const cv::Matx22d turn = Rotation(upright ? 90 : 0);
  const cv::Matx22d wanted = turn * mean;
  const int most = rows ? kMostWindings : 1;
  cv::Point best(1, 0);
  double least = INFINITY;
  ForPoints(SquareAround({}, most), [&](cv::Point windings) {
    const bool is_plain = windings.dot(windings) == 1;
    if (std::gcd(windings.x, windings.y) != 1 || (!rows && !is_plain)) return;
    const cv::Vec2d along = wanted * cv::Vec2d(windings.x * size.width, windings.y * size.height);
    const double height =
        cv::determinant(wanted) * static_cast<double>(Area(size)) / std::sqrt(along.dot(along));
    if (!is_plain && !(height >= least_side)) return;
    const double error = DegreesOf(along) * CV_PI / 180;
    double cost = error * error + kWindingCost * windings.dot(windings);
    if (rows && rows->height > 0 && !is_plain) {
      const double stretch =
          height / std::max(1, cvRound(height / rows->height)) / rows->height - 1;
      cost += kRowStretchCost * stretch * stretch;
    }
    if (cost >= least) return;
    least = cost;
    best = windings;
  });
  Torus torus = Wound(wanted, size, best);
  if (!upright) return torus;
  torus.linear = turn.t() * torus.linear;
  std::swap(torus.flat.size.width, torus.flat.size.height);
  torus.twist = {0, -torus.twist.x};
  return torus;
}

class Integrator {
 public:
  // The sample's lines run at `line_degrees` on the flat canvas.
  Integrator(const Field& field, double line_degrees)
      : field_(field),
        across_(Rotation(line_degrees) * cv::Vec2d(0, 1)),
        grid_(field.grid()),
        spacing_(field.spacing()),
        nodes_(field.degrees.total()),
        links_(2 * nodes_.size()) {
    Comb();
    ForPoints({{}, grid_.size}, [&](cv::Point at) {
      for (const int axis : {0, 1}) Connect(at, axis);
    });
  }

  cv::Matx22d MeanJacobian() const {
    cv::Matx22d sum;
    int count = 0;
    for (const Node& node : nodes_) {
      if (node.piece < 0) continue;
      sum += node.jacobian;
      ++count;
    }
    return sum * (1.0 / count);
  }

  // Makes the coordinates periodic but for `linear`.
  void CloseTorus(const cv::Matx22d& linear) {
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

  // Closes the loops that run along one axis of the flat canvas, and whose lengths are near
  // multiples of the best marked one. Returns that period, or 0.
  cv::Vec2d CloseLoops() {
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
      gap.sum += (nodes_[link.from].position + link.step - nodes_[link.to].position) * sign;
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

  // Lets the lines crowd or spread a little where that brings them nearer to their direction.
  void Relax() {
    for (int round = 0; round < kRelaxingRounds; ++round) {
      ForPoints({{}, grid_.size}, [&](cv::Point at) {
        Node& node = nodes_[IndexOf(at)];
        const cv::Matx22d& rotation = node.rotation;
        const double density = across_.dot(JacobianAt(at) * (rotation.t() * across_));
        const double change =
            std::clamp(1 + kRelaxingRate * (density - 1), 1 / kMostSpread, kMostSpread) - 1;
        node.jacobian = (cv::Matx22d::eye() + across_ * across_.t() * change) * rotation;
      });
      UpdateSteps();
      Solve();
    }
  }

  Bend MakeBend() const {
    Bend bend{field_.canvas, grid_.size, std::vector<std::optional<Bend::Block>>(nodes_.size())};
    ForPoints({{}, grid_.size}, [&](cv::Point at) {
      if (nodes_[IndexOf(at)].piece < 0) return;
      Bend::Block& block = bend.blocks[IndexOf(at)].emplace();
      for (int y = -1; y <= 1; ++y) {
        cv::Point row = at;
        const cv::Vec2d middle =
            nodes_[IndexOf(at)].position + (y == 0 ? cv::Vec2d() : Go(row, 1, y));
        for (int x = -1; x <= 1; ++x) {
          cv::Point from = row;
          block[3 * y + x + 4] = middle + (x == 0 ? cv::Vec2d() : Go(from, 0, x));
        }
      }
    });
    return bend;
  }

  // Sets what `coordinates` report.
  void Assess(Coordinates& coordinates) const {
    cv::Mat1b strained(grid_.size, 0);
    bool has_seam = false;
    ForPoints({{}, grid_.size}, [&](cv::Point at) {
      if (field_.asked(at) == 0) return;
      const cv::Matx22d jacobian = JacobianAt(at);
      const cv::Vec2d across(jacobian(0, 0), jacobian(1, 0));
      const cv::Vec2d down(jacobian(0, 1), jacobian(1, 1));
      const double error = std::remainder(
          DegreesOf(jacobian.t() * across_) - DegreesOf(nodes_[IndexOf(at)].rotation.t() * across_),
          360);
      coordinates.excess_degrees += error;
      const double similar = cv::norm(cv::Vec2d(across[0] + down[1], across[1] - down[0])) / 2;
      const double skewed = cv::norm(cv::Vec2d(across[0] - down[1], across[1] + down[0])) / 2;
      if (std::abs(error) > kMostErrorDegrees || similar + skewed > kMostStretch ||
          similar - skewed < 1 / kMostStretch) {
        strained(at) = 255;
      }
    });
    for (const Link& link : links_) {
      if (link.from < 0 || link.is_joined || !IsAsked(link)) continue;
      if (nodes_[link.from].piece != nodes_[link.to].piece) continue;
      strained[0][link.from] = 255;
      has_seam = true;
    }
    const int asked = cv::countNonZero(field_.asked);
    coordinates.excess_degrees /= asked;
    const double share = 1.0 * cv::countNonZero(strained) / asked;
    if (share > kNoticeableShare || has_seam) coordinates.warning = Describe(strained, share);
  }

 private:
  int IndexOf(cv::Point at) const { return at.y * grid_.size.width + at.x; }

  bool IsAsked(const Link& link) const {
    return field_.asked[0][link.from] != 0 && field_.asked[0][link.to] != 0;
  }

  cv::Vec2d StepOf(const Link& link, int axis) const {
    const cv::Matx22d sum = nodes_[link.from].jacobian + nodes_[link.to].jacobian;
    return cv::Vec2d(sum(0, axis), sum(1, axis)) * (spacing_[axis] / 2);
  }

  void UpdateSteps() {
    for (int i = 0; i < std::ssize(links_); ++i) {
      if (links_[i].from >= 0) links_[i].step = StepOf(links_[i], i % 2);
    }
  }

  // Of the positions as they are.
  cv::Matx22d JacobianAt(cv::Point at) const {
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

  cv::Point LapsTo(cv::Point unwrapped, cv::Point located) const {
    return {(unwrapped.x - located.x) / grid_.size.width,
            (unwrapped.y - located.y) / grid_.size.height};
  }

  // Floods the domain, turning each line the way of the one before it, and sums the steps into a
  // first guess. The asked nodes come first, so that no loop is cut for its margin's sake.
  void Comb() {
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
          node.position = from.position + (from.jacobian + node.jacobian) *
                                              cv::Vec2d(step.x, step.y).mul(spacing_ / 2);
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
      node.position = node.jacobian * cv::Vec2d(at.x + 0.5, at.y + 0.5).mul(spacing_);
      order.push_back(at);
      flood(order.size() - 1, first);
    });
    flood(0, field_.domain);
  }

  void Connect(cv::Point at, int axis) {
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
  void Solve() {
    if (field_.is_whole) return SolveFor(field_.domain, /*alone=*/true);
    SolveFor(field_.asked, /*alone=*/true);
    SolveFor(field_.domain & ~field_.asked, /*alone=*/false);
  }

  // Moves the `open` nodes, by conjugate gradients. Unless `alone`, they fit to the others too.
  void SolveFor(const cv::Mat1b& open, bool alone) {
    constexpr double kPixelTolerance = 1e-3;
    std::vector<std::pair<int, int>> pairs;
    std::vector<cv::Vec2d> residual(nodes_.size());
    for (const Link& link : links_) {
      if (!link.is_joined) continue;
      if ((open[0][link.from] != 0) + (open[0][link.to] != 0) < (alone ? 2 : 1)) continue;
      pairs.emplace_back(link.from, link.to);
      const cv::Vec2d miss =
          link.step - (nodes_[link.to].position + link.jump - nodes_[link.from].position);
      residual[link.to] += miss;
      residual[link.from] -= miss;
    }
    std::vector<int> used;
    for (int i = 0; i < std::ssize(nodes_); ++i) {
      if (open[0][i] != 0) {
        used.push_back(i);
      } else {
        residual[i] = {};
      }
    }
    const auto dot = [&](const std::vector<cv::Vec2d>& a, const std::vector<cv::Vec2d>& b) {
      double sum = 0;
      for (const int i : used) sum += a[i].dot(b[i]);
      return sum;
    };
    std::vector<cv::Vec2d> direction = residual;
    std::vector<cv::Vec2d> response(nodes_.size());
    const double enough = kPixelTolerance * kPixelTolerance * static_cast<double>(used.size());
    double energy = dot(residual, residual);
    for (int left = 4 * (grid_.size.width + grid_.size.height); left > 0 && energy > enough;
         --left) {
      for (const auto& [from, to] : pairs) {
        const cv::Vec2d difference = direction[to] - direction[from];
        response[to] += difference;
        response[from] -= difference;
      }
      const double length = energy / dot(direction, response);
      for (const int i : used) {
        nodes_[i].position += direction[i] * length;
        residual[i] -= std::exchange(response[i], cv::Vec2d()) * length;
      }
      const double before = std::exchange(energy, dot(residual, residual));
      for (const int i : used) direction[i] = residual[i] + direction[i] * (energy / before);
    }
  }

  // The link from `at` to its neighbour on that `side`, 1 or -1, if they are joined.
  const Link* JoinedAt(cv::Point at, int axis, int side) const {
    if (side < 0) at -= kNeighbourSteps[axis];
    if (!grid_.Locate(at)) return nullptr;
    const Link& link = links_[2 * IndexOf(at) + axis];
    return link.is_joined ? &link : nullptr;
  }

  // The step in position to the neighbour on that `side`, to which `at` moves if they are joined.
  // Otherwise the coordinates go on as they came.
  cv::Vec2d Go(cv::Point& at, int axis, int side) const {
    const Link* link = JoinedAt(at, axis, side);
    if (link != nullptr) {
      grid_.Locate(at += side * kNeighbourSteps[axis]);
    } else if ((link = JoinedAt(at, axis, -side)) == nullptr) {
      const cv::Matx22d& jacobian = nodes_[IndexOf(at)].jacobian;
      return cv::Vec2d(jacobian(0, axis), jacobian(1, axis)) * (side * spacing_[axis]);
    }
    return (nodes_[link->to].position + link->jump - nodes_[link->from].position) * side;
  }

  std::string Describe(const cv::Mat1b& strained, double share) const {
    constexpr size_t kMostPlaces = 3;
    cv::Mat1i labels;
    std::vector<std::vector<cv::Point>> areas(
        cv::connectedComponents(strained, labels, 8, CV_32S, cv::CCL_SAUF) - 1);
    ForPoints({{}, grid_.size}, [&](cv::Point at) {
      if (labels(at) > 0) areas[labels(at) - 1].push_back(at);
    });
    std::ranges::stable_sort(areas, std::greater(), &std::vector<cv::Point>::size);
    areas.resize(std::min(areas.size(), kMostPlaces));
    std::vector<std::string> places;
    for (const std::vector<cv::Point>& area : areas) {
      const cv::Point centre =
          std::reduce(area.begin(), area.end()) / static_cast<int>(area.size());
      const cv::Point at =
          std::ranges::min(area, {}, [&](cv::Point p) { return (p - centre).dot(p - centre); });
      places.push_back(absl::StrCat("(", cvRound((at.x + 0.5) * spacing_[0]), ", ",
                                    cvRound((at.y + 0.5) * spacing_[1]), ")"));
    }
    return absl::StrCat(
        "the direction cannot be followed around ", absl::StrJoin(places, " and "), ", so ",
        cvCeil(100 * share),
        "% of the sample's area is stretched, cut or off course; make the curves of "
        "--direction gentler there",
        grid_.wrap_x || grid_.wrap_y ? ", or use --no-tile" : "");
  }

  const Field& field_;
  // On the flat canvas, across the sample's lines.
  cv::Vec2d across_;
  Canvas grid_;
  cv::Vec2d spacing_;
  std::vector<Node> nodes_;
  // Two for each node. Those that lead out of the domain are not set.
  std::vector<Link> links_;
};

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
  const cv::Matx22d mean = Integrator(field, 0).MeanJacobian();
  return DegreesOf({mean(0, 0), mean(0, 1)});
}

Coordinates Integrate(const Field& field, std::optional<SlidingRows> rows, double least_side,
                      double sample_degrees) {
  // The rotations of a field that circles cancel out, and leave nothing to tile by.
  constexpr double kLeastMeanArea = 0.25;
  Integrator integrator(field, sample_degrees + (rows && rows->upright ? 90 : 0));
  const cv::Matx22d mean = integrator.MeanJacobian();
  Coordinates coordinates;
  const bool is_flow =
      field.is_whole && cv::norm(field.degrees - field.degrees(0, 0), cv::NORM_INF) > 0;
  if (field.Tiles() && cv::determinant(mean) > kLeastMeanArea) {
    const Torus torus = FitTorus(mean, field.canvas.size, rows, least_side);
    integrator.CloseTorus(torus.linear);
    if (is_flow) integrator.Relax();
    coordinates = {torus.flat, integrator.MakeBend()};
    coordinates.bend.twist = torus.twist;
  } else {
    const cv::Vec2d period = integrator.CloseLoops();
    if (is_flow) integrator.Relax();
    coordinates.bend = integrator.MakeBend();
    coordinates.flat = Enclose(period, least_side, coordinates.bend);
  }
  integrator.Assess(coordinates);
  return coordinates;
}

}  // namespace texsynth
