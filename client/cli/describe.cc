#include "client/cli/describe.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "client/cli/method_options.h"

namespace texsynth::cli {
namespace {

using Table = std::vector<std::vector<std::string>>;

// Rows must have the same number of cells.
std::string Align(const Table& table, const char* indent) {
  std::vector<size_t> widths(table.empty() ? 0 : table[0].size());
  for (const auto& row : table) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  return absl::StrJoin(table, "\n", [&](std::string* text, const auto& row) {
    text->append(indent);
    for (size_t i = 0; i < row.size(); ++i)
      absl::StrAppendFormat(text, "%-*s  ", widths[i], row[i]);
    absl::StripTrailingAsciiWhitespace(text);
  });
}

absl::Time ToTime(const google::protobuf::Timestamp& time) {
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

std::string SizeOf(const v1::Job& job) {
  return absl::StrCat(job.size().width(), "x", job.size().height());
}

std::string Syntax(const v1::OptionInfo& option) {
  if (!option.choices().empty()) return absl::StrJoin(option.choices(), "|");
  if (option.has_min()) return absl::StrFormat("%.10g to %.10g", option.min(), option.max());
  if (option.type() == "bool") return "true|false";
  if (option.type() == "position") return "X,Y";
  if (option.type() == "placements") return "X,Y:X,Y/X,Y";
  return option.type();
}

}  // namespace

std::string StateName(const v1::Job& job) {
  return EnumName(v1::JobState_descriptor(), job.state());
}

std::string DescribeResult(const v1::Job& job) {
  const double seconds = absl::ToDoubleSeconds(ToTime(job.end_time()) - ToTime(job.start_time()));
  return absl::StrCat(SizeOf(job), " by ", MethodName(job.method()),
                      job.cached() ? ", from the cache" : absl::StrFormat(" in %.2f s", seconds));
}

std::string DescribeJobs(const v1::ListJobsResponse& jobs) {
  Table table = {{"ID", "STATE", "METHOD", "SIZE", "CREATED", "LABELS"}};
  for (const v1::Job& job : jobs.jobs()) {
    std::string state = StateName(job);
    if (job.state() == v1::JOB_STATE_RUNNING) {
      absl::StrAppendFormat(&state, " %.0f%%", 100 * job.progress().fraction());
    }
    std::vector<std::string> labels;
    for (const auto& [key, value] : job.settings().labels()) {
      labels.push_back(absl::StrCat(key, "=", value));
    }
    std::sort(labels.begin(), labels.end());
    table.push_back(
        {job.id(), state, MethodName(job.method()), SizeOf(job),
         absl::FormatTime("%Y-%m-%d %H:%M:%S", ToTime(job.create_time()), absl::LocalTimeZone()),
         absl::StrJoin(labels, ",")});
  }
  return Align(table, "");
}

std::string DescribeMethod(const v1::MethodInfo& method) {
  Table table;
  for (const v1::OptionInfo& option : method.options()) {
    const std::string& usual = option.default_value();
    table.push_back({option.name(), Syntax(option),
                     usual.empty() ? "automatic" : "default " + usual, option.help()});
  }
  return absl::StrCat(method.name(), ": ", method.summary(), "\n  Honours ",
                      absl::StrJoin(method.abilities(), ", "), table.empty() ? "" : "\n",
                      Align(table, "  "));
}

std::string DescribeLimits(const v1::Limits& limits) {
  return absl::StrCat("Limits: samples of ", limits.max_sample_side(), " and outputs of ",
                      limits.max_output_side(), " pixels a side, ", limits.max_maps(), " maps, ",
                      limits.max_samples(), " samples, ", limits.max_variants(), " variants, ",
                      limits.memory_budget_bytes() >> 20, " MiB of memory");
}

}  // namespace texsynth::cli
