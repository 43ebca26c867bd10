#include "engine/pipeline/reduced_job.h"

#include <algorithm>
#include <utility>

#include "engine/pipeline/halved_job.h"
#include "engine/pipeline/texels.h"

namespace texsynth {
namespace {

// The range of the option patch_size.
constexpr int64_t kMinPatch = 4;
constexpr int64_t kMaxPatch = 1024;

// Null if it is not set.
int64_t* PatchSizeIn(OptionValues& options) {
  const auto option = options.find("patch_size");
  return option == options.end() ? nullptr : std::get_if<int64_t>(&option->second);
}

}  // namespace

ReducedJob::ReducedJob(Request request, Plan plan, int factor)
    : factor_(factor), request_(std::move(request)), plan_(std::move(plan)) {
  if (request_.transition) *request_.transition /= factor;
  if (int64_t* patch = PatchSizeIn(request_.options)) *patch = std::max(kMinPatch, *patch / factor);
}

void ReducedJob::EnlargeLengths(Result& result) const {
  if (int64_t* patch = PatchSizeIn(result.options)) *patch = std::min(kMaxPatch, *patch * factor_);
  for (SampleReport& sample : result.report.samples) {
    for (double& period : sample.periods) period *= factor_;
  }
}

absl::StatusOr<std::unique_ptr<ReducedJob>> ReduceJob(const Request& request, const Plan& plan,
                                                      const Inputs& inputs, const Context& context,
                                                      std::vector<std::string>& warnings) {
  if (std::optional<TexelJob> texels = TexelJob::Find(request, plan, inputs, warnings))
    return std::make_unique<TexelJob>(*std::move(texels));
  return HalveJob(request, plan, inputs, context);
}

}  // namespace texsynth
