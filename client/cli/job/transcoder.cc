#include "client/cli/job/transcoder.h"

#include "client/cli/job/api_names.h"
#include "engine/material/sample_names.h"
#include "engine/render/mipmaps.h"
#include "engine/runtime/status.h"
#include "server/service/ceilings.h"

namespace texsynth::cli {
namespace {

// A job does not say whether a role was guessed. It was not if the name gives another.
MapName NameOf(const v1::Output& output) {
  const std::optional<Role> role = EngineRole(output.role());
  const MapName read = ReadSampleNames({output.name()}, {std::nullopt})[0];
  return read.role == role ? read : ReadSampleNames({output.name()}, {role})[0];
}

}  // namespace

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

absl::StatusOr<Encoded> Transcoder::Fetch(const v1::Output& output, Format format) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Image image, Download(output));
  const std::unique_ptr<Runner> runner = MakeThreadPool(1);
  Observer observer;
  const Context context(*runner, observer, /*seed=*/0);
  if (output.name() == job_.tiled_preview().name()) return Encode(image, format, context);
  if (!conversion_) {
    TEXSYNTH_ASSIGN_OR_RETURN(conversion_, ConversionOf(output, image, format, context));
  }
  return Encode(image, format, context, *conversion_, MipmapsFor(NameOf(output), context));
}

absl::StatusOr<Image> Transcoder::Download(const v1::Output& output) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string bytes, DownloadBytes(client_, job_, output, stop_));
  // They have already passed a server's limits.
  return Decode(bytes, server::kLargestSide);
}

absl::StatusOr<Conversion> Transcoder::ConversionOf(const v1::Output& output, const Image& image,
                                                    Format format, const Context& context) {
  const MapName name = NameOf(output);
  Conversion conversion =
      ConversionFor({name.file, name.role, image, name.channels}, name, convert_color_);
  if (image.pixels.depth() != CV_32F || job_.outputs_size() == 1) return conversion;
  // Fetched twice, since all the variants together may not fit in memory.
  for (const v1::Output& variant : job_.outputs()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const Image other, Download(variant));
    TEXSYNTH_RETURN_IF_ERROR(ShareScale(other, /*mask=*/{}, format, context, conversion));
  }
  return conversion;
}

}  // namespace texsynth::cli
