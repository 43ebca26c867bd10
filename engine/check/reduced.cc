#include "engine/check/reduced.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/box_reduction.h"
#include "engine/image/probes.h"

namespace texsynth {
namespace {

constexpr double kSampleSide = 256;

cv::Mat1b ToneOf(const Features& features, const cv::Mat1b& usable) {
  const std::vector<cv::Point> probes = Probes(features.size(), usable);
  cv::Vec4d mean;
  for (const cv::Point probe : probes) mean += static_cast<cv::Vec4d>(features(probe));
  mean /= static_cast<double>(probes.size());
  cv::Matx44d covariance = cv::Matx44d::eye();
  for (const cv::Point probe : probes) {
    const cv::Vec4d step = static_cast<cv::Vec4d>(features(probe)) - mean;
    covariance += step * step.t();
  }
  cv::Vec4d axis(4, 3, 2, 1);
  for (int i = 0; i < 8; ++i) {
    axis = covariance * axis;
    axis /= std::sqrt(axis.dot(axis));
  }
  // A step in grey keeps its size.
  const cv::Vec4i weights = axis * (256 / std::sqrt(3.0));
  const int offset = 128 * 256 - cvRound(static_cast<cv::Vec4d>(weights).dot(mean));
  cv::Mat1b tone(features.size());
  for (int y = 0; y < tone.rows; ++y) {
    std::transform(features[y], features[y] + tone.cols, tone[y], [&](const cv::Vec4b& pixel) {
      return std::clamp((weights.dot(pixel) + offset) >> 8, 0, 255);
    });
  }
  return tone;
}

// What a mask hides, such as the object in a hole, must not show in the copy. Each pixel is the
// mean of its usable ones, or else of the pixels around it. `shares` is the reduced mask.
Features WithoutHidden(const Sample& sample, const cv::Mat1b& shares, int factor) {
  Features shown(sample.size(), cv::Vec4b());
  sample.features.copyTo(shown, sample.usable);
  std::vector<cv::Mat1b> channels;
  cv::split(BoxReduced(shown, factor), channels);
  const cv::Mat1b known = shares != 0;
  for (cv::Mat1b& channel : channels) {
    std::transform(
        channel[0], channel[0] + channel.total(), shares[0], channel[0], [](int sum, int share) {
          return share == 255 || share == 0 ? sum : std::min((255 * sum + share / 2) / share, 255);
        });
    LocalMean(channel, known, 2).copyTo(channel, ~known);
  }
  cv::merge(channels, shown);
  return shown;
}

}  // namespace

ReducedSample::ReducedSample(const Sample& sample, const Atlas& atlas, cv::Size canvas) {
  const double full_side = std::sqrt(cv::countNonZero(sample.usable(sample.regions[0])));
  factor = std::max(cvRound(full_side / kSampleSide),
                    cvCeil(std::sqrt(static_cast<double>(Area(canvas)) / kLargestReducedOutput)));
  side = full_side / factor;
  if (factor <= ShortSide(sample.size())) {
    const bool hides = cv::countNonZero(sample.usable) < Area(sample.size());
    const cv::Mat1b shares = BoxReduced(sample.usable, factor);
    features = hides ? WithoutHidden(sample, shares, factor)
                     : Features(BoxReduced(sample.features, factor));
    usable = shares == 255;
  } else {
    features = sample.features({0, 0, 1, 1});
    usable = cv::Mat1b(1, 1, 255);
    side = 0;
  }
  tone = ToneOf(features, usable);
  cv::absdiff(tone, LocalMean(tone, usable, 2), detail);
  for (size_t i = 0; i < sample.regions.size(); ++i) {
    const cv::Rect full = sample.regions[i];
    regions.push_back(cv::Rect(full.tl() / factor, full.size() / factor) & cv::Rect({}, size()));
    owners.push_back(atlas.views[i].sample);
  }
}

ReducedOutput::ReducedOutput(const ReducedSample& sample, const Mapping& mapping,
                             const Context& context)
    : mapping(mapping), factor(sample.factor), canvas(mapping.canvas) {
  canvas.size = (canvas.size + cv::Size(factor - 1, factor - 1)) / factor;
  // Tables spare two divisions for each pixel.
  const auto table = [&](int length) {
    std::vector<int> reduced(static_cast<size_t>(length + 1) * factor);
    for (int i = 0; i < std::ssize(reduced); ++i) reduced[i] = std::min(i / factor, length - 1);
    return reduced;
  };
  const std::vector<int> columns = table(sample.size().width);
  const std::vector<int> rows = table(sample.size().height);
  const auto reduce = [](const std::vector<int>& reduced, size_t at) {
    return reduced[std::min(at, reduced.size() - 1)];
  };
  sources.create(canvas.size);
  made.create(canvas.size);
  const auto reduce_row = [&](int y) {
    const int full_y = InFull({0, y}).y;
    const Source* const from = mapping.sources[full_y];
    const uint8_t* const locks = mapping.locked.empty() ? nullptr : mapping.locked[full_y];
    Source* const to = sources[y];
    uint8_t* const is_made = made[y];
    for (int x = 0, width = sources.cols; x < width; ++x) {
      const int full_x = InFull({x, y}).x;
      const Source source = from[full_x];
      const cv::Point at = PositionOf(source);
      to[x] =
          source == kNoSource ? kNoSource : SourceAt({reduce(columns, at.x), reduce(rows, at.y)});
      is_made[x] = source == kNoSource || (locks != nullptr && locks[full_x] != 0) ? 0 : 255;
    }
  };
  const auto reduce_rows = [&](int begin, int end) {
    for (int y = begin; y < end; ++y) reduce_row(y);
  };
  if (!context.ParallelRows(sources.cols, sources.rows, reduce_rows).ok()) return;
  is_mix = sample.owners.front() != sample.owners.back();
  if (!is_mix) {
    owners = cv::Mat1b(canvas.size, static_cast<uint8_t>(sample.owners[0]));
    return;
  }
  cv::Mat1b in_atlas(sample.size(), 0);
  for (size_t i = 0; i < sample.regions.size(); ++i) {
    const cv::Rect region = sample.regions[i];
    in_atlas((region + cv::Size(1, 1)) & cv::Rect({}, sample.size())) = sample.owners[i];
  }
  owners = Show(in_atlas);
}

cv::Mat1b Worst(const cv::Mat& a, const cv::Mat& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  return cv::max(a, b);
}

cv::Mat1b LocalMean(const cv::Mat1b& plane, const cv::Mat1b& mask, int radius) {
  const auto sum = [&](const cv::Mat& values) {
    cv::Mat1i sums;
    cv::boxFilter(values, sums, CV_32S, {2 * radius + 1, 2 * radius + 1}, {-1, -1}, false,
                  cv::BORDER_CONSTANT | cv::BORDER_ISOLATED);
    return sums;
  };
  const cv::Mat1i sums = sum(plane & mask);
  const cv::Mat1i counts = sum(mask & 1);
  cv::Mat1b means(plane.size());
  std::transform(sums[0], sums[0] + sums.total(), counts[0], means[0], [](int sum, int count) {
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): the mean is never negative.
    return static_cast<uint8_t>(static_cast<float>(sum) / static_cast<float>(std::max(count, 1)) +
                                0.5F);
  });
  return means;
}

}  // namespace texsynth
