#include "client/cli/job/inputs.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <utility>

#include "client/cli/args/values.h"
#include "engine/pipeline/request.h"
#include "engine/runtime/status.h"
#include "server/runtime/linux.h"
#include "server/runtime/text.h"
#include "server/service/ceilings.h"

namespace texsynth::cli {
namespace {

// An upload may have to be repeated, so stdin is kept as a file in memory until the process ends.
// It stops soon after `max_bytes`, for the caller to refuse the file.
absl::StatusOr<Path> SpoolStdin(int64_t max_bytes) {
  if (isatty(STDIN_FILENO))
    return Invalid("- stands for stdin, which is a terminal; pipe a file in");
  FILE* spool = server::OpenMemoryFile("stdin");
  std::string piece(1 << 16, '\0');
  while (spool != nullptr && !feof(stdin) && !ferror(stdin) && !ferror(spool) &&
         ftello(spool) <= max_bytes) {
    fwrite(piece.data(), 1, fread(piece.data(), 1, piece.size(), stdin), spool);
  }
  if (spool == nullptr || ferror(stdin) || ferror(spool) || fflush(spool) != 0) {
    return Invalid("cannot read stdin: ", std::generic_category().message(errno));
  }
  return server::PathOfOpenFile(spool);
}

absl::StatusOr<Path> Readable(const Path& path, int64_t max_bytes) {
  Path file = path;
  if (path == kStandardStream) {
    static const auto& spooled = *new absl::StatusOr<Path>(SpoolStdin(max_bytes));
    TEXSYNTH_ASSIGN_OR_RETURN(file, spooled);
  }
  std::error_code unreadable;
  if (const uintmax_t size = file_size(file, unreadable);
      !unreadable && std::cmp_greater(size, max_bytes)) {
    return Invalid(path == kStandardStream ? "stdin" : path.string(),
                   " is larger than the limit of ", server::ByteCount(max_bytes),
                   " for a file; use a smaller one, or raise --max-sample-side");
  }
  return file;
}

}  // namespace

int64_t MaxInputBytes(const FlagValues& values) {
  // Twice what four channels of floats take, which is 2 GiB at the default side.
  constexpr int64_t kBytesPerPixel = 32;
  if (!ValueOf(values, "server").empty()) return kAnySize;
  const int64_t usual = Limits().max_sample_side;
  const int64_t side =
      ParseInteger(ValueOf(values, "max-sample-side"), usual, server::kLargestSide).value_or(usual);
  return side * side * kBytesPerPixel;
}

absl::StatusOr<Inputs> GatherInputs(const ResolvedJob& job, int64_t max_bytes) {
  Inputs inputs{.recipe = job.recipe};
  const auto attach = [&](const Path& path, v1::Image* image) -> absl::Status {
    TEXSYNTH_ASSIGN_OR_RETURN(const Path file, Readable(path, max_bytes));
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
    for (const Guide& guide : paths.guides) {
      const bool is_first = &guide == &paths.guides.front();
      if (is_first) sample.set_guide_color(guide.color);
      if (guide.path.empty()) continue;
      TEXSYNTH_RETURN_IF_ERROR(
          attach(guide.path, is_first ? sample.mutable_guide() : sample.add_more_guides()));
    }
  }
  v1::Recipe& recipe = inputs.recipe;
  for (const Path& target : job.targets) {
    TEXSYNTH_RETURN_IF_ERROR(
        attach(target, recipe.has_target() ? recipe.add_more_targets() : recipe.mutable_target()));
  }
  for (int i = 0; i < recipe.direction_size(); ++i) {
    if (job.flow_maps[i].empty()) continue;
    TEXSYNTH_RETURN_IF_ERROR(
        attach(job.flow_maps[i], recipe.mutable_direction(i)->mutable_flow_map()));
  }
  inputs.recipe.mutable_samples(0)->mutable_maps(0)->mutable_image()->set_name(NameOfFirstMap(job));
  for (const auto& [field, path] : job.files) {
    auto* image = v1::Recipe::GetReflection()->MutableMessage(
        &inputs.recipe, v1::Recipe::descriptor()->FindFieldByName(field));
    TEXSYNTH_RETURN_IF_ERROR(attach(path, static_cast<v1::Image*>(image)));
  }
  return inputs;
}

absl::StatusOr<std::string> ReadInput(const Path& path, int64_t max_bytes) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Path file, Readable(path, max_bytes));
  return client::ReadFile(file);
}

}  // namespace texsynth::cli
