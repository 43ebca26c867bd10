#include "client/cli/job/job_spec.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "client/cli/args/fields.h"
#include "client/cli/args/values.h"
#include "client/cli/job/api_names.h"
#include "client/cli/job/job_flags.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// How errors name a flag.
std::string Spell(const std::string& name, const Draft& draft) {
  if (draft.manifest_folder) return absl::StrCat("\"", name, "\"");
  return name == "sample" ? "SAMPLE" : "--" + name;
}

// Nothing mixes the samples of a conversion, so each is a job of its own.
bool ConvertsSeveral(const Draft& draft) {
  return draft.recipe.convert() && draft.samples.size() > 1;
}

std::string SpellEach(const Draft& draft) {
  return ConvertsSeveral(draft) ? "converting several samples" : Spell("each", draft);
}

absl::Status Apply(const Rule& rule, const std::string& value, Draft& draft) {
  if (rule.flag.value.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const bool on, ParseSwitch(value));
    if (!on) return absl::OkStatus();
  }
  draft.flag = &rule.flag;
  draft.field =
      v1::Recipe::descriptor()->FindFieldByName(absl::StrReplaceAll(rule.flag.name, {{"-", "_"}}));
  return rule.apply(value, draft);
}

absl::Status ApplyAll(const FlagValues& values, Draft& draft) {
  for (const Rule& rule : Rules()) {
    for (const std::string& value : ValuesOf(values, rule.flag.name)) {
      TEXSYNTH_RETURN_IF_ERROR(About(Spell(rule.flag.name, draft), Apply(rule, value, draft)));
    }
  }
  draft.each = draft.each || ConvertsSeveral(draft);
  for (const Attachment& attachment : Attachments()) {
    bool wanted = IsOn(values, absl::StrCat("with-", attachment.kind));
    for (const std::string& value : ValuesOf(values, attachment.flag)) {
      const std::string name = Spell(attachment.flag, draft);
      if (draft.each)
        return Invalid(name, " names one file, but ", SpellEach(draft), " makes many; drop one");
      TEXSYNTH_RETURN_IF_ERROR(
          About(name, SetPath(value, draft, draft.output.attachments[attachment.kind])));
      wanted = true;
    }
    v1::Recipe::GetReflection()->SetBool(
        &draft.recipe, v1::Recipe::descriptor()->FindFieldByName(attachment.field), wanted);
  }
  return absl::OkStatus();
}

absl::Status CheckEach(const Draft& draft) {
  const std::string each = SpellEach(draft);
  if (!draft.maps.empty() || !draft.recipe.name().empty()) {
    return Invalid(Spell(draft.maps.empty() ? "name" : "map", draft),
                   " is about one material, but ", each, " makes many; drop one");
  }
  if (std::ranges::count(draft.samples, kStandardStream) > 0) {
    return Invalid(each, " goes by the names of files, and stdin has none; drop it");
  }
  const Path& output = draft.output.maps;
  if (std::error_code ignored;
      output == kStandardStream ||
      (FormatOf(output) != v1::FORMAT_UNSPECIFIED && !is_directory(output, ignored))) {
    return Invalid(each, " makes many files, so the output cannot be ", output.string(),
                   "; name a folder");
  }
  return absl::OkStatus();
}

absl::Status CheckCount(const char* name, size_t count, size_t samples, const Draft& draft) {
  if (count <= 1 || count == samples) return absl::OkStatus();
  return Invalid(Spell(name, draft), ": there are ", count, " for ", samples,
                 " sample(s); give one for all, or one each");
}

// Leaves one target for each set of guides.
absl::Status PairGuides(size_t samples, Draft& draft) {
  std::vector<Path>& targets = draft.targets;
  // With one set the last target wins, as the last value of any flag does.
  if (draft.guides.size() <= samples && targets.size() > 1) targets = {targets.back()};
  if (targets.size() <= 1) return CheckCount("guide", draft.guides.size(), samples, draft);
  if (draft.guides.size() != samples * targets.size()) {
    return Invalid(Spell("guide", draft), ": there are ", draft.guides.size(), " for ", samples,
                   " sample(s) and ", targets.size(), " targets; give each sample one per target");
  }
  const auto is_no_file = [](const Guide& guide) { return guide.path.empty(); };
  if (std::ranges::any_of(std::span(draft.guides).subspan(samples), is_no_file))
    return Invalid(Spell("guide", draft), ": those of a further target must be files; name them");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<JobSpec> ParseJobSpec(const FlagValues& values,
                                     const std::optional<Path>& manifest_folder) {
  Draft draft;
  draft.manifest_folder = manifest_folder;
  // Naming the default must not make another recipe of the same job.
  TEXSYNTH_RETURN_IF_ERROR(SetMethod(MethodNames()[0], draft));
  TEXSYNTH_RETURN_IF_ERROR(ApplyAll(values, draft));
  if (draft.samples.empty() && draft.maps.empty()) {
    return Invalid(Spell("sample", draft), " is missing; name an image or a folder of maps");
  }
  if (draft.each) TEXSYNTH_RETURN_IF_ERROR(CheckEach(draft));
  const size_t samples = draft.each ? 1 : std::max<size_t>(draft.samples.size(), 1);
  TEXSYNTH_RETURN_IF_ERROR(CheckCount("sample-mask", draft.sample_masks.size(), samples, draft));
  TEXSYNTH_RETURN_IF_ERROR(PairGuides(samples, draft));
  return JobSpec(std::move(draft));
}

absl::StatusOr<OutputPaths> ParseOutputPaths(const FlagValues& values) {
  Draft draft;
  TEXSYNTH_RETURN_IF_ERROR(ApplyAll(values, draft));
  return std::move(draft.output);
}

}  // namespace texsynth::cli
