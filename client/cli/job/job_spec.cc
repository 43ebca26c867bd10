#include "client/cli/job/job_spec.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/args/fields.h"
#include "client/cli/args/values.h"
#include "client/cli/job/api_names.h"
#include "client/text.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

using Text = absl::string_view;

// A job while its flags are applied.
struct Draft : JobSpec {
  std::optional<Path> manifest_folder;
  // The recipe's field for the flag that is being applied, if it has one.
  const google::protobuf::FieldDescriptor* field = nullptr;
  const Flag* flag = nullptr;
};

absl::Status SetPath(Text text, const Draft& draft, Path& path) {
  if (text.empty()) return Invalid("the path is empty; name a file");
  if (!draft.manifest_folder) {
    path = std::string{text};
    return absl::OkStatus();
  }
  // JSON reads "maps\new.png" as "maps", a newline and "ew.png".
  if (std::any_of(text.begin(), text.end(), absl::ascii_iscntrl)) {
    return Invalid("the path holds a control character; write each backslash as \\\\ or /");
  }
  const std::string slashed = absl::StrReplaceAll(text, {{"\\", "/"}});
  if (absl::StartsWith(text, "\\\\") || slashed.compare(1, 2, ":/") == 0) {
    return Invalid(text, " is on a Windows drive or share; make it relative to the manifest");
  }
  // Not lexically_normal: ".." must lead where it does on disk, should the folder be a link.
  path = *draft.manifest_folder / slashed;
  if (path == kStandardStream) path = "." / path;
  return absl::OkStatus();
}

// Sets the recipe's field of the flag's name: a file, a switch, a number or a choice. A flag that
// lists its choices also takes the word none, which leaves the field unset.
absl::Status SetRecipeField(Text text, Draft& draft) {
  if (draft.field->message_type() == v1::Image::descriptor()) {
    return SetPath(text, draft, draft.files[draft.field->name()]);
  }
  if (const std::vector<std::string> choices = absl::StrSplit(draft.flag->value, '|');
      choices.size() > 1) {
    if (text == "none" || text == "false" || text == "0") return absl::OkStatus();
    TEXSYNTH_RETURN_IF_ERROR(ParseChoice(text, choices).status());
  }
  return SetField(text, *draft.field, draft.recipe);
}

absl::Status SetOutput(Text text, Draft& draft) { return SetPath(text, draft, draft.output.maps); }

template <std::vector<Path> JobSpec::*kPaths>
absl::Status PathOrNone(Text text, Draft& draft) {
  Path& path = (draft.*kPaths).emplace_back();
  return text == "none" ? absl::OkStatus() : SetPath(text, draft, path);
}

absl::Status AddSample(Text text, Draft& draft) {
  return SetPath(text, draft, draft.samples.emplace_back());
}

absl::Status SetEach(Text /*text*/, Draft& draft) {
  draft.each = true;
  return absl::OkStatus();
}

absl::Status AddExclude(Text text, Draft& draft) {
  if (text.empty()) return Invalid("the pattern is empty; give one such as '*_NormalDX.*'");
  draft.exclude.push_back(draft.manifest_folder ? absl::StrReplaceAll(text, {{"\\", "/"}})
                                                : std::string{text});
  return absl::OkStatus();
}

absl::Status AddMap(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, "ROLE=FILE"));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Role role, ParseApiRole(pair.first));
  return SetPath(pair.second, draft, draft.maps.emplace_back(role, Path()).second);
}

// The items of a list, which a manifest may give as a JSON array.
std::vector<std::string> SplitList(Text text) {
  std::vector<std::string> items =
      absl::StrSplit(absl::StrReplaceAll(text, {{"[", ""}, {"]", ""}, {"\"", ""}}), ',');
  for (std::string& item : items) absl::StripAsciiWhitespace(&item);
  return items;
}

// The entry for `role`, which is added unless an earlier flag gave one.
template <typename Entries>
auto& EntryFor(v1::Role role, Entries& entries) {
  const auto earlier = std::find_if(entries.begin(), entries.end(),
                                    [&](const auto& entry) { return entry.role() == role; });
  auto& entry = earlier == entries.end() ? *entries.Add() : *earlier;
  entry.set_role(role);
  return entry;
}

