// Bytes to Image and back. Formats are recognised by content. Every function is thread-safe, and
// refuses a bad file with INVALID_ARGUMENT and the cause; callers add the file's name.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/codec/conversion.h"
#include "engine/codec/format.h"
#include "engine/image/image.h"
#include "engine/runtime/context.h"

namespace texsynth {

// What Decode will return, as far as the header tells.
struct ImageHeader {
  Format format = Format::kPng;
  // The size once the EXIF orientation is applied.
  cv::Size size;
  // An OpenCV depth.
  int depth = CV_8U;
  int channels = 0;
};

// Reads the header only, allocating nothing that grows with the size it claims. Refuses an image
// wider or higher than `max_side`.
absl::StatusOr<ImageHeader> Probe(absl::string_view bytes, int max_side);

// Probes, then decodes the whole image or nothing. NaN becomes 0, and an infinity the image's
// highest or lowest finite value. Returns CANCELLED soon after `observer` asks to stop. With a
// `runner`, an idle thread of it faults in a large image's memory ahead of the decoder.
absl::StatusOr<Image> Decode(absl::string_view bytes, int max_side,
                             const Observer& observer = Observer(), Runner* runner = nullptr);

struct Encoded {
  std::string bytes;
  // What the format could not hold, such as depth or alpha.
  std::vector<std::string> warnings;
};

// Returns the levels below `top`, down to 1x1 and of its type. `is_srgb` says how it holds colour.
using MipmapMaker =
    std::function<absl::StatusOr<std::vector<cv::Mat>>(const Image& top, bool is_srgb)>;

// The same image gives the same bytes on any thread count and instruction set. `conversion` says
// what becomes of values that the format cannot hold as they are. Only GPU textures call
// `mipmaps`, and without it they have one level.
absl::StatusOr<Encoded> Encode(const Image& image, Format format, const Context& context,
                               const Conversion& conversion = {},
                               const MipmapMaker& mipmaps = nullptr);

// Widens the extremes of `conversion` to take in those of `image`, so that all images that are then
// encoded with it share one scale. `mask` is empty, or non-zero at the pixels that count.
absl::Status ShareScale(const Image& image, const cv::Mat1b& mask, Format format,
                        const Context& context, Conversion& conversion);

// Removes a last channel that its file does not call alpha, for uses that would take it for that.
void DropExtraChannel(Image& image);

// Colour as linear floats. An image that has floats already is left as it is.
absl::StatusOr<Image> ToLinear(const Image& image, const Context& context);

// The OpenCV type in which `format` holds an image of `type`.
int StoredType(int type, Format format);

// Whether the format is one for GPU textures: DDS or KTX2.
bool IsTexture(Format format);

// Refuses a format that cannot be written, or cannot hold an image of `size`.
absl::Status CheckWritable(Format format, cv::Size size);

// The format an output gets when none is asked for: the sample's own if that can be written and
// loses nothing, otherwise PNG, or OpenEXR for floats.
Format LosslessFormatFor(const ImageHeader& header);

}  // namespace texsynth
