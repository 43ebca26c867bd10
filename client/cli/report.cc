#include "client/cli/report.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/substitute.h"
#include "client/cli/describe.h"
#include "client/cli/json.h"
#include "client/text.h"

namespace texsynth::cli {
namespace {

using State = EntryResult::State;

constexpr char kPage[] = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>$0 - texsynth</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 24px; background: #1d1f21; color: #ddd;
       overflow-wrap: anywhere; }
main { display: grid; gap: 16px; grid-template-columns: repeat(auto-fill, minmax(min(100%, 620px), 1fr)); }
section { background: #2a2d30; border-radius: 6px; padding: 12px 16px; }
h1 { font-size: 22px; margin: 0; }
h2 { font-size: 16px; margin: 0; }
p { margin: 4px 0 10px; }
a, .error { color: #ff8a80; }
.failed { outline: 1px solid #ff8a80; }
.warning { color: #ffd180; }
.pair { display: grid; gap: 12px; grid-template-columns: 1fr 3fr; align-items: start; }
figure { margin: 0 0 8px; }
figcaption, .note { color: #aaa; font-size: 13px; }
img { display: block; width: 100%; max-height: 768px; object-fit: contain; object-position: left top; }
img[src^="data:image/png"] { image-rendering: pixelated; }
</style>
<h1>$0</h1>
<p>$1</p>
$2<main>
$3</main>
</html>
)";

const char* NameOf(State state) {
  constexpr const char* kNames[] = {"not run", "made", "up to date", "failed"};
  return kNames[static_cast<int>(state)];
}

std::string KeyOf(State state) { return absl::StrReplaceAll(NameOf(state), {{" ", "_"}}); }

int Count(const std::vector<EntryResult>& results, State state) {
  return std::count_if(results.begin(), results.end(),
                       [&](const EntryResult& result) { return result.state == state; });
}

std::string Escaped(absl::string_view text) {
  return absl::StrReplaceAll(
      client::ValidUtf8(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Paragraph(const char* kind, absl::string_view text) {
  return absl::StrCat("<p class=\"", kind, "\">", Escaped(text), "</p>\n");
}

std::string Figure(const std::string& url, const std::string& caption) {
  if (url.empty()) return "";
  return absl::Substitute(R"(<figure><img src="$0" alt="$1"><figcaption>$1</figcaption></figure>)",
                          Escaped(url), Escaped(caption));
}

std::string Section(size_t number, const EntryResult& result) {
  std::string html = absl::Substitute("<section id=\"entry-$0\" class=\"$1\">\n<h2>$0. $2</h2>\n",
                                      number, KeyOf(result.state), Escaped(result.name));
  if (!result.error.ok()) html += Paragraph("error", result.error.message());
  if (result.files.empty()) {
    if (result.error.ok()) html += Paragraph("note", NameOf(result.state));
  } else {
    html += Paragraph("note", absl::StrCat(NameOf(result.state), ": ", result.files.size(),
                                           result.files.size() == 1 ? " file, " : " files, ",
                                           DescribeResult(result.job)));
  }
  for (const std::string& warning : result.job.warnings()) html += Paragraph("warning", warning);
  html += "<div class=\"pair\"><div>";
  for (size_t i = 0; i < result.sample_pictures.size(); ++i) {
    html += Figure(result.sample_pictures[i], result.sample_names[i]);
  }
  absl::StrAppend(&html, "</div>", Figure(result.tiled_picture, "The result, tiled 3x3"),
                  "</div>\n</section>\n");
  return html;
}

}  // namespace

std::string Summary(const std::vector<EntryResult>& results) {
  std::vector<std::string> parts;
  for (const State state : {State::kMade, State::kUpToDate, State::kFailed, State::kNotRun}) {
    const int count = Count(results, state);
    if (count > 0 || state != State::kNotRun)
      parts.push_back(absl::StrCat(count, " ", NameOf(state)));
  }
  return absl::StrJoin(parts, ", ");
}

std::string ReportAsJson(const std::vector<EntryResult>& results) {
  std::vector<std::string> entries;
  for (const EntryResult& result : results) {
    JsonMembers members = {{"entry", absl::StrCat(entries.size() + 1)},
                           {"output", JsonString(result.name)},
                           {"state", JsonString(KeyOf(result.state))},
                           {"files", JsonOf(result.files)}};
    if (!result.error.ok()) members.emplace_back("error", JsonOf(result.error));
    if (!result.job.id().empty()) members.emplace_back("job", JsonOf(result.job));
    entries.push_back(JsonObject(members));
  }
  JsonMembers members;
  for (const State state : {State::kMade, State::kUpToDate, State::kFailed, State::kNotRun}) {
    members.emplace_back(KeyOf(state), absl::StrCat(Count(results, state)));
  }
  members.emplace_back("entries", JsonArray(entries));
  return JsonObject(members);
}

std::string ReportAsHtml(const std::string& title, const std::vector<EntryResult>& results) {
  std::string failures;
  std::string sections;
  for (size_t number = 1; number <= results.size(); ++number) {
    const EntryResult& result = results[number - 1];
    sections += Section(number, result);
    if (result.state == State::kFailed) {
      absl::SubstituteAndAppend(&failures, "<p><a href=\"#entry-$0\">Failed: $0. $1</a></p>\n",
                                number, Escaped(result.name));
    }
  }
  return absl::Substitute(kPage, Escaped(title), Summary(results), failures, sections);
}

}  // namespace texsynth::cli