absl::StatusOr<std::pair<v1::Role, double>> ParseRoleAndNumber(Text text, Text form) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, form));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Role role, ParseApiRole(pair.first));
  TEXSYNTH_ASSIGN_OR_RETURN(const double value, ParseNumber(pair.second));
  return std::pair(role, value);
}

absl::Status AddWeight(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto given, ParseRoleAndNumber(text, "ROLE=WEIGHT"));
  EntryFor(given.first, *draft.recipe.mutable_weights()).set_weight(given.second);
  return absl::OkStatus();
}

absl::Status AddConstant(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto given, ParseRoleAndNumber(text, "ROLE=VALUE"));
  EntryFor(given.first, *draft.recipe.mutable_constants()).set_value(given.second);
  return absl::OkStatus();
}

absl::Status AddScales(Text text, Draft& draft) {
  for (const std::string& item : SplitList(text)) {
    TEXSYNTH_ASSIGN_OR_RETURN(const double scale, ParseNumber(item));
    draft.recipe.add_scale(scale);
  }
  return absl::OkStatus();
}

absl::Status AddDerived(Text text, Draft& draft) {
  for (const std::string& item : SplitList(text)) {
    if (absl::EqualsIgnoreCase(item, "all")) {
      TEXSYNTH_RETURN_IF_ERROR(AddDerived("normal,height,ao,roughness", draft));
      continue;
    }
    const absl::StatusOr<v1::Role> role = ParseApiRole(item);
    if (!role.ok())
      return Invalid("\"", item, "\" is no map; use normal, height, ao, roughness or all");
    draft.recipe.add_derive(*role);
  }
  return absl::OkStatus();
}

absl::Status SetName(Text text, Draft& draft) {
  if (text.empty()) return Invalid("the name is empty; give one, or leave it out");
  draft.recipe.set_name(client::ValidUtf8(text));
  return absl::OkStatus();
}

absl::Status AddChannels(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(client::ValidUtf8(text), "SUFFIX=A,B,C"));
  auto& packings = *draft.recipe.mutable_channels();
  // A manifest's entry replaces the default of the same suffix.
  const auto earlier = std::find_if(packings.begin(), packings.end(), [&](const auto& packing) {
    return draft.manifest_folder && packing.suffix() == pair.first;
  });
  v1::ChannelPacking& packing = earlier == packings.end() ? *packings.Add() : *earlier;
  packing.set_suffix(pair.first);
  packing.clear_channels();
  for (const std::string& channel : SplitList(pair.second)) packing.add_channels(channel);
  return absl::OkStatus();
}

absl::Status SetSize(Text text, Draft& draft) {
  const std::vector<std::string> sides = absl::StrSplit(
      absl::StrReplaceAll(absl::AsciiStrToLower(text), {{"×", "x"}, {",", "x"}}), 'x');
  const auto parse = [](Text side) -> uint32_t {
    const uint32_t unit = absl::ConsumeSuffix(&side, "k") ? 1024 : 1;
    uint32_t count = 0;
    const bool valid = absl::SimpleAtoi(side, &count);
    return valid && count <= std::numeric_limits<int32_t>::max() / unit ? count * unit : 0;
  };
  v1::Size& size = *draft.recipe.mutable_size();
  size.set_width(parse(sides.front()));
  size.set_height(parse(sides.back()));
  if (sides.size() <= 2 && size.width() > 0 && size.height() > 0) return absl::OkStatus();
  return Invalid("\"", text, "\" is not a size; give at least 1 pixel, as in 1024, 2048x512 or 4k");
}

absl::Status SetMethod(Text text, Draft& draft) {
  return ChooseMethod(text, *draft.recipe.mutable_method());
}

absl::Status AddOption(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, "KEY=VALUE"));
  return SetOption(pair.first, pair.second, *draft.recipe.mutable_method());
}

absl::Status SetSeed(Text text, Draft& draft) {
  uint64_t seed = 0;
  if (!absl::SimpleAtoi(text, &seed)) {
    return Invalid("\"", text, "\" is not a whole number from 0 to 2^64 - 1");
  }
  draft.recipe.set_seed(seed);
  return absl::OkStatus();
}

