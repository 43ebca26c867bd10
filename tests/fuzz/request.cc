#include <algorithm>

#include "engine/pipeline/plan.h"
#include "engine/runtime/status.h"
#include "google/protobuf/stubs/common.h"
#include "google/protobuf/stubs/logging.h"
#include "server/service/recipe.h"
#include "tests/fuzz/targets.h"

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

// As the server does at submission, but with the images kept here instead of in a store.
absl::Status Submit(v1::Recipe& recipe) {
  TEXSYNTH_RETURN_IF_ERROR(server::CheckKnownFields(recipe, "recipe"));
  std::map<std::string, std::string> files;
  server::ImageBytes images;
  for (const server::ImageField& field : server::ImagesOf(recipe)) {
    const std::string digest = absl::StrCat(files.size());
    images[digest] = files[digest] = field.image->data();
    field.image->set_digest(digest);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Request request, server::ToRequest(recipe, images));
  const Limits limits;
  TEXSYNTH_RETURN_IF_ERROR(Validate(request, limits).status());
  TEXSYNTH_ASSIGN_OR_RETURN(const Plan plan, MakePlan(request, limits));
  return CheckPlan(plan, limits);
}

}  // namespace

absl::Status FuzzRequest(absl::string_view input) {
  const google::protobuf::LogSilencer silencer;
  v1::Recipe recipe;
  if (!recipe.ParseFromArray(input.data(), static_cast<int>(input.size()))) return absl::OkStatus();
  const absl::Status status = Submit(recipe);
  if (!absl::IsInvalidArgument(status)) return status;
  // Messages are stored in string fields, which protobuf refuses to parse unless they are UTF-8.
  return Expect(google::protobuf::internal::IsStructurallyValidUTF8(absl::StrCat(status.message())),
                "a refusal is valid text");
}

}  // namespace texsynth
