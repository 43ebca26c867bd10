#include "engine/render/mapping_file.h"

#include <libdeflate.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <memory>
#include <opencv2/core.hpp>

#include "engine/codec/bytes.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

static_assert(std::endian::native == std::endian::little,
              "planes are stored as they lie in memory");

constexpr absl::string_view kMagic = "TXSMAP\r\n";
constexpr uint32_t kVersion = 2;
constexpr int kChecksumBytes = 4;
// Planes are compressed in bands, which bounds memory and keeps a cancel prompt.
constexpr int kBandRows = 64;
// Deflate cannot shrink anything by more, so a file cannot claim more memory than this per byte.
constexpr int64_t kMostCompression = 1032;
constexpr int kMostViews = 1024;
constexpr int kMostBlendRadius = 64;
constexpr int kMostGridNodes = 256;
// This bounds a matrix's entries and a deformation's offsets.
constexpr double kLargestNumber = 1e6;

enum Flag : uint32_t {
  kWrapX = 1 << 0,
  kWrapY = 1 << 1,
  kDiscrete = 1 << 2,
  kHasFractions = 1 << 3,
  kHasLocks = 1 << 4,
  kHasCoverage = 1 << 5,
  kHasVariants = 1 << 6,
  kHasPhotos = 1 << 7,
  kBlendsHoles = 1 << 8,
  kLevelJoints = 1 << 9,
  kUprightJoints = 1 << 10,
  // Version 1 lacks the flags below.
  kTileSheet = 1 << 11,
  kHeightAsTone = 1 << 12,
  kHasHeadings = 1 << 13,
  kAllFlags = (1 << 14) - 1,
};

// What was done to a sample, from version 2 on.
enum SampleFlag : uint32_t {
  kLevelled = 1 << 0,
  kScaled = 1 << 1,
  kScaledWrapX = 1 << 2,
  kScaledWrapY = 1 << 3,
  kScaledPixelArt = 1 << 4,
  kLifted = 1 << 5,
  kAllSampleFlags = (1 << 6) - 1,
};

uint32_t FlagIf(bool set, uint32_t flag) { return set ? flag : 0; }

absl::Status Damaged(absl::string_view what) {
  return Invalid("the file is damaged: ", what, "; save the mapping again");
}

void Append(std::string& out, std::initializer_list<int64_t> numbers) {
  for (const int64_t number : numbers) AppendLittle(out, number, 4);
}

void AppendReal(std::string& out, double value) {
  AppendLittle(out, std::bit_cast<uint64_t>(value), 8);
}

// Reads fields, and remembers whether any was out of its range.
class FieldReader : public ByteReader {
 public:
  using ByteReader::ByteReader;

  // `low` if it is out of range.
  int Integer(int low, int high) {
    const auto value = static_cast<int32_t>(Little(4));
    return Check(value >= low && value <= high) ? value : low;
  }

  cv::Size Size(int low, int high) {
    const int width = Integer(low, high);
    return {width, Integer(low, high)};
  }

  double Real() {
    const uint64_t low = Little(4);
    const auto value = std::bit_cast<double>(uint64_t{Little(4)} << 32 | low);
    return Check(std::abs(value) <= kLargestNumber) ? value : 0;
  }

  bool Check(bool holds) {
    in_range_ = in_range_ && holds;
    return holds;
  }

  bool ok() const { return in_range_ && !overran(); }

 private:
  bool in_range_ = true;
};

int BandCount(const cv::Mat& plane) { return (plane.rows + kBandRows - 1) / kBandRows; }

cv::Mat Band(const cv::Mat& plane, int band) {
  return plane.rowRange(band * kBandRows, std::min(plane.rows, (band + 1) * kBandRows));
}

// Inside a piece each source is one more than its left neighbour, so the residuals are zeros.
void SubtractPrediction(cv::Mat& sources) {
  for (int y = 0; y < sources.rows; ++y) {
    auto* row = sources.ptr<uint32_t>(y);
    for (int x = sources.cols - 1; x > 0; --x) row[x] -= row[x - 1] + 1;
  }
}

void AddPrediction(cv::Mat& sources) {
  for (int y = 0; y < sources.rows; ++y) {
    auto* row = sources.ptr<uint32_t>(y);
    for (int x = 1; x < sources.cols; ++x) row[x] += row[x - 1] + 1;
  }
}

