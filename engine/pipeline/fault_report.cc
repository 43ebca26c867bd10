#include "engine/pipeline/fault_report.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "engine/pipeline/plan.h"

namespace texsynth {
namespace {

// In the order of FaultKind. Each follows "N% of the output".
constexpr const char* kSymptoms[] = {
    "lies along seams that show",
    "is in bricks or stones that are cut, fused or misshapen",
    "has lost the sample's pattern, or is out of step with it",
    "shows landmarks that repeat far more often than in plain tiling",
    "lies in blotches of tone, uneven light or bare places",
    "lacks a part of the sample, or differs from it in contrast"};

// Those that apply, the likeliest to help first.
std::vector<const char*> Remedies(FaultKind kind, const Request& request, const Result& result) {
  using enum FaultKind;
  const auto is_set = [&](const char* option, bool value) {
    const auto given = request.options.find(option);
    return given != request.options.end() && given->second == OptionValue(value);
  };
  const bool is_auto = result.method == "auto";
  const bool lays_cells =
      is_auto && !is_set("keep_cells", false) &&
      std::ranges::any_of(result.report.samples, [](const auto& one) { return one.cells > 0; });
  const bool is_structure = kind == kCell || kind == kPattern;
  const bool keeps_all = Fills(request) || request.extend;
  const bool may_crop = !keeps_all && !request.target;
  const bool stretches = is_set("fit_period", true) || request.photo;
  constexpr int kFewCells = 12;
  const bool has_few_cells = std::ranges::all_of(
      result.report.samples, [](const auto& one) { return one.cells < kFewCells; });
  const char* const larger_sample =
      keeps_all ? "add a second picture of the surface" : "give a larger piece of the surface";
  const std::pair<bool, const char*> remedies[] = {
      {request.method != "auto", "use the default method"},
      {kind == kCell && is_set("keep_cells", false), "leave keep_cells on"},
      {kind == kPattern && is_set("fit_period", false), "leave fit_period on"},
      {(kind == kSeam || kind == kBlotch) && is_set("blend", false), "leave blend on"},
      {is_auto && request.options.contains("structure"), "leave structure unset"},
      {is_auto && request.options.contains("patch_size"), "leave patch_size unset"},
      {is_auto && is_structure && request.make_tileable && !keeps_all && !stretches &&
           !is_set("fit_period", false),
       "crop and stretch the picture to whole periods with --set fit_period=true"},
      {is_structure && request.tileset, "use a larger --size"},
      {kind == kBlotch && may_crop && !request.photo, "even out the light with --photo"},
      {kind == kPattern && may_crop && request.photo && request.corners.empty(),
       "give the rectangle to use with --corners"},
      {kind == kUnlike && lays_cells,
       "copy what lies between the cells too with --set keep_cells=false"},
      {is_auto && (kind == kRepeat || kind == kBlotch || kind == kUnlike),
       "leave what stands out black in a --sample-mask"},
      // Correct outlines do not help a sample that holds too few whole cells.
      {is_auto && kind == kCell && has_few_cells, larger_sample},
      {lays_cells && kind == kCell && !request.cells && request.samples.size() == 1,
       "correct the picture of --save-cells and give it with --cells"},
      {request.effort != EffortLevel::kBest, "try --effort best"},
      {true, larger_sample}};
  std::vector<const char*> found;
  for (const auto& [applies, remedy] : remedies) {
    if (applies && std::ranges::count(found, remedy) == 0) found.push_back(remedy);
  }
  return found;
}

}  // namespace

void ReportFaults(const Request& request, const FaultMap& faults, Report& report) {
  report.seam_error = std::max(report.seam_error, faults.seam_error);
  report.broken_share = std::max(report.broken_share, faults.Share(FaultKind::kCell));
  const double share = faults.Share();
  if (share <= report.fault_share) return;
  report.fault_share = share;
  report.too_faulty = request.max_faults && share > *request.max_faults;
  report.faults.clear();
  for (const FaultKind kind : kFaultKinds) {
    if (const double own = faults.Share(kind); own > 0)
      report.faults.push_back({FaultName(kind), own});
  }
  std::ranges::stable_sort(report.faults, std::greater(), &FaultReport::share);
}

std::vector<std::string> FaultWarnings(const Request& request, const Result& result) {
  constexpr size_t kMostRemedies = 2;
  std::vector<std::string> warnings;
  if (result.report.fault_share <= kNoticeableFaultShare) return warnings;
  for (const auto& [name, share] : result.report.faults) {
    if (!warnings.empty() && share <= kNoticeableFaultShare) break;
    const FaultKind kind = *std::ranges::find(kFaultKinds, name, FaultName);
    std::vector<const char*> remedies = Remedies(kind, request, result);
    remedies.resize(std::min(remedies.size(), kMostRemedies));
    warnings.push_back(absl::StrCat(std::max(cvRound(100 * share), 1), "% of the output ",
                                    kSymptoms[static_cast<int>(kind)], "; ",
                                    absl::StrJoin(remedies, ", or ")));
  }
  return warnings;
}

}  // namespace texsynth
