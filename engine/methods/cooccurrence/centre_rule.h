// Decides the centre of a square or diamond from its four corners.
#pragma once

#include <array>

#include "absl/status/statusor.h"
#include "engine/methods/cooccurrence/torus.h"
#include "engine/methods/cooccurrence/triangles.h"

namespace texsynth {

// P1 to P4 as seen from the centre, clockwise.
using Shape = std::array<cv::Point, 4>;

inline Shape Square(int reach) {
  return {{{-reach, -reach}, {reach, -reach}, {reach, reach}, {-reach, reach}}};
}
inline Shape Diamond(int reach) { return {{{0, -reach}, {reach, 0}, {0, reach}, {-reach, 0}}}; }

// Thread-safe. Pixels are named by their positions on the torus, which must outlive the rule.
class CentreRule {
 public:
  static absl::StatusOr<CentreRule> Create(const Torus& torus, const Shape& shape,
                                           const Context& context);

  const Shape& shape() const { return shape_; }

  // A pixel of the level k that has the greatest J(k): the number of sides with which the sample
  // has a triangle of apex k. If that is 0 or 1, the level nearest the corners' mean wins a tie.
  // Otherwise the pixel that continues most corners does; then, among near corners, the one whose
  // own corners look most like these, and among far ones a random one.
  Source Decide(const std::array<Source, 4>& corners, Random random) const;

 private:
  CentreRule(const Torus& torus, const Shape& shape) : torus_(&torus), shape_(shape) {}

  Source Vote(const std::array<Source, 4>& corners, const std::array<Source, 4>& continued,
              Random random) const;
  int Mismatch(Source centre, const std::array<Source, 4>& corners) const;
  int Level(Source pixel) const { return torus_->levels(PositionOf(pixel)); }

  const Torus* torus_;
  Shape shape_;
  std::array<Triangles, 4> sides_;
};

}  // namespace texsynth
