#include "client/cli/batch/plan.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "absl/strings/str_join.h"
#include "client/cli/job/api_names.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// Both are canonical.
bool IsWithin(const Path& path, const Path& folder) {
  return std::ranges::mismatch(folder, path).in1 == folder.end();
}

class Planner {
 public:
  Planner(const std::vector<Entry>& entries, const Records& records)
      : entries_(entries), records_(records) {}

  // What an entry reads may depend on what others will write into its folder, or into the reach of
  // its pattern. So this resolves all entries again and again, until the outputs stay the same.
  absl::StatusOr<BatchPlan> Run(bool force, Console& console) {
    for (size_t round = 0; round <= entries_.size(); ++round) {
      ResolveAll();
      const std::vector<Path> outputs = CollectOutputs();
      LinkReadersToWriters();
      // At once, since in a cycle the outputs could multiply with each round.
      TEXSYNTH_RETURN_IF_ERROR(Order());
      if (outputs == expected_ || entries_.size() == 1) break;
      disk_.Expect(expected_ = outputs);
    }
    LinkToUnknownOutputs();
    TEXSYNTH_RETURN_IF_ERROR(Order());
    for (const Resolution& resolution : resolutions_) Tell(resolution, console);
    TEXSYNTH_RETURN_IF_ERROR(CheckSources(force));
    return std::move(plan_);
  }

 private:
  bool Made(const Path& file) {
    const auto [known, added] = made_.try_emplace(file);
    if (added) known->second = records_.Made(file);
    return known->second;
  }

  // An entry must not take its own outputs for samples, of this run or of an earlier one.
  bool IsOwnOutput(size_t entry, const Path& path) {
    std::error_code ignored;
    if (const auto writer = writing_entries_.find(FileId(path)); writer != writing_entries_.end()) {
      if (writer->second != entry) return false;
      if (!exists(path, ignored)) return true;
    }
    const Path& output = entries_[entry].spec.output.maps;
    const Path folder = Canonical(is_directory(output, ignored) ? output : output.parent_path());
    const Path file = Canonical(path);
    return (entries_[entry].spec.each ? IsWithin(file, folder) : file.parent_path() == folder) &&
           Made(path);
  }

  void ResolveAll() {
    plan_ = {};
    resolutions_.clear();
    for (size_t e = 0; e < entries_.size(); ++e) {
      const Entry& entry = entries_[e];
      Resolution& resolution = resolutions_.emplace_back(
          Resolve(entry.spec, disk_, [&](const Path& path) { return IsOwnOutput(e, path); }));
      if (!resolution.jobs.ok()) {
        plan_.jobs.push_back({e, entry.name, resolution.jobs.status()});
        continue;
      }
      for (ResolvedJob& job : *resolution.jobs) {
        const std::string name =
            job.name.empty() ? entry.name : (Path(entry.name) / job.name).string();
        absl::StatusOr<Destination> destination = Destination::ForJob(job);
        PlannedJob& planned =
            plan_.jobs.emplace_back(PlannedJob{e, name, destination.status(), std::move(job)});
        if (destination.ok()) planned.destination = *std::move(destination);
      }
    }
  }

  // Not so if its sample is missing and may be a folder, whose maps would name the outputs.
  bool KnowsItsOutputs(const PlannedJob& job) const {
    if (!job.destination) return false;
    const Path& sample = job.job.samples[0].maps[0].path;
    return FormatOf(job.job.output.maps) != v1::FORMAT_UNSPECIFIED || sample.has_extension() ||
           disk_.Exists(sample);
  }

  std::vector<Path> CollectOutputs() {
    std::vector<Path> outputs;
    writing_entries_.clear();
    for (size_t j = 0; j < plan_.jobs.size(); ++j) {
      const PlannedJob& job = plan_.jobs[j];
      std::vector<Path> files;
      if (KnowsItsOutputs(job)) {
        files = job.destination->expected();
      } else if (const Path& output = entries_[job.entry].spec.output.maps;
                 FormatOf(output) != v1::FORMAT_UNSPECIFIED) {
        files = {output};
      }
      for (const Path& file : files) {
        const std::string id = FileId(file);
        plan_.writers.try_emplace(id, j);
        writing_entries_.try_emplace(id, job.entry);
        outputs.push_back(file);
      }
    }
    return outputs;
  }

  // Dependants wait for jobs of other entries only. CheckSources refuses the rest.
  void Link(size_t reader, size_t writer) {
    if (plan_.jobs[reader].entry != plan_.jobs[writer].entry)
      plan_.jobs[reader].needs.push_back(writer);
  }

  void LinkReadersToWriters() {
    // Jobs whose outputs are not known, by the folder that they write to.
    std::multimap<Path, size_t> unknown;
    for (size_t j = 0; j < plan_.jobs.size(); ++j) {
      if (KnowsItsOutputs(plan_.jobs[j])) continue;
      unknown.emplace(Canonical(entries_[plan_.jobs[j].entry].spec.output.maps), j);
    }
    for (size_t j = 0; j < plan_.jobs.size(); ++j) {
      for (const Path& file : InputsOf(plan_.jobs[j].job)) {
        const std::string id = FileId(file);
        plan_.readers.try_emplace(id, j);
        if (const auto writer = plan_.writers.find(id); writer != plan_.writers.end()) {
          Link(j, writer->second);
        }
      }
      for (const Path& sample : entries_[plan_.jobs[j].entry].spec.samples) {
        if (unknown.empty() || disk_.Exists(sample)) continue;
        const auto [first, last] = unknown.equal_range(Canonical(sample));
        for (auto writer = first; writer != last; ++writer) Link(j, writer->second);
      }
    }
  }

