#include "client/cli/job/fault_gate.h"

#include "absl/strings/cord.h"
#include "absl/strings/str_format.h"
#include "client/cli/args/values.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

constexpr char kTooFaultyPayload[] = "texsynth/too_faulty";

}  // namespace

absl::StatusOr<std::optional<double>> ParseMaxFaults(const FlagValues& values) {
  if (!values.contains("max-faults")) return std::nullopt;
  const absl::StatusOr<double> limit = ParseNumber(ValueOf(values, "max-faults"));
  TEXSYNTH_RETURN_IF_ERROR(About("--max-faults", limit.status()));
  if (*limit < 0 || *limit > 1)
    return Invalid("max-faults is ", *limit, "; use a share from 0 to 1, such as 0.02");
  return *limit;
}

absl::Status CheckFaults(const v1::Job& job, std::optional<double> limit) {
  const v1::Report& report = job.report();
  if (limit ? report.fault_share() <= *limit : !report.too_faulty()) return absl::OkStatus();
  return TooFaultyError(
      absl::StrFormat("the fault share is %.3g, which is above max-faults", report.fault_share()));
}

absl::Status TooFaultyError(absl::string_view message) {
  absl::Status status = absl::AbortedError(message);
  status.SetPayload(kTooFaultyPayload, absl::Cord());
  return status;
}

bool IsTooFaulty(const absl::Status& status) {
  return status.GetPayload(kTooFaultyPayload).has_value();
}

}  // namespace texsynth::cli
