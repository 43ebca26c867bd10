#include "client/cli/destination.h"

#include <set>

#include "absl/strings/match.h"
#include "client/cli/method_options.h"
#include "client/cli/pictures.h"
#include "engine/codec/format.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

using client::PendingFile;

absl::Status NoFormat(const Path& path, absl::string_view alternative) {
  return Invalid("cannot write ", path.string(), ": its extension is not that of an output format",
                 "; end it in .png, .jpg, .tga, .tif, .webp or .exr", alternative);
}

bool IsPlainName(absl::string_view name) {
  return !name.empty() && name != "." && name != ".." && !absl::StrContains(name, '/') &&
         !absl::StrContains(name, '\0');
}

absl::Status Fetch(client::Client& client, v1::Job& job, const v1::Output& output, const Path& path,
                   PendingFile& file, const std::stop_token& stop) {
  if (FormatOf(path) == output.format() || FormatOf(path) == v1::FORMAT_UNSPECIFIED) {
    return client.Download(
        job.id(), output, [&](absl::string_view bytes) { return file.Append(bytes); }, stop);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string bytes, DownloadBytes(client, job, output, stop));
  std::vector<std::string> warnings;
  TEXSYNTH_ASSIGN_OR_RETURN(
      const std::string converted,
      ConvertPicture(bytes, *FormatFromExtension(ExtensionOf(path)), warnings));
  for (const std::string& warning : warnings) job.add_warnings(warning);
  return file.Append(converted);
}

}  // namespace

absl::StatusOr<Destination> Destination::ForOrder(const Order& order, Inputs& inputs,
                                                  bool create_parents) {
  Destination destination;
  destination.output_ = order.output;
  destination.preview_ = order.preview;
  destination.inputs_ = inputs.files;
  destination.create_parents_ = create_parents;
  TEXSYNTH_RETURN_IF_ERROR(destination.Choose(inputs.maps.size(), inputs.recipe.format()));
  TEXSYNTH_RETURN_IF_ERROR(destination.CheckWritable());
  for (const Path& map : inputs.maps) {
    if (destination.is_folder_ && inputs.recipe.variants() <= 1) {
      TEXSYNTH_RETURN_IF_ERROR(destination.CheckSparesInputs(order.output / map.filename()));
    }
  }
  if (!destination.is_folder_ && inputs.recipe.variants() <= 1) {
    TEXSYNTH_RETURN_IF_ERROR(destination.CheckSparesInputs(order.output));
  }
  TEXSYNTH_RETURN_IF_ERROR(destination.CheckSparesInputs(order.preview));
  if (!destination.is_folder_ && inputs.recipe.format() == v1::FORMAT_UNSPECIFIED) {
    inputs.recipe.set_format(FormatOf(order.output));
  }
  return destination;
}

absl::StatusOr<Destination> Destination::ForMaps(const Path& output, const Path& preview,
                                                 size_t maps) {
  Destination destination;
  destination.output_ = output;
  destination.preview_ = preview;
  TEXSYNTH_RETURN_IF_ERROR(destination.Choose(maps, v1::FORMAT_UNSPECIFIED));
  TEXSYNTH_RETURN_IF_ERROR(destination.CheckWritable());
  return destination;
}

absl::Status Destination::Choose(size_t maps, v1::Format format) {
  if (output_.empty() || output_ == "-") {
    return Invalid("the output is missing; name a file or a folder with -o");
  }
  std::error_code ignored;
  const v1::Format implied = FormatOf(output_);
  is_folder_ = is_directory(output_, ignored) || !output_.has_filename() ||
               (!output_.has_extension() && !exists(output_, ignored)) ||
               (maps > 1 && implied == v1::FORMAT_UNSPECIFIED);
  if (is_folder_) return absl::OkStatus();
  if (maps > 1) {
    return Invalid("cannot write a material's ", maps, " maps to the one file ", output_.string(),
                   "; name a folder, such as ", Path(output_).replace_extension().string(), "/");
  }
  if (implied == v1::FORMAT_UNSPECIFIED) {
    const bool misleading = FormatFromExtension(ExtensionOf(output_)).has_value();
    if (format != v1::FORMAT_UNSPECIFIED && !misleading) return absl::OkStatus();
    return NoFormat(output_, ", or in / for a folder");
  }
  if (format != v1::FORMAT_UNSPECIFIED && format != implied) {
    return Invalid("the format ", EnumName(v1::Format_descriptor(), format),
                   " contradicts the extension of ", output_.string(), "; change one");
  }
  return absl::OkStatus();
}

