// The cells of a partition as polygons that share their corners.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// Edges run straight from junction to junction. Only those of a kept site, and those between
// locked squares, stay as they are.
class Mesh {
 public:
  // Traces the sites that are moving or new.
  Mesh(const Grid& grid, const Partition& partition);

  // Moves the junctions a little towards cells that are convex, with areas from `least` to `most`.
  // If `rectilinear`, edges also turn towards the nearest axis.
  void Relax(double least, double most, bool rectilinear);

  // How far a site is from convex and from that range of areas: 0 if it is neither, and 1 or more
  // if it would look broken.
  double FaultOf(int site, double least, double most) const;

  // Empty for a site that was not traced, or has too few junctions to be a polygon.
  Polygon OutlineOf(int site) const;

 private:
  struct Junction {
    cv::Vec2d moved;
    // 0 where it must stay, and otherwise 1.
    double mobility = 1;
  };
  struct Corner {
    int junction;
    // Where it was traced, not wrapped.
    cv::Vec2d traced;
    // The points between it and the next corner, if that edge stays as it is.
    Polygon onward;
    // It is no junction, but the point where an edge leaves the locked squares.
    bool is_pin = false;
  };
  using Face = std::vector<Corner>;

  cv::Vec2d At(const Corner& corner) const {
    return corner.traced + junctions_[corner.junction].moved;
  }
  void Move(const Corner& corner, const cv::Vec2d& by) {
    Junction& junction = junctions_[corner.junction];
    junction.moved += by * junction.mobility;
  }
  void MakeConvex(const Face& face, double depth);
  void BoundArea(const Face& face, double least, double most);
  void AlignToAxes(const Face& face);

  std::vector<Junction> junctions_;
  // By site.
  std::vector<Face> faces_;
};

}  // namespace texsynth
