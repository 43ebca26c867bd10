#include "engine/pipeline/inputs.h"

#include <algorithm>
#include <functional>
#include <opencv2/imgproc.hpp>

#include "engine/image/color_names.h"
#include "engine/image/masks.h"
#include "engine/image/rgba.h"
#include "engine/image/shrink.h"
#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/cell_picture.h"
#include "engine/pipeline/frames.h"
#include "engine/pipeline/interpret.h"
#include "engine/pipeline/left_out.h"
#include "engine/pipeline/mixing.h"
#include "engine/render/color_match.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// One file to decode, and where its image goes.
struct Decoding {
  const char* part;
  const ImageFile* file;
  int max_side;
  std::function<void(Image)> deliver;
  bool is_map = false;
};

absl::Status DecodeAll(const std::vector<Decoding>& decodings, const Context& context) {
  std::vector<absl::Status> statuses(decodings.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(decodings.size()), [&](int i) {
    const Decoding& decoding = decodings[i];
    absl::StatusOr<Image> image =
        Decode(decoding.file->bytes, decoding.max_side, context.observer(), &context.runner());
    statuses[i] = About(Describe(decoding.part, *decoding.file), image.status());
    if (!image.ok()) return;
    if (!decoding.is_map) DropExtraChannel(*image);
    decoding.deliver(*std::move(image));
  }));
  for (const absl::Status& status : statuses) TEXSYNTH_RETURN_IF_ERROR(status);
  return absl::OkStatus();
}

Features Resized(const Features& target, cv::Size size, bool labels) {
  if (target.size() == size) return target;
  if (!labels && size.width < target.cols && size.height < target.rows) return Shrunk(target, size);
  Features result;
  cv::resize(target, result, size, 0, 0, labels ? cv::INTER_NEAREST : cv::INTER_LINEAR_EXACT);
  return result;
}

bool IsFlat(const cv::Mat& pixels) {
  constexpr double kJpegNoise = 2.0 / 255;
  for (int c = 0; c < pixels.channels(); ++c) {
    cv::Mat plane;
    cv::extractChannel(pixels, plane, c);
    double lowest = 0;
    double highest = 0;
    cv::minMaxIdx(plane, &lowest, &highest);
    if (highest - lowest > kJpegNoise * FullScale(pixels.depth())) return false;
  }
  return true;
}