  // A job whose outputs are still unknown is bound to fail. What it wrote in an earlier run is then
  // stale, so whoever reads from its folder must not go ahead.
  void LinkToUnknownOutputs() {
    for (size_t writer = 0; writer < plan_.jobs.size(); ++writer) {
      if (KnowsItsOutputs(plan_.jobs[writer])) continue;
      const Path folder = Canonical(entries_[plan_.jobs[writer].entry].spec.output.maps);
      for (size_t reader = 0; reader < plan_.jobs.size(); ++reader) {
        if (!KnowsItsOutputs(plan_.jobs[reader])) continue;
        for (const Path& file : InputsOf(plan_.jobs[reader].job)) {
          if (IsWithin(Canonical(file), folder) && !plan_.writers.contains(FileId(file)) &&
              (!disk_.Exists(file) || Made(file))) {
            Link(reader, writer);
          }
        }
      }
    }
  }

  // Orders by the longest chain of entries that lead up to a job's, so that jobs which need not
  // wait go first.
  absl::Status Order() {
    std::vector<std::set<size_t>> needs(entries_.size());
    std::vector<std::vector<size_t>> dependants(entries_.size());
    for (const PlannedJob& job : plan_.jobs) {
      for (const size_t need : job.needs) {
        const size_t other = plan_.jobs[need].entry;
        if (needs[job.entry].insert(other).second) dependants[other].push_back(job.entry);
      }
    }
    std::vector<size_t> ready;
    for (size_t e = 0; e < entries_.size(); ++e) {
      if (needs[e].empty()) ready.push_back(e);
    }
    std::vector<int> depth(entries_.size());
    for (size_t next = 0; next < ready.size(); ++next) {
      const size_t done = ready[next];
      for (const size_t dependant : dependants[done]) {
        depth[dependant] = depth[done] + 1;
        needs[dependant].erase(done);
        if (needs[dependant].empty()) ready.push_back(dependant);
      }
    }
    if (ready.size() < entries_.size()) return Cycle(needs);
    plan_.order.resize(plan_.jobs.size());
    std::iota(plan_.order.begin(), plan_.order.end(), 0);
    std::ranges::stable_sort(plan_.order, {}, [&](size_t j) { return depth[plan_.jobs[j].entry]; });
    return absl::OkStatus();
  }

  // Every entry that still has `needs` leads into a cycle.
  absl::Status Cycle(const std::vector<std::set<size_t>>& needs) const {
    std::vector<size_t> path;
    size_t entry = std::ranges::find_if_not(needs, &std::set<size_t>::empty) - needs.begin();
    for (; std::ranges::count(path, entry) == 0; entry = *needs[entry].begin())
      path.push_back(entry);
    path.erase(path.begin(), std::ranges::find(path, entry));
    path.push_back(entry);
    const auto name = [&](std::string* text, size_t e) {
      absl::StrAppend(text, "entry ", e + 1, " (", entries_[e].name, ")");
    };
    return Invalid("the entries form a cycle: ", absl::StrJoin(path, ", which needs ", name),
                   "; give one another sample or output");
  }

  absl::Status CheckSources(bool force) {
    for (const PlannedJob& reader : plan_.jobs) {
      for (const Path& file : InputsOf(reader.job)) {
        const auto found = plan_.writers.find(FileId(file));
        if (found == plan_.writers.end()) continue;
        const PlannedJob& writer = plan_.jobs[found->second];
        if (writer.entry == reader.entry && entries_[reader.entry].spec.each) {
          return Invalid(Describe(writer), ": an output would replace the input ", file.string(),
                         "; write to another place");
        }
        if (std::error_code ignored;
            writer.entry > reader.entry && !force && exists(file, ignored) && !Made(file)) {
          return Invalid(Describe(writer), " would replace ", file.string(), ", which ",
                         Describe(reader), " reads and this batch has no record of making; ",
                         "change that output, or give --force to replace the file");
        }
      }
    }
    return absl::OkStatus();
  }

  const std::vector<Entry>& entries_;
  const Records& records_;
  Disk disk_;
  std::map<Path, bool> made_;
  // Of the last round: the outputs, and by FileId the entry that writes each.
  std::vector<Path> expected_;
  std::map<std::string, size_t> writing_entries_;
  std::vector<Resolution> resolutions_;
  BatchPlan plan_;
};

}  // namespace

absl::StatusOr<BatchPlan> PlanBatch(const std::vector<Entry>& entries, const Records& records,
                                    bool force, Console& console) {
  return Planner(entries, records).Run(force, console);
}

std::string Describe(const PlannedJob& job) {
  return absl::StrCat("entry ", job.entry + 1, " (", job.name, ")");
}

}  // namespace texsynth::cli
