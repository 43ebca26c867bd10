#include "client/cli/commands/commands.h"
#include "client/cli/console/describe.h"
#include "client/cli/console/json.h"
#include "client/cli/job/api_names.h"
#include "client/cli/job/session.h"
#include "engine/codec/codec.h"
#include "engine/codec/color_profile.h"
#include "engine/material/findings.h"
#include "engine/pipeline/synthesize.h"
#include "engine/runtime/status.h"
#include "server/service/ceilings.h"
#include "server/service/recipe.h"

namespace texsynth::cli {
namespace {

struct InspectedMap {
  Path path;
  Role role;
  absl::StatusOr<ImageHeader> header;
  // An identifier and a description for each thing that the map's values and tags say.
  std::vector<std::pair<absl::string_view, absl::string_view>> findings;
};

struct InspectedSample {
  std::string name;
  std::vector<InspectedMap> maps;
  // Or why a job would refuse the sample.
  absl::StatusOr<v1::SampleReport> analysis;
};

class Interruptible final : public Observer {
 public:
  explicit Interruptible(std::stop_token stop) : stop_(std::move(stop)) {}
  bool ShouldStop() const override { return stop_.stop_requested(); }

 private:
  const std::stop_token stop_;
};

// Adds the findings to the maps of a sample that a job accepts, and corrects their roles.
absl::Status AddFindings(const SampleFiles& files, const std::vector<MapName>& names,
                         const Limits& limits, const Observer& observer,
                         std::vector<InspectedMap>& inspected) {
  Material maps;
  for (size_t m = 0; m < names.size(); ++m) {
    TEXSYNTH_ASSIGN_OR_RETURN(Image image,
                              Decode(files.maps[m].file.bytes, limits.max_sample_side, observer));
    maps.push_back({names[m].file, names[m].role, std::move(image), names[m].channels});
  }
  const std::vector<std::vector<Finding>> findings = ReadValues(names, maps);
  for (size_t m = 0; m < names.size(); ++m) {
    InspectedMap& map = inspected[m];
    map.role = RoleByValues(names[m], findings[m]);
    for (const Finding finding : findings[m]) {
      map.findings.emplace_back(FindingName(finding), DescribeFinding(finding));
    }
    if (map.role != Role::kBaseColor && map.role != Role::kEmissive) continue;
    const ColorSpace space = ColorSpaceOf(maps[m].image);
    if (space == ColorSpace::kOther) {
      map.findings.emplace_back("color_profile", "has a colour profile other than sRGB");
    } else if (space == ColorSpace::kUnreadable) {
      map.findings.emplace_back("unreadable_profile", "has a colour profile that cannot be read");
    }
  }
  return absl::OkStatus();
}

InspectedSample InspectSample(const std::string& name, const SamplePaths& paths,
                              const Limits& limits, int64_t max_bytes, Runner& runner,
                              Observer& observer) {
  InspectedSample sample;
  sample.name = name;
  const std::vector<MapName> names = NamesOf(paths);
  std::vector<absl::StatusOr<std::string>> files(names.size());
  Request request{.samples = {{}}};
  absl::Status readable;
  // A job would refuse more, and a folder of hundreds need not be in memory at once to say so.
  const bool analyse = std::ssize(names) <= limits.max_maps;
  for (size_t m = 0; m < names.size(); ++m) {
    absl::StatusOr<std::string>& file = files[m] = ReadInput(paths.maps[m].path, max_bytes);
    readable.Update(file.status());
    sample.maps.push_back({paths.maps[m].path, names[m].role,
                           file.ok() ? Probe(*file, server::kLargestSide) : file.status()});
    if (!file.ok() || !analyse) file = std::string();
    request.samples[0].maps.push_back({{names[m].file, *file}, EngineRole(paths.maps[m].role)});
  }
  const auto reports = readable.ok() ? Analyze(request, limits, runner, observer) : readable;
  const absl::Status status =
      reports.ok() ? AddFindings(request.samples[0], names, limits, observer, sample.maps)
                   : reports.status();
  if (status.ok()) {
    sample.analysis = server::ToMessage(reports->front());
  } else {
    sample.analysis = status;
  }
  return sample;
}

std::string DepthOf(const ImageHeader& header) {
  return header.depth == CV_8U ? "8" : header.depth == CV_16U ? "16" : "float";
}

std::string AsText(const InspectedSample& sample) {
  constexpr const char* kChannels[] = {"grey", "grey+alpha", "RGB", "RGBA"};
  Table table;
  std::string found;
  for (const auto& [path, role, header, findings] : sample.maps) {
    for (const auto& finding : findings) {
      absl::StrAppend(&found, "\n  found: ", path.filename().string(), " ", finding.second);
    }
    std::vector<std::string>& row = table.emplace_back();
    row = {path.filename().string(), absl::StrCat(RoleName(role))};
    if (header.ok()) {
      row.insert(row.end(),
                 {absl::StrCat(header->size.width, "x", header->size.height),
                  DepthOf(*header) + (header->depth == CV_32F ? "" : "-bit"),
                  kChannels[header->channels - 1], absl::StrCat(FormatName(header->format))});
    } else {
      row.insert(row.end(), {"unreadable", "", "", ""});
    }
  }
  return absl::StrCat(sample.name, "\n", Align(table, "  "), found, "\n  ",
                      sample.analysis.ok()
                          ? "analysis: " + DescribeSample(*sample.analysis)
                          : absl::StrCat("refused: ", sample.analysis.status().message()));
}

std::string AsJson(const InspectedSample& sample) {
  std::vector<std::string> maps;
  for (const auto& [path, role, header, findings] : sample.maps) {
    JsonMembers members = {{"file", JsonString(path.string())},
                           {"role", JsonString(RoleName(role))}};
    if (header.ok()) {
      members.insert(members.end(), {{"width", absl::StrCat(header->size.width)},
                                     {"height", absl::StrCat(header->size.height)},
                                     {"depth", JsonString(DepthOf(*header))},
                                     {"channels", absl::StrCat(header->channels)},
                                     {"format", JsonString(FormatName(header->format))}});
    } else {
      members.emplace_back("error", JsonOf(header.status()));
    }
    std::vector<std::string> found;
    found.reserve(findings.size());
    for (const auto& finding : findings) found.push_back(JsonString(finding.first));
    if (!found.empty()) members.emplace_back("findings", JsonArray(found));
    maps.push_back(JsonObject(members));
  }
  JsonMembers members = {{"name", JsonString(sample.name)}, {"maps", JsonArray(maps)}};
  if (sample.analysis.ok()) {
    members.emplace_back("analysis", JsonOf(*sample.analysis));
  } else {
    members.emplace_back("error", JsonOf(sample.analysis.status()));
  }
  return JsonObject(members);
}

}  // namespace

absl::Status Inspect(const Invocation& invocation) {
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const JobSpec spec, ParseJobSpec(invocation.values));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto options, LocalOptionsFrom(invocation.values));
  const std::unique_ptr<Runner> runner = MakeThreadPool(options.threads);
  Interruptible observer(invocation.stop);
  Disk disk;
  const Resolution resolution = Resolve(spec, disk);

  absl::Status status = resolution.jobs.status();
  std::vector<std::string> materials;
  for (const ResolvedJob& job : resolution.jobs.value_or(std::vector<ResolvedJob>())) {
    for (const SamplePaths& paths : job.samples) {
      const Path& first = paths.maps[0].path;
      const Path place =
          paths.maps.size() > 1 && first.has_parent_path() ? first.parent_path() : first;
      const InspectedSample sample =
          InspectSample(spec.each ? job.name : place.string(), paths, options.limits,
                        MaxInputBytes(invocation.values), *runner, observer);
      if (invocation.stop.stop_requested()) return absl::CancelledError("interrupted");
      status.Update(sample.analysis.status());
      console.json() ? materials.push_back(AsJson(sample)) : console.Result(AsText(sample));
    }
  }
  std::vector<std::string> skipped;
  for (const auto& [path, reason] : resolution.skipped) {
    skipped.push_back(
        JsonObject({{"file", JsonString(path.string())}, {"reason", JsonString(reason)}}));
    if (!console.json()) console.Result(absl::StrCat("skipped ", path.string(), ": ", reason));
  }
  std::vector<std::string> warnings;
  for (const std::string& warning : resolution.warnings) {
    warnings.push_back(JsonString(warning));
    console.Warning(warning);
  }
  if (console.json() && resolution.jobs.ok()) {
    console.Result(JsonObject({{"materials", JsonArray(materials)},
                               {"skipped", JsonArray(skipped)},
                               {"warnings", JsonArray(warnings)}}));
  }
  return status;
}

}  // namespace texsynth::cli
