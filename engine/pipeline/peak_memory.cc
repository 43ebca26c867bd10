// A job decodes, solves and renders in turn, so its peak is the largest of the three on top of what
// it holds throughout. The `estimates` line of scripts/benchmark compares this with real peaks.
// A large photograph counts at its full size, since no header tells whether it is solved at half.
#include "engine/pipeline/peak_memory.h"

#include <algorithm>

#include "engine/check/meter.h"
#include "engine/network/estimate.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/render_order.h"
#include "engine/pipeline/scaling.h"
#include "engine/render/mapping.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/poisson.h"

namespace texsynth {
namespace {

// Threads, heaps, and the strips that are being encoded.
constexpr double kFixedBytes = 16 << 20;
// The rest are for one pixel.
constexpr double kMaskBytes = 1;
constexpr double kFeatureBytes = 4;
constexpr double kSourceBytes = sizeof(Source);
constexpr double kFractionBytes = sizeof(Fraction);
// A fill mask or a target at the greatest depth, and its conversion.
constexpr double kCompanionBytes = 20;
// The plain atlas with its features, and the cells that are found in it.
constexpr double kAnalysingBytes = 12;
// The lifts of layers, and the filters that bevel them.
constexpr double kStepBytes = 10;
// Inside libwebp's lossless encoder.
constexpr double kWebpBytes = 19;
// The pixels of all lower levels, over those of the top one.
constexpr double kMipmapShare = 1.0 / 3;

double Pixels(cv::Size size) { return static_cast<double>(Area(size)); }

template <typename MapOrFile>
double PixelBytes(const MapOrFile& map) {
  return CV_ELEM_SIZE(map.type);
}

// Nothing says that an output will compress, unless it is a GPU texture.
double FileBytes(const Request& request, const FilePlan& file) {
  if (!IsTexture(file.format))
    return CV_ELEM_SIZE(StoredType(file.type, file.format)) * Pixels(file.size);
  const bool has_blocks =
      file.compression ? file.compression != Compression::kNone : CV_MAT_DEPTH(file.type) == CV_8U;
  const Role role = file.name.role;
  const bool is_single =
      CV_MAT_CN(file.type) == 1 && role != Role::kBaseColor && role != Role::kEmissive;
  const double bytes = has_blocks ? 1 : CV_ELEM_SIZE1(file.type) * (is_single ? 1 : 4);
  return bytes * (request.no_mipmaps ? 1 : 1 + kMipmapShare) * Pixels(file.size);
}

class Footprint {
 public:
  Footprint(const Request& request, const Plan& plan, const Cost& method)
      : request_(request),
        plan_(plan),
        maps_(plan.AllMaps()),
        method_(method),
        atlas_(method.atlas_growth * Pixels(plan.atlas.size())),
        canvas_(Pixels(plan.job.canvas.size)),
        copies_samples_(method.atlas_growth > 1 || plan.atlas.views.size() > 1 ||
                        !plan.atlas.IsPlain() || plan.job.is_photo),
        estimates_(EstimatesSurface(request, plan)) {}

  // The samples at their scale, with the maps that are added.
  double Decoded() const {
    double bytes = 0;
    for (const MapPlan& map : maps_) {
      const int copies = estimates_ && map.name.role == Role::kBaseColor ? 2 : 1;
      for (size_t s = 0; s < map.sizes.size(); ++s)
        bytes += copies * PixelBytes(map) * Pixels(ScaledMapSize(plan_, s, map.sizes[s]));
    }
    for (const cv::Size size : plan_.job.samples) {
      bytes +=
          (kMaskBytes + (request_.samples[0].has_guide() ? kFeatureBytes * plan_.job.targets : 0)) *
          Pixels(size);
    }
    return bytes + plan_.job.targets * kFeatureBytes * canvas_;
  }

  // The samples before they are scaled, the work of deriving maps from them, and what runs beside
  // it.
  double Reading() const {
    const bool derives = std::ranges::any_of(plan_.added, [&](const MapPlan& map) {
      return !request_.constants.contains(map.name.role);
    });
    double bytes = 0;
    for (size_t s = 0; s < plan_.given_sizes.size(); ++s) {
      const double given = Pixels(plan_.given_sizes[s]);
      if (estimates_) bytes += kEstimatingBytesPerPixel * std::min<double>(given, kLargestEstimate);
      if (EstimatesBesideAnalysis(request_, plan_))
        bytes += kAnalysingBytes * Pixels(plan_.job.samples[s]);
      if (derives) bytes += kDerivingBytesPerPixel * std::min(given, Pixels(plan_.job.samples[s]));
      if (plan_.given_sizes[s] == plan_.job.samples[s]) continue;
      bytes += (kMaskBytes + kFeatureBytes) * given;
      for (const MapPlan& map : plan_.maps) bytes += PixelBytes(map) * Pixels(map.sizes[s]);
    }
    return bytes;
  }

