#include "client/cli/job/destination.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <deque>
#include <future>
#include <set>

#include "absl/strings/match.h"
#include "client/cli/args/fields.h"
#include "client/cli/job/api_names.h"
#include "client/cli/job/transcoder.h"
#include "client/text.h"
#include "engine/pipeline/gltf.h"
#include "engine/pipeline/tile_set.h"
#include "engine/runtime/status.h"
#include "engine/runtime/xml.h"
#include "server/service/ceilings.h"

namespace texsynth::cli {
namespace {

using client::PendingFile;

absl::Status NoFormat(const Path& path, absl::string_view alternative) {
  return Invalid("cannot write ", path.string(), ": its extension is not that of an output format",
                 "; end it in .png, .jpg, .tga, .tif, .webp, .exr, .dds or .ktx2", alternative);
}

// A glTF file refers to its textures by the names that the server gave them.
absl::Status CheckGltfFolder(const Path& path) {
  const bool is_file = FormatOf(path) != v1::FORMAT_UNSPECIFIED || path.extension() == ".gltf" ||
                       path.extension() == ".glb";
  if (std::error_code ignored;
      path != kStandardStream && (!is_file || is_directory(path, ignored))) {
    return absl::OkStatus();
  }
  return Invalid("a glTF material is several files, so the output cannot be ", path.string(),
                 "; name a folder");
}

bool IsPlainName(absl::string_view name) {
  return !name.empty() && name != "." && name != ".." && !absl::StrContains(name, '/') &&
         !absl::StrContains(name, '\0');
}

// `path` for variant `variant` of `variants`.
Path Numbered(Path path, size_t variant, size_t variants) {
  if (variants <= 1 || path == kStandardStream) return path;
  return path.replace_filename(
      absl::StrCat(path.stem().string(), "_", variant + 1, path.extension().string()));
}

// Receiving, checking and writing one file keep little more than one core busy.
constexpr size_t kDownloadsAtOnce = 3;

bool NeedsTranscoding(const v1::Output& output, const Path& path) {
  const v1::Format wanted = FormatOf(path);
  return wanted != output.format() && wanted != v1::FORMAT_UNSPECIFIED &&
         output.format() != v1::FORMAT_UNSPECIFIED;
}

absl::Status DownloadInto(client::Client& client, const std::string& job_id,
                          const v1::Output& output, PendingFile& file,
                          const std::stop_token& stop) {
  TEXSYNTH_RETURN_IF_ERROR(client.Download(
      job_id, output, [&](absl::string_view bytes) { return file.Append(bytes); }, stop));
  return file.Close();
}

// A tile set names its sheet, which the user may have given another name.
std::string WithSheetName(std::string tsx, const Path& sheet) {
  const std::string start = "<image source=\"";
  const size_t found = tsx.find(start);
  if (found == std::string::npos) return tsx;
  const size_t name = found + start.size();
  return tsx.replace(name, tsx.find('"', name) - name,
                     EscapeXml(client::ValidUtf8(sheet.filename().string())));
}

absl::Status WriteToStdout(const std::string& bytes) {
  if (fwrite(bytes.data(), 1, bytes.size(), stdout) == bytes.size() && fflush(stdout) == 0) {
    return absl::OkStatus();
  }
  return absl::DataLossError("cannot write to stdout: " + std::generic_category().message(errno));
}

}  // namespace

absl::StatusOr<Destination> Destination::ForJob(ResolvedJob& job) {
  Destination destination(job.output);
  destination.inputs_ = InputsOf(job);
  const std::vector<Path> names = OutputNames(job);
  if (job.recipe.pack() == v1::PACK_GLTF)
    TEXSYNTH_RETURN_IF_ERROR(CheckGltfFolder(job.output.maps));
  TEXSYNTH_RETURN_IF_ERROR(destination.Choose(names.size(), job.recipe.format()));
  std::vector<Path> files;
  if (destination.is_folder_) {
    for (const Path& name : names) files.push_back(job.output.maps / name);
  } else {
    files.push_back(job.output.maps);
    if (job.recipe.format() == v1::FORMAT_UNSPECIFIED) job.recipe.set_format(FormatOf(files[0]));
  }
  for (const auto& [kind, path] : job.output.attachments) {
    (kind == kPreviewKind ? destination.expected_ : files).push_back(path);
  }
  // Any more are refused by every server.
  const size_t variants = std::clamp<size_t>(job.recipe.variants(), 1, server::kMostVariants);
  for (const Path& file : files) {
    for (size_t v = 0; v < variants; ++v)
      destination.expected_.push_back(Numbered(file, v, variants));
  }
  return destination;
}

absl::StatusOr<Destination> Destination::ForMaps(const OutputPaths& output, size_t maps,
                                                 bool convert_color) {
  Destination destination(output);
  destination.convert_color_ = convert_color;
  TEXSYNTH_RETURN_IF_ERROR(destination.Choose(maps, v1::FORMAT_UNSPECIFIED));
  return destination;
}

absl::Status Destination::Choose(size_t maps, v1::Format format) {
  const Path& path = output_.maps;
  if (path.empty()) return Invalid("the output is missing; name a file or a folder with -o");
  if (path == kStandardStream) {
    if (maps <= 1) return absl::OkStatus();
    return Invalid("cannot write a material's ", maps, " maps to stdout; name a folder");
  }
  std::error_code ignored;
  const v1::Format implied = FormatOf(path);
  is_folder_ = is_directory(path, ignored) || !path.has_filename() ||
               (!path.has_extension() && !exists(path, ignored)) ||
               (maps > 1 && implied == v1::FORMAT_UNSPECIFIED);
  if (is_folder_) return absl::OkStatus();
  if (maps > 1) {
    return Invalid("cannot write a material's ", maps, " maps to the one file ", path.string(),
                   "; name a folder, such as ", Path(path).replace_extension().string(), "/");
  }
  if (implied == v1::FORMAT_UNSPECIFIED) {
    const bool misleading = FormatFromExtension(ExtensionOf(path)).has_value();
    if (format != v1::FORMAT_UNSPECIFIED && !misleading) return absl::OkStatus();
    return NoFormat(path, ", or in / for a folder");
  }
  if (format != v1::FORMAT_UNSPECIFIED && format != implied) {
    return Invalid("the format ", EnumName(v1::Format_descriptor(), format),
                   " contradicts the extension of ", path.string(), "; change one");
  }
  return absl::OkStatus();
}

bool Destination::uses_stdout() const {
  return output_.maps == kStandardStream ||
         std::ranges::any_of(output_.attachments,
                             [](const auto& named) { return named.second == kStandardStream; });
}

absl::Status Destination::Check(bool create_parents) const {
  if (uses_stdout() && isatty(STDOUT_FILENO)) {
    return Invalid("- stands for stdout, which is a terminal; redirect it, or name a file");
  }
  const Path& maps = output_.maps;
  const auto check = [&](const Path& path) {
    if (path == kStandardStream) return absl::OkStatus();
    // The output's folder may be an attachment's too.
    const bool inside = is_folder_ && Canonical(path.parent_path()) == Canonical(maps);
    return create_parents || inside ? client::CheckCreatable(path)
                                    : PendingFile::Create(path).status();
  };
  if (std::error_code ignored;
      is_folder_ && !is_directory(maps, ignored) && exists((maps / "").parent_path(), ignored)) {
    return Invalid("cannot create the folder ", maps.string(),
                   ": a file has that name; choose another");
  }
  TEXSYNTH_RETURN_IF_ERROR(check(is_folder_ ? maps / "*" : maps));
  for (const auto& [kind, path] : output_.attachments) {
    if (path != kStandardStream) {
      if (kind == kPreviewKind && FormatOf(path) == v1::FORMAT_UNSPECIFIED)
        return NoFormat(path, "");
      if (path.lexically_normal() == maps.lexically_normal()) {
        return Invalid("the ", kind, " would replace the output ", maps.string(), "; rename one");
      }
    }
    TEXSYNTH_RETURN_IF_ERROR(check(path));
  }
  return CheckPaths(expected_);
}

absl::Status Destination::CheckPaths(const std::vector<Path>& paths) const {
  if (const auto streams = std::ranges::count(paths, kStandardStream); streams > 1) {
    return Invalid("cannot write ", streams, " files to stdout; name a file or a folder");
  }
  std::set<std::string> distinct;
  for (const Path& path : paths) {
    if (path == kStandardStream) continue;
    for (const Path& input : inputs_) {
      if (std::error_code missing; equivalent(path, input, missing)) {
        return Invalid("an output would replace the input ", input.string(),
                       "; write to another place");
      }
    }
    if (!distinct.insert(FileId(path)).second) {
      return Invalid("two outputs would be written to ", path.string(), "; rename one");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Destination::Placement>> Destination::Place(const v1::Job& job) const {
  std::vector<Placement> placements;
  absl::Status status;
  const auto by_name = [&](const v1::Output& file) {
    if (!IsPlainName(file.name())) {
      status.Update(absl::DataLossError(absl::StrCat("the server named an output \"", file.name(),
                                                     "\", which is not a plain file name")));
    }
    const Path path = (is_folder_ ? output_.maps : output_.maps.parent_path()) / file.name();
    placements.push_back({&file, path == kStandardStream ? "." / path : path});
  };
  for (const v1::Output& file : job.outputs()) {
    is_folder_
        ? by_name(file)
        : placements.push_back({&file, Numbered(output_.maps, file.variant(), job.outputs_size())});
  }
  for (const auto& [kind, path] : output_.attachments) {
    std::vector<const v1::Output*> files;
    if (kind == kPreviewKind && job.has_tiled_preview()) files.push_back(&job.tiled_preview());
    for (const v1::Output& file : job.attachments()) {
      if (file.kind() == kind) files.push_back(&file);
    }
    if (files.empty()) return Invalid("the job made no ", kind, "; submit it with --with-", kind);
    for (const v1::Output* file : files) {
      placements.push_back({file, Numbered(path, file->variant(), files.size())});
    }
  }
  for (const v1::Output& file : job.attachments()) {
    if (file.kind() == kGltfKind) status.Update(CheckGltfFolder(output_.maps));
    if (output_.attachments.contains(file.kind()) || output_.maps == kStandardStream) continue;
    file.kind() == kTilesetKind && !is_folder_
        ? placements.push_back({&file, Path(output_.maps).replace_extension(".tsx")})
        : by_name(file);
  }
  TEXSYNTH_RETURN_IF_ERROR(status);
  return placements;
}

absl::StatusOr<std::vector<Path>> Destination::PathsOf(const v1::Job& job) const {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Placement> placements, Place(job));
  std::vector<Path> paths(placements.size());
  std::ranges::transform(placements, paths.begin(), &Placement::path);
  TEXSYNTH_RETURN_IF_ERROR(CheckPaths(paths));
  return paths;
}

absl::StatusOr<std::vector<Path>> Destination::Save(client::Client& client, bool is_local,
                                                    v1::Job& job,
                                                    const std::stop_token& stop) const {
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Path> paths, PathsOf(job));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Placement> placements, Place(job));
  std::deque<PendingFile> files;
  // After `files`, so that a failure waits for them before it removes those.
  std::deque<std::future<absl::Status>> downloads;
  const auto wait_until = [&](size_t running) {
    for (; downloads.size() > running; downloads.pop_front()) {
      TEXSYNTH_RETURN_IF_ERROR(downloads.front().get());
    }
    return absl::OkStatus();
  };
  std::string streamed;
  Transcoder transcoder(client, job, convert_color_, stop);
  for (const auto& [output, path] : placements) {
    if (path == kStandardStream) {
      TEXSYNTH_ASSIGN_OR_RETURN(streamed, DownloadBytes(client, job, *output, stop));
      continue;
    }
    TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(path));
    TEXSYNTH_ASSIGN_OR_RETURN(PendingFile created, PendingFile::Create(path));
    PendingFile& file = files.emplace_back(std::move(created));
    if (output->kind() == kTilesetKind && !is_folder_) {
      TEXSYNTH_ASSIGN_OR_RETURN(const std::string tsx, DownloadBytes(client, job, *output, stop));
      TEXSYNTH_RETURN_IF_ERROR(file.Append(WithSheetName(tsx, output_.maps)));
      TEXSYNTH_RETURN_IF_ERROR(file.Close());
    } else if (NeedsTranscoding(*output, path)) {
      TEXSYNTH_ASSIGN_OR_RETURN(const Encoded encoded,
                                transcoder.Fetch(*output, *FormatFromExtension(ExtensionOf(path))));
      for (const std::string& warning : encoded.warnings) job.add_warnings(warning);
      TEXSYNTH_RETURN_IF_ERROR(file.Append(encoded.bytes));
      TEXSYNTH_RETURN_IF_ERROR(file.Close());
    } else {
      // A server's downloads go one by one, since it may limit a tenant's streams.
      const bool at_once = is_local && placements.size() > 1;
      TEXSYNTH_RETURN_IF_ERROR(wait_until(at_once ? kDownloadsAtOnce - 1 : 0));
      downloads.push_back(std::async(at_once ? std::launch::async : std::launch::deferred,
                                     DownloadInto, std::ref(client), job.id(), *output,
                                     std::ref(file), stop));
    }
    if (file.replaces_read_only()) job.add_warnings(ReadOnlyWarning(path));
  }
  TEXSYNTH_RETURN_IF_ERROR(wait_until(0));
  for (PendingFile& file : files) TEXSYNTH_RETURN_IF_ERROR(file.Commit());
  if (!streamed.empty()) TEXSYNTH_RETURN_IF_ERROR(WriteToStdout(streamed));
  return paths;
}

std::string ReadOnlyWarning(const Path& path) {
  return client::ValidUtf8(path.string()) +
         " was read-only; it was replaced and is read-only again, so check it out to keep the "
         "change";
}

}  // namespace texsynth::cli
