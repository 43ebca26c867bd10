// One row per file format: its names, its reader and writer, and what it can hold.
#pragma once

#include "absl/types/span.h"
#include "engine/codec/format.h"
#include "engine/codec/reader.h"
#include "engine/codec/texture.h"
#include "engine/codec/writer.h"

namespace texsynth {

struct FormatTraits {
  Format format;
  absl::string_view name;
  absl::string_view extension;
  absl::string_view other_extension;
  std::unique_ptr<Reader> (*make_reader)(absl::string_view bytes) = nullptr;

  // The rest is about writing. Null if the format is only read.
  absl::StatusOr<std::string> (*write)(const Image& image, const Context& context) = nullptr;
  int max_side = INT32_MAX;
  // The range of OpenCV depths, in which CV_8U < CV_16U < CV_32F.
  int min_depth = CV_8U;
  int max_depth = CV_8U;
  bool lossless = true;
  bool grey = true;
  bool alpha = true;
  bool premultiplied = false;
  bool icc_profile = false;
  // Set in place of `write` for a GPU texture.
  absl::StatusOr<std::string> (*write_texture)(const Texture& texture,
                                               const Context& context) = nullptr;
  // False if its colour is always read as linear.
  bool srgb = true;
};

absl::Span<const FormatTraits> AllFormats();
const FormatTraits& TraitsOf(Format format);

// What a GPU texture can still hold with that compression. Other formats ignore it.
FormatTraits TraitsOf(Format format, std::optional<Compression> compression);

}  // namespace texsynth
