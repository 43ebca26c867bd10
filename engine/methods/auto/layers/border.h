// The exact outline of a layer that lies on others.
#pragma once

#include "engine/methods/auto/layers/relief.h"

namespace texsynth {

struct Border {
  Canvas canvas;
  // 255 where the upper layer is planned, and where the lower ones are. Pixels that are neither
  // will be covered later, and count as the nearer of the two.
  cv::Mat1b upper;
  cv::Mat1b lower;
  // How far the outline usually strays from the plan, in pixels, but for whole stones.
  double reach = 0;
  // If given, the width of the band in which the layers mingle, in place of the usual one.
  std::optional<double> transition;
  // If given, 255 where a lower layer shows that has no stones, and may creep along joints.
  cv::Mat1b creeping;
  // If the canvas is a sheet of tiles, the size of one. Whether a stone across a tile's edge shows
  // then depends on that edge alone.
  cv::Size tile;
};

// 255 where `upper` shows over the `lower` sources. Near the planned border the higher of
// the two wins, as in a height blend, and the outline is then moved onto the upper layer's edges.
// Its stones show whole or not at all, and thin out across the border.
absl::StatusOr<cv::Mat1b> CutBorder(const Border& border, const Relief& relief,
                                    const Relief::Surface& surface, const Mapping& upper,
                                    const SourceMap& lower, const Context& context);

// The usual reach of the borders in a mix of samples with that shortest side.
double UsualReach(const Task& task, int sample_side);

// How far outside its plan a layer with stones of that size may show in a mix, or be looked at.
double FarthestBorder(const Task& task, double stone_size);

// The Gaussian that the relief should be smoothed by, for a border of this reach.
double ReliefSigma(double reach);

// Locks the pixels beside every change in `owners`, so that nothing is blended across it. Keeps
// the locks that there are.
inline constexpr int kBorderLockWidth = 2;
void LockBorders(const cv::Mat1b& owners, Mapping& mapping);

// The blend radius for a mix of these layers.
int SharedBlendRadius(std::span<const SampleModel> layers);

}  // namespace texsynth