absl::Status SetTiling(Text text, Draft& draft) {
  constexpr v1::Tiling kTilings[] = {v1::TILING_HORIZONTAL, v1::TILING_VERTICAL, v1::TILING_BOTH,
                                     v1::TILING_NONE};
  // A manifest may well say "tile": false.
  if (text == "true" || text == "false") text = text == "true" ? "both" : "none";
  TEXSYNTH_ASSIGN_OR_RETURN(const int index, ParseChoice(text, {"x", "y", "both", "none"}));
  draft.recipe.set_tiling(kTilings[index]);
  return absl::OkStatus();
}

absl::Status SetNoTile(Text /*text*/, Draft& draft) {
  if (draft.recipe.tiling() > v1::TILING_NONE) return Invalid("it contradicts tile; drop one");
  draft.recipe.set_tiling(v1::TILING_NONE);
  return absl::OkStatus();
}

absl::Status SetFill(Text text, Draft& draft) {
  if (text != "alpha") return SetPath(text, draft, draft.files["fill_mask"]);
  draft.recipe.set_fill_transparent(true);
  return absl::OkStatus();
}

absl::Status SetVariants(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t count, ParseInteger(text, 1, 1000000));
  draft.recipe.set_variants(count);
  return absl::OkStatus();
}

absl::Status SetFormat(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Format format, ParseFormat(absl::StripPrefix(text, ".")));
  draft.recipe.set_format(format);
  return absl::OkStatus();
}

// In the order of the API's values. Here none is a choice of its own.
constexpr char kCompressions[] = "auto|none|bc1|bc3|bc4|bc5|bc7";

absl::StatusOr<v1::Compression> ParseCompression(Text text) {
  const std::string name = text == "false" ? "none" : absl::AsciiStrToLower(text);
  TEXSYNTH_ASSIGN_OR_RETURN(const int index, ParseChoice(name, absl::StrSplit(kCompressions, '|')));
  return static_cast<v1::Compression>(index);
}

absl::Status AddCompression(Text text, Draft& draft) {
  if (!absl::StrContains(text, '=')) {
    TEXSYNTH_ASSIGN_OR_RETURN(const v1::Compression compression, ParseCompression(text));
    draft.recipe.set_compression(compression);
    return absl::OkStatus();
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, "ROLE=NAME"));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Role role, ParseApiRole(pair.first));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Compression compression, ParseCompression(pair.second));
  auto& entries = *draft.recipe.mutable_role_compressions();
  EntryFor(role, entries).set_compression(compression);
  const auto is_auto = [](const v1::RoleCompression& entry) {
    return entry.compression() == v1::COMPRESSION_UNSPECIFIED;
  };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_auto), entries.end());
  return absl::OkStatus();
}

absl::Status SetNoCache(Text /*text*/, Draft& draft) {
  draft.settings.set_bypass_cache(true);
  return absl::OkStatus();
}

absl::Status SetPriority(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t priority, ParseInteger(text, -100, 100));
  draft.settings.set_priority(priority);
  return absl::OkStatus();
}

absl::Status AddLabel(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(client::ValidUtf8(text), "KEY=VALUE"));
  (*draft.settings.mutable_labels())[pair.first] = pair.second;
  return absl::OkStatus();
}

absl::Status SetTimeLimit(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const absl::Duration limit, ParseDuration(text));
  if (limit == absl::ZeroDuration()) return Invalid("0 leaves no time; give more, or leave it out");
  *draft.settings.mutable_time_limit() =
      google::protobuf::util::TimeUtil::NanosecondsToDuration(absl::ToInt64Nanoseconds(limit));
  return absl::OkStatus();
}

struct Rule {
  int topic;
  Flag flag;
  absl::Status (*apply)(Text value, Draft& draft) = SetRecipeField;
};

// A file that a job makes on request, beside its maps.
struct Attachment {
  const char* kind;
  // Takes its path.
  const char* flag;
  // The recipe's switch that asks for it.
  const char* field;
  const char* what;
};

constexpr Attachment kAttachments[] = {
    {kPreviewKind, "preview", "tiled_preview",
     "a small 3x3 tiled view, lit if there is a normal map"},
    {"mapping", "save-mapping", "save_mapping",
     "the layout, for texsynth apply to render other maps by"},
    {"cells", "save-cells", "save_cells",
     "the first sample's bricks or stones as a picture, with black joints"},
};

