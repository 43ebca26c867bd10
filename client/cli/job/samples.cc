#include "client/cli/job/samples.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "client/cli/args/fields.h"
#include "client/cli/job/api_names.h"
#include "client/cli/job/inputs.h"
#include "client/text.h"
#include "engine/codec/codec.h"
#include "engine/material/contents.h"
#include "engine/material/sample_names.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/file_plan.h"
#include "engine/pipeline/mix_plan.h"
#include "engine/runtime/status.h"
#include "server/service/ceilings.h"
#include "server/service/recipe.h"

namespace texsynth::cli {
namespace {

// In "brick.png --map normal=n.png" the image is the colour map, though its name does not say so.
void AssumeBaseColor(std::vector<MapPath>& maps) {
  if (maps[0].role == v1::ROLE_UNSPECIFIED &&
      RolesFromFileNames({maps[0].path.filename().string()})[0] == Role::kOther &&
      std::ranges::count(maps, v1::ROLE_BASE_COLOR, &MapPath::role) == 0) {
    maps[0].role = v1::ROLE_BASE_COLOR;
  }
}

// True after "texsynth run material/*.png", where the folder was meant.
bool LookLikeOneMaterial(const std::vector<SamplePaths>& samples) {
  std::vector<std::string> names;
  for (const SamplePaths& sample : samples) {
    if (sample.maps.size() == 1) names.push_back(sample.maps[0].path.filename().string());
  }
  std::map<int, Role> roles;
  return std::ranges::any_of(ReadMapNames(names), [&](const MapName& map) {
    return !map.is_preview && roles.try_emplace(map.material, map.role).first->second != map.role;
  });
}

// The deepest folder that holds all of `folders`, which are canonical.
Path CommonFolder(const std::vector<Path>& folders) {
  Path common = folders.front();
  for (const Path& folder : folders) {
    while (*folder.lexically_relative(common).begin() == "..") common = common.parent_path();
  }
  return common;
}

// Whether a file that an attachment is aimed at holds a map or a texture, and not what an earlier
// run left there.
bool IsMap(const Path& file) {
  constexpr int64_t kMostPreviewBytes = 4 << 20;
  std::vector<FolderEntry> entries =
      Disk()
          .List(file.parent_path(), [](const Path&) { return false; })
          .value_or(std::vector<FolderEntry>());
  const auto entry = std::ranges::find(entries, file.filename().string(), &FolderEntry::name);
  if (entry == entries.end()) return false;
  entry->is_output = true;
  // A TIFF tells its size only at its end. A preview is small enough to read whole.
  const std::string bytes = ReadInput(file, kMostPreviewBytes).value_or("");
  if (const auto header = Probe(bytes, server::kLargestSide); header.ok()) {
    entry->size = {header->size.width, header->size.height};
  }
  return std::ranges::any_of(
      ReadFolder(entries, {.each = true}).materials, [&](const auto& material) {
        return std::ranges::count(material.maps, entry - entries.begin()) > 0;
      });
}

class Resolver {
 public:
  Resolver(const JobSpec& spec, Disk& disk, const Disk::Filter& ignores)
      : spec_(spec), disk_(disk) {
    // A mask, a target or the preview may lie among the maps.
    std::set<std::string> others;
    std::set<std::string> outputs;
    for (const auto& file : spec.files) others.insert(FileId(file.second));
    for (const auto& attachment : spec.output.attachments)
      outputs.insert(FileId(attachment.second));
    std::vector<Path> guides(spec.guides.size());
    std::ranges::transform(spec.guides, guides.begin(), &Guide::path);
    for (const auto* paths :
         {&spec.sample_masks, &std::as_const(guides), &spec.targets, &spec.flow_maps}) {
      for (const Path& path : *paths) {
        if (!path.empty()) others.insert(FileId(path));
      }
    }
    if (spec.each && !spec.output.maps.empty()) others.insert(FileId(spec.output.maps));
    ignores_ = [others, outputs, ignores](const Path& path) {
      if (ignores && ignores(path)) return true;
      const std::string id = others.empty() && outputs.empty() ? "" : FileId(path);
      // A map stays among the inputs, which Destination lets no output replace.
      return others.contains(id) || (outputs.contains(id) && !IsMap(path));
    };
  }

  Resolution Run() && {
    result_.jobs = spec_.each ? Each() : Together();
    return std::move(result_);
  }

 private:
  using Jobs = absl::StatusOr<std::vector<ResolvedJob>>;

  // A material that `each` found in or below the folder `root`.
  struct Found {
    Path root;
    Path subfolder;
    ResolvedJob job;
  };

