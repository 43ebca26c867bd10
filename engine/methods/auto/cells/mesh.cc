#include "engine/methods/auto/cells/mesh.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <optional>
#include <unordered_map>

namespace texsynth {
namespace {

constexpr int kRelaxationSteps = 40;
// The share of an error in area or direction that one step removes. Convexity is restored in full,
// and so wins where they conflict.
constexpr double kAreaStep = 0.3;
constexpr double kAxisStep = 0.3;
// How far a corner should stand out from the line between its neighbours, as a share of the shorter
// of its edges. 0 would allow straight T-junctions, which few irregular pavements have.
constexpr double kCornerDepth = 0.12;

// How far an edge may bend where it leaves the locked squares.
constexpr double kPinSlackPixels = 0.5;

// A walk along an outline keeps its site on the right hand, and its heading is an index into
// kNeighbourSteps. From a corner of the grid: the square ahead on the right, for each heading.
const cv::Point kAheadRight[] = {{0, 0}, {-1, 0}, {-1, -1}, {0, -1}};

// Takes the stairs out of a path that follows the grid.
void Smooth(Polygon& path) {
  for (int pass = 0; pass < 3; ++pass) {
    const Polygon before = path;
    for (size_t i = 1; i + 1 < path.size(); ++i)
      path[i] = (before[i - 1] + 2 * before[i] + before[i + 1]) / 4;
  }
}

// The offset from the first point of `path`, which follows the grid, to the line through its next
// few.
cv::Vec2d OntoLine(const Polygon& path) {
  constexpr size_t kLongest = 12;
  const size_t count = std::min(path.size(), kLongest);
  std::array<cv::Vec2d, 2> halves;
  const size_t half = count / 2;
  for (size_t i = 0; i < half; ++i) {
    halves[0] += path[i] / static_cast<double>(half);
    halves[1] += path[count - 1 - i] / static_cast<double>(half);
  }
  const cv::Vec2d along = halves[1] - halves[0];
  const cv::Vec2d offset = halves[0] - path[0];
  return offset - along * (offset.dot(along) / (along.dot(along) + 1e-9));
}

// The farthest that a point of `outline` lies inside its convex hull.
double DeepestDent(const Polygon& outline) {
  // The hull is found in integers, so that it is the same on every processor.
  constexpr double kSubpixels = 16;
  std::vector<cv::Point> points;
  for (const cv::Vec2d& at : outline)
    points.emplace_back(cvRound(at[0] * kSubpixels), cvRound(at[1] * kSubpixels));
  std::vector<int> hull;
  cv::convexHull(points, hull);
  std::ranges::sort(hull);
  const int count = static_cast<int>(outline.size());
  double deepest = 0;
  for (size_t i = 0; i < hull.size(); ++i) {
    const int end = i + 1 < hull.size() ? hull[i + 1] : hull[0] + count;
    const cv::Vec2d chord = outline[end % count] - outline[hull[i]];
    const double length = std::sqrt(chord.dot(chord)) + 1e-9;
    for (int k = hull[i] + 1; k < end; ++k) {
      const cv::Vec2d edge = outline[k % count] - outline[hull[i]];
      deepest = std::max(deepest, std::abs(edge[1] * chord[0] - edge[0] * chord[1]) / length);
    }
  }
  return deepest;
}

// One step along an outline.
struct Step {
  cv::Point corner;
  // The site on the left hand.
  int outside;
  bool locked;

