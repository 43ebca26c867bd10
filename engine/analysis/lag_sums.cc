// cv::dft transforms doubles one at a time. This does eight lines at once, and needs no reordering:
// the forward transform leaves its frequencies in bit-reversed order, and the inverse takes them
// so.
#include "engine/analysis/lag_sums.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <vector>

#include "engine/image/angles.h"
#include "engine/image/geometry.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/analysis/lag_sums.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Each of the `count` elements has eight real parts and then eight imaginary ones. Element i of
// `roots`, at that `stride`, is exp(-2 pi i / count).
template <bool kInverse>
void Transform(double* values, int count, const cv::Vec2d* roots, int stride) {
  const hn::CappedTag<double, 8> d;
  const int half = count / 2;
  double* const upper = values + 16 * half;
  const auto halves = [&] {
    if (half == 1) return;
    Transform<kInverse>(values, half, roots, 2 * stride);
    Transform<kInverse>(upper, half, roots, 2 * stride);
  };
  if (kInverse) halves();
  for (int i = 0; i < half; ++i) {
    const auto cosine = hn::Set(d, roots[i * stride][0]);
    const auto sine = hn::Set(d, kInverse ? -roots[i * stride][1] : roots[i * stride][1]);
    for (size_t at = 16 * i, end = at + 8; at < end; at += hn::Lanes(d)) {
      const auto re = hn::Load(d, values + at);
      const auto im = hn::Load(d, values + at + 8);
      auto x = hn::Load(d, upper + at);
      auto y = hn::Load(d, upper + at + 8);
      if (!kInverse) {
        hn::Store(re + x, d, values + at);
        hn::Store(im + y, d, values + at + 8);
        x = re - x;
        y = im - y;
      }
      const auto turned_re = hn::MulSub(x, cosine, y * sine);
      const auto turned_im = hn::MulAdd(x, sine, y * cosine);
      hn::Store(kInverse ? re - turned_re : turned_re, d, upper + at);
      hn::Store(kInverse ? im - turned_im : turned_im, d, upper + at + 8);
      if (kInverse) {
        hn::Store(re + turned_re, d, values + at);
        hn::Store(im + turned_im, d, values + at + 8);
      }
    }
  }
  if (!kInverse) halves();
}

