#include "server/store/s3/profile.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

bool StartsComment(char c) { return c == '#' || c == ';'; }

// A comment is set off from its value by a space, so that a secret may hold "#" and ";" anywhere.
absl::string_view WithoutComment(absl::string_view value) {
  value = absl::StripAsciiWhitespace(value);
  for (size_t at = 0; at < value.size(); ++at) {
    const size_t neighbour = at == 0 ? 1 : at - 1;
    if (StartsComment(value[at]) && neighbour < value.size() &&
        absl::ascii_isspace(value[neighbour])) {
      return absl::StripAsciiWhitespace(value.substr(0, at));
    }
  }
  return value;
}

absl::StatusOr<std::string> CheckedEndpoint(absl::string_view endpoint) {
  endpoint = absl::StripSuffix(endpoint, "/");
  absl::string_view rest = endpoint;
  if (endpoint.empty() ||
      ((absl::ConsumePrefix(&rest, "https://") || absl::ConsumePrefix(&rest, "http://")) &&
       IsWord(rest, ".-_:[]/"))) {
    return static_cast<std::string>(endpoint);
  }
  return Invalid(
      "AWS_ENDPOINT_URL or endpoint_url must be of the form https://HOST:PORT or http://HOST:PORT");
}

}  // namespace

std::string Trimmed(const Environment& environment, const char* name) {
  return static_cast<std::string>(absl::StripAsciiWhitespace(environment.variable(name)));
}

std::string FirstSet(std::initializer_list<std::string> values) {
  const auto* found = std::ranges::find_if_not(values, &std::string::empty);
  return found == values.end() ? "" : *found;
}

bool IsWord(absl::string_view text, absl::string_view punctuation) {
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains(punctuation, c);
  });
}

std::string ProfileName(const Environment& environment) {
  return FirstSet({Trimmed(environment, "AWS_PROFILE"), "default"});
}

std::string SharedFile(const Environment& environment, const char* variable, const char* name) {
  const std::string usual = absl::StrCat(environment.variable("HOME"), "/.aws/", name);
  std::error_code ignored;
  return FirstSet(
      {environment.variable(variable), std::filesystem::exists(usual, ignored) ? usual : ""});
}

std::map<std::string, Section> ParseSharedFile(absl::string_view text) {
  std::map<std::string, Section> sections;
  Section* section = nullptr;
  // The last name that had no value, with a dot, and its indentation. Deeper lines belong to it.
  std::string parent;
  size_t parent_indent = 0;
  for (absl::string_view line : absl::StrSplit(text, absl::ByAnyChar("\r\n"))) {
    const size_t indent = line.find_first_not_of(" \t");
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || StartsComment(line[0])) continue;
    if (absl::ConsumePrefix(&line, "[")) {
      std::string title(line.substr(0, line.find(']')));
      std::ranges::replace(title, '\t', ' ');
      absl::RemoveExtraAsciiWhitespace(&title);
      section = &sections[title];
      parent.clear();
      continue;
    }
    const size_t sign = line.find('=');
    if (section == nullptr || sign == absl::string_view::npos) continue;
    if (indent <= parent_indent) parent.clear();
    const std::string name =
        absl::AsciiStrToLower(absl::StripAsciiWhitespace(line.substr(0, sign)));
    const absl::string_view value = WithoutComment(line.substr(sign + 1));
    (*section)[parent + name] = static_cast<std::string>(value);
    if (parent.empty() && value.empty()) {
      parent = name + ".";
      parent_indent = indent;
    }
  }
  return sections;
}

absl::StatusOr<ServiceSettings> ReadServiceSettings(const Environment& environment,
                                                    const std::string& service) {
  std::map<std::string, Section> sections;
  const std::string path = SharedFile(environment, "AWS_CONFIG_FILE", "config");
  if (!path.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string text, environment.read_text(path));
    sections = ParseSharedFile(text);
  }
  const std::string name = ProfileName(environment);
  Section profile = sections["profile " + name];
  if (name == "default") profile.merge(sections[name]);
  const std::string services = "services " + profile["services"];
  if (!profile["services"].empty() && !sections.contains(services)) {
    return Invalid("the profile ", name, " in ", path, " names [", services, "], which is missing");
  }

  const auto variable = [&](const std::string& key) { return Trimmed(environment, key.c_str()); };
  ServiceSettings settings = {
      .region = FirstSet(
          {variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"), profile["region"], "us-east-1"}),
      .ca_bundle = FirstSet({variable("AWS_CA_BUNDLE"), profile["ca_bundle"]})};
  if (!IsWord(settings.region, "-_")) return Invalid("AWS_REGION must be a name like eu-west-1");
  settings.aws_host = absl::StrCat(service, ".", settings.region, ".amazonaws.com",
                                   absl::StartsWith(settings.region, "cn-") ? ".cn" : "");
  if (absl::EqualsIgnoreCase(FirstSet({variable("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"),
                                       profile["ignore_configured_endpoint_urls"]}),
                             "true")) {
    return settings;
  }
  const std::string nested = service + ".endpoint_url";
  TEXSYNTH_ASSIGN_OR_RETURN(
      settings.endpoint,
      CheckedEndpoint(FirstSet({variable("AWS_ENDPOINT_URL_" + absl::AsciiStrToUpper(service)),
                                variable("AWS_ENDPOINT_URL"), sections[services][nested],
                                profile[nested], profile["endpoint_url"]})));
  return settings;
}

}  // namespace texsynth::server
