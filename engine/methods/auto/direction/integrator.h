// Gives each node of a field a position on a flat canvas; see coordinates.h.
#pragma once

#include <vector>

#include "engine/methods/auto/direction/field.h"
#include "engine/render/bend.h"

namespace texsynth {

// Call CloseTorus or CloseLoops once, before all but MeanJacobian.
class Integrator {
 public:
  // `field` must outlive this.
  explicit Integrator(const Field& field);

  // Of what is asked of the positions.
  cv::Matx22d MeanJacobian() const;

  // Makes the coordinates periodic but for `linear`.
  void CloseTorus(const cv::Matx22d& linear);

  // Closes the loops that run along one axis of the flat canvas, and whose lengths are near
  // multiples of the best marked one. Returns that period, or 0.
  cv::Vec2d CloseLoops();

  // Lets the lines crowd or spread a little where that brings them nearer to their direction.
  // `across` is their normal on the flat canvas.
  void Relax(const cv::Vec2d& across);

  // At a node: the rotation that the field asks for, and the derivative that the positions have.
  const cv::Matx22d& RotationAt(cv::Point at) const { return nodes_[IndexOf(at)].rotation; }
  cv::Matx22d JacobianAt(cv::Point at) const;

  // 255 at the asked nodes whose positions do not go on into a neighbour's.
  cv::Mat1b Seams() const;

  Bend MakeBend() const;

 private:
  struct Node {
    // The connected piece of the domain; -1 outside it.
    int piece = -1;
    // Both go on counting around a ring, and across the edges that tile.
    double degrees = 0;
    cv::Point laps;
    // What the field asks for, and what is asked of the solution.
    cv::Matx22d rotation;
    cv::Matx22d jacobian;
  };

  // From a node to its neighbour on the right or below.
  struct Link {
    int from = -1;
    int to = -1;
    // The step in position that the field asks for.
    cv::Vec2d step;
    // What the two nodes' counts disagree by. Both are 0 but where a loop was cut open.
    int turns = 0;
    cv::Point laps;
    bool is_smooth = false;
    // If it is joined, `to` plus this jump continues `from`.
    bool is_joined = false;
    cv::Vec2d jump;
  };

  int IndexOf(cv::Point at) const { return at.y * grid_.size.width + at.x; }
  bool IsAsked(const Link& link) const;
  cv::Vec2d StepOf(const Link& link, int axis) const;
  void UpdateSteps();
  cv::Point LapsTo(cv::Point unwrapped, cv::Point located) const;
  void Comb();
  void Connect(cv::Point at, int axis);
  void Solve();
  void SolveFor(const cv::Mat1b& open, bool alone);
  const Link* JoinedAt(cv::Point at, int axis, int side) const;
  cv::Vec2d Go(cv::Point& at, int axis, int side) const;

  const Field& field_;
  Canvas grid_;
  cv::Vec2d spacing_;
  std::vector<Node> nodes_;
  std::vector<cv::Vec2d> positions_;
  // Two for each node. Those that lead out of the domain are not set.
  std::vector<Link> links_;
};

}  // namespace texsynth
