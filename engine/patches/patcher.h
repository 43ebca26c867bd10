// Covers a canvas with patches, and lays new ones over its worst seams.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/patches/layout.h"
#include "engine/patches/line_guide.h"
#include "engine/patches/overlay.h"
#include "engine/patches/patchwork.h"
#include "engine/patches/preference.h"
#include "engine/patches/shortlist.h"

namespace texsynth {

class Patcher {
 public:
  // Starts from the task's partial output, if it has one. `task` and `plan` must outlive the
  // patcher, and some sample must hold a usable square of the plan's patch size.
  static absl::StatusOr<std::unique_ptr<Patcher>> Create(const Task& task, const PatchPlan& plan,
                                                         const Context& context);

  Patcher(const Task& task, const PatchPlan& plan, Shortlister shortlister,
          BlockStatistics statistics, Patchwork work, Random noise);

  // Leaves no pixel empty.
  absl::Status Cover(const Context& context);

  // Tries a new patch on each of the worst seams and the most overused parts, and keeps it if the
  // result costs less.
  absl::Status RefineSeams(const Context& context);

  // Lets the pieces that meet at the worst seams grow, as far as the sample reaches, where the
  // result costs less. Small pieces disappear.
  absl::Status ExpandPatches(const Context& context);

  const SourceMap& sources() const { return work_.sources(); }

  // The rows that were laid, and the lines as they now are.
  Rows FinalRows() const;

 private:
  struct Move {
    cv::Point corner;
    cv::Mat1b taken;
  };
  using Chooser = std::optional<Move> (Patcher::*)(const Slot&, const Context&) const;

  absl::Status Lay(const std::vector<Slot>& slots, Chooser choose, const Context& context);
  std::optional<Move> ChooseCover(const Slot& slot, const Context& context) const;
  std::optional<Move> ChooseRefinement(const Slot& slot, const Context& context) const;
  std::optional<Move> ChooseExpansion(const Slot& slot, const Context& context) const;

  Mapping AsMapping() const;
  cv::Rect WindowAround(cv::Point centre, int side) const;

  Preference PreferenceFor(cv::Rect window) const;
  std::vector<int> RegionsFor(const Preference& preference, Random random) const;
  std::vector<Candidate> FindCandidates(const Slot& slot, const Patchwork::Window& window,
                                        const Preference& preference, const Context& context) const;
  // The best of `candidates` by their cuts on `trial`.
  cv::Point Best(const std::vector<Candidate>& candidates, const Overlay& trial,
                 const Preference& preference, cv::Size size, const Context& context) const;
  // Whether the patch at `corner` would lower the cost, as far as `trial` tells.
  bool LikelyImproves(Overlay trial, cv::Point corner) const;
  std::optional<Move> CutIfBetter(cv::Rect window, cv::Point corner,
                                  const Preference& preference) const;
  // A coarse overlay for comparing cuts, and a fine one for making the chosen cut.
  Overlay Trial(cv::Rect window, int band) const;
  Overlay Exact(cv::Rect window, int band) const;
  // The region that holds `position`, or -1 if it is too small for a whole patch.
  int RegionOf(cv::Point position) const;

  const Task& task_;
  const PatchPlan& plan_;
  int overlap_;
  Shortlister shortlister_;
  BlockStatistics statistics_;
  std::optional<Surroundings> surroundings_;
  SourceUsage usage_;
  // What a pixel costs per unit of its source's excess use; 0 until there are seams to compare
  // with.
  double usage_weight_ = 0;
  int refinements_ = 0;
  std::vector<cv::Range> rows_;
  LineGuide guide_;
  Patchwork work_;
  Random noise_;
  // The regions that hold a whole patch, and for each region a corner where it does.
  std::vector<int> regions_;
  std::vector<cv::Point> anchors_;
};

}  // namespace texsynth
