// Covers a canvas with patches, and lays new ones over its worst cuts.
#pragma once

#include <optional>
#include <vector>

#include "engine/analysis/structure.h"
#include "engine/analysis/task.h"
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
  static absl::StatusOr<Patcher> Create(const Task& task, PatchPlan& plan, const Context& context);

  // Leaves no pixel empty.
  absl::Status Cover(const Context& context);

  // Tries a patch on each of the worst cuts, and keeps it if the cuts it makes are better.
  absl::Status Mend(const Context& context);

  // Lets the pieces that meet at the worst cuts spread, as far as the sample reaches, where that
  // makes the cuts better. Small pieces disappear.
  absl::Status Spread(const Context& context);

  const SourceMap& sources() const { return work_.sources(); }

 private:
  struct Move {
    cv::Point corner;
    cv::Mat1b taken;
  };
  using Chooser = std::optional<Move> (Patcher::*)(const Slot&, const Context&) const;

  Patcher(const Task& task, PatchPlan& plan, Shortlister shortlister, Patchwork work,
          Random chance);
  absl::Status Lay(const std::vector<Slot>& slots, Chooser choose, const Context& context);
  std::optional<Move> ChooseCover(const Slot& slot, const Context& context) const;
  std::optional<Move> ChooseMend(const Slot& slot, const Context& context) const;
  std::optional<Move> ChooseSpread(const Slot& slot, const Context& context) const;

  Preference PreferenceFor(cv::Rect window) const;
  std::vector<Candidate> FindCandidates(const Slot& slot, const Patchwork::Window& window,
                                        const Preference& preference, const Context& context) const;
  // The best of `candidates` and its cost on `trial`.
  std::pair<cv::Point, int64_t> Best(const std::vector<Candidate>& candidates, const Overlay& trial,
                                     const Preference& preference, cv::Size size,
                                     const Context& context) const;
  std::optional<Move> CutIfBetter(cv::Rect window, cv::Point corner,
                                  const Preference& preference) const;
  // For comparing cuts, and for making one.
  Overlay Trial(cv::Rect window, int band) const;
  Overlay Exact(cv::Rect window, int band) const;
  int SampleOf(Source source) const;

  const Task& task_;
  PatchPlan& plan_;
  int overlap_;
  Shortlister shortlister_;
  BlockStatistics statistics_;
  LineGuide guide_;
  Patchwork work_;
  Random chance_;
  // The samples that hold a whole patch, and for each sample a corner where it does.
  std::vector<int> samples_;
  std::vector<cv::Point> anchors_;
};

}  // namespace texsynth