  absl::StatusOr<std::vector<Path>> Match(const Path& pattern) const {
    std::vector<Path> paths = disk_.Match(pattern, ignores_);
    if (paths.empty()) return Invalid("no file matches ", pattern.string(), "; check the path");
    return paths;
  }

  FolderContents Read(const Path& folder, const std::vector<FolderEntry>& entries) {
    FolderContents contents = ReadFolder(entries, {folder.string(), spec_.exclude, spec_.each});
    for (const FolderContents::Skipped& skipped : contents.skipped) {
      result_.skipped.push_back({folder / entries[skipped.entry].name, skipped.reason});
    }
    if (!contents.warning.empty()) result_.warnings.push_back(contents.warning);
    return contents;
  }

  SamplePaths NewSample(size_t index) const {
    const std::vector<Path>& masks = spec_.sample_masks;
    SamplePaths sample{.mask = masks.empty() ? Path() : masks[index % masks.size()]};
    const size_t per_target = spec_.guides.size() / std::max<size_t>(spec_.targets.size(), 1);
    for (size_t first = 0; first < spec_.guides.size() && per_target > 0; first += per_target)
      sample.guides.push_back(spec_.guides[first + index % per_target]);
    return sample;
  }

  ResolvedJob NewJob(std::vector<SamplePaths> samples) const {
    return {"",           std::move(samples), spec_.files,   spec_.output,
            spec_.recipe, spec_.settings,     spec_.targets, spec_.flow_maps};
  }

  // Whether `named`, the path of a --map, stands for `file`. A bare name may stand for a file in a
  // sample's folder.
  bool StandsFor(const Path& named, const Path& file) const {
    return disk_.Exists(named) ? FileId(named) == FileId(file)
                               : named.filename() == file.filename();
  }

  // The maps of a file or a folder. None, if the file is excluded.
  absl::StatusOr<std::vector<MapPath>> MapsOf(const Path& path) {
    if (path == kStandardStream || !disk_.IsFolder(path)) {
      const FolderEntry entry{.name = path.filename().string(), .chosen = true};
      return std::vector<MapPath>(Read(path.parent_path(), {entry}).materials.size(), {path});
    }
    TEXSYNTH_ASSIGN_OR_RETURN(std::vector<FolderEntry> entries, disk_.List(path, ignores_));
    for (FolderEntry& entry : entries) {
      entry.chosen = std::ranges::any_of(
          spec_.maps, [&](const auto& map) { return StandsFor(map.second, path / entry.name); });
    }
    const FolderContents contents = Read(path, entries);
    if (contents.materials.empty()) {
      return Invalid(path.string(),
                     " holds no image; name the folder that the maps are in, or add --each to "
                     "search its subfolders");
    }
    std::vector<MapPath> maps;
    for (const int map : contents.materials[0].maps) maps.push_back({path / entries[map].name});
    return maps;
  }

  // Gives the role to the map that `path` names, or adds the file to the only sample.
  absl::Status PlaceMap(v1::Role role, const Path& path, std::vector<SamplePaths>& samples) const {
    bool placed = false;
    for (SamplePaths& sample : samples) {
      for (MapPath& map : sample.maps) {
        if (!StandsFor(path, map.path)) continue;
        map.role = role;
        placed = true;
      }
    }
    if (placed) return absl::OkStatus();
    if (samples.size() > 1) {
      return Invalid("the map ", path.string(), " is in none of the samples; move it into one");
    }
    samples[0].maps.push_back({path, role});
    return absl::OkStatus();
  }

  Jobs Together() {
    std::vector<SamplePaths> samples;
    for (size_t i = 0; i < spec_.samples.size(); ++i) {
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Path> paths, Match(spec_.samples[i]));
      for (const Path& path : paths) {
        SamplePaths sample = NewSample(i);
        TEXSYNTH_ASSIGN_OR_RETURN(sample.maps, MapsOf(path));
        if (!sample.maps.empty()) samples.push_back(std::move(sample));
      }
    }
    if (spec_.samples.empty()) samples.push_back(NewSample(0));
    if (samples.empty()) return Invalid("every sample is excluded; narrow the patterns");
    const bool lone_image = samples.size() == 1 && samples[0].maps.size() == 1;
    for (const auto& [role, path] : spec_.maps) {
      TEXSYNTH_RETURN_IF_ERROR(PlaceMap(role, path, samples));
    }
    if (lone_image && samples[0].maps.size() > 1) AssumeBaseColor(samples[0].maps);
    const bool by_pattern = samples.size() > std::max<size_t>(spec_.samples.size(), 1);
    if (LookLikeOneMaterial(samples)) {
      result_.warnings.emplace_back(
          "these samples are mixed into one image; for the maps of a material, name their folder "
          "or add --each");
    } else if (by_pattern && FormatOf(spec_.output.maps) == v1::FORMAT_UNSPECIFIED) {
      result_.warnings.push_back(
          absl::StrCat(samples.size(),
                       " samples are mixed into one output; to make each by itself, add --each"));
    }
    return std::vector{NewJob(std::move(samples))};
  }