// Only a flat map may have another aspect ratio than its sample, and no header tells flatness.
absl::Status CheckShapes(const Request& request, const Inputs& inputs, const Limits& limits,
                         Plan& plan) {
  const auto misshapen = [&](size_t s, size_t m) {
    return !SameShape(plan.maps[m].sizes[s], plan.given_sizes[s]);
  };
  const size_t maps = plan.maps.size();
  FlatMaps flat(inputs.samples.size(), std::vector<bool>(maps));
  bool any = false;
  for (size_t i = 0; i < flat.size() * maps; ++i) any = any || misshapen(i / maps, i % maps);
  if (!any) return absl::OkStatus();
  for (size_t i = 0; i < flat.size() * maps; ++i) {
    flat[i / maps][i % maps] = IsFlat(inputs.samples[i / maps][i % maps].image.pixels);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(plan, MakePlan(request, limits, flat));
  for (size_t s = 0; s < flat.size(); ++s) {
    const auto file = [&](const MapPlan& map) {
      return Describe("map", request.samples[s].maps[map.index_in_sample[s]].file);
    };
    for (size_t m = 0; m < maps; ++m) {
      if (flat[s][m] || !misshapen(s, m)) continue;
      const cv::Size size = plan.given_sizes[s];
      const auto is_largest = [&](const MapPlan& map) { return map.sizes[s] == size; };
      return Invalid(file(plan.maps[m]), " is ", Describe(plan.maps[m].sizes[s]), " but ",
                     request.mapping ? Describe("mapping", *request.mapping) + " was made for "
                                     : file(*std::ranges::find_if(plan.maps, is_largest)) + " is ",
                     Describe(size), "; maps may differ in resolution, but not in aspect ratio");
    }
  }
  return absl::OkStatus();
}

// Whether the job depends on what the values of normals and height mean, and does not only copy
// them.
bool ReadsValues(const Request& request, const Plan& plan) {
  return request.pack || !request.channels.empty() || !request.derive.empty() ||
         request.samples.size() > 1 || IsTurned(request) || IsBent(request) ||
         std::ranges::any_of(plan.atlas.views,
                             [](const View& view) { return view.turn != Turn::eye(); });
}

// Turns the decoded files of each sample into the maps of `plan`. Plans again if their values
// change a role.
absl::Status InterpretSamples(Request request, const Limits& limits, const Context& context,
                              Plan& plan, Inputs& inputs) {
  const MixPlan by_names = PlanMix(request);
  bool roles_changed = false;
  for (size_t s = 0; s < inputs.samples.size(); ++s) {
    Material& maps = inputs.samples[s];
    std::vector<MapName> names = by_names.samples[s].maps;
    names.resize(maps.size());
    for (size_t m = 0; m < maps.size(); ++m) {
      maps[m].role = names[m].role;
      maps[m].channels = names[m].channels;
    }
    TEXSYNTH_RETURN_IF_ERROR(
        Interpret(request, ReadsValues(request, plan), context, names, maps, inputs.warnings));
    for (size_t m = 0; m < maps.size(); ++m) {
      if (maps[m].role == by_names.samples[s].maps[m].role) continue;
      request.samples[s].maps[m].role = maps[m].role;
      roles_changed = true;
    }
  }
  if (roles_changed) {
    TEXSYNTH_ASSIGN_OR_RETURN(plan, MakePlan(request, limits));
  }
  const MixPlan mix = PlanMix(request);
  if (std::ranges::any_of(mix.samples, &MixedSample::derives))
    inputs.unmixed.emplace(mix, inputs.samples);
  std::vector<std::string> premature;
  TEXSYNTH_RETURN_IF_ERROR(Reconcile(request, mix, context, inputs.samples,
                                     inputs.unmixed ? premature : inputs.warnings));
  for (Material& maps : inputs.samples) {
    for (size_t m = 0; m < maps.size(); ++m) maps[m].name = plan.maps[m].stem;
  }
  return CheckShapes(request, inputs, limits, plan);
}

cv::Mat1b TransparentHole(Material material, cv::Size size) {
  for (Map& map : material) {
    cv::Mat& pixels = map.image.pixels;
    if (pixels.size() != size) cv::resize(pixels, pixels, size, 0, 0, cv::INTER_NEAREST);
  }
  return TransparentPixels(material);
}

// `hole` with all that lies within `reach` of it, also across the edges that `canvas` wraps.
cv::Mat1b Widened(const cv::Mat1b& hole, int reach, const Canvas& canvas) {
  // Takes in the corners of the nearest ring, which are 1.4 away.
  constexpr double kRounding = 0.45;
  const cv::Point margin(canvas.wrap_x ? std::min(reach, hole.cols / 2) : 0,
                         canvas.wrap_y ? std::min(reach, hole.rows / 2) : 0);
  cv::Mat1b kept;
  cv::copyMakeBorder(~hole, kept, margin.y, margin.y, margin.x, margin.x, cv::BORDER_WRAP);
  cv::Mat1f distances;
  cv::distanceTransform(kept, distances, cv::DIST_L2, 5);
  return distances({margin, hole.size()}) <= reach + kRounding;
}

cv::Mat1b Marked(const char* part, const ImageFile& file, const Mask& mask,
                 std::vector<std::string>& warnings) {
  if (!mask.note.empty()) warnings.push_back(absl::StrCat(Describe(part, file), ": ", mask.note));
  return mask.marked;
}

absl::Status FindHole(const Request& request, const Canvas& canvas, Inputs& inputs) {
  const cv::Size size = inputs.usable[0].size();
  if (request.fill_transparent) inputs.hole = TransparentHole(inputs.samples[0], size);
  if (inputs.hole.empty()) return absl::OkStatus();
  if (inputs.hole.size() != size) {
    if (cv::countNonZero(inputs.hole) > 0) {
      return Invalid(Describe("fill mask", *request.fill_mask), " is ",
                     Describe(inputs.hole.size()), " but the sample is ", Describe(size),
                     "; make them the same size");
    }
    inputs.hole = cv::Mat1b(size, 0);
  }
  if (request.fill_grow > 0 && cv::countNonZero(inputs.hole) > 0) {
    inputs.hole = Widened(inputs.hole, static_cast<int>(request.fill_grow),
                          request.extend ? Canvas() : canvas);
  }
  inputs.usable[0].setTo(0, inputs.hole);
  return absl::OkStatus();
}

// Adds the further guides and targets, the flow maps and the reference for colour. A flow map may
// prove unfit, so it goes into `flows`.
void AddArtDirection(const Request& request, const Limits& limits, cv::Size canvas, Inputs& inputs,
                     std::vector<absl::StatusOr<cv::Mat2f>>& flows,
                     std::vector<Decoding>& decodings) {
  const size_t more = request.more_targets.size();
  inputs.more_targets.resize(more);
  inputs.more_guides.assign(more, std::vector<cv::Mat>(request.samples.size()));
  for (size_t t = 0; t < more; ++t) {
    decodings.push_back({"target", &request.more_targets[t], limits.max_output_side,
                         [&inputs, canvas, t](const Image& image) {
                           inputs.more_targets[t] = Resized(ToRgba(image.pixels), canvas, true);
                         }});
    for (size_t s = 0; s < request.samples.size(); ++s) {
      decodings.push_back({"guide", &request.samples[s].more_guides[t], limits.max_sample_side,
                           [&inputs, s, t](const Image& image) {
                             inputs.more_guides[t][s] = ToRgba(image.pixels);
                           }});
    }
  }
  flows.assign(request.direction.size(), cv::Mat2f());
  for (size_t d = 0; d < flows.size(); ++d) {
    if (!request.direction[d].flow_map) continue;
    decodings.push_back({"direction", &*request.direction[d].flow_map, limits.max_output_side,
                         [&flows, d](const Image& image) { flows[d] = ReadFlowMap(image); }});
  }
  if (request.match_color) {
    decodings.push_back({"match-color", &*request.match_color, limits.max_sample_side,
                         [&inputs](Image image) { inputs.reference = std::move(image); }});
  }
}

// Takes in what AddArtDirection has had decoded, and draws the guides that are one colour.
absl::Status FinishArtDirection(const Request& request, const Plan& plan,
                                const std::vector<absl::StatusOr<cv::Mat2f>>& flows,
                                Inputs& inputs) {
  for (size_t d = 0; d < flows.size(); ++d) {
    if (!flows[d].ok())
      return About(Describe("direction", *request.direction[d].flow_map), flows[d].status());
    inputs.flows.push_back(*flows[d]);
  }
  for (size_t s = 0; s < inputs.guides.size(); ++s) {
    if (const std::optional<cv::Vec4b> color = ParseColor(request.samples[s].guide_color))
      inputs.guides[s] = Features(plan.given_sizes[s], *color);
  }
  if (inputs.reference && ColorsOf(*inputs.reference).empty()) {
    return Invalid(Describe("match-color", *request.match_color),
                   " is transparent, so it has no colours; give another picture");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Inputs> DecodeInputs(const Request& request, const Limits& limits, Plan& plan,
                                    const Context& context) {
  const size_t count = request.samples.size();
  const int max_side = limits.max_sample_side;
  Inputs inputs{.samples = std::vector<Material>(count),
                .usable = std::vector<cv::Mat1b>(count),
                .guides = std::vector<cv::Mat>(request.samples[0].has_guide() ? count : 0)};
  std::vector<Mask> masks(count);
  Mask fill;
  std::vector<Decoding> decodings;
  for (size_t s = 0; s < count; ++s) {
    const SampleFiles& sample = request.samples[s];
    inputs.samples[s].resize(sample.maps.size());
    for (size_t m = 0; m < sample.maps.size(); ++m) {
      decodings.push_back(
          {"sample", &sample.maps[m].file, max_side,
           [&, s, m](Image image) { inputs.samples[s][m].image = std::move(image); },
           /*is_map=*/true});
    }
    if (sample.mask) {
      decodings.push_back({"sample mask", &*sample.mask, max_side, [&, s](const Image& image) {
                             masks[s] = ReadMask(image.pixels, MaskUse::kCopyFrom);
                           }});
    }
    if (sample.guide) {
      decodings.push_back({"guide", &*sample.guide, max_side, [&, s](const Image& image) {
                             inputs.guides[s] = ToRgba(image.pixels);
                           }});
    }
  }
  if (request.target) {
    decodings.push_back(
        {"target", &*request.target, limits.max_output_side, [&](const Image& image) {
           inputs.target =
               Resized(ToRgba(image.pixels), plan.job.canvas.size, !inputs.guides.empty());
         }});
  }
  if (request.fill_mask) {
    decodings.push_back({"fill mask", &*request.fill_mask, max_side, [&](const Image& image) {
                           fill = ReadMask(image.pixels, MaskUse::kFill);
                         }});
  }
  if (request.cells) {
    decodings.push_back({"cells", &*request.cells, max_side, [&](const Image& image) {
                           inputs.stones = ReadCellPicture(image.pixels);
                         }});
  }
  std::vector<absl::StatusOr<cv::Mat2f>> flows;
  AddArtDirection(request, limits, plan.job.canvas.size, inputs, flows, decodings);
  TEXSYNTH_RETURN_IF_ERROR(DecodeAll(decodings, context));
  TEXSYNTH_RETURN_IF_ERROR(InterpretSamples(request, limits, context, plan, inputs));
  TEXSYNTH_RETURN_IF_ERROR(FinishArtDirection(request, plan, flows, inputs));
  for (size_t s = 0; s < count; ++s) {
    const std::optional<ImageFile>& file = request.samples[s].mask;
    inputs.usable[s] = file ? Marked("sample mask", *file, masks[s], inputs.warnings)
                            : cv::Mat1b(plan.given_sizes[s], 255);
  }
  if (request.fill_mask)
    inputs.hole = Marked("fill mask", *request.fill_mask, fill, inputs.warnings);
  TEXSYNTH_RETURN_IF_ERROR(FindHole(request, plan.job.canvas, inputs));
  if (std::ranges::none_of(inputs.usable, cv::countNonZero)) {
    return inputs.hole.empty()
               ? NothingToCopy()
               : Invalid(
                     "the fill mask leaves no source to copy from; keep some of the sample "
                     "outside the fill, or add another sample");
  }
  FillMasked(request, inputs);
  if (!request.mapping && !request.convert) LeaveOutFrames(request, inputs);
  return inputs;
}

absl::StatusOr<AtlasMap> ViewMap(const Inputs& inputs, int index, const Atlas& atlas,
                                 const Context& context, const cv::Mat1b& wanted) {
  std::vector<Map> originals;
  originals.reserve(inputs.samples.size());
  for (size_t s = 0; s < inputs.samples.size(); ++s) originals.push_back(inputs.AllMaps(s)[index]);
  const Role role = originals[0].role;
  const bool lone = inputs.samples[0].size() == 1 && index == 0;
  return AtlasMap::Create(atlas, originals, role == Role::kBaseColor || (lone && !IsNormal(role)),
                          context, wanted);
}

}  // namespace texsynth
