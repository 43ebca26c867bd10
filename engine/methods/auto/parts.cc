#include "engine/methods/auto/parts.h"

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

// The parts, with the analyses of those that are whole samples if the task has them.
std::vector<Part> FindParts(const Task& task) {
  std::vector<Part> parts;
  for (int s = 0; s < std::ssize(task.sample.regions); ++s) {
    const cv::Rect& region = task.sample.regions[s];
    const cv::Mat1b usable = task.sample.usable(region);
    const int room = LargestUsableSquare(usable);
    if (room == 0 && !(s == 0 && task.repair)) continue;
    const std::vector<cv::Vec4b> labels =
        task.guide.empty() ? std::vector<cv::Vec4b>(1) : LabelsOf(task.guide(region), usable);
    if (labels.size() == 1) {
      parts.push_back({s, {}, labels[0], room, task.analyses.empty() ? nullptr : task.analyses[s]});
      continue;
    }
    const cv::Mat1b nearest = NearestLabels(task.guide(region), labels);
    for (int i = 0; i < std::ssize(labels); ++i) {
      const cv::Mat1b area = (nearest == i) & usable;
      parts.push_back({s, area, labels[i], LargestUsableSquare(area)});
    }
  }
  return parts;
}

absl::Status CheckLabels(const Task& task, const std::vector<Part>& parts) {
  const auto refused = [](const auto&... cause) {
    return Invalid("guide: ", cause..., "; such a guide is followed pixel by pixel, so leave out ",
                   "mirror, rotate, variants and the options of auto");
  };
  if (parts.size() > kMostParts && !task.guide.empty())
    return refused("it has more than ", kMostParts, " labels");
  for (const Part& part : parts) {
    if (part.area.empty()) continue;
    // The area serves as a mask, and masks lie in the photograph as it was given.
    if (task.atlas.samples[part.sample].straightening)
      return refused("it has several labels in a photograph");
    if (part.room < kLeastRoom)
      return refused("a label marks no square of ", kLeastRoom, " pixels to cut patches from");
  }
  return absl::OkStatus();
}

absl::Status Analyze(const Task& task, Part& part, const Context& context) {
  if (part.area.empty()) return absl::OkStatus();
  const Features features = task.sample.features(task.sample.regions[part.sample]).clone();
  TEXSYNTH_ASSIGN_OR_RETURN(Analysis analysis, AnalyzeSample({Map{.image = {.pixels = features}}},
                                                             {}, features, part.area, {}, context));
  // A margin would change the sample for its other parts too.
  analysis.tiling = {analysis.tiling.size};
  part.analysis = std::make_shared<const Analysis>(std::move(analysis));
  return absl::OkStatus();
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

absl::StatusOr<std::vector<Part>> AnalyzeParts(const Task& task, const Context& context) {
  std::vector<Part> parts = FindParts(task);
  TEXSYNTH_RETURN_IF_ERROR(CheckLabels(task, parts));
  for (Part& part : parts) TEXSYNTH_RETURN_IF_ERROR(Analyze(task, part, context));
  return parts;
}

absl::StatusOr<bool> SuitsLayers(const Task& task, const Context& context) {
  if (task.guide.empty() || !task.start.empty()) return false;
  std::vector<Part> parts = FindParts(task);
  if (parts.size() < 2 || !CheckLabels(task, parts).ok()) return false;
  if (std::ranges::any_of(parts, [](const Part& part) { return part.area.empty(); })) return true;
  for (Part& part : parts) {
    TEXSYNTH_RETURN_IF_ERROR(Analyze(task, part, context));
    const Analysis& found = *part.analysis;
    if (!found.pattern.lattice.empty() || !found.pattern.lines.empty() ||
        found.cells.kind != Cells::Kind::kNone) {
      return true;
    }
  }
  return false;
}

}  // namespace texsynth
