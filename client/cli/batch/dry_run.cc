#include "client/cli/batch/dry_run.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "client/cli/console/json.h"
#include "client/cli/job/inputs.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// In the order of kStates.
enum class State { kWouldMake, kUpToDate, kWouldFail };

constexpr std::pair<const char*, const char*> kStates[] = {
    {"would_make", "would be made"}, {"up_to_date", "up to date"}, {"would_fail", "would fail"}};

struct Forecast {
  State state = State::kUpToDate;
  std::string reason;
};

// Empty if the job is up to date. `forecasts` has those of the jobs that it needs.
absl::StatusOr<std::string> WhyMade(const Invocation& invocation, const BatchPlan& plan,
                                    const PlannedJob& planned,
                                    const std::vector<Forecast>& forecasts, const Records& records,
                                    const v1::ListMethodsResponse& engine) {
  TEXSYNTH_RETURN_IF_ERROR(planned.status);
  TEXSYNTH_RETURN_IF_ERROR(planned.destination->Check(/*create_parents=*/true));
  std::string waits;
  for (const size_t need : planned.needs) {
    const std::string other = "it needs " + Describe(plan.jobs[need]);
    if (forecasts[need].state == State::kWouldFail) return Invalid(other, ", which would fail");
    if (forecasts[need].state == State::kWouldMake) waits = other + ", which would be made first";
  }
  if (!waits.empty()) return waits;
  TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs,
                            GatherInputs(planned.job, MaxInputBytes(invocation.values)));
  for (const char* flag : {"force", "no-cache"}) {
    if (IsOn(invocation.values, flag)) return absl::StrCat("--", flag, " asks for it");
  }
  return records.WhyStale(records.KeyOf(engine, inputs.recipe, *planned.destination), inputs.recipe,
                          planned.destination->expected());
}

}  // namespace

absl::Status DryRun(const Invocation& invocation, const BatchPlan& plan, const Records& records,
                    const v1::ListMethodsResponse& engine) {
  std::vector<Forecast> forecasts(plan.jobs.size());
  for (const size_t index : plan.order) {
    if (invocation.stop.stop_requested()) return absl::CancelledError("interrupted");
    const absl::StatusOr<std::string> reason =
        WhyMade(invocation, plan, plan.jobs[index], forecasts, records, engine);
    if (!reason.ok()) {
      forecasts[index] = {State::kWouldFail, absl::StrCat(reason.status().message())};
    } else if (!reason->empty()) {
      forecasts[index] = {State::kWouldMake, *reason};
    }
  }
  Console& console = invocation.console;
  const std::vector<Path> left = WarnOfLeftVariants(plan, records, console);
  std::vector<std::string> entries;
  for (size_t i = 0; i < forecasts.size(); ++i) {
    const PlannedJob& planned = plan.jobs[i];
    const auto& [key, words] = kStates[static_cast<int>(forecasts[i].state)];
    entries.push_back(JsonObject(
        {{"entry", absl::StrCat(planned.entry + 1)},
         {"output", JsonString(planned.name)},
         {"state", JsonString(key)},
         {"reason", JsonString(forecasts[i].reason)},
         {"files",
          JsonOf(planned.destination ? planned.destination->expected() : std::vector<Path>())}}));
    if (!console.json() && forecasts[i].state != State::kUpToDate)
      console.Result(absl::StrCat(Describe(planned), " ", words, ": ", forecasts[i].reason));
  }
  JsonMembers members;
  std::vector<std::string> counts;
  for (const State state : {State::kWouldMake, State::kUpToDate, State::kWouldFail}) {
    const auto& [key, words] = kStates[static_cast<int>(state)];
    const auto count = std::ranges::count(forecasts, state, &Forecast::state);
    members.emplace_back(key, absl::StrCat(count));
    counts.push_back(absl::StrCat(count, " ", words));
  }
  members.insert(members.end(), {{"entries", JsonArray(entries)}, {"left_over", JsonOf(left)}});
  console.json() ? console.Result(JsonObject(members))
                 : console.Confirm(absl::StrJoin(counts, ", "));
  const auto failures = std::ranges::count(forecasts, State::kWouldFail, &Forecast::state);
  if (failures == 0) return absl::OkStatus();
  return absl::AbortedError(
      absl::StrCat(failures, " of ", forecasts.size(), " entries would fail"));
}

std::vector<Path> WarnOfLeftVariants(const BatchPlan& plan, const Records& records,
                                     Console& console) {
  std::vector<Path> all;
  for (const PlannedJob& planned : plan.jobs) {
    if (!planned.destination) continue;
    std::vector<Path> left =
        records.OtherVariants(planned.destination->expected(), planned.job.recipe.variants());
    std::erase_if(left, [&](const Path& file) { return plan.writers.contains(FileId(file)); });
    if (left.empty()) continue;
    const auto append = [](std::string* text, const Path& file) { *text += file.string(); };
    console.Warning(absl::StrCat(Describe(planned), " no longer makes ",
                                 absl::StrJoin(left, ", ", append),
                                 "; nothing is deleted, so remove what you do not need"));
    all.insert(all.end(), left.begin(), left.end());
  }
  return all;
}

}  // namespace texsynth::cli
