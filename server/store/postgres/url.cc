#include "server/store/postgres/url.h"

#include <libpq-fe.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

bool IsSound(const std::string& url) {
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  bool sound = options != nullptr;
  // A bare "@" or "/" in a password moves the rest of it into the host, the port or the name.
  for (const PQconninfoOption* option = options; sound && option->keyword != nullptr; ++option) {
    const absl::string_view key = option->keyword;
    const absl::string_view value = absl::NullSafeStringView(option->val);
    if (key == "host" || key == "dbname") sound = !absl::StrContains(value, '@');
    if (key == "port") sound = value.find_first_not_of("0123456789,") == absl::string_view::npos;
  }
  PQconninfoFree(options);
  return sound;
}

// The name of the first option that libpq refuses. Empty if there is none, or if it may be part of
// a password with a bare "?" or "&".
absl::string_view RefusedOption(absl::string_view url) {
  const size_t mark = url.find('?');
  if (mark == url.npos || absl::StrContains(url.substr(mark), '@')) return {};
  for (const absl::string_view option : absl::StrSplit(url.substr(mark + 1), '&')) {
    const absl::string_view name = option.substr(0, option.find('='));
    if (!IsSound(absl::StrCat("postgresql://?", option))) return name;
    if (absl::EndsWith(name, "password")) break;
  }
  return {};
}

}  // namespace

absl::Status CheckPostgresUrl(const std::string& url) {
  if (IsSound(url)) return absl::OkStatus();
  if (const absl::string_view name = RefusedOption(url); !name.empty()) {
    return Invalid("libpq refuses the URL's option \"", Printable(name, 80),
                   "\"; use one of its own, such as sslmode, as NAME=VALUE with any = & or % in ",
                   "the value percent-encoded");
  }
  return Invalid(
      "the URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE; "
      "percent-encode any @ / ? or % in the password, or use --store-password-file");
}

std::vector<LibpqSettings> SettingsOfEachHost(const std::string& url) {
  LibpqSettings all;
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  for (const PQconninfoOption* option = options; option && option->keyword; ++option) {
    if (option->val != nullptr) all[option->keyword] = option->val;
  }
  PQconninfoFree(options);

  std::map<std::string, std::vector<std::string>> lists;
  for (const char* key : {"host", "hostaddr", "port"}) {
    if (all.contains(key)) lists[key] = absl::StrSplit(all[key], ',');
  }
  std::vector<LibpqSettings> hosts(
      std::max({lists["host"].size(), lists["hostaddr"].size(), size_t{1}}), all);
  // One port serves all hosts. A list of any other wrong length stays whole, for libpq to refuse.
  for (const auto& [key, values] : lists) {
    if (values.size() != hosts.size()) continue;
    for (size_t i = 0; i < hosts.size(); ++i) hosts[i][key] = values[i];
  }
  return hosts;
}

}  // namespace texsynth::server