// Applied in this order, so the method comes before its options. A row with no function sets the
// recipe's field of its name, and needs no other code.
std::vector<Rule> MakeRules() {
  constexpr bool kRepeats = true;
  return {
      {0,
       {"sample", "SAMPLE",
        "An image, a folder holding one material's maps, or - for stdin. Several are mixed into "
        "one output",
        kRepeats},
       AddSample},
      {kSaving,
       {"output", "OUT",
        "The image to write, in the format of its extension, a folder for a material's maps, or - "
        "for stdout"},
       SetOutput},
      {kReading,
       {"each", "",
        "Take every material or texture among the samples, and in their subfolders, by itself"},
       SetEach},
      {kReading,
       {"exclude", "GLOB", "Leave out the files whose names match; repeatable", kRepeats},
       AddExclude},
      {kReading,
       {"map", "ROLE=FILE",
        "Add a map to the material, or give the role of one whose name does not; repeatable",
        kRepeats},
       AddMap},
      {kSizing,
       {"size", "N|WxH", "Of the largest output, in pixels. Default: twice the sample"},
       SetSize},
      {kSizing,
       {"scale", "F[,F...]",
        "The sample's features come out F times as large. Give one for all samples, or one each",
        kRepeats},
       AddScales},
      {kLayout, {"convert", "", "Synthesize nothing, as texsynth convert does"}},
      {kLayout, {"method", absl::StrJoin(MethodNames(), "|"), "Default: auto"}, SetMethod},
      {kLayout,
       {"set", "KEY=VALUE", "An option of the method, as texsynth methods lists them; repeatable",
        kRepeats},
       AddOption},
      {kLayout, {"seed", "N", "Another seed gives another texture. Default: 0"}, SetSeed},
      {kSizing,
       {"tile", "x|y|both|none",
        "The axes on which the output tiles. Default: both, unless there is a target or a fill"},
       SetTiling},
      {kSizing, {"no-tile", "", "The same as --tile none"}, SetNoTile},
      {kLayout,
       {"make-tileable", "",
        "Keep the sample, and rework only a band along its edges. A --size scales it to fit"}},
      {kSizing,
       {"photo", "",
        "Remove perspective, tilt, uneven light, shadows and stray objects first. With "
        "--make-tileable, also crop and stretch to whole periods"}},
      {kSizing,
       {"corners", "X,Y:X,Y:X,Y:X,Y",
        "Straighten and use this rectangle of a photograph, given clockwise from its top left"}},
      {kLayout, {"extend", "", "Keep the sample in the middle of a larger --size"}},
      {kLayout,
       {"tileset", "wang|terrain",
        "Make a sheet of 16 tiles that join, and a .tsx for Tiled: of one sample, or the "
        "transitions between two. --size is one tile's"}},
      {kLayout,
       {"mirror", "x|y|both", "Let patches be mirrored: x swaps left and right, y top and bottom"}},
      {kLayout, {"rotate", "180|90", "Let patches be turned by multiples of this many degrees"}},
      {kLayout,
       {"variants", "N", "Make N textures that share their edges, named with _1, _2 and so on"},
       SetVariants},
      {kLayout,
       {"fill", "MASK",
        "Keep the sample, and synthesize only where MASK is white; the word alpha means where the "
        "sample is transparent"},
       SetFill},
      {kLayout, {"fill-grow", "N", "Widen the holes of --fill by N pixels, to take their fringe"}},
      {kLayout,
       {"sample-mask", "MASK",
        "Copy only from where MASK is white. Give one for all samples, or one each, with the word "
        "none for a sample that has no mask",
        kRepeats},
       PathOrNone<&JobSpec::sample_masks>},
      {kLayout, {"target", "IMG", "A painting for the output to follow"}},
      {kLayout,
       {"transfer", "0..1",
        "How strongly the target's light and dark show in the texture, whatever its colours"}},
      {kLayout,
       {"guide", "IMG", "The sample's own label map, in the target's colours; one per sample",
        kRepeats},
       PathOrNone<&JobSpec::guides>},
      {kLayout,
       {"weight", "ROLE=W", "How much a role counts in matching, from 0 to 100; repeatable",
        kRepeats},
       AddWeight},
      {kLayout,
       {"mapping", "FILE", "Render the samples by this saved layout, as texsynth apply does"}},
      {kLayout, {"cells", "IMG", "The picture of --save-cells, corrected: black marks the joints"}},
      {kRunning,
       {"derive", "normal|height|ao|roughness|all",
        "Add those of these maps that are missing, from the height or the normals, or else "
        "estimated from the colour; takes a list",
        kRepeats},
       AddDerived},
      {kRunning, {"relief", "F", "Multiply the depth of derived maps. Default: 1"}},
      {kRunning,
       {"delight", "0..1",
        "How much of the relief's own shading leaves the colour. Default: 1 with --photo --derive, "
        "else 0"}},
      {kRunning,
       {"constant", "ROLE=V", "Add a flat map, from 0 to 1, if that role is missing; repeatable",
        kRepeats},
       AddConstant},
      {kRunning, {"name", "NAME", "The material's name in its outputs"}, SetName},
      {kRunning,
       {"channels", "SUFFIX=A,B,C[,D]",
        "Also write NAME_SUFFIX from channels such as base_color.r, height, 1-roughness or 0; "
        "repeatable",
        kRepeats},
       AddChannels},
      {kRunning,
       {"format", "png|jpeg|tga|tiff|webp|exr|dds|ktx2",
        "Of the outputs. Default: by the extension of OUT, or for each map one that loses nothing"},
       SetFormat},
      {kRunning,
       {"compression", absl::StrCat(kCompressions, "|ROLE=NAME"),
        "Of DDS and KTX2 outputs, or those of one role; repeatable. Default: auto, which goes by "
        "each map's role and depth",
        kRepeats},
       AddCompression},
      {kRunning, {"no-mipmaps", "", "Write only the top level of DDS and KTX2 outputs"}},
      {kRunning,
       {"pack", "gltf|unreal|unity|godot",
        "Pack channels, turn normals and name the outputs as that engine expects"}},
      {kRunning,
       {"convert-color", "",
        "Convert colour maps between linear and sRGB where the output's format calls for it"}},
      {kRunning,
       {"no-cache", "", "Compute the result even if the server already has it"},
       SetNoCache},
      {kRunning,
       {"priority", "N", "From -100 to 100; the higher starts first. Default: 0"},
       SetPriority},
      {kRunning,
       {"label", "KEY=VALUE", "For texsynth list to filter by; repeatable", kRepeats},
       AddLabel},
      {kRunning,
       {"time-limit", "TIME", "Fail the job if it runs for longer, such as 30s or 5m"},
       SetTimeLimit},
  };
}

