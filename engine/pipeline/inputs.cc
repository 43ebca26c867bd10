#include "engine/pipeline/inputs.h"

#include <algorithm>
#include <functional>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/features.h"
#include "engine/image/crop.h"
#include "engine/image/rgba.h"
#include "engine/methods/completion.h"
#include "engine/methods/refusals.h"
#include "engine/render/atlas.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// One file to decode, and where its image goes.
struct Decoding {
  const char* part;
  const ImageFile* file;
  int max_side;
  std::function<void(Image)> deliver;
};

absl::Status DecodeAll(const std::vector<Decoding>& decodings, const Context& context) {
  std::vector<absl::Status> statuses(decodings.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(decodings.size()), [&](int i) {
    const Decoding& decoding = decodings[i];
    absl::StatusOr<Image> image =
        Decode(decoding.file->bytes, decoding.max_side, context.observer());
    statuses[i] = About(Describe(decoding.part, *decoding.file), image.status());
    if (image.ok()) decoding.deliver(*std::move(image));
  }));
  for (const absl::Status& status : statuses) TEXSYNTH_RETURN_IF_ERROR(status);
  return absl::OkStatus();
}

Features Resized(const Features& target, cv::Size size, bool labels) {
  if (target.size() == size) return target;
  const bool shrinks = size.width < target.cols && size.height < target.rows;
  Features result;
  cv::resize(target, result, size, 0, 0,
             labels    ? cv::INTER_NEAREST
             : shrinks ? cv::INTER_AREA
                       : cv::INTER_LINEAR_EXACT);
  return result;
}

absl::Status FindHole(const Request& request, Inputs& inputs) {
  const cv::Size size = inputs.usable[0].size();
  if (request.fill_transparent) inputs.hole = TransparentPixels(inputs.samples[0]);
  if (inputs.hole.empty()) return absl::OkStatus();
  if (inputs.hole.size() != size) {
    if (cv::countNonZero(inputs.hole) > 0) {
      return Invalid(Describe("fill mask", *request.fill_mask), " is ",
                     Describe(inputs.hole.size()), " but the sample is ", Describe(size),
                     "; make them the same size");
    }
    inputs.hole = cv::Mat1b(size, 0);
  }
  inputs.usable[0].setTo(0, inputs.hole);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Inputs> DecodeInputs(const Request& request, const Plan& plan, const Limits& limits,
                                    const Context& context) {
  const size_t count = request.samples.size();
  const int max_side = limits.max_sample_side;
  Inputs inputs{.samples = {count, Material(plan.maps.size())},
                .usable = std::vector<cv::Mat1b>(count),
                .guides = std::vector<cv::Mat>(request.samples[0].guide ? count : 0)};
  std::vector<Decoding> decodings;
  for (size_t s = 0; s < count; ++s) {
    const SampleFiles& sample = request.samples[s];
    for (size_t m = 0; m < plan.maps.size(); ++m) {
      decodings.push_back(
          {"sample", &sample.maps[plan.maps[m].index_in_sample[s]].file, max_side,
           [&, s, m](Image image) {
             inputs.samples[s][m] = {plan.maps[m].stem, plan.maps[m].role, std::move(image)};
           }});
    }
    if (sample.mask) {
      decodings.push_back({"sample mask", &*sample.mask, max_side, [&, s](const Image& image) {
                             inputs.usable[s] = WhitePixels(image.pixels);
                           }});
    } else {
      inputs.usable[s] = cv::Mat1b(plan.outline.samples[s], 255);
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
               Resized(ToRgba(image.pixels), plan.outline.canvas.size, !inputs.guides.empty());
         }});
  }
  if (request.fill_mask) {
    decodings.push_back({"fill mask", &*request.fill_mask, max_side,
                         [&](const Image& image) { inputs.hole = WhitePixels(image.pixels); }});
  }
  TEXSYNTH_RETURN_IF_ERROR(DecodeAll(decodings, context));
  TEXSYNTH_RETURN_IF_ERROR(FindHole(request, inputs));
  if (std::ranges::none_of(inputs.usable, cv::countNonZero)) {
    return inputs.hole.empty()
               ? NothingToCopy()
               : Invalid(
                     "the fill mask leaves no source to copy from; keep some of the sample "
                     "outside the fill, or add another sample");
  }
  inputs.discrete = std::ranges::all_of(inputs.samples, [](const Material& material) {
    return IsDiscrete(MainMap(material).image.pixels);
  });
  return inputs;
}

absl::StatusOr<Workpiece> MakeWorkpiece(const Request& request, const Canvas& canvas,
                                        const Inputs& inputs, const Context& context) {
  std::vector<cv::Size> sizes;
  sizes.reserve(inputs.usable.size());
  for (const cv::Mat1b& usable : inputs.usable) sizes.push_back(usable.size());
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Rect> regions, LayOutAtlas(sizes));
  Workpiece work{.atlas = Pack(inputs.samples, regions),
                 .task = {.canvas = canvas, .target = inputs.target}};
  const cv::Mat1b usable =
      Pack(std::vector<cv::Mat>(inputs.usable.begin(), inputs.usable.end()), regions);
  TEXSYNTH_ASSIGN_OR_RETURN(const Features features,
                            request.target
                                ? Appearance(work.atlas)
                                : MakeFeatures(work.atlas, usable, request.weights, context));
  work.task.sample = {features, usable, regions, inputs.discrete};
  if (!inputs.guides.empty()) work.task.guide = Pack(inputs.guides, regions);
  if (!inputs.hole.empty() || request.make_tileable) {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap copy, PlainCopy({{}, canvas.size}, context));
    Partial partial = AllLocked(std::move(copy));
    if (!inputs.hole.empty()) OpenHole(partial, inputs.hole);
    if (request.make_tileable) OpenEdges(partial, canvas);
    work.task.start = partial.start;
    work.task.locked = partial.locked;
  }
  return work;
}

}  // namespace texsynth
