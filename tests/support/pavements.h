// Drawn surfaces whose every stone is known.
#pragma once

#include <functional>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "tests/support/noise.h"

namespace texsynth {

struct Pavement {
  Features colour;
  // A number for each stone, and 0 on joints.
  cv::Mat1w stones;
};

// `cell_at` numbers the cells from 1, and gives 0 on a ground. Joints are four pixels wide.
inline Pavement DrawPavement(int side, const std::function<int(cv::Point)>& cell_at) {
  cv::Mat1w cells(side + 4, side + 4);
  for (int i = 0; i < cells.size().area(); ++i)
    cells(i) = cell_at({i % cells.cols, i / cells.cols});
  Pavement drawn{ColorNoise({side, side}, 3, 16), cv::Mat1w(side, side)};
  for (int i = 0; i < side * side; ++i) {
    const cv::Mat1w around = cells(cv::Rect(i % side, i / side, 5, 5));
    const int cell =
        std::count(around.begin(), around.end(), around(0, 0)) == 25 ? around(0, 0) : 0;
    const int tone = Random(cell).Between(120, 190);
    drawn.stones(i) = cell;
    drawn.colour(i) +=
        cell == 0 ? cv::Vec4b(50, 50, 45, 0) : cv::Vec4b(tone, tone - 20, tone - 35, 0);
  }
  return drawn;
}

// A running bond whose periods are no whole numbers of pixels.
inline Pavement Bricks(int side) {
  return DrawPavement(side, [](cv::Point at) {
    const int row = static_cast<int>(at.y / 24.6);
    return 1 + row * 64 + static_cast<int>(at.x / 51.3 + row % 2 * 0.5);
  });
}

// Courses of random heights, with blocks of random lengths.
inline Pavement Ashlar(int side) {
  return DrawPavement(side, [](cv::Point at) {
    const auto index = [](Random random, int position, int least, int most) {
      int count = 0;
      for (int end = random.Between(1, most); end <= position; end += random.Between(least, most))
        ++count;
      return count;
    };
    const int row = index(Random(1), at.y, 22, 38);
    return 1 + row * 64 + index(Random(2).Fork(row), at.x, 32, 64);
  });
}

inline constexpr int kPlankHeight = 83;

// Stained planks of different tones, with thin joints.
inline Pavement Planks(bool upright, int side = 400) {
  Features stains;
  cv::resize(ColorNoise({side / 10, side / 10}, 1), stains, {side, side}, 0, 0, cv::INTER_CUBIC);
  Pavement planks{stains / 2 + ColorNoise({side, side}, 2, 8), cv::Mat1w(side, side)};
  for (int y = 0; y < side; ++y) {
    const int plank = (y + 50) / kPlankHeight;
    planks.stones.row(y) = 1 + plank;
    planks.colour.row(y) += cv::Scalar(1, 1, 1, 0) * static_cast<double>(plank * 37 % 50);
    if ((y + 50) % kPlankHeight == 0) planks.colour.row(y) -= cv::Scalar(20, 20, 20, 0);
  }
  return upright ? Pavement{Features(planks.colour.t()), cv::Mat1w(planks.stones.t())} : planks;
}

// Voronoi cells; or, with a `radius`, discs of about that size on a ground.
inline Pavement Flagstones(int side, int radius = 0) {
  std::vector<cv::Point> sites;
  Random random(5);
  for (int tries = 0; tries < 2000; ++tries) {
    const cv::Point site{random.Between(-20, side + 20), random.Between(-20, side + 20)};
    const auto near = [&](cv::Point other) { return cv::norm(other - site) < 34; };
    if (std::ranges::none_of(sites, near)) sites.push_back(site);
  }
  return DrawPavement(side, [&](cv::Point at) {
    size_t nearest = 0;
    int least = INT32_MAX;
    for (size_t i = 0; i < sites.size(); ++i) {
      const int x = sites[i].x - at.x;
      const int y = sites[i].y - at.y;
      if (x * x + y * y >= least) continue;
      least = x * x + y * y;
      nearest = i;
    }
    const int own = radius - static_cast<int>(nearest % 4);
    return radius > 0 && least > own * own ? 0 : static_cast<int>(nearest) + 1;
  });
}

inline Pavement WithFewColours(Pavement drawn) {
  cv::bitwise_and(drawn.colour, cv::Scalar(0xE0, 0xC0, 0xC0, 0xFF), drawn.colour);
  return drawn;
}

}  // namespace texsynth
