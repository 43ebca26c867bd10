// Reads one layer of a single-part OpenEXR file, over its data window.
#include <Iex.h>
#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfIO.h>
#include <ImfInputFile.h>
#include <ImfIntAttribute.h>
#include <ImfPartType.h>
#include <ImfStandardAttributes.h>
#include <ImfVersion.h>

#include <map>
#include <new>
#include <vector>

#include "absl/strings/ascii.h"
#include "engine/codec/bytes.h"
#include "engine/codec/exr_alpha.h"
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
absl::Status CheckAttributes(absl::string_view bytes, int version) {
  ByteReader in(bytes, kPreambleSize);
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

int Count(const Imf::ChannelList& channels) {
  int count = 0;
  for (auto channel = channels.begin(); channel != channels.end(); ++channel) ++count;
  return count;
}

// The channels to read, in order, from the unnamed layer or else the first that holds an image.
absl::StatusOr<std::vector<std::string>> ChooseChannels(const Imf::ChannelList& channels) {
  // By layer, then by the upper-case last part of the name.
  std::map<std::string, std::map<std::string, std::string>> layers;
  TEXSYNTH_RETURN_IF_ERROR(CheckChannelCount(Count(channels)));
  for (auto channel = channels.begin(); channel != channels.end(); ++channel) {
    if (channel.channel().xSampling != 1 || channel.channel().ySampling != 1) {
      return Invalid("subsampled channels are not supported; export it as RGB");
    }
    const std::string name = channel.name();
    const size_t start = name.rfind('.') + 1;
    layers[name.substr(0, start)][absl::AsciiStrToUpper(name.substr(start))] = name;
  }
  for (auto& [prefix, layer] : layers) {
    const size_t others = layer.size() - layer.count("A");
    std::vector<std::string> names;
    if (layer.contains("R") && layer.contains("G")) {
      // A channel that is not there reads as zero.
      names = {layer["R"], layer["G"], layer.contains("B") ? layer["B"] : prefix + "B"};
    } else if (layer.contains("X") && layer.contains("Y") && layer.contains("Z")) {
      names = {layer["X"], layer["Y"], layer["Z"]};
    } else if (others == 0) {
      return std::vector{layer["A"]};
    } else if (layer.contains("Y") && !layer.contains("RY")) {
      names = {layer["Y"]};
    } else if (others == 1) {
      names = {(layer.begin()->first == "A" ? layer.rbegin()->second : layer.begin()->second)};
    } else {
      continue;
    }
    if (layer.contains("A")) names.push_back(layer["A"]);
    return names;
  }
  return Invalid("none of its channels are R, G and B, or grey; export it as RGB");
}

class ExrReader : public Reader {
 public:
  explicit ExrReader(absl::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    return Catching([&]() -> absl::StatusOr<StoredLayout> {
      int version = static_cast<int>(ByteReader(bytes_, 4).Little(4));
      TEXSYNTH_RETURN_IF_ERROR(CheckAttributes(bytes_, version));
      MemoryStream stream(bytes_);
      stream.seekg(kPreambleSize);
      header_.readFrom(stream, version);
      if (Imf::isMultiPart(version) || Imf::isNonImage(version) ||
          (header_.hasType() && !Imf::isImage(header_.type()))) {
        return Invalid("deep and multi-part files are not supported; export one flat image");
      }
      TEXSYNTH_ASSIGN_OR_RETURN(names_, ChooseChannels(header_.channels()));
      const Imath::Box2i& window = header_.dataWindow();
      StoredLayout layout{int64_t{window.max.x} - window.min.x + 1,
                          int64_t{window.max.y} - window.min.y + 1, CV_32F,
                          static_cast<int>(names_.size())};
      if (header_.hasTileDescription()) {
        const Imf::TileDescription& tile = header_.tileDescription();
        TEXSYNTH_RETURN_IF_ERROR(CheckTileSize(tile.xSize, tile.ySize,
                                               sizeof(float) * Count(header_.channels()), layout));
        constexpr double kBytesPerEmptyTile = 28;
        layout.least_file_size =
            kBytesPerEmptyTile * layout.width * layout.height / tile.xSize / tile.ySize;
      }
      return layout;
    });
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    return Catching([&] {
      ReadTags(image);
      MemoryStream stream(bytes_);
      Imf::InputFile file(stream, /*numThreads=*/0);
      if (!file.isComplete()) return Truncated();
      const Imath::Box2i& window = header_.dataWindow();
      Imf::FrameBuffer buffer;
      float* first = image.pixels.ptr<float>();
      for (const std::string& name : names_) {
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
    image.half = std::all_of(names_.begin(), names_.end(), [&](const std::string& name) {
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
  std::vector<std::string> names_;
};

}  // namespace

std::unique_ptr<Reader> MakeExrReader(absl::string_view bytes) {
  return std::make_unique<ExrReader>(bytes);
}

}  // namespace texsynth
