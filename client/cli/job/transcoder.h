// Converts a job's images on the client, for a path that asks for another format than they have.
#pragma once

#include <optional>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "client/client.h"
#include "engine/codec/codec.h"

namespace texsynth::cli {

absl::StatusOr<std::string> DownloadBytes(client::Client& client, const v1::Job& job,
                                          const v1::Output& output, const std::stop_token& stop);

// Converts as the engine would have: by the meaning of each map, and with one scale for all its
// variants. The client and the job must outlive it. Not thread-safe.
class Transcoder {
 public:
  Transcoder(client::Client& client, const v1::Job& job, bool convert_color, std::stop_token stop)
      : client_(client), job_(job), convert_color_(convert_color), stop_(std::move(stop)) {}

  absl::StatusOr<Encoded> Fetch(const v1::Output& output, Format format);

 private:
  absl::StatusOr<Image> Download(const v1::Output& output);
  absl::StatusOr<Conversion> ConversionOf(const v1::Output& output, const Image& image,
                                          Format format, const Context& context);

  client::Client& client_;
  const v1::Job& job_;
  bool convert_color_;
  std::stop_token stop_;
  // Of the job's map, once its first variant has been seen. Only a lone map is ever converted.
  std::optional<Conversion> conversion_;
};

}  // namespace texsynth::cli
