#include "engine/image/statistics.h"

#include <gtest/gtest.h>

#include <opencv2/core.hpp>
#include <vector>

namespace texsynth {
namespace {

TEST(MeanAndDeviation, AgreesWithOpenCv) {
  cv::RNG random(1);
  for (int channels = 1; channels <= 4; ++channels) {
    for (const int depth : {CV_8U, CV_64F}) {
      cv::Mat whole(40, 50, CV_MAKETYPE(depth, channels));
      random.fill(whole, cv::RNG::UNIFORM, 0, 256);
      const cv::Mat values = whole({3, 2, 37, 21});
      cv::Mat1b some(values.size());
      random.fill(some, cv::RNG::UNIFORM, 0, 3);
      for (const cv::Mat1b& mask : {cv::Mat1b(), some, cv::Mat1b(values.size(), 0)}) {
        cv::Scalar mean, deviation, wanted_mean, wanted_deviation;
        MeanAndDeviation(values, mean, deviation, mask);
        cv::meanStdDev(values, wanted_mean, wanted_deviation, mask);
        EXPECT_LT(cv::norm(mean - wanted_mean), 1e-9);
        EXPECT_LT(cv::norm(deviation - wanted_deviation), 1e-9);
      }
    }
  }
}

TEST(Eigendecompose, FactorsCovariancesOfEveryRank) {
  cv::RNG random(2);
  for (const int size : {1, 2, 3, 4, 9, 24}) {
    for (int rank = 0; rank <= size; ++rank) {
      cv::Mat1d data(size + 1, size, 0.0);
      if (rank > 0) random.fill(data.rowRange(0, rank), cv::RNG::NORMAL, 0, 100);
      // A grey picture has equal channels.
      if (rank % 2 == 1) data.col(0).copyTo(data.col(size - 1));
      const cv::Mat1d covariance(data.t() * data);
      cv::Mat1d values, vectors;
      Eigendecompose(covariance, values, vectors);
      EXPECT_TRUE(std::is_sorted(values.begin(), values.end(), std::greater()));
      EXPECT_LT(cv::norm(vectors * vectors.t(), cv::Mat1d::eye(size, size)), 1e-12);
      EXPECT_LE(cv::norm(vectors.t() * cv::Mat::diag(values) * vectors, covariance),
                1e-12 * values(0));
    }
  }
}

TEST(Eigendecompose, FillsSmallMatrices) {
  cv::Vec2d values;
  cv::Matx22d vectors;
  Eigendecompose(cv::Matx22d(2, 1, 1, 2), values, vectors);
  EXPECT_LT(cv::norm(values - cv::Vec2d(3, 1)), 1e-12);
  EXPECT_NEAR(vectors(0, 0) * vectors(0, 1), 0.5, 1e-12);
}

}  // namespace
}  // namespace texsynth