const std::vector<Rule>& Rules() {
  static const auto& rules = *new std::vector<Rule>(MakeRules());
  return rules;
}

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
  for (const Attachment& attachment : kAttachments) {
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

}  // namespace

Flag SampleOperand() { return Rules().front().flag; }

std::vector<Flag> JobFlags(int topics) {
  std::vector<Flag> flags;
  for (const Rule& rule : Rules()) {
    if ((rule.topic & topics) == 0) continue;
    flags.push_back(rule.flag);
    if (rule.topic != kSaving) continue;
    for (const Attachment& attachment : kAttachments) {
      flags.push_back({attachment.flag, "FILE", absl::StrCat("Also save ", attachment.what)});
    }
  }
  return flags;
}

std::vector<Flag> AttachmentSwitches() {
  std::vector<Flag> flags;
  for (const Attachment& attachment : kAttachments) {
    flags.push_back(
        {absl::StrCat("with-", attachment.kind), "",
         absl::StrCat("Also make what get --", attachment.flag, " saves: ", attachment.what)});
  }
  return flags;
}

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
  for (const auto& [name, count] : {std::pair("sample-mask", draft.sample_masks.size()),
                                    std::pair("guide", draft.guides.size())}) {
    if (count > 1 && count != samples) {
      return Invalid(Spell(name, draft), ": there are ", count, " for ", samples,
                     " sample(s); give one for all, or one each");
    }
  }
  return JobSpec(std::move(draft));
}

absl::StatusOr<OutputPaths> ParseOutputPaths(const FlagValues& values) {
  Draft draft;
  TEXSYNTH_RETURN_IF_ERROR(ApplyAll(values, draft));
  return std::move(draft.output);
}

}  // namespace texsynth::cli
