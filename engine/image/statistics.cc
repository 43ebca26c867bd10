// Eigendecompose is the symmetric QR algorithm of Golub and Van Loan's Matrix Computations.
#include "engine/image/statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

template <typename T, typename Sum, int kChannels>
void Measure(const cv::Mat& values, const cv::Mat1b& mask, cv::Scalar& mean,
             cv::Scalar& deviation) {
  std::array<Sum, kChannels> sums{};
  std::array<Sum, kChannels> squares{};
  int64_t count = 0;
  for (int y = 0; y < values.rows; ++y) {
    const T* row = values.ptr<T>(y);
    const uint8_t* counts = mask.empty() ? nullptr : mask[y];
    for (int x = 0, width = values.cols; x < width; ++x) {
      if (counts != nullptr && counts[x] == 0) continue;
      ++count;
      for (int c = 0; c < kChannels; ++c) {
        const Sum value = row[x * kChannels + c];
        sums[c] += value;
        squares[c] += value * value;
      }
    }
  }
  const double share = count > 0 ? 1 / static_cast<double>(count) : 0;
  mean = deviation = {};
  for (int c = 0; c < kChannels; ++c) {
    mean[c] = static_cast<double>(sums[c]) * share;
    deviation[c] =
        std::sqrt(std::max(static_cast<double>(squares[c]) * share - mean[c] * mean[c], 0.0));
  }
}

template <typename T, typename Sum>
constexpr std::array kMeasureByChannels = {Measure<T, Sum, 1>, Measure<T, Sum, 2>,
                                           Measure<T, Sum, 3>, Measure<T, Sum, 4>};

// A symmetric matrix with entries of at most 1, as seen in an orthonormal basis that changes until
// the matrix is diagonal.
class Diagonalizer {
 public:
  explicit Diagonalizer(const cv::Mat1d& matrix)
      : size_(matrix.rows), matrix_(matrix), basis_(cv::Mat1d::eye(size_, size_)) {
    for (int column = 0; column + 2 < size_; ++column) Reflect(column);
    // It converges cubically, so only a matrix with a NaN meets the limit.
    for (int steps = 30 * size_, last = size_ - 1; last > 0 && steps > 0;) {
      int first = last;
      while (first > 0 && IsCoupled(first - 1)) --first;
      if (first == last) {
        --last;
      } else {
        Step(first, last);
        --steps;
      }
    }
  }

  double value(int i) const { return matrix_(i, i); }
  cv::Mat1d vector(int i) const { return basis_.row(i); }

 private:
  // Applies an orthogonal map, which `change` does to the rows of its argument.
  template <typename Change>
  void ChangeBasis(const Change& change) {
    change(basis_);
    change(matrix_);
    cv::transpose(matrix_, matrix_);
    change(matrix_);
  }

  // A Householder reflection that clears `column` below the subdiagonal.
  void Reflect(int column) {
    const int top = column + 1;
    std::vector<double> normal(size_);
    double rest = 0;
    for (int i = top; i < size_; ++i) normal[i] = matrix_(i, column);
    for (int i = top + 1; i < size_; ++i) rest += normal[i] * normal[i];
    if (rest <= std::numeric_limits<double>::min()) return;
    const double length = std::sqrt(normal[top] * normal[top] + rest);
    normal[top] += normal[top] >= 0 ? length : -length;
    const double gain = 2 / (normal[top] * normal[top] + rest);
    ChangeBasis([&](cv::Mat1d& rows) {
      for (int x = 0; x < size_; ++x) {
        double along = 0;
        for (int i = top; i < size_; ++i) along += normal[i] * rows(i, x);
        for (int i = top; i < size_; ++i) rows(i, x) -= gain * along * normal[i];
      }
    });
    for (int i = top + 1; i < size_; ++i) matrix_(i, column) = matrix_(column, i) = 0;
  }

  // Whether the entry between `i` and the next is more than rounding.
  bool IsCoupled(int i) {
    const double between = matrix_(i + 1, i) / std::numeric_limits<double>::epsilon();
    if (between * between > std::abs(value(i)) + std::abs(value(i + 1))) return true;
    matrix_(i + 1, i) = matrix_(i, i + 1) = 0;
    return false;
  }

  // One implicit QR step on a tridiagonal block, with Wilkinson's shift.
  void Step(int first, int last) {
    const double gap = (value(last - 1) - value(last)) / 2;
    const double square = matrix_(last, last - 1) * matrix_(last, last - 1);
    const double root = std::sqrt(gap * gap + square);
    const double shift = value(last) - square / (gap + (gap >= 0 ? root : -root));
    for (int k = first; k < last; ++k) {
      // The first Givens rotation leaves a bulge, which the others chase out of the block.
      const double kept = k == first ? value(k) - shift : matrix_(k, k - 1);
      const double cleared = matrix_(k + 1, std::max(k - 1, first));
      const double length = std::sqrt(kept * kept + cleared * cleared);
      if (length == 0) return;
      ChangeBasis([&, cosine = kept / length, sine = cleared / length](cv::Mat1d& rows) {
        for (int x = 0; x < size_; ++x) {
          const double upper = rows(k, x);
          rows(k, x) = cosine * upper + sine * rows(k + 1, x);
          rows(k + 1, x) = cosine * rows(k + 1, x) - sine * upper;
        }
      });
      matrix_(k, k + 1) = matrix_(k + 1, k);
      if (k > first) matrix_(k + 1, k - 1) = matrix_(k - 1, k + 1) = 0;
    }
  }

  int size_;
  cv::Mat1d matrix_;
  cv::Mat1d basis_;
};

}  // namespace

void MeanAndDeviation(cv::InputArray values, cv::Scalar& mean, cv::Scalar& deviation,
                      const cv::Mat1b& mask) {
  TEXSYNTH_ASSERT(values.depth() == CV_8U || values.depth() == CV_64F);
  TEXSYNTH_ASSERT(mask.empty() || mask.size() == values.size());
  const auto& measure = values.depth() == CV_8U ? kMeasureByChannels<uint8_t, int64_t>
                                                : kMeasureByChannels<double, double>;
  measure.at(values.channels() - 1)(values.getMat(), mask, mean, deviation);
}

void Eigendecompose(cv::InputArray symmetric, cv::OutputArray values, cv::OutputArray vectors) {
  cv::Mat1d matrix = symmetric.getMat().clone();
  const double largest = cv::norm(matrix, cv::NORM_INF);
  const double scale = largest > 0 ? largest : 1;
  for (double& entry : matrix) entry /= scale;
  const Diagonalizer diagonal(matrix);
  std::vector<int> order(matrix.rows);
  std::iota(order.rbegin(), order.rend(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) { return -diagonal.value(i); });
  cv::Mat1d sorted_values;
  cv::Mat1d sorted_vectors;
  for (const int i : order) {
    sorted_values.push_back(diagonal.value(i) * scale);
    sorted_vectors.push_back(diagonal.vector(i));
  }
  sorted_values.copyTo(values);
  sorted_vectors.copyTo(vectors);
}

}  // namespace texsynth
