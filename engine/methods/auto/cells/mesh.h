// The cells of a partition as polygons that share their corners.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// Edges run straight from junction to junction. Only those of a kept site, and those between
// locked squares, stay as they are.
class Mesh {
 public:
  // What the sample's own cells are like.
  struct Style {
    double least_area = 0;
    double most_area = 0;
    // The mean share of its bounding box that a cell fills.
    double fill = 0;
  };

  // Traces the sites that are moving, and moves their junctions towards convex cells of that style.
  // It ends early if the context is stopped.
  Mesh(const Grid& grid, const Partition& partition, const Style& style, const Context& context);

  // How far a site is from convex and from the style's areas: 0 if it is neither, and 1 or more if
  // it would look broken. 0 for a site that is not moving.
  double FaultOf(int site) const { return faults_[site]; }

  // The sites that border on a moving one.
  std::vector<int> NeighboursOf(int site) const;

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
    // The site beyond the edge to the next corner, or -1.
    int outside = -1;
  };
  using Face = std::vector<Corner>;

  cv::Vec2d At(const Corner& corner) const {
    return corner.traced + junctions_[corner.junction].moved;
  }
  void Move(const Corner& corner, const cv::Vec2d& by) {
    Junction& junction = junctions_[corner.junction];
    junction.moved += by * junction.mobility;
  }
  void Trace(const Grid& grid, const Partition& partition);
  double MeasureFault(int site, const Style& style) const;
  void MakeConvex(const Face& face, double depth);
  void BoundArea(const Face& face, double least, double most);
  void AlignToAxes(const Face& face);

  std::vector<Junction> junctions_;
  // By site.
  std::vector<Face> faces_;
  std::vector<double> faults_;
};

}  // namespace texsynth
