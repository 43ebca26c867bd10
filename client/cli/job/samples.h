// From the files, folders and patterns that the user named to the maps of each job. The rules for
// what a folder holds are the engine's, in engine/material/folder.h.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/console/console.h"
#include "client/cli/job/disk.h"
#include "client/cli/job/job_spec.h"
#include "engine/material/names.h"

namespace texsynth::cli {

struct MapPath {
  Path path;
  v1::Role role = v1::ROLE_UNSPECIFIED;
};

// A mask that was not given is empty.
struct SamplePaths {
  std::vector<MapPath> maps;
  Path mask;
  // One for each target, or none.
  std::vector<Guide> guides;
};

// One job, with every file named.
struct ResolvedJob {
  // If the job is one of several, this names its material, after the subfolder of its outputs.
  std::string name;
  std::vector<SamplePaths> samples;
  // As in JobSpec.
  std::map<std::string, Path> files;
  OutputPaths output;
  v1::Recipe recipe;
  v1::JobSettings settings;
  // As in JobSpec.
  std::vector<Path> targets;
  std::vector<Path> flow_maps;
};

struct Resolution {
  struct Skipped {
    Path path;
    std::string reason;
  };

  // One, unless the spec says `each`.
  absl::StatusOr<std::vector<ResolvedJob>> jobs;
  std::vector<Skipped> skipped;
  // What looks like a mistake.
  std::vector<std::string> warnings;
};

// Reads no more of a file than its head. `ignores` hides files from folders and patterns.
Resolution Resolve(const JobSpec& spec, Disk& disk, const Disk::Filter& ignores = nullptr);

// Prints what was skipped, and the warnings.
void Tell(const Resolution& resolution, Console& console);

// The name under which a file is sent.
std::string NameOfInput(const Path& path);

// The same for the job's first map. It includes the folder where that may name the material.
std::string NameOfFirstMap(const ResolvedJob& job);

// Every file that the job reads.
std::vector<Path> InputsOf(const ResolvedJob& job);

// What the engine will make of the names of a sample's maps.
std::vector<MapName> NamesOf(const SamplePaths& sample);

// The names that the job's outputs will have, before variants are numbered. Extensions are taken at
// their word, so a map whose content is of another format may come out under another.
std::vector<Path> OutputNames(const ResolvedJob& job);

}  // namespace texsynth::cli