  // Adds the materials among `entries`, which lie in `subfolder` of `root`, and those below them.
  absl::Status Search(const Path& root, const Path& subfolder,
                      const std::vector<FolderEntry>& entries) {
    const Path folder = subfolder.empty() ? root : root / subfolder;
    const FolderContents contents = Read(folder, entries);
    for (const FolderContents::Material& material : contents.materials) {
      SamplePaths sample = NewSample(0);
      for (const int map : material.maps) sample.maps.push_back({folder / entries[map].name});
      // Arguments may overlap.
      if (!seen_.insert(Canonical(folder) / entries[material.maps[0]].name).second) continue;
      found_.push_back({Canonical(root), subfolder, NewJob({std::move(sample)})});
      // Maps that are named only color.jpg and so on leave the name to their folder.
      ResolvedJob& job = found_.back().job;
      const bool is_plain = MaterialName(NamesOf(job.samples[0])).empty();
      job.name = is_plain ? "" : material.name;
    }
    for (const int index : contents.subfolders) {
      const Path path = folder / entries[index].name;
      if (std::error_code ignored; is_symlink(path, ignored)) {
        result_.skipped.push_back({path, "a link to a folder"});
        continue;
      }
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<FolderEntry> inner, disk_.List(path, ignores_));
      TEXSYNTH_RETURN_IF_ERROR(Search(root, subfolder / entries[index].name, inner));
    }
    return absl::OkStatus();
  }

  // Outputs from different arguments share the output folder, unless two would get one name. Then
  // each argument's go to a subfolder named after its own.
  void SeparateIfNamesCollide() {
    std::map<std::string, Path> root_by_output;
    std::vector<Path> roots;
    bool collide = false;
    for (const Found& found : found_) {
      roots.push_back(found.root);
      for (const Path& name : OutputNames(found.job)) {
        const std::string output = absl::AsciiStrToLower((found.subfolder / name).string());
        collide |= root_by_output.try_emplace(output, found.root).first->second != found.root;
      }
    }
    if (!collide) return;
    const Path common = CommonFolder(roots);
    for (Found& found : found_) {
      if (found.root != common)
        found.subfolder = found.root.lexically_relative(common) / found.subfolder;
    }
  }

  Jobs Each() {
    // Files that lie side by side are read as a folder of just these would be.
    std::map<Path, std::vector<FolderEntry>> files_by_folder;
    for (const Path& pattern : spec_.samples) {
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Path> paths, Match(pattern));
      for (const Path& path : paths) {
        if (!disk_.IsFolder(path)) {
          FolderEntry& entry =
              files_by_folder[path.parent_path()].emplace_back(disk_.EntryOf(path));
          entry.chosen = !disk_.Exists(path);  // So that its job fails, and names it.
          continue;
        }
        const Path named = path.has_filename() ? path : path.parent_path();
        if (IsExcluded(named.string(), spec_.exclude)) {
          result_.skipped.push_back({path, "excluded"});
          continue;
        }
        TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<FolderEntry> entries,
                                  disk_.List(path, ignores_));
        TEXSYNTH_RETURN_IF_ERROR(Search(path, {}, entries));
      }
    }
    for (auto& [folder, entries] : files_by_folder) {
      std::ranges::sort(entries, {}, &FolderEntry::name);
      const auto same = [](const FolderEntry& a, const FolderEntry& b) { return a.name == b.name; };
      entries.erase(std::unique(entries.begin(), entries.end(), same), entries.end());
      TEXSYNTH_RETURN_IF_ERROR(Search(folder, {}, entries));
    }
    if (found_.empty()) return Invalid("there is no image among the samples; name their folder");
    SeparateIfNamesCollide();
    std::vector<ResolvedJob> jobs;
    for (Found& found : found_) {
      const Path folder = found.subfolder.empty() ? found.root.filename() : found.subfolder;
      found.job.name =
          (found.job.name.empty() ? folder : found.subfolder / found.job.name).string();
      found.job.output.maps = spec_.output.maps / found.subfolder / "";
      jobs.push_back(std::move(found.job));
    }
    return jobs;
  }

  const JobSpec& spec_;
  Disk& disk_;
  Disk::Filter ignores_;
  std::set<Path> seen_;
  std::vector<Found> found_;
  Resolution result_;
};

