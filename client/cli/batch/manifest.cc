#include "client/cli/batch/manifest.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/args/values.h"
#include "client/cli/job/api_names.h"
#include "client/cli/job/inputs.h"
#include "engine/runtime/status.h"
#include "server/text/encoding.h"

namespace texsynth::cli {
namespace {

using Json = nlohmann::json;

constexpr char kShape[] = R"({"defaults": {...}, "jobs": [{"sample": ..., "output": ...}]})";
constexpr int kMaxDepth = 16;
constexpr size_t kMistakesShown = 20;

absl::StatusOr<Json> Parse(const std::string& text) {
  // Left alone, the parser would keep the last of two equal keys.
  std::vector<std::set<std::string>> keys;
  int entry = 0;
  absl::Status mistake;
  const auto check = [&](int depth, Json::parse_event_t event, Json& parsed) {
    using Event = Json::parse_event_t;
    if (depth > kMaxDepth) mistake.Update(Invalid("it is nested too deeply; expected ", kShape));
    if (!mistake.ok()) return false;
    if (event == Event::key && depth == 1) entry = parsed == "jobs" ? 0 : -1;
    if (event == Event::object_start && depth == 2 && entry >= 0) ++entry;
    if (event == Event::object_start) keys.emplace_back();
    if (event == Event::object_end) keys.pop_back();
    if (event == Event::key && !keys.back().insert(parsed.get<std::string>()).second) {
      mistake = Invalid(entry > 0 ? absl::StrCat("entry ", entry, ": ") : "", parsed.dump(),
                        " is given twice; keep one");
    }
    return true;
  };
  try {
    Json root = Json::parse(text, check, /*allow_exceptions=*/true, /*ignore_comments=*/true);
    TEXSYNTH_RETURN_IF_ERROR(mistake);
    return root;
  } catch (const Json::exception& error) {
    absl::string_view cause = error.what();
    cause.remove_prefix(cause.find("] ") + 2);
    if (absl::StrContains(cause, "backslash") || absl::StrContains(cause, "'\\u'")) {
      return Invalid(cause, R"(; write each backslash as \\ or /)");
    }
    const bool closer =
        absl::StrContains(cause, "unexpected '}'") || absl::StrContains(cause, "unexpected ']'");
    return Invalid(cause, closer ? "; look for a comma too many just before it" : "");
  }
}

// As it would be typed after a flag.
std::string TextOf(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  // Some writers of JSON give every number a fraction.
  if (const double number = value.is_number_float() ? value.get<double>() : 0.5;
      number == std::trunc(number) && std::abs(number) < 1e15) {
    return absl::StrCat(static_cast<int64_t>(number));
  }
  if (!value.is_array()) return value.dump();
  const auto append = [](std::string* text, const Json& one) {
    *text += one.is_string() ? one.dump() : TextOf(one);
  };
  return absl::StrCat("[", absl::StrJoin(value.begin(), value.end(), ",", append), "]");
}

// What a flag takes is told from the name that the help gives its value.
bool TakesPairs(const Flag& flag) { return absl::StrContains(flag.value, '='); }

bool TakesSize(const Flag& flag) { return absl::StrContains(flag.value, "WxH"); }

bool TakesPoints(const Flag& flag) { return absl::StartsWith(flag.value, "X,Y"); }

bool TakesPath(const Flag& flag) {
  return std::set<std::string>{"SAMPLE", "OUT", "FILE", "MASK", "IMG", "IMG|COLOUR", "FILE|path"}
      .contains(flag.value);
}

absl::StatusOr<std::vector<std::string>> TextsOf(const Flag& flag, const Json& value) {
  std::vector<std::string> texts;
  if (value.is_object() && TakesPairs(flag)) {
    for (const auto& pair : value.items()) texts.push_back(pair.key() + "=" + TextOf(pair.value()));
    return texts;
  }
  if (value.is_array() && TakesSize(flag) && value.size() == 2) {
    return std::vector{TextOf(value[0]) + "x" + TextOf(value[1])};
  }
  if (value.is_array() && TakesPoints(flag)) return std::vector{TextOf(value)};
  for (const Json& one : value.is_array() && flag.repeats ? value : Json::array({value})) {
    if (one.is_structured() || (TakesPath(flag) && !one.is_string())) {
      return Invalid(one.dump(), " is not ", TakesPath(flag) ? "a path" : "a single value");
    }
    texts.push_back(TextOf(one));
  }
  return texts;
}

// A key that is null gets no values, which takes back a default.
absl::StatusOr<FlagValues> ReadKeys(const Json& object, const std::vector<Flag>& flags) {
  if (!object.is_object()) return Invalid("expected an object, {...}, not ", object.type_name());
  std::vector<std::string> names(flags.size());
  for (size_t i = 0; i < flags.size(); ++i) names[i] = flags[i].name;
  FlagValues values;
  for (const auto& member : object.items()) {
    if (member.key() == "threads" || member.key() == "server") {
      return Invalid("\"", member.key(), "\" holds for the whole batch; give it as --",
                     member.key(), " on the command line");
    }
    const absl::StatusOr<int> index = ParseChoice(member.key(), names);
    if (!index.ok()) return Invalid("the key ", index.status().message());
    const Flag& flag = flags[*index];
    auto texts =
        member.value().is_null() ? std::vector<std::string>() : TextsOf(flag, member.value());
    if (!texts.ok()) return About("\"" + flag.name + "\"", texts.status());
    if (!values.emplace(flag.name, *std::move(texts)).second) {
      return Invalid("\"", flag.name, "\" is given twice; keep one");
    }
  }
  return values;
}

FlagValues WithDefaults(FlagValues own, FlagValues defaults) {
  // The options of one method mean nothing to another.
  if (own.contains("method") && defaults.contains("method") &&
      own["method"] != defaults["method"]) {
    defaults.erase("set");
  }
  if (own.contains("tile") || own.contains("no-tile")) {
    defaults.erase("tile");
    defaults.erase("no-tile");
  }
  for (const char* name :
       {"set", "weight", "label", "exclude", "constant", "channels", "compression"}) {
    if (own.contains(name) && !own[name].empty()) {
      own[name].insert(own[name].begin(), defaults[name].begin(), defaults[name].end());
    }
  }
  own.merge(defaults);
  std::erase_if(own, [](const auto& flag) { return flag.second.empty(); });
  return own;
}

// Leaves out the keys whose meaning depends on an entry's method or samples.
absl::Status CheckDefaults(FlagValues defaults, const Path& folder) {
  if (!defaults.contains("method")) defaults.erase("set");
  defaults.erase("sample-mask");
  defaults.erase("guide");
  defaults.erase("each");
  if (defaults["sample"].empty()) defaults["sample"] = {"any"};
  return ParseJobSpec(defaults, folder).status();
}

absl::StatusOr<Entry> ToEntry(const FlagValues& values, const Path& folder) {
  TEXSYNTH_ASSIGN_OR_RETURN(JobSpec spec, ParseJobSpec(values, folder));
  if (spec.output.maps.empty()) return Invalid("\"output\" is missing; name a file or a folder");
  return Entry{absl::StrReplaceAll(ValueOf(values, "output"), {{"\\", "/"}}), std::move(spec)};
}

absl::StatusOr<std::vector<Entry>> ToEntries(const Json& root, const Path& folder) {
  if (!root.is_object()) return Invalid("expected ", kShape);
  for (const auto& member : root.items()) {
    if (member.key() != "defaults" && member.key() != "jobs") {
      return Invalid("the key \"", member.key(), "\" is unknown",
                     DidYouMean(member.key(), {"defaults", "jobs"}), "; expected ", kShape);
    }
  }
  if (!root.contains("jobs") || !root["jobs"].is_array()) {
    return Invalid("\"jobs\" must be a list; expected ", kShape);
  }
  std::vector<Flag> flags = JobFlags(kAllTopics);
  flags.insert(flags.begin(), SampleOperand());
  absl::StatusOr<FlagValues> defaults = FlagValues();
  if (root.contains("defaults") && !root["defaults"].is_null()) {
    defaults = ReadKeys(root["defaults"], flags);
    TEXSYNTH_RETURN_IF_ERROR(About(
        "\"defaults\"", defaults.ok() ? CheckDefaults(*defaults, folder) : defaults.status()));
  }

  std::vector<Entry> entries;
  std::vector<std::string> mistakes;
  // Entries may share a folder, if their samples differ.
  std::map<std::pair<Path, std::vector<Path>>, size_t> writers;
  for (size_t number = 1; number <= root["jobs"].size(); ++number) {
    const absl::StatusOr<FlagValues> own = ReadKeys(root["jobs"][number - 1], flags);
    absl::StatusOr<Entry> entry =
        own.ok() ? ToEntry(WithDefaults(*own, *defaults), folder) : own.status();
    if (entry.ok()) {
      const JobSpec& spec = entry->spec;
      const bool file = FormatOf(spec.output.maps) != v1::FORMAT_UNSPECIFIED;
      std::vector<Path> names = file ? std::vector<Path>() : spec.samples;
      if (!file && !spec.maps.empty()) names.push_back(spec.maps[0].second);
      const size_t first =
          writers.try_emplace({spec.output.maps.lexically_normal(), names}, number).first->second;
      if (first != number) entry = Invalid("\"output\": entry ", first, " has it too; change one");
    }
    if (entry.ok()) {
      entries.push_back(*std::move(entry));
    } else {
      mistakes.push_back(absl::StrCat("entry ", number, ": ", entry.status().message()));
    }
  }
  if (mistakes.empty()) return entries;
  if (mistakes.size() == 1) return Invalid(mistakes[0]);
  const size_t count = mistakes.size();
  mistakes.resize(std::min(count, kMistakesShown));
  return Invalid(count, " entries have mistakes:\n  ", absl::StrJoin(mistakes, "\n  "));
}

absl::StatusOr<std::vector<Entry>> FromBytes(const std::string& bytes, const Path& folder) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string text, DecodeText(bytes));
  if (absl::StripAsciiWhitespace(text).empty()) return Invalid("it is empty; expected ", kShape);
  TEXSYNTH_ASSIGN_OR_RETURN(const Json root, Parse(text));
  return ToEntries(root, folder);
}

}  // namespace

absl::StatusOr<std::vector<Entry>> ReadManifest(const Path& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string bytes, ReadInput(path));
  absl::StatusOr<std::vector<Entry>> entries = FromBytes(bytes, path.parent_path());
  return entries.ok() ? std::move(entries) : About(path.string(), entries.status());
}

}  // namespace texsynth::cli