void TransformLines(double* values, int count, const cv::Vec2d* roots, bool inverse) {
  inverse ? Transform<true>(values, count, roots, 1) : Transform<false>(values, count, roots, 1);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(TransformLines);

namespace {

constexpr int kLanes = 8;

// One complex value from each of eight lines.
struct alignas(64) Values {
  double re[kLanes];
  double im[kLanes];
};

// The transforms of one length, a power of two.
class Axis {
 public:
  explicit Axis(int least)
      : size_(static_cast<int>(std::bit_ceil<unsigned>(std::max(least, kLanes)))) {
    for (int i = 0; i < size_ / 2; ++i) {
      const cv::Matx22d rotation = Rotation(360.0 * i / size_);
      roots_.emplace_back(rotation(0, 0), rotation(1, 0));
    }
  }

  int size() const { return size_; }

  void Transform(Values* line, bool inverse) const {
    HWY_DYNAMIC_DISPATCH(TransformLines)(line->re, size_, roots_.data(), inverse);
  }

  // Where the negative of the frequency at `index` lies, in bit-reversed order.
  static int Opposite(int index) {
    return index < 2 ? index : 3 * static_cast<int>(std::bit_floor<unsigned>(index)) - 1 - index;
  }

 private:
  int size_;
  std::vector<cv::Vec2d> roots_;
};

// The two planes are the real and imaginary parts of one image. This replaces two of its opposite
// frequencies by the power of each plane there.
void ToPowers(Values& p, int i, Values& q, int j, double scale) {
  const cv::Vec2d of_a(p.re[i] + q.re[j], p.im[i] - q.im[j]);
  const cv::Vec2d of_b(p.im[i] + q.im[j], q.re[j] - p.re[i]);
  p.re[i] = q.re[j] = of_a.dot(of_a) * scale;
  p.im[i] = q.im[j] = of_b.dot(of_b) * scale;
}

}  // namespace

cv::Mat2i LagSums(const cv::Mat1s& a, const cv::Mat1s& b, cv::Size reach, Runner& runner) {
  const Axis across(a.cols + reach.width);
  const Axis down(a.rows + reach.height);
  const int bands = down.size() / kLanes;
  const auto groups = [](int count) { return (count + kLanes - 1) / kLanes; };
  // Each band has eight vertical frequencies, for the columns that are read or wanted.
  const int kept = std::max(a.cols, reach.width + 1);
  const auto columns = std::make_unique_for_overwrite<Values[]>(static_cast<size_t>(bands) * kept);
  const auto band = [&](int index) { return &columns[static_cast<size_t>(index) * kept]; };

  runner.For(groups(a.cols), [&](int group) {
    const int first = group * kLanes;
    const int count = std::min(kLanes, a.cols - first);
    std::vector<Values> line(down.size());
    for (int y = 0; y < a.rows; ++y) {
      std::copy_n(a[y] + first, count, line[y].re);
      std::copy_n(b[y] + first, count, line[y].im);
    }
    down.Transform(line.data(), false);
    for (int y = 0; y < down.size(); ++y) {
      for (int i = 0; i < count; ++i) {
        band(y / kLanes)[first + i].re[y % kLanes] = line[y].re[i];
        band(y / kLanes)[first + i].im[y % kLanes] = line[y].im[i];
      }
    }
  });

  // The opposites of a band's frequencies lie in one band, with which it goes as a pair.
  runner.For(bands, [&](int index) {
    const int other = Axis::Opposite(index);
    if (other < index) return;
    const int count = other == index ? 1 : 2;
    std::vector<Values> lines(static_cast<size_t>(count) * across.size());
    const auto line = [&](int which) { return &lines[static_cast<size_t>(which) * across.size()]; };
    for (int which = 0; which < count; ++which) {
      std::copy_n(band(which == 0 ? index : other), a.cols, line(which));
      across.Transform(line(which), false);
    }
    const double scale = 0.25 / across.size() / down.size();
    for (int x = 0; x < across.size(); ++x) {
      Values& p = line(0)[x];
      Values& q = line(count - 1)[Axis::Opposite(x)];
      for (int i = 0; i < kLanes; ++i) {
        const int j = index == 0 ? Axis::Opposite(i) : kLanes - 1 - i;
        if (count == 2 || std::pair(&p, i) <= std::pair(&q, j)) ToPowers(p, i, q, j, scale);
      }
    }
    for (int which = 0; which < count; ++which) {
      across.Transform(line(which), true);
      std::copy_n(line(which), reach.width + 1, band(which == 0 ? index : other));
    }
  });

  cv::Mat2i sums(2 * reach.height + 1, reach.width + 1);
  runner.For(groups(sums.cols), [&](int group) {
    const int first = group * kLanes;
    const int count = std::min(kLanes, sums.cols - first);
    std::vector<Values> line(down.size());
    for (int y = 0; y < down.size(); ++y) {
      for (int i = 0; i < count; ++i) {
        line[y].re[i] = band(y / kLanes)[first + i].re[y % kLanes];
        line[y].im[i] = band(y / kLanes)[first + i].im[y % kLanes];
      }
    }
    down.Transform(line.data(), true);
    for (int y = 0; y < sums.rows; ++y) {
      const Values& values = line[Wrap(y - reach.height, down.size())];
      for (int i = 0; i < count; ++i)
        sums(y, first + i) = {cvRound(values.re[i]), cvRound(values.im[i])};
    }
  });
  return sums;
}

}  // namespace texsynth
#endif  // HWY_ONCE
