// Renders the pieces of a mapping that are more than shifted by whole pixels.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/render/atlas_map.h"
#include "engine/render/mapping.h"

namespace texsynth {

// Where those pieces lie, which is the same for all maps. Thread-safe.
class Warps {
 public:
  // `usable` is that of the mapping's atlas.
  static absl::StatusOr<Warps> Find(const Mapping& mapping, const cv::Mat1b& usable,
                                    const Context& context);

  // Copies the pixels of `from` that are only shifted. Interpolates the others, and turns and
  // stretches their normals.
  absl::StatusOr<cv::Mat> Render(const Mapping& mapping, const AtlasMap& from,
                                 const Context& context) const;

  // The columns of row `y`, of that `width`, where Render copies the nearest pixel. Some are empty.
  std::vector<cv::Range> CopiedColumns(int y, int width) const;

 private:
  // Warped pixels of one row, from one view.
  struct Run {
    cv::Range columns;
    int view = 0;
    // The filter's taps around each are all usable.
    bool is_clear = false;
  };

  static std::vector<Run> RunsInRow(const Mapping& mapping, const cv::Mat1b& clear, int y);
  void InterpolateRow(const Mapping& mapping, const AtlasMap& from, int y, cv::Mat& pixels) const;

  // By row; empty if the mapping only shifts.
  std::vector<std::vector<Run>> runs_;
};

}  // namespace texsynth
