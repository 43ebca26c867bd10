#include "client/cli/order.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/method_options.h"
#include "client/cli/values.h"
#include "client/text.h"
#include "engine/material/role.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

using Text = absl::string_view;

// An order while its flags are applied.
struct Draft : Order {
  std::optional<Path> manifest_folder;
};

struct Rule {
  Flag flag;
  absl::Status (*apply)(Text value, Draft& draft);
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
  return absl::OkStatus();
}

template <Path Order::*kPath>
absl::Status OnePath(Text text, Draft& draft) {
  return SetPath(text, draft, draft.*kPath);
}

template <std::vector<Path> Order::*kPaths>
absl::Status PathOrNone(Text text, Draft& draft) {
  Path& path = (draft.*kPaths).emplace_back();
  return text == "none" ? absl::OkStatus() : SetPath(text, draft, path);
}

absl::StatusOr<v1::Role> ParseApiRole(Text name) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Role role, ParseRole(name));
  TEXSYNTH_ASSIGN_OR_RETURN(const int number, ParseEnum(v1::Role_descriptor(), RoleName(role)));
  return static_cast<v1::Role>(number);
}

absl::StatusOr<v1::Format> ParseFormat(absl::string_view name) {
  std::string word = absl::AsciiStrToLower(name);
  if (word == "jpg") word = "jpeg";
  if (word == "tif") word = "tiff";
  TEXSYNTH_ASSIGN_OR_RETURN(const int number, ParseEnum(v1::Format_descriptor(), word));
  return static_cast<v1::Format>(number);
}

absl::Status AddSample(Text text, Draft& draft) {
  return SetPath(text, draft, draft.samples.emplace_back());
}

absl::Status AddMap(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, "ROLE=FILE"));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Role role, ParseApiRole(pair.first));
  return SetPath(pair.second, draft, draft.maps.emplace_back(role, Path()).second);
}

absl::Status AddWeight(Text text, Draft& draft) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pair, ParsePair(text, "ROLE=WEIGHT"));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Role role, ParseApiRole(pair.first));
  TEXSYNTH_ASSIGN_OR_RETURN(const double value, ParseNumber(pair.second));
  auto& weights = *draft.recipe.mutable_weights();
  const auto earlier = std::find_if(weights.begin(), weights.end(),
                                    [&](const auto& weight) { return weight.role() == role; });
  v1::RoleWeight& weight = earlier == weights.end() ? *weights.Add() : *earlier;
  weight.set_role(role);
  weight.set_weight(value);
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

absl::Status SetMakeTileable(Text /*text*/, Draft& draft) {
  draft.recipe.set_make_tileable(true);
  return absl::OkStatus();
}

