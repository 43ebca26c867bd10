#include "client/cli/job/inputs.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// An upload may have to be repeated, so stdin is kept as a file in memory until the process ends.
absl::StatusOr<Path> SpoolStdin() {
  if (isatty(STDIN_FILENO))
    return Invalid("- stands for stdin, which is a terminal; pipe a file in");
  FILE* spool = fdopen(memfd_create("stdin", MFD_CLOEXEC), "w");
  std::string piece(1 << 16, '\0');
  while (spool != nullptr && !feof(stdin) && !ferror(stdin) && !ferror(spool)) {
    fwrite(piece.data(), 1, fread(piece.data(), 1, piece.size(), stdin), spool);
  }
  if (spool == nullptr || ferror(stdin) || ferror(spool) || fflush(spool) != 0) {
    return Invalid("cannot read stdin: ", std::generic_category().message(errno));
  }
  return absl::StrCat("/proc/self/fd/", fileno(spool));
}

absl::StatusOr<Path> Readable(const Path& path) {
  if (path != kStandardStream) return path;
  static const auto& spooled = *new absl::StatusOr<Path>(SpoolStdin());
  return spooled;
}

}  // namespace

absl::StatusOr<Inputs> GatherInputs(const ResolvedJob& job) {
  Inputs inputs{.recipe = job.recipe};
  const auto attach = [&](const Path& path, v1::Image* image) -> absl::Status {
    TEXSYNTH_ASSIGN_OR_RETURN(const Path file, Readable(path));
    TEXSYNTH_ASSIGN_OR_RETURN(*image, inputs.uploads.Add(file));
    image->set_name(NameOfInput(path));
    return absl::OkStatus();
  };
  for (const SamplePaths& paths : job.samples) {
    v1::Sample& sample = *inputs.recipe.add_samples();
    for (const MapPath& map : paths.maps) {
      v1::Map& added = *sample.add_maps();
      added.set_role(map.role);
      TEXSYNTH_RETURN_IF_ERROR(attach(map.path, added.mutable_image()));
    }
    if (!paths.mask.empty()) TEXSYNTH_RETURN_IF_ERROR(attach(paths.mask, sample.mutable_mask()));
    if (!paths.guide.empty()) TEXSYNTH_RETURN_IF_ERROR(attach(paths.guide, sample.mutable_guide()));
  }
  for (const auto& [field, path] : job.files) {
    auto* image = v1::Recipe::GetReflection()->MutableMessage(
        &inputs.recipe, v1::Recipe::descriptor()->FindFieldByName(field));
    TEXSYNTH_RETURN_IF_ERROR(attach(path, static_cast<v1::Image*>(image)));
  }
  return inputs;
}

absl::StatusOr<std::string> ReadInput(const Path& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Path file, Readable(path));
  return client::ReadFile(file);
}

}  // namespace texsynth::cli
