// One sample grown by `auto` as if it were alone, so that its pattern and its cells hold.
#pragma once

#include <memory>
#include <vector>

#include "engine/methods/auto/layers/parts.h"
#include "engine/methods/method.h"
#include "engine/patches/completion.h"

namespace texsynth {

// Its mappings name positions in the job's atlas, which holds the views of every layer.
class Layer {
 public:
  // Chooses the views that fit `canvas`. `task` is the one that Method::Prepare is given.
  static absl::StatusOr<Layer> Create(const Task& task, const Part& part, const Canvas& canvas,
                                      const OptionValues& options, const Context& context);

  // Adds the layer's views to the job's atlas. Layers must be added in the order of their samples.
  void AddViews(Atlas& atlas);

  // Takes the pixels of those views from the task that Method::Run is given. Call it before Solve.
  absl::Status Bind(const Task& task, const Context& context);

  // Fills `canvas`, or completes `partial` if that is given. Every call must have the same canvas.
  absl::StatusOr<Mapping> Solve(const Canvas& canvas, const Partial& partial,
                                const Context& context);

  // The views in the job's atlas that are this layer's.
  std::vector<View> views() const;
  const Part& part() const { return part_; }
  const Analysis& analysis() const { return *task_.analyses.front(); }
  // The layer's own task, whose atlas holds its views alone.
  const Task& task() const { return task_; }
  Method& method() const { return *method_; }

 private:
  Layer() = default;

  Part part_;
  std::unique_ptr<Method> method_;
  Task task_;
  Atlas joint_;
  int first_view_ = 0;
};

// What every method that is made of layers shares. It has the options of `auto`.
class LayeredMethod : public Method {
 public:
  LayeredMethod();

  std::vector<Option> Options() override { return options_->Options(); }
  Assessment Assess() const override;

 protected:
  // Of one layer, grown over the whole of the job's canvas.
  absl::StatusOr<Cost> EstimateLayer(const JobDimensions& job) const {
    return options_->Estimate(job);
  }

  // Makes a layer of each part, and returns the job's atlas.
  absl::StatusOr<Atlas> MakeLayers(const Task& task, const Canvas& canvas, const Context& context);

  // Sets the options that were left unset, where all layers have used the same value.
  absl::Status NoteOptions();

  std::vector<Layer>& layers() { return layers_; }

 private:
  // Never run.
  std::unique_ptr<Method> options_;
  std::vector<Layer> layers_;
};

// The row for a method that stands in for `auto`, under its name and revision.
MethodInfo InPlaceOfAuto(unsigned abilities, std::unique_ptr<Method> (*create)());

}  // namespace texsynth