absl::Status SetFill(Text text, Draft& draft) {
  if (text != "alpha") return SetPath(text, draft, draft.fill_mask);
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

// Applied in this order, so the method comes before its options.
std::vector<Rule> Rules() {
  constexpr bool kRepeats = true;
  return {
      {{"sample", "SAMPLE",
        "An image, or a folder holding one material's maps. Several are mixed into one output",
        kRepeats},
       AddSample},
      {{"output", "OUT",
        "The image to write, in the format of its extension, or a folder for a material's maps"},
       OnePath<&Order::output>},
      {{"preview", "FILE", "Also save a small 3x3 tiled view, lit if there is a normal map"},
       OnePath<&Order::preview>},
      {{"size", "N|WxH", "Of the output, in pixels. Default: twice the sample"}, SetSize},
      {{"method", "NAME", absl::StrCat("One of ", absl::StrJoin(MethodNames(), ", "))}, SetMethod},
      {{"set", "KEY=VALUE", "An option of the method, as texsynth methods lists them; repeatable",
        kRepeats},
       AddOption},
      {{"seed", "N", "Another seed gives another texture. Default: 0"}, SetSeed},
      {{"tile", "x|y|both|none",
        "The axes on which the output tiles. Default: both, unless there is a target or a fill"},
       SetTiling},
      {{"no-tile", "", "The same as --tile none"}, SetNoTile},
      {{"make-tileable", "", "Keep the sample, and rework only a band along its edges"},
       SetMakeTileable},
      {{"variants", "N", "Make N textures that share their edges, named with _1, _2 and so on"},
       SetVariants},
      {{"fill", "MASK",
        "Keep the sample, and synthesize only where MASK is white; the word alpha means where the "
        "sample is transparent"},
       SetFill},
      {{"sample-mask", "MASK",
        "Copy only from where MASK is white. Give one for all samples, or one each, with the word "
        "none for a sample that has no mask",
        kRepeats},
       PathOrNone<&Order::sample_masks>},
      {{"target", "IMG", "A painting for the output to follow"}, OnePath<&Order::target>},
      {{"guide", "IMG", "The sample's own label map, in the target's colours; one per sample",
        kRepeats},
       PathOrNone<&Order::guides>},
      {{"map", "ROLE=FILE",
        "Add a map to the material, or give the role of one whose name does not; repeatable",
        kRepeats},
       AddMap},
      {{"weight", "ROLE=W", "How much a role counts in matching, from 0 to 100; repeatable",
        kRepeats},
       AddWeight},
      {{"format", "png|jpeg|tga|tiff|webp|exr",
        "Of the outputs. Default: by the extension of OUT, or for each map one that loses nothing"},
       SetFormat},
      {{"no-cache", "", "Compute the result even if the server already has it"}, SetNoCache},
      {{"priority", "N", "From -100 to 100; the higher starts first. Default: 0"}, SetPriority},
      {{"label", "KEY=VALUE", "For texsynth list to filter by; repeatable", kRepeats}, AddLabel},
      {{"time-limit", "TIME", "Fail the job if it runs for longer, such as 30s or 5m"},
       SetTimeLimit},
  };
}

absl::Status Apply(const Rule& rule, const std::string& value, Draft& draft) {
  if (rule.flag.value.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const bool on, ParseSwitch(value));
    if (!on) return absl::OkStatus();
  }
  return rule.apply(value, draft);
}

}  // namespace

std::vector<Flag> OrderFlags() {
  std::vector<Flag> flags;
  for (Rule& rule : Rules()) flags.push_back(std::move(rule.flag));
  return flags;
}

absl::StatusOr<Order> ParseOrder(const FlagValues& values,
                                 const std::optional<Path>& manifest_folder) {
  const auto spell = [&](const std::string& name) {
    if (manifest_folder) return absl::StrCat("\"", name, "\"");
    return name == "sample" ? "SAMPLE" : "--" + name;
  };
  Draft draft;
  draft.manifest_folder = manifest_folder;
  // Naming the default must not make another recipe of the same job.
  TEXSYNTH_RETURN_IF_ERROR(SetMethod(MethodNames()[0], draft));
  for (const Rule& rule : Rules()) {
    const auto given = values.find(rule.flag.name);
    if (given == values.end()) continue;
    for (const std::string& value : given->second) {
      TEXSYNTH_RETURN_IF_ERROR(About(spell(rule.flag.name), Apply(rule, value, draft)));
    }
  }
  if (draft.samples.empty() && draft.maps.empty()) {
    return Invalid(spell("sample"), " is missing; name an image or a folder of maps");
  }
  const size_t samples = std::max<size_t>(draft.samples.size(), 1);
  for (const auto& [name, count] : {std::pair("sample-mask", draft.sample_masks.size()),
                                    std::pair("guide", draft.guides.size())}) {
    if (count > 1 && count != samples) {
      return Invalid(spell(name), ": there are ", count, " for ", samples,
                     " sample(s); give one for all, or one each");
    }
  }
  draft.recipe.set_tiled_preview(!draft.preview.empty());
  return Order(std::move(draft));
}

std::string ExtensionOf(const Path& path) {
  return std::string{absl::StripPrefix(path.extension().string(), ".")};
}

v1::Format FormatOf(const Path& path) {
  return ParseFormat(ExtensionOf(path)).value_or(v1::FORMAT_UNSPECIFIED);
}

}  // namespace texsynth::cli
