// Weighted linear least squares over a few terms.
#pragma once

#include <opencv2/core/matx.hpp>

namespace texsynth {

// The normal equations. Unlike OpenCV's solvers, these round the same on every processor.
template <int kTerms>
struct LeastSquares {
  using Terms = cv::Vec<double, kTerms>;

  void Add(const Terms& terms, double value, double weight = 1) {
    for (int i = 0; i < kTerms; ++i) {
      for (int j = 0; j < kTerms; ++j) products(i, j) += weight * terms[i] * terms[j];
    }
    sums += terms * (weight * value);
    squares += weight * value * value;
  }

  LeastSquares Without(const LeastSquares& part) const {
    return {products - part.products, sums - part.sums, squares - part.squares};
  }

  // Fits the first `count` terms, by Gaussian elimination. The first must be the constant 1.
  // `ridge`, as a share of the total weight, pulls the others to zero where the data leave them
  // undetermined.
  Terms Solve(int count = kTerms, double ridge = 0) const {
    cv::Matx<double, kTerms, kTerms> left = products;
    Terms fit;
    for (int i = 0; i < count; ++i) {
      left(i, i) += 1e-9 + (i > 0 ? ridge * products(0, 0) : 0);
      fit[i] = sums[i];
    }
    for (int i = 0; i < count; ++i) {
      for (int row = 0; row < count; ++row) {
        if (row == i) continue;
        const double factor = left(row, i) / left(i, i);
        for (int j = i; j < count; ++j) left(row, j) -= factor * left(i, j);
        fit[row] -= factor * fit[i];
      }
    }
    for (int i = 0; i < count; ++i) fit[i] /= left(i, i);
    return fit;
  }

  // The weighted sum of the squared residuals.
  double ErrorOf(const Terms& fit) const {
    return squares - 2 * fit.dot(sums) + fit.dot(products * fit);
  }

  cv::Matx<double, kTerms, kTerms> products;
  Terms sums;
  double squares = 0;
};

}  // namespace texsynth
