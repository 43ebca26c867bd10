#include "engine/methods/auto/layers/parts.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"
#include "engine/image/probes.h"

namespace texsynth {
namespace {

// Colours of a guide that are nearer than this are one label, as they are after JPEG.
constexpr int kLabelTolerance = 24;
// Rarer colours are taken for the soft edges between labels.
constexpr double kLeastLabelShare = 0.02;
// A guide with more is a picture, not a map of labels.
constexpr size_t kMostParts = 32;
// A label must mark a square of this side, for patches to be cut from.
constexpr int kLeastRoom = 32;

// The commonest first.
std::vector<cv::Vec4b> LabelsOf(const Features& guide, const cv::Mat1b& usable) {
  std::vector<std::pair<cv::Vec4b, int>> counts;
  const std::vector<cv::Point> probes = Probes(guide.size(), usable);
  for (const cv::Point probe : probes) {
    const auto known = std::ranges::find_if(counts, [&](const auto& entry) {
      return SquaredDifference(entry.first, guide(probe)) < kLabelTolerance * kLabelTolerance;
    });
    ++(known != counts.end() ? *known : counts.emplace_back(guide(probe), 0)).second;
  }
  std::ranges::stable_sort(counts, std::greater(), [](const auto& entry) { return entry.second; });
  std::vector<cv::Vec4b> labels;
  for (const auto& [label, count] : counts) {
    if (labels.empty() || count >= kLeastLabelShare * static_cast<double>(probes.size()))
      labels.push_back(label);
  }
  return labels;
}

}  // namespace

cv::Mat1b NearestLabels(const Features& image, const std::vector<cv::Vec4b>& labels) {
  cv::Mat1b nearest(image.size());
  for (int y = 0; y < image.rows; ++y) {
    const cv::Vec4b* row = image[y];
    uint8_t* out = nearest[y];
    for (int x = 0; x < image.cols; ++x) {
      const auto distance = [&](const cv::Vec4b& label) {
        return SquaredDifference(label, row[x]);
      };
      out[x] = x > 0 && row[x] == row[x - 1]
                   ? out[x - 1]
                   : std::ranges::min_element(labels, {}, distance) - labels.begin();
    }
  }
  return nearest;
}

std::vector<Part> FindParts(const Task& task) {
  std::vector<Part> parts;
  for (int s = 0; s < std::ssize(task.sample.regions); ++s) {
    const cv::Rect& region = task.sample.regions[s];
    const cv::Mat1b usable = task.sample.usable(region);
    if (cv::countNonZero(usable) == 0) continue;
    const std::vector<cv::Vec4b> labels =
        task.guide.empty() ? std::vector<cv::Vec4b>(1) : LabelsOf(task.guide(region), usable);
    if (labels.size() == 1) {
      parts.push_back({.sample = s, .label = labels[0]});
      continue;
    }
    const cv::Mat1b nearest = NearestLabels(task.guide(region), labels);
    for (int i = 0; i < std::ssize(labels); ++i)
      parts.push_back({s, (nearest == i) & usable, labels[i]});
  }
  return parts;
}

absl::StatusOr<std::shared_ptr<const Analysis>> AnalyzePart(const Task& task, const Part& part,
                                                            const Context& context) {
  if (part.area.empty()) return task.analyses[part.sample];
  const Features features = task.sample.features(task.sample.regions[part.sample]).clone();
  TEXSYNTH_ASSIGN_OR_RETURN(Analysis analysis, AnalyzeSample({Map{.image = {.pixels = features}}},
                                                             {}, features, part.area, context));
  // These would change the sample for its other parts too.
  analysis.tiling = {analysis.tiling.size};
  analysis.pattern.deformation.release();
  return std::make_shared<const Analysis>(std::move(analysis));
}

absl::StatusOr<bool> SuitsLayers(const Task& task, const Context& context) {
  if (task.guide.empty() || !task.start.empty()) return false;
  const std::vector<Part> parts = FindParts(task);
  const auto is_whole = [](const Part& part) { return part.area.empty(); };
  // A part's area serves as its sample's mask, which lies in the photograph as it was given.
  const auto is_unfit = [&](const Part& part) {
    return !part.area.empty() && (task.atlas.samples[part.sample].straightening ||
                                  LargestUsableSquare(part.area) < kLeastRoom);
  };
  if (parts.size() < 2 || parts.size() > kMostParts || std::ranges::any_of(parts, is_unfit))
    return false;
  if (std::ranges::any_of(parts, is_whole)) return true;
  for (const Part& part : parts) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto analysis, AnalyzePart(task, part, context));
    if (!analysis->pattern.lattice.empty() || !analysis->pattern.lines.empty() ||
        analysis->cells.kind != Cells::Kind::kNone) {
      return true;
    }
  }
  return false;
}

}  // namespace texsynth