  // The Task, the Mapping, and the files of all variants but the last.
  double Held() const {
    if (request_.convert) return kSourceBytes * canvas_;
    if (request_.mapping) return (kSourceBytes + kFractionBytes) * canvas_;
    double bytes = (kFeatureBytes + (copies_samples_ ? kMaskBytes : 0)) * atlas_;
    if (request_.samples[0].has_guide() && copies_samples_) bytes += kFeatureBytes * atlas_;
    for (const FilePlan& file : plan_.files) {
      bytes += FileBytes(request_, file) * static_cast<double>(request_.variants - 1);
    }
    double deepest = 0;
    for (const MapPlan& map : plan_.maps) {
      if (copies_samples_ || map.scale != cv::Vec2d(1, 1)) bytes += PixelBytes(map) * atlas_;
      deepest = std::max(deepest, PixelBytes(map));
    }
    if (method_.relights || plan_.job.is_photo) bytes += deepest * atlas_;
    // A start with its locks: one of the pixels that are kept, and one of the variants' frame.
    const int starts = (plan_.job.keeps_pixels ? 1 : 0) + (request_.variants > 1 ? 1 : 0);
    return bytes + (kSourceBytes + starts * (kSourceBytes + kMaskBytes)) * canvas_ +
           static_cast<double>(method_.kept_bytes);
  }

  double Solving() const {
    if (plan_.methods.empty()) return 0;
    const auto views = static_cast<int>(plan_.job.samples.size()) * plan_.job.turns;
    const int64_t checking = FaultMeasuringBytes(plan_.job.canvas.size, views);
    return static_cast<double>(std::max(method_.bytes, checking)) +
           method_.bytes_per_atlas_pixel * atlas_;
  }

  // Follows the order in which maps are made, since their files pile up.
  absl::StatusOr<double> Rendering() const {
    double files = 0;
    double peak = 0;
    for (const std::vector<int>& group : GroupByScale(plan_.files)) {
      const FilePlan& first = plan_.files[group[0]];
      const bool rescales = first.scale != cv::Vec2d(1, 1);
      TEXSYNTH_ASSIGN_OR_RETURN(const Atlas scaled, Rescaled(plan_.atlas, first.scale));
      const bool makes_views =
          rescales || (copies_samples_ && (plan_.methods.empty() || !plan_.added.empty()));
      const double atlas = method_.atlas_growth * Pixels(scaled.size());
      const double shared =
          2 * kMaskBytes * atlas + ((rescales ? kSourceBytes + kFractionBytes + kMaskBytes : 0) +
                                    (request_.layer_height.empty() ? 0 : kStepBytes)) *
                                       Pixels(first.size);
      for (const Batch& batch : BatchesOf(request_, plan_, group)) {
        const double finished = files;
        double in_flight = shared;
        double integrating = 0;
        for (const int index : batch) {
          const FilePlan& file = plan_.files[index];
          files += FileBytes(request_, file);
          in_flight += InFlight(file) + (makes_views ? DeepestMap(file) * atlas : 0);
          if (IntegratesHeight(request_, plan_, file)) integrating += Integrating(file);
        }
        peak = std::max(peak, in_flight + std::max(files, finished + integrating));
      }
    }
    return peak;
  }

 private:
  double DeepestMap(const FilePlan& file) const {
    double bytes = 0;
    for (const int map : file.Maps()) bytes = std::max(bytes, PixelBytes(maps_[map]));
    return bytes;
  }

  // The solver with its fixed pixels, and a copy of the height for the edges that are shared.
  double Integrating(const FilePlan& file) const {
    const bool shares_edges = request_.variants > 1 || request_.tileset || request_.mapping;
    return (kPoissonBytesPerPixel + (shares_edges ? kMaskBytes + DeepestMap(file) : 0)) *
           Pixels(file.size);
  }

  // The rendered pixels, and the copies that packing, adding an outline and encoding make of them.
  double InFlight(const FilePlan& file) const {
    double bytes = PixelBytes(file);
    if (!file.sources.empty()) bytes += DeepestMap(file);
    if (request_.target) bytes += PixelBytes(file) + CV_ELEM_SIZE1(file.type);
    const int stored = StoredType(file.type, file.format);
    if (stored != file.type) bytes += CV_ELEM_SIZE(stored);
    if (file.format == Format::kWebp) bytes += kWebpBytes;
    if (IsTexture(file.format)) {
      // A copy with fewer channels or bits, and the lower levels both as floats and as stored.
      bytes += file.compression ? CV_MAT_CN(file.type) : CV_ELEM_SIZE1(file.type);
      bytes += kMipmapShare * (4 * CV_MAT_CN(file.type) + PixelBytes(file));
    }
    return bytes * Pixels(file.size);
  }

  const Request& request_;
  const Plan& plan_;
  const std::vector<MapPlan> maps_;
  const Cost& method_;
  // The areas of the atlas and the canvas, in pixels.
  double atlas_;
  double canvas_;
  // The atlas has pixels of its own, and does not share the decoded sample's.
  bool copies_samples_;
  // The network estimates a surface, and the colour may get a copy without shading.
  bool estimates_;
};

}  // namespace

absl::StatusOr<int64_t> PeakMemory(const Request& request, const Plan& plan, const Cost& method,
                                   int64_t companions) {
  const Footprint footprint(request, plan, method);
  TEXSYNTH_ASSIGN_OR_RETURN(const double rendering, footprint.Rendering());
  const double working =
      std::max(kCompanionBytes * static_cast<double>(companions) + footprint.Reading(),
               footprint.Held() + std::max(footprint.Solving(), rendering));
  return static_cast<int64_t>(kFixedBytes + footprint.Decoded() + working);
}

}  // namespace texsynth
