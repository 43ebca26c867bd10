#include <algorithm>

#include "engine/pipeline/plan.h"
#include "tests/fuzz/recipes.h"

namespace texsynth {
namespace {

absl::Status CheckPlan(const Plan& plan, const Limits& limits) {
  const Estimate& estimate = plan.estimate;
  TEXSYNTH_RETURN_IF_ERROR(
      Expect(std::min(estimate.width, estimate.height) >= 1 &&
                 std::max(estimate.width, estimate.height) <= limits.max_output_side,
             "the size is within the limit"));
  TEXSYNTH_RETURN_IF_ERROR(Expect(estimate.seconds >= 0 && estimate.seconds <= limits.max_seconds,
                                  "the time is within the limit"));
  TEXSYNTH_RETURN_IF_ERROR(Expect(estimate.bytes >= int64_t{estimate.width} * estimate.height,
                                  "the memory covers the output"));
  for (const FilePlan& file : plan.files) {
    TEXSYNTH_RETURN_IF_ERROR(
        Expect(!file.stem.empty() && file.stem.find_first_of("/\\:\0", 0, 4) == std::string::npos,
               "an output's name is not a path"));
  }
  return absl::OkStatus();
}

absl::Status Submit(v1::Recipe& recipe) {
  std::map<std::string, std::string> files;
  TEXSYNTH_ASSIGN_OR_RETURN(const Request request, RequestOf(recipe, files));
  const Limits limits;
  TEXSYNTH_RETURN_IF_ERROR(Validate(request, limits).status());
  TEXSYNTH_ASSIGN_OR_RETURN(const Plan plan, MakePlan(request, limits));
  return CheckPlan(plan, limits);
}

}  // namespace

absl::Status FuzzRequest(absl::string_view input) { return WithRecipe(input, Submit); }

}  // namespace texsynth