std::vector<std::string> FileNames(const SamplePaths& sample) {
  std::vector<std::string> names;
  names.reserve(sample.maps.size());
  for (const MapPath& map : sample.maps) names.push_back(NameOfInput(map.path));
  return names;
}

}  // namespace

Resolution Resolve(const JobSpec& spec, Disk& disk, const Disk::Filter& ignores) {
  return Resolver(spec, disk, ignores).Run();
}

void Tell(const Resolution& resolution, Console& console) {
  for (const Resolution::Skipped& skipped : resolution.skipped) {
    console.Notice(absl::StrCat("skipped ", skipped.path.string(), ": ", skipped.reason));
  }
  for (const std::string& warning : resolution.warnings) console.Warning(warning);
}

std::string NameOfInput(const Path& path) {
  return path == kStandardStream ? "stdin" : client::ImageName(path.filename().string());
}

std::string NameOfFirstMap(const ResolvedJob& job) {
  const Path& path = job.samples[0].maps[0].path;
  const v1::Recipe& recipe = job.recipe;
  const bool needs_name = recipe.convert() && recipe.name().empty() &&
                          (recipe.pack() != v1::PACK_UNSPECIFIED || recipe.channels_size() > 0);
  if (!needs_name || !MaterialName(NamesOf(job.samples[0])).empty()) return NameOfInput(path);
  const std::string folder = NameOfInput(Canonical(path.parent_path()));
  return absl::StrCat(PrintableName(folder), "/", NameOfInput(path));
}

std::vector<Path> InputsOf(const ResolvedJob& job) {
  std::vector<Path> paths;
  for (const SamplePaths& sample : job.samples) {
    for (const MapPath& map : sample.maps) paths.push_back(map.path);
    paths.push_back(sample.mask);
    for (const Guide& guide : sample.guides) paths.push_back(guide.path);
  }
  for (const auto* more : {&job.targets, &job.flow_maps})
    paths.insert(paths.end(), more->begin(), more->end());
  for (const auto& file : job.files) paths.push_back(file.second);
  std::erase_if(paths, [](const Path& path) { return path.empty() || path == kStandardStream; });
  return paths;
}

std::vector<MapName> NamesOf(const SamplePaths& sample) {
  std::vector<std::optional<Role>> roles(sample.maps.size());
  for (size_t m = 0; m < roles.size(); ++m) roles[m] = EngineRole(sample.maps[m].role);
  return ReadSampleNames(FileNames(sample), roles);
}

std::vector<Path> OutputNames(const ResolvedJob& job) {
  // The service says what is wrong with a recipe, so here it only has no outputs to expect.
  absl::StatusOr<Request> request = server::ToRequest(job.recipe, {});
  if (!request.ok()) return {};
  for (const SamplePaths& sample : job.samples) {
    std::vector<MapFile>& maps = request->samples.emplace_back().maps;
    for (const MapPath& map : sample.maps)
      maps.push_back({{NameOfInput(map.path)}, EngineRole(map.role)});
  }
  request->samples[0].maps[0].file.name = NameOfFirstMap(job);
  std::vector<MapName> maps = PlanMix(*request).maps;
  std::ranges::copy(AddedMapNames(*request, maps), std::back_inserter(maps));
  std::vector<std::string> names;
  std::vector<std::string> extensions;
  for (const PackedTexture& texture :
       PlanTextures(*request, maps).value_or(std::vector<PackedTexture>())) {
    const Format own =
        FormatFromExtension(ExtensionOf(maps[texture.map].file)).value_or(Format::kPng);
    const Format lossless =
        LosslessFormatFor({.format = own, .depth = own == Format::kHdr ? CV_32F : CV_8U});
    const Format usual =
        UsualFormat(*request, texture, lossless == Format::kExr).value_or(lossless);
    names.push_back(texture.output_name);
    extensions.emplace_back(FormatExtension(request->format.value_or(usual)));
  }
  std::vector<Path> outputs;
  for (const std::string& stem : OutputStems(names, extensions)) {
    outputs.emplace_back(absl::StrCat(stem, ".", extensions[outputs.size()]));
  }
  if (request->pack == Packing::kGltf)
    outputs.emplace_back(PackedName(Packing::kGltf, maps, GivenName(*request, maps)) + ".gltf");
  return outputs;
}

}  // namespace texsynth::cli
