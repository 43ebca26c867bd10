#include "engine/methods/auto/layers/layer.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/auto.h"
#include "engine/render/atlas_map.h"

namespace texsynth {
namespace {

// `sources`, which lie in the regions `from`, at the same places of the regions `to`.
absl::StatusOr<SourceMap> Moved(const SourceMap& sources, const std::vector<cv::Rect>& from,
                                const std::vector<cv::Rect>& to, const Context& context) {
  if (from == to || sources.empty()) return sources;
  SourceMap moved(sources.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(moved.cols, moved.rows, [&](int begin, int end) {
    size_t view = 0;
    for (int y = begin; y < end; ++y) {
      if (from.size() == 1) {
        const Source shift = SourceAt(to[0].tl()) - SourceAt(from[0].tl());
        std::transform(sources[y], sources[y] + moved.cols, moved[y], [=](Source source) {
          return source == kNoSource ? source : source + shift;
        });
        continue;
      }
      std::transform(sources[y], sources[y] + moved.cols, moved[y], [&](Source source) {
        if (source == kNoSource) return source;
        for (size_t i = 1; i < from.size() && !from[view].contains(PositionOf(source)); ++i)
          view = (view + 1) % from.size();
        return source + SourceAt(to[view].tl()) - SourceAt(from[view].tl());
      });
    }
  }));
  return moved;
}

// The `regions` of `image`, laid out anew as `to`.
cv::Mat Repacked(const cv::Mat& image, const std::vector<cv::Rect>& regions,
                 const std::vector<cv::Rect>& to) {
  std::vector<cv::Mat> pieces(regions.size());
  std::ranges::transform(regions, pieces.begin(), [&](cv::Rect region) { return image(region); });
  const cv::Mat packed = Pack(pieces, to);
  return packed.isContinuous() ? packed : packed.clone();
}

}  // namespace

absl::StatusOr<Layer> Layer::Create(const Task& task, const Part& part, const Canvas& canvas,
                                    const OptionValues& options, const Context& context) {
  Layer layer;
  layer.part_ = part;
  layer.method_ = kAutoMethod.create();
  TEXSYNTH_RETURN_IF_ERROR(SetOptions(layer.method_->Options(), options));

  const cv::Rect region = task.sample.regions[part.sample];
  Task& own = layer.task_;
  own.canvas = canvas;
  own.turns = task.turns;
  own.atlas = {{task.atlas.samples[part.sample]}, {task.atlas.views[part.sample]}};
  own.atlas.views[0].sample = 0;
  own.atlas.views[0].region = {{}, region.size()};
  if (!part.area.empty()) own.atlas.samples[0].usable = part.area;
  own.sample.regions = own.atlas.regions();
  own.sample.discrete = task.sample.discrete;
  own.sample.features = Repacked(task.sample.features, {region}, own.sample.regions);
  own.sample.usable = part.area.empty() ? Repacked(task.sample.usable, {region}, own.sample.regions)
                                        : static_cast<cv::Mat>(part.area);
  TEXSYNTH_ASSIGN_OR_RETURN(own.analyses.emplace_back(), AnalyzePart(task, part, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Atlas atlas, layer.method_->Prepare(own, context));
  TEXSYNTH_RETURN_IF_ERROR(LayOut(atlas));
  own.atlas = std::move(atlas);
  own.sample = {.regions = own.atlas.regions(), .discrete = task.sample.discrete};
  return layer;
}

void Layer::AddViews(Atlas& atlas) {
  if (part_.area.empty()) atlas.samples[part_.sample] = task_.atlas.samples[0];
  first_view_ = static_cast<int>(atlas.views.size());
  for (const View& view : task_.atlas.views) atlas.views.emplace_back(view).sample = part_.sample;
}

std::vector<View> Layer::views() const {
  const auto first = joint_.views.begin() + first_view_;
  return {first, first + std::ssize(task_.atlas.views)};
}

absl::Status Layer::Bind(const Task& task, const Context& context) {
  if (!joint_.views.empty()) return absl::OkStatus();
  joint_ = task.atlas;
  task_.has_variants = task.has_variants;
  Sample& sample = task_.sample;
  const std::vector<cv::Rect> regions = Atlas{.views = views()}.regions();
  if (regions == sample.regions) task_.show = task.show;
  sample.features = Repacked(task.sample.features, regions, sample.regions);
  if (part_.area.empty()) {
    sample.usable = Repacked(task.sample.usable, regions, sample.regions);
  } else {
    TEXSYNTH_ASSIGN_OR_RETURN(sample.usable, UsablePixels(task_.atlas, context));
  }
  return absl::OkStatus();
}

absl::StatusOr<Mapping> Layer::Solve(const Canvas& canvas, const Partial& partial,
                                     const Context& context) {
  const std::vector<cv::Rect> regions = Atlas{.views = views()}.regions();
  Task task = task_;
  task.canvas = canvas;
  task.locked = partial.locked;
  TEXSYNTH_ASSIGN_OR_RETURN(task.start,
                            Moved(partial.start, regions, task.sample.regions, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Mapping mapping, method_->Run(task, context));
  TEXSYNTH_ASSIGN_OR_RETURN(mapping.sources,
                            Moved(mapping.sources, task.sample.regions, regions, context));
  mapping.atlas = joint_;
  mapping.locked.release();
  return mapping;
}

LayeredMethod::LayeredMethod() : options_(kAutoMethod.create()) {}

Assessment LayeredMethod::Assess() const {
  Assessment all;
  for (const Layer& layer : layers_) {
    const Assessment own = layer.method().Assess();
    if (&layer == &layers_.front()) all.stretch = own.stretch;
    all.seam_error = std::max(all.seam_error, own.seam_error);
    all.broken_share += own.broken_share / static_cast<double>(layers_.size());
    for (std::string warning : own.warnings) {
      if (layers_.size() > 1)
        warning = absl::StrCat("sample ", layer.part().sample + 1, ": ", warning);
      if (std::ranges::count(all.warnings, warning) == 0) all.warnings.push_back(warning);
    }
  }
  return all;
}

absl::StatusOr<Atlas> LayeredMethod::MakeLayers(const Task& task, const Canvas& canvas,
                                                const Context& context) {
  Atlas atlas{task.atlas.samples};
  for (const Part& part : FindParts(task)) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        Layer layer, Layer::Create(task, part, canvas, GetOptions(Options()), context.Part(1, 1)));
    layers_.emplace_back(std::move(layer)).AddViews(atlas);
  }
  if (layers_.empty()) return NothingToCopy();
  return atlas;
}

absl::Status LayeredMethod::NoteOptions() {
  OptionValues shared = GetOptions(layers_.front().method().Options());
  for (const Layer& layer : layers_) {
    const OptionValues own = GetOptions(layer.method().Options());
    std::erase_if(shared, [&](const auto& entry) {
      const auto found = own.find(entry.first);
      return found == own.end() || found->second != entry.second;
    });
  }
  return SetOptions(Options(), shared);
}

MethodInfo InPlaceOfAuto(unsigned abilities, std::unique_ptr<Method> (*create)()) {
  MethodInfo info = kAutoMethod;
  info.abilities = abilities;
  info.create = create;
  info.sets_locks = true;
  return info;
}

}  // namespace texsynth
