// Reads one layer of an OpenEXR file, over its data window.
#include <Iex.h>
#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfIO.h>
#include <ImfInputPart.h>
#include <ImfIntAttribute.h>
#include <ImfMultiPartInputFile.h>
#include <ImfStandardAttributes.h>
#include <ImfVersion.h>

#include <algorithm>
#include <new>
#include <vector>

#include "engine/codec/bytes.h"
#include "engine/codec/exr_channels.h"
#include "engine/codec/reader.h"

namespace texsynth {
namespace {

constexpr size_t kPreambleSize = 8;

class MemoryStream : public Imf::IStream {
 public:
  explicit MemoryStream(absl::string_view bytes) : IStream("image"), bytes_(bytes), in_(bytes) {}

  bool read(char* data, int size) override {
    in_.Take(size).copy(data, size);
    if (in_.overran()) throw Iex::InputExc("Unexpected end of file.");
    return in_.remaining() > 0;
  }
  uint64_t tellg() override { return in_.position(); }
  void seekg(uint64_t position) override { in_ = ByteReader(bytes_, position); }

 private:
  absl::string_view bytes_;
  ByteReader in_;
};

// Runs calls to the library, which throws whatever is wrong with a file.
template <typename Calls>
auto Catching(const Calls& calls) -> decltype(calls()) {
  try {
    return calls();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    return DamagedOrTruncated(error.what());
  }
}

std::string ReadName(ByteReader& in) {
  std::string name;
  for (char c = in.Byte(); c != 0; c = in.Byte()) name += c;
  return name;
}

// The library allocates whatever size an attribute claims, so first see that each one is really
// there, and takes up just the bytes it claims.
absl::Status CheckAttributes(ByteReader& in, int version) {
  while (!ReadName(in).empty()) {
    const std::string type = ReadName(in);
    const absl::string_view value = in.Take(in.Little(4));
    if (in.overran()) break;
    if (in.position() > kMaxMetadataBytes) return TooMuchMetadata();
    if (!Imf::Attribute::knownType(type.c_str())) continue;
    MemoryStream stream(value);
    const std::unique_ptr<Imf::Attribute> attribute(Imf::Attribute::newAttribute(type.c_str()));
    attribute->readValueFrom(stream, static_cast<int>(value.size()), version);
    if (stream.tellg() != value.size())
      return DamagedOrTruncated("an attribute has the wrong size");
  }
  return in.overran() ? Truncated() : absl::OkStatus();
}

// Returns the header of each part of the file.
absl::StatusOr<std::vector<Imf::Header>> ReadHeaders(absl::string_view bytes) {
  constexpr size_t kMaxParts = 4096;
  int version = static_cast<int>(ByteReader(bytes, 4).Little(4));
  if (Imf::isNonImage(version) && !Imf::isMultiPart(version)) {
    return Invalid("deep files are not supported; export a flat image");
  }
  std::vector<Imf::Header> headers;
  ByteReader in(bytes, kPreambleSize);
  // An empty header ends a list of parts.
  do {
    if (headers.size() == kMaxParts) return TooMuchMetadata();
    MemoryStream stream(bytes);
    stream.seekg(in.position());
    TEXSYNTH_RETURN_IF_ERROR(CheckAttributes(in, version));
    headers.emplace_back().readFrom(stream, version);
  } while (Imf::isMultiPart(version) && ByteReader(in).Byte() != 0);
  return headers;
}

int RowsPerChunk(Imf::Compression compression) {
  if (compression == Imf::DWAB_COMPRESSION) return 256;
  return compression <= Imf::ZIPS_COMPRESSION ? 1 : compression == Imf::ZIP_COMPRESSION ? 16 : 32;
}

// The library unpacks all channels of a tile or a chunk of rows, however few are read.
absl::Status CheckChunks(const Imf::Header& header, StoredLayout& layout) {
  int channels = 0;
  for (auto it = header.channels().begin(); it != header.channels().end(); ++it) ++channels;
  const int pixel_bytes = channels * static_cast<int>(sizeof(float));
  if (header.hasTileDescription()) {
    const Imf::TileDescription& tile = header.tileDescription();
    TEXSYNTH_RETURN_IF_ERROR(CheckTileSize(tile.xSize, tile.ySize, pixel_bytes, layout));
    constexpr double kBytesPerEmptyTile = 28;
    layout.least_file_size =
        kBytesPerEmptyTile * layout.width * layout.height / tile.xSize / tile.ySize;
    return absl::OkStatus();
  }
  constexpr double kMaxChunkBytes = 256 << 20;
  if (CheckChannelCount(channels).ok() ||
      1.0 * pixel_bytes * layout.width * RowsPerChunk(header.compression()) <= kMaxChunkBytes) {
    return absl::OkStatus();
  }
  return Invalid("its ", channels, " channels take over 256 MiB to unpack a few rows; export it ",
                 "with ZIPS compression, or with fewer layers");
}

class ExrReader : public Reader {
 public:
  explicit ExrReader(absl::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    return Catching([&]() -> absl::StatusOr<StoredLayout> {
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Imf::Header> parts, ReadHeaders(bytes_));
      TEXSYNTH_ASSIGN_OR_RETURN(layer_, ChooseLayer(parts));
      header_ = parts[layer_.part];
      const Imath::Box2i& window = header_.dataWindow();
      StoredLayout layout{int64_t{window.max.x} - window.min.x + 1,
                          int64_t{window.max.y} - window.min.y + 1, CV_32F,
                          static_cast<int>(layer_.channels.size())};
      TEXSYNTH_RETURN_IF_ERROR(CheckChunks(header_, layout));
      return layout;
    });
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    return Catching([&] {
      ReadTags(image);
      MemoryStream stream(bytes_);
      Imf::MultiPartInputFile parts(stream, /*numThreads=*/0,
                                    /*reconstructChunkOffsetTable=*/false);
      if (!parts.partComplete(layer_.part)) return Truncated();
      Imf::InputPart file(parts, layer_.part);
      const Imath::Box2i& window = header_.dataWindow();
      Imf::FrameBuffer buffer;
      float* first = image.pixels.ptr<float>();
      for (const std::string& name : layer_.channels) {
        buffer.insert(name, Imf::Slice::Make(Imf::FLOAT, first++, window, image.pixels.elemSize(),
                                             image.pixels.step));
      }
      file.setFrameBuffer(buffer);
      constexpr int kRows = 32;
      for (int y = window.min.y; y <= window.max.y && !observer.ShouldStop(); y += kRows) {
        file.readPixels(y, std::min(y + kRows - 1, window.max.y));
      }
      return absl::OkStatus();
    });
  }

 private:
  void ReadTags(Image& image) const {
    image.half = std::ranges::all_of(layer_.channels, [&](const std::string& name) {
      const Imf::Channel* channel = header_.channels().findChannel(name);
      return channel == nullptr || channel->type == Imf::HALF;
    });
    const auto* straight = header_.findTypedAttribute<Imf::IntAttribute>(kStraightAlphaAttribute);
    image.tags.premultiplied = image.has_alpha() && (straight == nullptr || straight->value() == 0);
    if (Imf::hasChromaticities(header_)) {
      const Imf::Chromaticities& c = Imf::chromaticities(header_);
      image.tags.chromaticities = {c.white.x, c.white.y, c.red.x,  c.red.y,
                                   c.green.x, c.green.y, c.blue.x, c.blue.y};
    }
  }

  absl::string_view bytes_;
  Imf::Header header_;
  ExrLayer layer_;
};

}  // namespace

std::unique_ptr<Reader> MakeExrReader(absl::string_view bytes) {
  return std::make_unique<ExrReader>(bytes);
}

}  // namespace texsynth
