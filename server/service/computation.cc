#include "server/service/computation.h"

#include <algorithm>
#include <utility>

#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/runtime/text.h"
#include "server/service/methods.h"
#include "server/service/recipe.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::server {
namespace {

constexpr size_t kMaxWarnings = 64;
constexpr size_t kMaxWarningBytes = 1000;

// Passes everything on, but declines previews.
class WithoutPreviews final : public Observer {
 public:
  explicit WithoutPreviews(Observer& inner) : inner_(inner) {}
  bool ShouldStop() const override { return inner_.ShouldStop(); }
  void OnProgress(absl::string_view stage, double fraction) override {
    inner_.OnProgress(stage, fraction);
  }

 private:
  Observer& inner_;
};

// A name that no other file has.
std::string TiledPreviewName(const Result& result) {
  std::string name = "tiled_preview.png";
  while (std::ranges::count(result.outputs, name, &Output::name) > 0 ||
         std::ranges::count(result.attachments, name, &Attachment::name) > 0) {
    name.insert(0, "_");
  }
  return name;
}

absl::StatusOr<Product> ToProduct(const Claim& claim, Result result, Runner& runner) {
  const auto shared_outcome = std::make_shared<v1::Job>();
  v1::Job& outcome = *shared_outcome;
  if (!result.method.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(WriteMethod(result.method, result.options, *outcome.mutable_method()));
  }
  if (!result.method.empty() || !result.report.samples.empty())
    *outcome.mutable_report() = ToMessage(result.report);
  if (result.warnings.size() > kMaxWarnings) {
    const size_t rest = result.warnings.size() - kMaxWarnings;
    result.warnings.resize(kMaxWarnings);
    result.warnings.push_back(absl::StrCat("and ", rest, " more warnings"));
  }
  for (const std::string& warning : result.warnings) {
    outcome.add_warnings(Printable(warning, kMaxWarningBytes));
  }

  // Under this replica's revision, which during an upgrade may not be that of the submission.
  Product product = {.cache_key = CacheKey(claim.recipe, result.revision)};
  std::vector<v1::Output*> entries;
  for (Output& output : result.outputs) {
    v1::Output& entry = *entries.emplace_back(outcome.add_outputs());
    entry.set_name(Printable(output.name));
    entry.set_map(output.map);
    entry.set_variant(output.variant);
    entry.set_role(ToMessage(output.role));
    entry.set_format(ToMessage(output.format));
    entry.mutable_size()->set_width(output.width);
    entry.mutable_size()->set_height(output.height);
    product.files.push_back(Share(std::move(output.bytes)));
  }
  if (!result.tiled_preview.empty()) {
    v1::Output& entry = *entries.emplace_back(outcome.mutable_tiled_preview());
    entry.set_name(TiledPreviewName(result));
    entry.set_format(v1::FORMAT_PNG);
    product.files.push_back(Share(std::move(result.tiled_preview)));
  }
  for (Attachment& attachment : result.attachments) {
    v1::Output& entry = *entries.emplace_back(outcome.add_attachments());
    entry.set_name(Printable(attachment.name));
    entry.set_kind(attachment.kind);
    entry.set_variant(attachment.variant);
    product.files.push_back(Share(std::move(attachment.bytes)));
  }
  product.describe = [&runner, shared_outcome, entries, files = product.files] {
    Product::Description description = {.digests = std::vector<std::string>(files.size())};
    runner.For(static_cast<int>(files.size()), [&](int i) {
      description.digests[i] = Sha256Hex(*files[i]);
      entries[i]->set_digest(description.digests[i]);
      entries[i]->set_size_bytes(files[i]->size());
    });
    description.outcome = shared_outcome->SerializeAsString();
    return description;
  };
  return product;
}

}  // namespace

Compute EngineComputation(const Limits& limits, Runner& runner) {
  return [limits, &runner](const Claim& claim, const std::vector<SharedBytes>& inputs,
                           Observer& observer) -> absl::StatusOr<Product> {
    v1::Recipe recipe;
    v1::Job summary;
    if (!recipe.ParseFromString(claim.recipe) || !summary.ParseFromString(claim.summary)) {
      return absl::DataLossError("the stored job is damaged; submit it again");
    }
    // During an upgrade, a newer replica may have accepted the job.
    TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(recipe, "recipe"));
    ImageBytes images;
    for (size_t i = 0; i < inputs.size(); ++i) images[claim.inputs[i].digest] = *inputs[i];
    TEXSYNTH_ASSIGN_OR_RETURN(const Request request, ToRequest(recipe, images));

    WithoutPreviews plain(observer);
    TEXSYNTH_ASSIGN_OR_RETURN(
        Result result,
        Synthesize(request, limits, runner, summary.settings().previews() ? observer : plain));
    return ToProduct(claim, std::move(result), runner);
  };
}

}  // namespace texsynth::server
