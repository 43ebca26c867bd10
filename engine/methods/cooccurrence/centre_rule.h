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

  // Returns a pixel of the level k that has the greatest J(k), the number of sides with which the
  // sample has a triangle of apex k. If that number is 0 or 1, ties go to the level nearest the
  // corners' mean. Otherwise they go to the pixel that continues the most corners; then, for small
  // shapes, to the one whose own corners look most like these, and for large shapes to a random
  // one.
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
