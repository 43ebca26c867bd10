// Solves enlarged pixel art at one pixel per texel, so that the output keeps whole blocks on one
// grid.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/reduced_job.h"

namespace texsynth {

// Its factor is the side of a texel's block.
class TexelJob : public ReducedJob {
 public:
  // Empty unless every sample is enlarged pixel art and the job can keep its grid. Adds to
  // `warnings` if it cannot, or if the output's size cuts through a block.
  static std::optional<TexelJob> Find(const Request& request, const Plan& plan,
                                      const Inputs& inputs, std::vector<std::string>& warnings);

  // Blocks are copied exactly, with no blending.
  absl::StatusOr<Mapping> Enlarge(const Mapping& solved, const Context& context) const override;

 private:
  // How the texels of a sample lie along one axis.
  struct Axis {
    // The pixel at which texel 0 starts. It is negative if that texel is cut by the edge.
    int origin = 0;
    int texels = 0;
    // The last texel continues across the edge, in the pixels before `origin`.
    bool wraps = false;
  };
  // Where a column or row of the canvas lies: in which texel, and how far into its block.
  struct Place {
    int texel;
    int within;
  };

  using ReducedJob::ReducedJob;
  cv::Rect BlockOf(size_t sample, cv::Point texel) const;
  void AddSample(const Inputs& inputs, size_t sample);
  int PlaceCanvas(const Request& request, int axis);
  cv::Point PixelOf(int sample, cv::Point texel, cv::Point within) const;

  Canvas canvas_;
  std::vector<Original> originals_;
  std::vector<std::array<Axis, 2>> axes_;
  std::array<std::vector<Place>, 2> places_;
  // The original fill's hole, and for each texel of the first sample a pixel outside it.
  cv::Mat1b hole_;
  cv::Mat_<cv::Point> intact_;
};

}  // namespace texsynth
