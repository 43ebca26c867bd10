#include "client/cli/batch/report.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/substitute.h"
#include "client/cli/console/describe.h"
#include "client/cli/console/json.h"
#include "client/text.h"
#include "engine/runtime/xml.h"

namespace texsynth::cli {
namespace {

using State = JobResult::State;

constexpr char kPage[] = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>$0 - texsynth</title>
<style>
body { font: 12px/1.35 system-ui, sans-serif; margin: 16px; background: #1d1f21; color: #ddd;
       overflow-wrap: anywhere; }
main { display: flex; flex-wrap: wrap; gap: 8px; }
section { background: #2a2d30; border-radius: 4px; padding: 8px; max-width: calc(100% - 16px); }
section > h2, section > p { width: 294px; min-width: 100%; max-width: 100%; }
h1 { font-size: 20px; margin: 0; }
h2 { font-size: 13px; margin: 0; }
p { margin: 2px 0 6px; }
ul { columns: 300px; margin: 0 0 10px; padding: 0; list-style: none; }
a, .error { color: #ff8a80; }
.failed, .too_faulty { outline: 1px solid #ff8a80; }
.warning, .skipped .error { color: #ffd180; }
.pictures { display: flex; flex-wrap: wrap; gap: 6px; }
figure { margin: 0; width: 192px; }
.sample { width: 96px; }
figcaption, .note { color: #aaa; font-size: 11px; }
img { display: block; }
</style>
<h1>$0</h1>
<p>$1. Each sample is followed by its results, tiled 2x2. Those with the most faults come first.</p>
<ul>$2</ul>
<main>
$3</main>
</html>
)";

constexpr State kStates[] = {State::kMade,      State::kUpToDate, State::kFailed,
                             State::kTooFaulty, State::kSkipped,  State::kNotRun};

const char* NameOf(State state) {
  constexpr const char* kNames[] = {"not run", "made",    "up to date",
                                    "failed",  "skipped", "too faulty"};
  return kNames[static_cast<int>(state)];
}

std::string KeyOf(State state) { return absl::StrReplaceAll(NameOf(state), {{" ", "_"}}); }

int Count(const std::vector<JobResult>& results, State state) {
  return std::count_if(results.begin(), results.end(),
                       [&](const JobResult& result) { return result.state == state; });
}

std::string Escaped(absl::string_view text) { return EscapeXml(client::ValidUtf8(text)); }

std::string Paragraph(const char* kind, absl::string_view text) {
  return absl::StrCat("<p class=\"", kind, "\">", Escaped(text), "</p>\n");
}

std::string Figures(const char* kind, const std::vector<Thumbnail>& thumbnails) {
  std::string html;
  for (const Thumbnail& thumbnail : thumbnails) {
    if (thumbnail.url.empty()) continue;
    absl::SubstituteAndAppend(
        &html, R"(<figure class="$0"><img src="$1" alt="$2"><figcaption>$2</figcaption></figure>)",
        kind, Escaped(thumbnail.url), Escaped(thumbnail.file_name));
  }
  return html;
}

std::string Heading(const JobResult& result) {
  return absl::StrCat(result.entry + 1, ". ", Escaped(result.name));
}

std::string Section(size_t number, const JobResult& result) {
  std::string html = absl::Substitute("<section id=\"entry-$0\" class=\"$1\">\n<h2>$2</h2>\n",
                                      number, KeyOf(result.state), Heading(result));
  if (!result.error.ok()) html += Paragraph("error", result.error.message());
  if (result.files.empty()) {
    if (result.error.ok()) html += Paragraph("note", NameOf(result.state));
  } else {
    html += Paragraph("note", absl::StrCat(NameOf(result.state), ": ", result.files.size(),
                                           result.files.size() == 1 ? " file, " : " files, ",
                                           DescribeResult(result.job)));
    if (const double share = result.job.report().fault_share(); share > 0)
      html += Paragraph("note", absl::StrFormat("%.1f%% in faults", 100 * share));
  }
  for (const std::string& warning : result.job.warnings()) html += Paragraph("warning", warning);
  absl::StrAppend(&html, "<div class=\"pictures\">", Figures("sample", result.samples),
                  Figures("result", result.variants), "</div>\n</section>\n");
  return html;
}

}  // namespace

std::string Summary(const std::vector<JobResult>& results) {
  std::vector<std::string> parts;
  for (const State state : kStates) {
    const int count = Count(results, state);
    if (count > 0 || state == State::kMade || state == State::kUpToDate ||
        state == State::kFailed) {
      parts.push_back(absl::StrCat(count, " ", NameOf(state)));
    }
  }
  return absl::StrJoin(parts, ", ");
}

std::string ReportAsJson(const std::vector<JobResult>& results) {
  std::vector<std::string> entries;
  for (const JobResult& result : results) {
    JsonMembers members = {{"entry", absl::StrCat(result.entry + 1)},
                           {"output", JsonString(result.name)},
                           {"state", JsonString(KeyOf(result.state))},
                           {"files", JsonOf(result.files)}};
    if (!result.error.ok()) members.emplace_back("error", JsonOf(result.error));
    if (!result.job.id().empty()) members.emplace_back("job", JsonOf(result.job));
    entries.push_back(JsonObject(members));
  }
  JsonMembers members;
  for (const State state : kStates) {
    members.emplace_back(KeyOf(state), absl::StrCat(Count(results, state)));
  }
  members.emplace_back("entries", JsonArray(entries));
  return JsonObject(members);
}

std::string ReportAsHtml(const std::string& title, const std::vector<JobResult>& results) {
  std::string failures;
  std::string sections;
  std::vector<size_t> numbers(results.size());
  std::iota(numbers.begin(), numbers.end(), 1);
  std::ranges::stable_sort(numbers, std::greater(), [&](size_t number) {
    const JobResult& result = results[number - 1];
    return std::pair(result.state == State::kTooFaulty, result.job.report().fault_share());
  });
  for (const size_t number : numbers) {
    const JobResult& result = results[number - 1];
    sections += Section(number, result);
    if (result.state == State::kFailed || result.state == State::kTooFaulty) {
      absl::SubstituteAndAppend(&failures, "<li><a href=\"#entry-$0\">$1: $2</a></li>\n", number,
                                result.state == State::kFailed ? "Failed" : "Too faulty",
                                Heading(result));
    }
  }
  return absl::Substitute(kPage, Escaped(title), Summary(results), failures, sections);
}

}  // namespace texsynth::cli