absl::Status AppendPlane(const cv::Mat& plane, const Context& context, std::string& out) {
  constexpr int kLevel = 3;
  std::vector<std::string> bands(BandCount(plane));
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(BandCount(plane), [&](int i) {
    cv::Mat band = Band(plane, i).clone();
    if (band.type() == CV_32S) SubtractPrediction(band);
    const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)> compressor(
        libdeflate_alloc_compressor(kLevel), libdeflate_free_compressor);
    if (!compressor) throw std::bad_alloc();
    const size_t size = band.total() * band.elemSize();
    std::string buffer(libdeflate_deflate_compress_bound(compressor.get(), size), 0);
    bands[i] = buffer.substr(0, libdeflate_deflate_compress(compressor.get(), band.data, size,
                                                            buffer.data(), buffer.size()));
  }));
  for (const std::string& band : bands) {
    Append(out, {std::ssize(band)});
    out += band;
  }
  return absl::OkStatus();
}

template <typename T>
absl::Status ReadPlane(FieldReader& in, cv::Size size, const Context& context, cv::Mat_<T>& plane) {
  if (Area(size) * sizeof(T) > kMostCompression * in.remaining()) return Damaged("it is too short");
  plane.create(size);
  std::vector<absl::string_view> bands(BandCount(plane));
  for (absl::string_view& band : bands) band = in.Take(in.Little(4));
  if (!in.ok()) return Damaged("it is too short");
  std::atomic<bool> whole = true;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(BandCount(plane), [&](int i) {
    const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)>
        decompressor(libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
    if (!decompressor) throw std::bad_alloc();
    cv::Mat band = Band(plane, i);
    if (libdeflate_deflate_decompress(decompressor.get(), bands[i].data(), bands[i].size(),
                                      band.data, band.total() * sizeof(T),
                                      nullptr) != LIBDEFLATE_SUCCESS) {
      whole = false;
    } else if (band.type() == CV_32S) {
      AddPrediction(band);
    }
  }));
  return whole ? absl::OkStatus() : Damaged("its pixels do not decompress");
}

template <int kChannels>
void AppendGrid(std::string& out, const cv::Mat_<cv::Vec<float, kChannels>>& grid) {
  Append(out, {grid.cols, grid.rows});
  for (int i = 0; i < grid.size().area(); ++i) {
    for (const float value : grid(i).val) AppendReal(out, value);
  }
}

template <int kChannels>
void ReadGrid(FieldReader& in, cv::Mat_<cv::Vec<float, kChannels>>& grid) {
  const cv::Size size = in.Size(0, kMostGridNodes);
  if (size == cv::Size() || !in.Check(ShortSide(size) >= 2 &&
                                      Area(size) * kChannels * sizeof(double) <= in.remaining())) {
    return;
  }
  grid.create(size);
  for (auto& node : grid) {
    for (float& value : node.val) value = static_cast<float>(in.Real());
  }
}

void AppendSample(std::string& out, const Original& sample, bool with_photo) {
  Append(out, {sample.size.width, sample.size.height, sample.wrap_margin.width,
               sample.wrap_margin.height, sample.equalize_radius});
  AppendGrid(out, sample.deformation);
  if (!with_photo) return;
  AppendGrid(out, sample.gains);
  const Straightening straightening = sample.straightening.value_or(Straightening());
  Append(out, {straightening.size.width, straightening.size.height});
  for (const double entry : straightening.to_picture.val) AppendReal(out, entry);
}

Original ReadSample(FieldReader& in, bool with_photo) {
  Original sample{.size = in.Size(1, kMaxSourceSide), .wrap_margin = in.Size(0, 1024)};
  sample.equalize_radius = in.Integer(0, kMaxSourceSide);
  ReadGrid(in, sample.deformation);
  if (!with_photo) return sample;
  ReadGrid(in, sample.gains);
  Straightening straightening{.size = in.Size(0, kMaxSourceSide)};
  for (double& entry : straightening.to_picture.val) entry = in.Real();
  if (!straightening.size.empty()) sample.straightening = straightening;
  return sample;
}

void AppendTreatment(std::string& out, const Original& sample) {
  const auto [from, is_pixel_art] = sample.scaling.value_or(Scaling{{sample.size}});
  Append(out, {FlagIf(sample.is_levelled, kLevelled) | FlagIf(sample.scaling.has_value(), kScaled) |
                   FlagIf(from.wrap_x, kScaledWrapX) | FlagIf(from.wrap_y, kScaledWrapY) |
                   FlagIf(is_pixel_art, kScaledPixelArt) | FlagIf(sample.lift != 0, kLifted),
               from.size.width, from.size.height});
  if (sample.lift != 0) AppendReal(out, sample.lift);
}

