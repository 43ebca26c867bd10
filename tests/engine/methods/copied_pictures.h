// Inputs and measures for the tests of methods that copy whole pieces of their sample.
#pragma once

#include <algorithm>
#include <opencv2/core.hpp>
#include <string>

#include "engine/codec/codec.h"
#include "engine/image/masks.h"
#include "engine/image/rgba.h"
#include "engine/image/source_map.h"
#include "engine/methods/method.h"
#include "tests/support/files.h"
#include "tests/support/runners.h"
#include "tests/support/whole_sample.h"

namespace texsynth {

// The top left `side` x `side` pixels of a file in samples/.
inline Features ShippedCorner(const std::string& name, int side) {
  return ToRgba(Decode(ReadTestFile("samples/" + name), 1024)->pixels({0, 0, side, side}).clone());
}

inline Task GrowTask(const Features& sample, cv::Size size, bool tiles = true) {
  return {.sample = WholeSample(sample), .canvas = {size, tiles, tiles}};
}

inline Features PictureOf(const Task& task, const SourceMap& sources) {
  return Gather(task.sample.features, sources, TestContext()).value();
}

// The standard deviation of the first channel.
inline double Contrast(const Features& picture) {
  cv::Scalar mean;
  cv::Scalar deviation;
  cv::meanStdDev(picture, mean, deviation);
  return deviation[0];
}

// The mean difference between the last column and the first, over that of other neighbours.
inline double JumpAtRightEdge(const Features& picture) {
  const int last = picture.cols - 1;
  return last * cv::norm(picture.col(last), picture.col(0), cv::NORM_L1) /
         cv::norm(picture.colRange(0, last), picture.colRange(1, last + 1), cv::NORM_L1);
}

// The share of pixels whose `side` x `side` surroundings are copied in one piece.
inline double ShareInOnePiece(const SourceMap& sources, int side) {
  cv::Mat1b continues(sources.size() - cv::Size(1, 1));
  for (int y = 0; y < continues.rows; ++y) {
    for (int x = 0; x < continues.cols; ++x) {
      continues(y, x) =
          sources(y, x + 1) == sources(y, x) + 1 && sources(y + 1, x) == sources(y, x) + kSourceRow;
    }
  }
  return 1.0 * cv::countNonZero(UsableCorners(continues, {side, side})) /
         (continues.size() - cv::Size(side - 1, side - 1)).area();
}

}  // namespace texsynth