  bool operator==(const Step& other) const {
    return outside == other.outside && locked == other.locked;
  }
};

// The outline of `site`, from the top left corner of the square `start`, which is on it.
std::vector<Step> Walk(const Grid& grid, const Partition& partition, int site, cv::Point start) {
  const auto label = [&](cv::Point corner, int heading) {
    return partition.labels(grid.Wrapped(corner + kAheadRight[heading % 4]));
  };
  const auto locked = [&](cv::Point corner, int heading) {
    return !partition.locked.empty() &&
           partition.locked(grid.Wrapped(corner + kAheadRight[heading % 4])) != 0;
  };
  std::vector<Step> steps;
  cv::Point corner = start;
  int heading = 0;
  do {
    steps.push_back({corner, label(corner, heading + 3),
                     locked(corner, heading) && locked(corner, heading + 3)});
    corner += kNeighbourSteps[heading];
    if (label(corner, heading) != site) {
      heading = (heading + 1) % 4;
    } else if (label(corner, heading + 3) == site) {
      heading = (heading + 3) % 4;
    }
  } while (grid.Wrapped(corner) != start || heading != 0);
  // An outline that wraps around the canvas encloses nothing.
  if (corner != start) steps.clear();
  return steps;
}

// The square of `site` that is nearest to the centre of its shape, not wrapped.
std::optional<cv::Point> MiddleOf(const Grid& grid, const Partition& partition, int site) {
  const Shape& shape = partition.sites[site].shape;
  const cv::Point centre = grid.SquareOf(shape.centre);
  for (int reach = 0; reach * grid.step[0] < std::sqrt(shape.area); ++reach) {
    const cv::Rect around = SquareAround(centre, reach);
    for (int i = 0; i < around.area(); ++i) {
      const cv::Point square = around.tl() + cv::Point(i % around.width, i / around.width);
      if (partition.labels(grid.Wrapped(square)) == site) return square;
    }
  }
  return std::nullopt;
}

// Whether a site's edges should run along the axes. A wall may have both squared and rough stones,
// but one stone's outline is uncertain, so the mean of all counts twice as much as its own.
bool IsRectangle(const Shape& shape, const Mesh::Style& style) {
  constexpr double kLeastFill = 0.78;
  const double own = shape.area / std::max(BoundsOf(OutlineOf(shape)).area(), 1);
  return (own + 2 * style.fill) / 3 >= kLeastFill;
}

}  // namespace

Mesh::Mesh(const Grid& grid, const Partition& partition, const Style& style, const Context& context)
    : faces_(partition.sites.size()), faults_(faces_.size()) {
  Trace(grid, partition);
  std::vector<bool> is_rectangle(faces_.size());
  for (size_t site = 0; site < faces_.size(); ++site)
    is_rectangle[site] = !faces_[site].empty() && IsRectangle(partition.sites[site].shape, style);
  for (int step = 0; step < kRelaxationSteps && !context.stopped(); ++step) {
    for (size_t site = 0; site < faces_.size(); ++site) {
      const Face& face = faces_[site];
      if (face.size() < 3) continue;
      BoundArea(face, style.least_area, style.most_area);
      if (is_rectangle[site]) AlignToAxes(face);
      MakeConvex(face, is_rectangle[site] ? 0 : kCornerDepth);
    }
  }
  for (int site = 0; site < std::ssize(faces_); ++site) {
    if (partition.sites[site].state == Site::State::kMoving)
      faults_[site] = MeasureFault(site, style);
  }
}

std::vector<int> Mesh::NeighboursOf(int site) const {
  std::vector<int> sites;
  for (const Corner& corner : faces_[site]) {
    if (corner.outside >= 0 && std::ranges::count(sites, corner.outside) == 0)
      sites.push_back(corner.outside);
  }
  return sites;
}

void Mesh::Trace(const Grid& grid, const Partition& partition) {
  const auto is_kept = [&](int site) {
    return site < 0 || partition.sites[site].state == Site::State::kKept;
  };
  const auto position = [&](cv::Point corner) {
    return cv::Vec2d(corner.x * grid.step[0] - 0.5, corner.y * grid.step[1] - 0.5);
  };
  std::unordered_map<int, int> junction_at;
  for (int site = 0; site < std::ssize(faces_); ++site) {
    if (partition.sites[site].state != Site::State::kMoving) continue;
    const std::optional<cv::Point> middle = MiddleOf(grid, partition, site);
    if (!middle) continue;
    cv::Point top = *middle;
    for (int i = 0;
         i < grid.size.height && partition.labels(grid.Wrapped(top - cv::Point(0, 1))) == site; ++i)
      --top.y;
    const cv::Point start = grid.Wrapped(top);
    if (partition.labels(grid.Wrapped(top - cv::Point(0, 1))) == site) continue;
    std::vector<Step> steps = Walk(grid, partition, site, start);
    const auto first = std::ranges::adjacent_find(steps, std::not_equal_to());
    if (first == steps.end()) continue;
    std::rotate(steps.begin(), first + 1, steps.end());
    const Step last = steps.back();
    steps.push_back({steps.front().corner, INT32_MIN});
    for (size_t begin = 0, end = 1; end < steps.size(); ++end) {
      if (steps[end] == steps[begin]) continue;
      const cv::Point wrapped = grid.Wrapped(steps[begin].corner);
      const int junction =
          junction_at.try_emplace(wrapped.y * grid.size.width + wrapped.x, junctions_.size())
              .first->second;
      if (junction == std::ssize(junctions_)) junctions_.emplace_back();
      Polygon path;
      for (size_t i = begin; i <= end; ++i) path.push_back(position(steps[i].corner + top - start));
      Corner& corner = faces_[site].emplace_back(Corner{junction, path.front()});
      const Step& before = begin > 0 ? steps[begin - 1] : last;
      corner.outside = steps[begin].outside;
      corner.is_pin = before.outside == steps[begin].outside;
      if (steps[begin].locked || before.locked) junctions_[junction].mobility = 0;
      if (is_kept(steps[begin].outside) || steps[begin].locked) {
        if (steps[begin].locked && corner.is_pin) junctions_[junction].moved = OntoLine(path);
        Smooth(path);
        corner.onward.assign(path.begin() + 1, path.end() - 1);
      }
      for (const cv::Point square : kAheadRight) {
        if (is_kept(partition.labels(grid.Wrapped(wrapped + square))))
          junctions_[junction].mobility = 0;
      }
      begin = end;
    }
  }
}

void Mesh::MakeConvex(const Face& face, double depth) {
  const size_t count = face.size();
  for (size_t i = 0; i < count; ++i) {
    const Corner& before = face[(i + count - 1) % count];
    const Corner& after = face[(i + 1) % count];
    const cv::Vec2d chord = At(after) - At(before);
    const cv::Vec2d edge = At(face[i]) - At(before);
    const double squared = chord.dot(chord);
    if (squared < 1) continue;
    const cv::Vec2d outward = cv::Vec2d(chord[1], -chord[0]) / std::sqrt(squared);
    const double shorter = std::sqrt(std::min(edge.dot(edge), (chord - edge).dot(chord - edge)));
    const double dent = (face[i].is_pin ? -kPinSlackPixels : depth * shorter) - edge.dot(outward);
    if (dent <= 0) continue;
    // The three move by their leverage on the dent, which is the least movement that removes it.
    const double t = std::clamp(edge.dot(chord) / squared, 0.0, 1.0);
    const auto mobility = [&](const Corner& corner) {
      return junctions_[corner.junction].mobility;
    };
    const double leverage =
        mobility(face[i]) + mobility(before) * (1 - t) * (1 - t) + mobility(after) * t * t;
    const cv::Vec2d push = outward * (dent / std::max(leverage, 0.5));
    Move(face[i], push);
    Move(before, push * (t - 1));
    Move(after, push * -t);
  }
}

void Mesh::BoundArea(const Face& face, double least, double most) {
  Polygon corners(face.size());
  std::ranges::transform(face, corners.begin(), [&](const Corner& corner) { return At(corner); });
  const double area = AreaOf(corners);
  const double missing = std::clamp(area, least, most) - area;
  if (missing == 0) return;
  const auto gradient = [&](size_t i) {
    const cv::Vec2d chord =
        corners[(i + 1) % corners.size()] - corners[(i + corners.size() - 1) % corners.size()];
    return cv::Vec2d(chord[1], -chord[0]) / 2;
  };
  double squares = 1;
  for (size_t i = 0; i < face.size(); ++i) squares += gradient(i).dot(gradient(i));
  for (size_t i = 0; i < face.size(); ++i)
    Move(face[i], gradient(i) * (kAreaStep * missing / squares));
}

void Mesh::AlignToAxes(const Face& face) {
  for (size_t i = 0; i < face.size(); ++i) {
    const Corner& next = face[(i + 1) % face.size()];
    cv::Vec2d off_axis = At(next) - At(face[i]);
    off_axis[std::abs(off_axis[0]) > std::abs(off_axis[1]) ? 0 : 1] = 0;
    Move(face[i], off_axis * (kAxisStep / 2));
    Move(next, off_axis * (-kAxisStep / 2));
  }
}

double Mesh::MeasureFault(int site, const Style& style) const {
  // An edge that was traced on the grid has shallow dents that are not in the picture.
  constexpr double kTracingErrorPixels = 1.2;
  constexpr double kVisibleDentPixels = 1.5;
  constexpr double kVisibleAreaError = 0.3;
  constexpr double kWorstFault = 6;
  const Polygon outline = OutlineOf(site);
  if (outline.empty()) return kWorstFault;
  const double area = AreaOf(outline);
  const double misfit =
      std::abs(area / std::clamp(area, style.least_area, style.most_area) - 1) / kVisibleAreaError;
  const double dent =
      std::max(DeepestDent(outline) - kTracingErrorPixels, 0.0) / kVisibleDentPixels;
  return std::min(kWorstFault, std::min(dent, dent * dent) + misfit * misfit);
}

Polygon Mesh::OutlineOf(int site) const {
  Polygon outline;
  for (const Corner& corner : faces_[site]) {
    outline.push_back(At(corner));
    outline.insert(outline.end(), corner.onward.begin(), corner.onward.end());
  }
  return AreaOf(outline) > 4 ? outline : Polygon();
}

}  // namespace texsynth