void ReadTreatment(FieldReader& in, Original& sample) {
  const uint32_t flags = in.Integer(0, kAllSampleFlags);
  const Canvas from{in.Size(1, kMaxSourceSide), (flags & kScaledWrapX) != 0,
                    (flags & kScaledWrapY) != 0};
  sample.is_levelled = (flags & kLevelled) != 0;
  if ((flags & kScaled) != 0) sample.scaling = {from, (flags & kScaledPixelArt) != 0};
  if ((flags & kLifted) != 0) sample.lift = in.Real();
  in.Check(std::abs(sample.lift) <= 1);
}

View ReadView(FieldReader& in, int samples) {
  View view{.sample = in.Integer(0, samples - 1)};
  for (double& entry : view.turn.val) entry = in.Integer(-1, 1);
  in.Check(view.turn * view.turn.t() == Turn::eye());
  for (double& entry : view.to_sample.val) entry = in.Real();
  const cv::Point corner = in.Size(0, kMaxSourceSide);
  view.region = {corner, in.Size(1, kMaxSourceSide)};
  return view;
}

// Leaves `in` at the first plane.
absl::StatusOr<Mapping> ReadHeader(absl::string_view bytes, int max_sample_side,
                                   int max_output_side, FieldReader& in, uint32_t& flags) {
  if (in.Take(kMagic.size()) != kMagic) {
    return Invalid("this is not a mapping file; make one with --save-mapping");
  }
  const uint32_t version = in.Little(4);
  if (in.remaining() < kChecksumBytes) return Damaged("it is too short");
  if (version < 1 || version > kVersion) {
    return Invalid("the file has version ", version, ", but this release reads versions 1 to ",
                   kVersion, "; use the release that saved it, or a later one");
  }
  const size_t length = bytes.size() - kChecksumBytes;
  if (libdeflate_crc32(0, bytes.data(), length) != ByteReader(bytes, length).Little(4)) {
    return Damaged("its checksum is wrong, so it was cut short or changed");
  }
  flags = in.Integer(0, version == 1 ? kTileSheet - 1 : kAllFlags);
  Mapping mapping{.canvas = {in.Size(1, INT32_MAX), (flags & kWrapX) != 0, (flags & kWrapY) != 0},
                  .blend_radius = in.Integer(0, kMostBlendRadius),
                  .discrete = (flags & kDiscrete) != 0,
                  .has_variants = (flags & kHasVariants) != 0,
                  .blends_holes = (flags & kBlendsHoles) != 0,
                  .is_tile_sheet = (flags & kTileSheet) != 0,
                  .blends_height_as_tone = version == 1 || (flags & kHeightAsTone) != 0};
  if ((flags & kLevelJoints) != 0) mapping.joints = Orientation::kHorizontal;
  if ((flags & kUprightJoints) != 0) mapping.joints = Orientation::kVertical;
  Atlas& atlas = mapping.atlas;
  for (int left = in.Integer(1, kMostViews); left > 0 && in.ok(); --left) {
    atlas.samples.push_back(ReadSample(in, (flags & kHasPhotos) != 0));
    if (version > 1) ReadTreatment(in, atlas.samples.back());
  }
  for (int left = in.Integer(1, kMostViews); left > 0 && in.ok(); --left) {
    atlas.views.push_back(ReadView(in, static_cast<int>(atlas.samples.size())));
  }
  if (!in.ok()) return Damaged("a field of its header is out of range");
  if (!IsLaidOut(atlas)) return Damaged("its views are out of place");
  const auto check = [](const char* what, cv::Size size, int limit) {
    if (std::max(size.width, size.height) <= limit) return absl::OkStatus();
    return Invalid("its ", what, " is ", size.width, "x", size.height, ", over the limit of ",
                   limit, " a side; raise the limit");
  };
  TEXSYNTH_RETURN_IF_ERROR(check("output", mapping.canvas.size, max_output_side));
  for (const Original& sample : atlas.samples) {
    // Scaling may enlarge a sample to the size of an output.
    TEXSYNTH_RETURN_IF_ERROR(
        check("sample", sample.size,
              sample.scaling ? std::max(max_sample_side, max_output_side) : max_sample_side));
  }
  return mapping;
}

absl::Status CheckSources(const Mapping& mapping, const Context& context) {
  const std::vector<View>& views = mapping.atlas.views;
  const SourceMap& sources = mapping.sources;
  std::atomic<bool> inside = true;
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(sources.cols, sources.rows, [&](int begin, int end) {
        int view = 0;
        for (const Source source : SourceMap(sources.rowRange(begin, end))) {
          if (source == kNoSource || views[view].region.contains(PositionOf(source))) continue;
          view = mapping.atlas.ViewAt(PositionOf(source));
          if (view >= 0) continue;
          inside = false;
          return;
        }
      }));
  return inside ? absl::OkStatus() : Damaged("a pixel comes from outside every view");
}

}  // namespace

