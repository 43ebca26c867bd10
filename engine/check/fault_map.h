// Where an output shows faults, and of which kinds.
#pragma once

#include <algorithm>
#include <array>
#include <opencv2/core/mat.hpp>

#include "engine/image/geometry.h"

namespace texsynth {

enum class FaultKind {
  kSeam,     // A cut that shows in colour or under light.
  kCell,     // A cut, fused or sliver cell, or a joint that ends.
  kPattern,  // Lines or a lattice out of step, or lost.
  kRepeat,   // A landmark that comes far more often than in plain tiling.
  kBlotch,   // A patchwork of tones, uneven light or a bare place.
  kUnlike,   // The output as a whole lacks a part of the sample, or has another contrast.
};
inline constexpr std::array kFaultKinds = {FaultKind::kSeam,    FaultKind::kCell,
                                           FaultKind::kPattern, FaultKind::kRepeat,
                                           FaultKind::kBlotch,  FaultKind::kUnlike};

// See FaultReport::kind.
const char* FaultName(FaultKind kind);

// A severity from this on is a fault.
inline constexpr int kFaultSeverity = 128;

// The severity of something that is `ratio` times as strong as a fault needs to be.
inline uint8_t Severity(double ratio) {
  return static_cast<uint8_t>(std::clamp(ratio * kFaultSeverity, 0.0, 255.0));
}

// A job warns of a larger fault share, and by default tries again.
inline constexpr double kNoticeableFaultShare = 0.02;

// Plain data. Copies share their pixels.
struct FaultMap {
  // Severities, on a grid of equal squares over the output. A plane is empty if it would be all 0.
  std::array<cv::Mat1b, kFaultKinds.size()> planes;
  // The largest of them at each square. Never empty.
  cv::Mat1b worst;
  // The side of a square in pixels of the output.
  int square = 1;
  // See Report::seam_error.
  double seam_error = 0;

  const cv::Mat1b& plane(FaultKind kind) const { return planes[static_cast<int>(kind)]; }

  // The part of the output that shows a fault, of any kind or of one.
  double Share() const;
  double Share(FaultKind kind) const;

  // Ranks attempts at one job, the lowest best. It is the share, but that an output which is only
  // unlike its sample counts as a tenth faulty, so that no ruin is preferred to it.
  double Rank() const;

  // Ranks parts that a tile sheet would repeat: the mean fourth power of the severities,
  // so that one plain fault outweighs many faint ones. It is 1 if all are kFaultSeverity. `rect` is
  // in pixels of the output, and wraps.
  double Cost(cv::Rect rect) const;

  // `worst` at any size.
  cv::Mat1b Picture(cv::Size size) const;
};

}  // namespace texsynth
