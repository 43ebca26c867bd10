// The distance that all pixel-by-pixel methods use: a weighted sum of squared differences between
// the surroundings of an output pixel and those of a sample pixel. Exact on every instruction set.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/match/exemplar.h"

namespace texsynth {

// Windows are cut into runs of this many pixels of one row, each of which fills a wide vector.
inline constexpr int kRunPixels = 8;
using RunBytes = std::array<uint8_t, 4 * kRunPixels>;

// A weight times a difference must fit an int16.
inline constexpr int kMaxWeight = 128;

// The pixels around a centre that are compared with one layer of an exemplar.
class Window {
 public:
  enum class Part {
    kWhole,
    kAround,   // All but the centre.
    kEarlier,  // The L that precedes the centre in raster order.
    kRest,     // The centre and the L that follows it.
  };

  struct Run {
    cv::Point start;
    RunBytes weights;
  };

  // `part` of a square of 2 * `radius` + 1 pixels a side, which lie `step` apart.
  Window(int layer, int radius, Part part = Part::kWhole, int weight = 1, int step = 1);

  int layer() const { return layer_; }
  const std::vector<Run>& runs() const { return runs_; }

 private:
  int layer_;
  std::vector<Run> runs_;
};

// A window and the image of the output that it is read from.
struct Term {
  Window window;
  Features image;
  // If given, each channel of each pixel weighs the lesser of this and the window's weight.
  Features weights;
};

// The surroundings of one pixel, ready to be compared with those of many sample pixels. Reuse it
// from pixel to pixel, on one thread.
class Neighborhood {
 public:
  struct Run {
    RunBytes values;
    RunBytes weights;
    // From a candidate to the run's first pixel in the exemplar.
    ptrdiff_t offset;
  };

  // `exemplar` must outlive this. If it is a `cut_out`, pixels that are zero in all channels are
  // background, and only their fourth channel is compared.
  explicit Neighborhood(const Exemplar& exemplar, bool cut_out = false)
      : exemplar_(&exemplar), cut_out_(cut_out) {}

  // Takes the surroundings of `center`. Pixels that are off the canvas do not count.
  void Read(std::span<const Term> terms, const Canvas& canvas, cv::Point center);

  // Takes the surroundings of one of the exemplar's own centres.
  void Read(const Window& window, Source center);

  // distances[i] = the distance to the surroundings of candidates[i], which the exemplar holds.
  // One that is over `limit` may come out too low, but still over `limit`.
  void Distances(std::span<const Source> candidates, int64_t* distances,
                 int64_t limit = INT64_MAX) const;

 private:
  const Exemplar* exemplar_;
  bool cut_out_;
  // Only the first `count_` are in use.
  std::vector<Run> runs_;
  size_t count_ = 0;
};

}  // namespace texsynth
