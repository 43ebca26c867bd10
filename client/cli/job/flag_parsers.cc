#include "client/cli/job/flag_parsers.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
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

absl::StatusOr<v1::Compression> ParseCompression(Text text) {
  const std::string name = text == "false" ? "none" : absl::AsciiStrToLower(text);
  TEXSYNTH_ASSIGN_OR_RETURN(const int index, ParseChoice(name, absl::StrSplit(kCompressions, '|')));
  return static_cast<v1::Compression>(index);
}

}  // namespace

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

absl::Status SetRecipeField(Text text, Draft& draft) {
  if (draft.field->message_type() == v1::Image::descriptor()) {
    return SetPath(text, draft, draft.files[std::string(draft.field->name())]);
  }
  if (draft.field->is_repeated() && draft.field->type() == draft.field->TYPE_DOUBLE) {
    for (const std::string& item : SplitList(text)) {
      TEXSYNTH_ASSIGN_OR_RETURN(const double number, ParseNumber(item));
      v1::Recipe::GetReflection()->AddDouble(&draft.recipe, draft.field, number);
    }
    return absl::OkStatus();
  }
  if (const std::vector<std::string> choices = absl::StrSplit(draft.flag->value, '|');
      choices.size() > 1) {
    if (text == "none" || text == "false" || text == "0") return absl::OkStatus();
    TEXSYNTH_RETURN_IF_ERROR(ParseChoice(text, choices).status());
  }
  return SetField(text, *draft.field, draft.recipe);
}

absl::Status SetOutput(Text text, Draft& draft) { return SetPath(text, draft, draft.output.maps); }

absl::Status AddSample(Text text, Draft& draft) {
  return SetPath(text, draft, draft.samples.emplace_back());
}

absl::Status AddSampleMask(Text text, Draft& draft) {
  Path& path = draft.sample_masks.emplace_back();
  return text == "none" ? absl::OkStatus() : SetPath(text, draft, path);
}

absl::Status AddTarget(Text text, Draft& draft) {
  return SetPath(text, draft, draft.targets.emplace_back());
}

absl::Status AddGuide(Text text, Draft& draft) {
  Guide& guide = draft.guides.emplace_back();
  if (text == "none") return absl::OkStatus();
  TEXSYNTH_RETURN_IF_ERROR(SetPath(text, draft, guide.path));
  // The engine knows the names of colours.
  if (std::error_code ignored; text.find_first_of("./\\") == Text::npos &&
                               text != kStandardStream && !is_regular_file(guide.path, ignored) &&
                               !is_fifo(guide.path, ignored)) {
    guide = {.color = client::ValidUtf8(text)};
  }
  return absl::OkStatus();
}

absl::Status AddDirection(Text text, Draft& draft) {
  v1::Direction& direction = *draft.recipe.add_direction();
  Path& flow_map = draft.flow_maps.emplace_back();
  if (text == "path") direction.set_path(true);
  return text == "path" || text == "none" ? absl::OkStatus() : SetPath(text, draft, flow_map);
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

}  // namespace texsynth::cli
