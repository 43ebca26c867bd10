#include "client/cli/console/describe.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "client/cli/args/fields.h"
#include "server/runtime/text.h"
#include "server/service/methods.h"

namespace texsynth::cli {
namespace {

absl::Time ToTime(const google::protobuf::Timestamp& time) {
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

std::string LocalTime(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", ToTime(time), absl::LocalTimeZone());
}

std::string OrDash(const std::string& cell) { return cell.empty() ? "-" : cell; }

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

std::string StateName(const v1::Job& job) {
  return EnumName(v1::JobState_descriptor(), job.state());
}

std::string DescribeResult(const v1::Job& job) {
  const double seconds = absl::ToDoubleSeconds(ToTime(job.end_time()) - ToTime(job.start_time()));
  return absl::StrCat(
      SizeOf(job),
      job.has_method() ? " by " + server::MethodName(job.method()) : " without synthesis",
      job.cached() ? ", from the cache" : absl::StrFormat(" in %.2f s", seconds));
}

std::string DescribeRoles(const v1::Job& job) {
  std::vector<std::string> maps;
  for (const v1::Output& output : job.outputs()) {
    if (output.variant() != 0) continue;
    maps.push_back(
        absl::StrCat(output.name(), " ", EnumName(v1::Role_descriptor(), output.role())));
  }
  if (maps.size() == 1 && job.outputs(0).role() == v1::ROLE_BASE_COLOR) return "";
  return absl::StrJoin(maps, ", ");
}

std::string DescribeSample(const v1::SampleReport& sample) {
  std::string text = sample.structure() == "none" ? "no regular structure" : sample.structure();
  for (int i = 0; i < sample.periods_size(); ++i) {
    absl::StrAppendFormat(&text, "%s%.4g", i == 0 ? ", period " : " by ", sample.periods(i));
  }
  if (!sample.periods().empty()) text += " px";
  if (sample.cells() > 0) {
    absl::StrAppendFormat(&text, ", %d cells (%.0f%% sure)", sample.cells(),
                          100 * sample.cell_confidence());
  }
  if (sample.tiles_x() || sample.tiles_y()) {
    absl::StrAppend(&text, ", already tiles",
                    !sample.tiles_y()   ? " on x"
                    : !sample.tiles_x() ? " on y"
                                        : "");
  }
  for (int i = 0; i < sample.corners_size(); ++i) {
    absl::StrAppend(&text, i == 0 ? ", straightened from --corners " : ":", sample.corners(i).x(),
                    ",", sample.corners(i).y());
  }
  if (sample.light_ratio() > 0)
    absl::StrAppendFormat(&text, ", light evened out from %.2f:1", sample.light_ratio());
  return text;
}

std::string DescribeReport(const v1::Report& report) {
  std::vector<std::string> parts;
  for (const v1::SampleReport& sample : report.samples()) parts.push_back(DescribeSample(sample));
  if (report.stretch_x() != 1 || report.stretch_y() != 1) {
    parts.push_back(
        absl::StrFormat("stretched %.3f by %.3f", report.stretch_x(), report.stretch_y()));
  }
  parts.push_back(absl::StrFormat("%.1f%% in faults", 100 * report.fault_share()));
  parts.push_back(absl::StrFormat("seam error %.2f", report.seam_error()));
  if (report.broken_share() > 0) {
    parts.push_back(absl::StrFormat("%.1f%% in broken cells", 100 * report.broken_share()));
  }
  return absl::StrJoin(parts, "; ");
}

std::string DescribeImages(const v1::ListImagesResponse& images) {
  Table table = {{"DIGEST", "BYTES", "EXPIRES"}};
  for (const v1::StoredImage& image : images.images()) {
    table.push_back({image.digest(), absl::StrCat(image.size_bytes()),
                     image.in_use() ? "in use" : LocalTime(image.expire_time())});
  }
  return Align(table);
}

std::string DescribeJobs(const v1::ListJobsResponse& jobs) {
  Table table = {{"ID", "STATE", "METHOD", "SIZE", "CREATED", "LABELS", "SAMPLE", "REASON"}};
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
    table.push_back({job.id(), state, job.has_method() ? server::MethodName(job.method()) : "-",
                     SizeOf(job), LocalTime(job.create_time()), OrDash(absl::StrJoin(labels, ",")),
                     OrDash(absl::StrJoin(job.sample_names(), ",")),
                     job.has_error() ? job.error().message() : job.wait_reason()});
  }
  return Align(table);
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

std::string DescribeUsage(const v1::GetUsageResponse& usage) {
  const auto bytes = [](uint64_t count) { return server::ByteCount(static_cast<int64_t>(count)); };
  const std::string quota =
      usage.max_stored_bytes() == 0 ? "" : " of " + bytes(usage.max_stored_bytes());
  return Align({{"tenant", usage.tenant()},
                {"stored", bytes(usage.stored_bytes()) + quota},
                {"images", absl::StrCat(usage.images(), ", ", bytes(usage.image_bytes()))},
                {"queued jobs", absl::StrCat(usage.queued_jobs(), " of ", usage.max_queued_jobs())},
                {"running jobs", absl::StrCat(usage.running_jobs())}});
}

std::string DescribeLimits(const v1::Limits& limits) {
  return absl::StrCat("Limits: samples of ", limits.max_sample_side(), " and outputs of ",
                      limits.max_output_side(), " pixels a side, ", limits.max_maps(), " maps, ",
                      limits.max_samples(), " samples, ", limits.max_variants(), " variants, ",
                      limits.memory_budget_bytes() >> 20, " MiB of memory");
}

}  // namespace texsynth::cli