absl::Status Destination::CheckWritable() const {
  const auto check = [&](const Path& path) {
    return create_parents_ ? client::CheckCreatable(path) : PendingFile::Create(path).status();
  };
  if (std::error_code ignored; is_folder_ && !is_directory(output_, ignored) &&
                               exists((output_ / "").parent_path(), ignored)) {
    return Invalid("cannot create the folder ", output_.string(),
                   ": a file has that name; choose another");
  }
  TEXSYNTH_RETURN_IF_ERROR(is_folder_ ? client::CheckCreatable(output_ / "*") : check(output_));
  if (preview_.empty()) return absl::OkStatus();
  if (FormatOf(preview_) == v1::FORMAT_UNSPECIFIED) return NoFormat(preview_, "");
  if (preview_.lexically_normal() == output_.lexically_normal()) {
    return Invalid("the preview would replace the output ", output_.string(), "; rename one");
  }
  // The output's folder may be the preview's too.
  const bool inside = is_folder_ && (preview_.parent_path() / "").lexically_normal() ==
                                        (output_ / "").lexically_normal();
  return inside ? client::CheckCreatable(preview_) : check(preview_);
}

absl::Status Destination::CheckSparesInputs(const Path& path) const {
  for (const Path& input : inputs_) {
    if (std::error_code missing; equivalent(path, input, missing)) {
      return Invalid("an output would replace the input ", input.string(),
                     "; write to another place");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Path>> Destination::PathsOf(const v1::Job& job) const {
  std::vector<Path> paths;
  for (const v1::Output& output : job.outputs()) {
    if (is_folder_ && !IsPlainName(output.name())) {
      return absl::DataLossError(absl::StrCat("the server named an output \"", output.name(),
                                              "\", which is not a plain file name"));
    }
    Path& path = paths.emplace_back(is_folder_ ? output_ / output.name() : output_);
    if (!is_folder_ && job.outputs_size() > 1) {
      path.replace_filename(absl::StrCat(output_.stem().string(), "_", output.variant() + 1,
                                         output_.extension().string()));
    }
  }
  if (!preview_.empty()) {
    if (!job.has_tiled_preview()) {
      return Invalid("the job made no preview; submit it with --with-preview");
    }
    paths.push_back(preview_);
  }
  std::set<Path> distinct;
  for (const Path& path : paths) {
    TEXSYNTH_RETURN_IF_ERROR(CheckSparesInputs(path));
    if (!distinct.insert(path.lexically_normal()).second) {
      return Invalid("two outputs would be written to ", path.string(), "; rename one");
    }
  }
  return paths;
}

absl::StatusOr<std::vector<Path>> Destination::Save(client::Client& client, v1::Job& job,
                                                    const std::stop_token& stop) const {
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Path> paths, PathsOf(job));
  std::vector<PendingFile> files;
  for (const Path& path : paths) {
    const int index = files.size();
    const v1::Output& output =
        index < job.outputs_size() ? job.outputs(index) : job.tiled_preview();
    TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(path));
    TEXSYNTH_ASSIGN_OR_RETURN(PendingFile file, PendingFile::Create(path));
    TEXSYNTH_RETURN_IF_ERROR(Fetch(client, job, output, path, file, stop));
    TEXSYNTH_RETURN_IF_ERROR(file.Close());
    files.push_back(std::move(file));
  }
  for (PendingFile& file : files) TEXSYNTH_RETURN_IF_ERROR(file.Commit());
  return paths;
}

absl::StatusOr<std::string> DownloadBytes(client::Client& client, const v1::Job& job,
                                          const v1::Output& output, const std::stop_token& stop) {
  std::string bytes;
  const auto append = [&](absl::string_view piece) {
    absl::StrAppend(&bytes, piece);
    return absl::OkStatus();
  };
  TEXSYNTH_RETURN_IF_ERROR(client.Download(job.id(), output, append, stop));
  return bytes;
}

}  // namespace texsynth::cli
