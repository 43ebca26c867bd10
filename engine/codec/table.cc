#include "engine/codec/table.h"

namespace texsynth {
namespace {

// In the order of Format.
constexpr FormatTraits kFormats[] = {
    {.format = Format::kPng,
     .name = "PNG",
     .extension = "png",
     .make_reader = MakePngReader,
     .write = WritePng,
     .max_depth = CV_16U,
     .icc_profile = true},
    {.format = Format::kJpeg,
     .name = "JPEG",
     .extension = "jpg",
     .other_extension = "jpeg",
     .make_reader = MakeJpegReader,
     .write = WriteJpeg,
     .max_side = 65500,
     .lossless = false,
     .alpha = false,
     .icc_profile = true},
    {.format = Format::kTga,
     .name = "TGA",
     .extension = "tga",
     .make_reader = MakeTgaReader,
     .write = WriteTga,
     .max_side = 65535,
     .premultiplied = true},
    {.format = Format::kTiff,
     .name = "TIFF",
     .extension = "tif",
     .other_extension = "tiff",
     .make_reader = MakeTiffReader,
     .write = WriteTiff,
     .max_depth = CV_32F,
     .premultiplied = true,
     .icc_profile = true},
    {.format = Format::kWebp,
     .name = "WebP",
     .extension = "webp",
     .make_reader = MakeWebpReader,
     .write = WriteWebp,
     .max_side = 16383,
     .grey = false,
     .icc_profile = true},
    {.format = Format::kExr,
     .name = "OpenEXR",
     .extension = "exr",
     .make_reader = MakeExrReader,
     .write = WriteExr,
     .min_depth = CV_32F,
     .max_depth = CV_32F,
     .premultiplied = true},
    {.format = Format::kBmp, .name = "BMP", .extension = "bmp", .make_reader = MakeBmpReader},
    {.format = Format::kHdr,
     .name = "Radiance HDR",
     .extension = "hdr",
     .make_reader = MakeHdrReader},
    {.format = Format::kDds,
     .name = "DDS",
     .extension = "dds",
     .make_reader = MakeDdsReader,
     .max_depth = CV_32F,
     .lossless = false,
     .write_texture = WriteDds},
    {.format = Format::kKtx2,
     .name = "KTX2",
     .extension = "ktx2",
     .make_reader = MakeKtx2Reader,
     .max_depth = CV_32F,
     .lossless = false,
     .write_texture = WriteKtx2},
    {.format = Format::kHeic,
     .name = "HEIC",
     .extension = "heic",
     .other_extension = "heif",
     .make_reader = MakeHeifReader},
    {.format = Format::kAvif, .name = "AVIF", .extension = "avif", .make_reader = MakeHeifReader},
};

}  // namespace

absl::Span<const FormatTraits> AllFormats() { return kFormats; }

const FormatTraits& TraitsOf(Format format) { return kFormats[static_cast<int>(format)]; }

FormatTraits TraitsOf(Format format, std::optional<Compression> compression) {
  FormatTraits traits = TraitsOf(format);
  if (traits.write_texture == nullptr || !compression || compression == Compression::kNone) {
    return traits;
  }
  traits.name = CompressionName(*compression);
  traits.max_depth = CV_8U;
  traits.srgb = compression != Compression::kBc4 && compression != Compression::kBc5;
  return traits;
}

}  // namespace texsynth