absl::StatusOr<std::string> EncodeMapping(const Mapping& mapping, const Context& context) {
  const Canvas& canvas = mapping.canvas;
  const bool has_photos = std::ranges::any_of(mapping.atlas.samples, [](const Original& sample) {
    return sample.straightening || !sample.gains.empty();
  });
  const uint32_t flags =
      FlagIf(canvas.wrap_x, kWrapX) | FlagIf(canvas.wrap_y, kWrapY) |
      FlagIf(mapping.discrete, kDiscrete) | FlagIf(!mapping.fractions.empty(), kHasFractions) |
      FlagIf(!mapping.locked.empty(), kHasLocks) | FlagIf(!mapping.coverage.empty(), kHasCoverage) |
      FlagIf(mapping.has_variants, kHasVariants) | FlagIf(has_photos, kHasPhotos) |
      FlagIf(mapping.blends_holes, kBlendsHoles) |
      FlagIf(mapping.joints == Orientation::kHorizontal, kLevelJoints) |
      FlagIf(mapping.joints == Orientation::kVertical, kUprightJoints) |
      FlagIf(mapping.is_tile_sheet, kTileSheet) |
      FlagIf(mapping.blends_height_as_tone, kHeightAsTone) |
      FlagIf(!mapping.headings.empty(), kHasHeadings);
  std::string out(kMagic);
  Append(out, {kVersion, flags, canvas.size.width, canvas.size.height, mapping.blend_radius,
               std::ssize(mapping.atlas.samples)});
  std::vector<cv::Mat> planes;
  for (const Original& sample : mapping.atlas.samples) {
    AppendSample(out, sample, has_photos);
    AppendTreatment(out, sample);
    planes.push_back(sample.usable);
  }
  Append(out, {std::ssize(mapping.atlas.views)});
  for (const View& view : mapping.atlas.views) {
    Append(out, {view.sample});
    for (const double entry : view.turn.val) Append(out, {cvRound(entry)});
    for (const double entry : view.to_sample.val) AppendReal(out, entry);
    Append(out, {view.region.x, view.region.y, view.region.width, view.region.height});
  }
  planes.insert(planes.end(), {mapping.sources, mapping.fractions, mapping.locked, mapping.coverage,
                               mapping.headings});
  for (const cv::Mat& plane : planes) TEXSYNTH_RETURN_IF_ERROR(AppendPlane(plane, context, out));
  AppendLittle(out, libdeflate_crc32(0, out.data(), out.size()), kChecksumBytes);
  return out;
}

absl::StatusOr<Mapping> DecodeMappingHeader(absl::string_view bytes, int max_sample_side,
                                            int max_output_side) {
  FieldReader in(bytes);
  uint32_t flags = 0;
  return ReadHeader(bytes, max_sample_side, max_output_side, in, flags);
}

absl::StatusOr<Mapping> DecodeMapping(absl::string_view bytes, int max_sample_side,
                                      int max_output_side, const Context& context) {
  FieldReader in(bytes);
  uint32_t flags = 0;
  TEXSYNTH_ASSIGN_OR_RETURN(Mapping mapping,
                            ReadHeader(bytes, max_sample_side, max_output_side, in, flags));
  for (Original& sample : mapping.atlas.samples) {
    TEXSYNTH_RETURN_IF_ERROR(ReadPlane(in, sample.size, context, sample.usable));
  }
  const auto read_if = [&](Flag flag, auto& plane) {
    return (flags & flag) != 0 ? ReadPlane(in, mapping.canvas.size, context, plane)
                               : absl::OkStatus();
  };
  TEXSYNTH_RETURN_IF_ERROR(ReadPlane(in, mapping.canvas.size, context, mapping.sources));
  TEXSYNTH_RETURN_IF_ERROR(read_if(kHasFractions, mapping.fractions));
  TEXSYNTH_RETURN_IF_ERROR(read_if(kHasLocks, mapping.locked));
  TEXSYNTH_RETURN_IF_ERROR(read_if(kHasCoverage, mapping.coverage));
  TEXSYNTH_RETURN_IF_ERROR(read_if(kHasHeadings, mapping.headings));
  if (in.remaining() != kChecksumBytes) return Damaged("its length is wrong");
  TEXSYNTH_RETURN_IF_ERROR(CheckSources(mapping, context));
  return mapping;
}

}  // namespace texsynth
