#include "engine/analysis/joints.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>
#include <opencv2/imgproc.hpp>
#include <span>

namespace texsynth {
namespace {

// Smaller components, in pixels, are specks. Larger ones, as a fraction of the image, are not
// stones.
constexpr int kSmallestStone = 40;
constexpr double kLargestStone = 1.0 / 7;
// Widths of the ridge filters. Each responds to joints that are narrower than it.
constexpr int kRidgeWidths[] = {5, 13};
// The fractions of the image that are tried as joints: a few for every filter, and many for the
// best filters.
constexpr double kRidgeShares[] = {0.15, 0.3};
constexpr double kLevelShares[] = {0.22, 0.42, 0.62};
constexpr double kFineShares[] = {0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.48, 0.56, 0.64, 0.72};
// Below this first score a sample has no cells, and no more time is spent on it.
constexpr double kMinFirstConfidence = 0.14;
// This many of the best guesses are trained, unless one reaches the confidence kSureConfidence.
constexpr size_t kGuessesTrained = 3;
constexpr double kSureConfidence = 0.75;
constexpr int kTrainingRounds = 3;
// A ridge filter can cut a wide ground into convex pieces. Only their lack of contrast shows that
// they are not stones.
constexpr double kContrastWeight = 0.2;

// The sums from which a part's area and covariance follow.
struct Moments {
  int64_t n = 0, x = 0, y = 0, six_xx = 0, yy = 0, xy = 0;

  void AddRun(int64_t row, int64_t begin, int64_t end) {
    const int64_t count = end - begin;
    const int64_t sum = (begin + end - 1) * count >> 1;
    // Six times the sum of the squares below `k`.
    const auto squares = [](int64_t k) { return (k - 1) * k * (2 * k - 1); };
    n += count;
    x += sum;
    y += row * count;
    six_xx += squares(end) - squares(begin);
    yy += row * row * count;
    xy += row * sum;
  }

  // Area over the root of the covariance's determinant is 12 for a parallelogram, 12.6 for an
  // ellipse and 10.4 for a triangle. Dents and holes lower it.
  float Convexity() const {
    constexpr double kRagged = 9.9;
    constexpr double kConvex = 11.4;
    constexpr double kMaxElongation = 9;
    if (n == 0) return 0;
    const auto covariance = [&](int64_t products, int64_t a, int64_t b) {
      return static_cast<double>(products * n - a * b) / static_cast<double>(n * n);
    };
    const double across = covariance(six_xx / 6, x, x) + 1.0 / 12;
    const double down = covariance(yy, y, y) + 1.0 / 12;
    const double skew = covariance(xy, x, y);
    const double spread = std::sqrt(across * down - skew * skew);
    if (across + down > kMaxElongation * spread) return 0;
    return static_cast<float>(std::clamp((n / spread - kRagged) / (kConvex - kRagged), 0.0, 1.0));
  }
};

struct Run {
  int y;
  int begin;
  int end;
  int parent;
};

int Root(std::vector<Run>& runs, int i) {
  while (runs[i].parent != i) i = runs[i].parent = runs[runs[i].parent].parent;
  return i;
}

// The runs of pixels at or under `threshold`. Each is joined to an earlier one that it touches.
std::vector<Run> ConnectedRuns(const cv::Mat1b& image, int threshold) {
  std::vector<Run> runs;
  runs.reserve(image.total() / 8);
  const int width = image.cols;
  const auto limit = static_cast<uint8_t>(threshold);
  std::vector<int> edges(width + 2);
  // A row's flags are padded with zeros on both sides.
  std::vector<uint8_t> padded(width + 66);
  uint8_t* __restrict flags = padded.data();
  for (int y = 0, above = 0; y < image.rows; ++y) {
    const uint8_t* row = image[y];
    for (int x = 0; x < width; ++x) flags[x + 1] = row[x] <= limit ? 1 : 0;
    // A product gathers eight flags into the bits of a byte, the first lowest.
    static_assert(std::endian::native == std::endian::little);
    int count = 0;
    for (int start = 0; start < width; start += 64) {
      uint64_t changes = 0;
      for (int byte = 0; byte < 8; ++byte) {
        std::array<uint64_t, 2> eight;
        std::memcpy(eight.data(), flags + start + 8 * byte, 8);
        std::memcpy(&eight[1], flags + start + 8 * byte + 1, 8);
        changes |= ((eight[0] ^ eight[1]) * 0x0102040810204080 >> 56) << (8 * byte);
      }
      for (; changes != 0; changes &= changes - 1)
        edges[count++] = start + std::countr_zero(changes);
    }
    edges[count] = image.cols;
    const int first = static_cast<int>(runs.size());
    for (int e = 0; e < count; e += 2) {
      int root = static_cast<int>(runs.size());
      runs.push_back({y, edges[e], edges[e + 1], root});
      while (above < first && runs[above].end <= edges[e]) ++above;
      for (int i = above; i < first && runs[i].begin < edges[e + 1]; ++i) {
        const int other = Root(runs, i);
        runs[std::max(other, root)].parent = std::min(other, root);
        root = std::min(other, root);
      }
    }
    above = first;
  }
  return runs;
}

// The thresholds above which about those `shares` of the usable pixels lie.
std::vector<int> Thresholds(const cv::Mat1b& image, const cv::Mat1b& usable,
                            std::span<const double> shares) {
  std::array<int, 256> below{};
  for (size_t i = 0, total = image.total(); i < total; i += 3)
    below[image[0][i]] += usable[0][i] & 1;
  std::partial_sum(below.begin(), below.end(), below.begin());
  std::vector<int> thresholds;
  for (const double share : shares) {
    const auto level = std::ranges::lower_bound(below, (1 - share) * below.back()) - below.begin();
    if (thresholds.empty() || thresholds.back() != level)
      thresholds.push_back(std::min<int>(level, 254));
  }
  return thresholds;
}

Joints BestThreshold(const cv::Mat1b& response, const cv::Mat1b& usable,
                     std::span<const double> shares, Runner& runner) {
  const double usable_share = 1.0 * cv::countNonZero(usable) / usable.size().area();
  Joints best{.jointness = usable_share == 1 ? response : cv::Mat1b(response | ~usable)};
  const std::vector<int> thresholds = Thresholds(response, usable, shares);
  std::vector<double> confidences(thresholds.size());
  runner.For(static_cast<int>(thresholds.size()), [&](int i) {
    const Stones stones = JudgeStones(best.jointness, thresholds[i]);
    // Dividing by the stones' whole share would favour shrinking them to their convex cores.
    const double share = std::max(stones.share / usable_share, 0.3);
    confidences[i] = stones.convex_share / usable_share / std::sqrt(share);
  });
  for (size_t i = 0; i < thresholds.size(); ++i) {
    if (confidences[i] <= best.confidence) continue;
    best.confidence = confidences[i];
    best.threshold = thresholds[i];
  }
  return best;
}

// For both signs of `plane`: each ridge filter's response, and then the plane itself.
std::vector<cv::Mat1b> ResponsesOf(const cv::Mat1b& plane) {
  std::vector<cv::Mat1b> responses;
  cv::Mat1b smooth;
  cv::GaussianBlur(plane, smooth, {3, 3}, 0);
  cv::Mat1b level;
  cv::medianBlur(smooth, level, 3);
  for (const int operation : {cv::MORPH_TOPHAT, cv::MORPH_BLACKHAT}) {
    for (const int width : kRidgeWidths) {
      cv::morphologyEx(smooth, responses.emplace_back(), operation, cv::Mat1b(width, width, 1));
    }
    responses.push_back(operation == cv::MORPH_TOPHAT ? level : cv::Mat1b(~level));
  }
  return responses;
}

// Two masks of training pixels: the first for stones, the second for joints.
using Examples = std::array<cv::Mat1b, 2>;

// The insides of the convex stones, and the joints around them.
Examples StonesAndJoints(const Joints& joints, const cv::Mat1b& usable) {
  const Stones stones = JudgeStones(joints.jointness, joints.threshold, true);
  cv::Mat1b convex(usable.size());
  std::transform(stones.labels[0], stones.labels[0] + usable.total(), convex[0],
                 [&](int label) { return stones.convexity[label] > 0.5 ? 255 : 0; });
  Examples classes;
  cv::erode(convex, classes[0], cv::Mat1b(3, 3, 1));
  cv::dilate(convex, classes[1], cv::Mat1b(5, 5, 1));
  classes[1] &= (stones.labels == 0) & usable;
  return classes;
}

// The rims of the stones, and the middle lines of the joints.
Examples RimsAndCentreLines(const Joints& joints, const cv::Mat1b& usable) {
  const cv::Mat1b is_joint = joints.jointness > joints.threshold;
  Examples classes = {cv::Mat1b(), cv::Mat1b(usable.size(), 0)};
  cv::dilate(is_joint, classes[0], cv::Mat1b(5, 5, 1));
  classes[0] &= ~is_joint;
  cv::Mat1b depths;
  cv::distanceTransform(is_joint, depths, cv::DIST_L1, 3, CV_8U);
  for (int i = depths.cols; i + depths.cols < usable.size().area(); ++i) {
    const uint8_t* at = depths[0] + i;
    const auto peaks = [&](ptrdiff_t step) {
      return *at >= std::max(at[-step], at[step]) && *at > std::min(at[-step], at[step]);
    };
    if (peaks(1) || peaks(depths.cols)) classes[1][0][i] = usable[0][i];
  }
  return classes;
}

// Fisher's discriminant between the `classes`. Empty if there is too little of either.
cv::Mat1b Discriminant(const std::vector<cv::Mat1b>& responses, const Examples& classes,
                       const cv::Mat1b& usable) {
  const int count = static_cast<int>(responses.size());
  cv::Mat1d scatter(count, count, 0.0);
  cv::Mat1d difference(count, 1, 0.0);
  for (int is_joint = 0; is_joint < 2; ++is_joint) {
    // The limit keeps the sums within an int.
    constexpr int kMaxExamples = 2000;
    const int area = cv::countNonZero(classes[is_joint]);
    if (area < 2 * count) return {};
    std::vector<int> places;
    const uint8_t* flags = classes[is_joint][0];
    const int stride = area / kMaxExamples + 1;
    for (int i = 0, skip = 0, total = usable.size().area(); i < total; ++i) {
      if (flags[i] == 0 || skip-- > 0) continue;
      places.push_back(i);
      skip = stride - 1;
    }
    const int examples = static_cast<int>(places.size());
    cv::Mat1s values(count, examples);
    cv::Mat1i products(count, count);
    std::vector<int> sums(count);
    for (int a = 0; a < count; ++a) {
      const uint8_t* response = responses[a][0];
      int16_t* own = values[a];
      std::ranges::transform(places, own, [&](int i) { return response[i]; });
      sums[a] = std::accumulate(own, own + examples, 0);
      for (int b = 0; b <= a; ++b)
        products(a, b) = products(b, a) = std::inner_product(own, own + examples, values[b], 0);
    }
    for (int a = 0; a < count; ++a) {
      const double mean = 1.0 * sums[a] / examples;
      difference(a) += is_joint == 1 ? mean : -mean;
      for (int b = 0; b < count; ++b) scatter(a, b) += (products(a, b) - mean * sums[b]) / examples;
    }
  }
  // The filters are strongly correlated, so the scatter matrix needs ridge regularisation.
  // Gauss-Seidel, unlike the library's solvers, rounds the same on every processor.
  const double ridge = 0.03 * cv::trace(scatter)[0] / count + 1;
  std::vector<double> weights(count);
  for (int sweep = 0; sweep < 200; ++sweep) {
    for (int a = 0; a < count; ++a) {
      const double sum = std::inner_product(weights.begin(), weights.end(), scatter[a], 0.0);
      weights[a] += (difference(a) - sum - ridge * weights[a]) / (scatter(a, a) + ridge);
    }
  }
  // The two classes' means come out a third of a byte's range apart, around its middle.
  const double apart = std::inner_product(weights.begin(), weights.end(), difference[0], 0.0);
  if (!(apart > 0.01)) return {};
  constexpr int kShift = 10;
  cv::Mat1i sum(usable.size(), 0);
  for (int a = 0; a < count; ++a) {
    const uint8_t* __restrict in = responses[a][0];
    int* __restrict out = sum[0];
    // Products of 16 bits are quicker, and nearly every weight fits one step.
    for (int left = cvRound(std::clamp(weights[a] * 85 / apart, -64.0, 64.0) * (1 << kShift));
         left != 0;) {
      const auto weight = cv::saturate_cast<int16_t>(left);
      for (size_t i = 0, total = usable.total(); i < total; ++i)
        out[i] += weight * static_cast<int16_t>(in[i]);
      left -= weight;
    }
  }
  const int offset = (85 << kShift) - cvRound(cv::mean(sum, classes[0])[0]);
  cv::Mat1b result(usable.size());
  std::transform(sum[0], sum[0] + sum.total(), result[0],
                 [&](int value) { return cv::saturate_cast<uint8_t>((value + offset) >> kShift); });
  return result;
}

Joints Trained(const Joints& guess, const std::vector<cv::Mat1b>& responses,
               const cv::Mat1b& usable, Runner& runner) {
  Joints best = BestThreshold(guess.jointness, usable, kFineShares, runner);
  for (int round = 0; round < kTrainingRounds; ++round) {
    const cv::Mat1b combined = Discriminant(responses, StonesAndJoints(best, usable), usable);
    if (combined.empty()) break;
    const Joints trained = BestThreshold(combined, usable, kFineShares, runner);
    const double gain = trained.confidence - best.confidence;
    // A single filter is noisier than the combination at the same score, so ties go to the
    // combination.
    if (gain > -0.02) best = trained;
    if (gain < 0.02) break;
  }
  return best;
}

// The largest share of a plane's variance that lies between stones and joints.
double Contrast(const Joints& joints, const std::vector<cv::Mat1b>& planes,
                const cv::Mat1b& usable) {
  const cv::Mat1b stones = (joints.jointness <= joints.threshold) & usable;
  const double share = 1.0 * cv::countNonZero(stones) / cv::countNonZero(usable);
  double most = 0;
  for (const cv::Mat1b& plane : planes) {
    cv::Scalar mean;
    cv::Scalar deviation;
    cv::meanStdDev(plane, mean, deviation, usable);
    const double step = (cv::mean(plane, stones)[0] - mean[0]) / (deviation[0] + 1);
    most = std::max(most, step * step * share / std::max(1 - share, 0.01));
  }
  return most;
}

}  // namespace

Stones JudgeStones(const cv::Mat1b& jointness, int threshold, bool with_labels) {
  std::vector<Run> runs = ConnectedRuns(jointness, threshold);
  Stones stones;
  if (with_labels) stones.labels = cv::Mat1i(jointness.size(), 0);
  // A run's parent comes before it, so one pass numbers the parts and sums their areas.
  std::vector<int> labels(runs.size());
  std::vector<int>& areas = stones.areas;
  areas.resize(runs.size() + 2);
  int count = 1;
  for (int i = 0; i < std::ssize(runs); ++i) {
    labels[i] = count;
    labels[i] = labels[runs[i].parent];
    count += runs[i].parent == i ? 1 : 0;
    areas[labels[i]] += runs[i].end - runs[i].begin;
  }
  areas.resize(count);
  // Most runs lie in specks or in one vast part, whose shapes do not matter.
  std::vector<Moments> parts(count);
  const auto largest = static_cast<int>(kLargestStone * static_cast<double>(jointness.total()));
  for (size_t i = 0; i < runs.size(); ++i) {
    const Run& run = runs[i];
    if (areas[labels[i]] >= kSmallestStone && areas[labels[i]] <= largest)
      parts[labels[i]].AddRun(run.y, run.begin, run.end);
    if (with_labels)
      std::fill(&stones.labels(run.y, run.begin), stones.labels[run.y] + run.end, labels[i]);
  }
  stones.convexity.resize(count);
  for (int label = 1; label < count; ++label) {
    stones.convexity[label] = parts[label].Convexity();
    const double share = 1.0 * areas[label] / jointness.size().area();
    stones.share += share;
    stones.convex_share += share * stones.convexity[label];
  }
  return stones;
}

Joints FindJoints(const std::vector<cv::Mat1b>& planes, const cv::Mat1b& usable, Runner& runner) {
  constexpr size_t kResponsesPerSign = std::size(kRidgeWidths) + 1;
  std::vector<cv::Mat1b> responses(2 * kResponsesPerSign * planes.size());
  std::vector<Joints> guesses(responses.size());
  runner.For(static_cast<int>(planes.size()), [&](int plane) {
    size_t i = 2 * kResponsesPerSign * plane;
    for (const cv::Mat1b& response : ResponsesOf(planes[plane])) {
      const bool ridge = (i + 1) % kResponsesPerSign != 0;
      guesses[i] = BestThreshold(
          response, usable, ridge ? std::span<const double>(kRidgeShares) : kLevelShares, runner);
      responses[i++] = response;
    }
  });
  std::ranges::stable_sort(guesses, std::greater(), &Joints::confidence);
  Joints best;
  double most = 0;
  for (size_t i = 0; i < kGuessesTrained && best.confidence < kSureConfidence; ++i) {
    if (guesses[i].confidence < kMinFirstConfidence) break;
    const Joints trained = Trained(guesses[i], responses, usable, runner);
    const double merit = trained.confidence + kContrastWeight * Contrast(trained, planes, usable);
    if (merit <= most) continue;
    most = merit;
    best = trained;
  }
  if (best.jointness.empty()) return best;
  best.crests = Discriminant(responses, RimsAndCentreLines(best, usable), usable);
  best.crests = best.crests.empty() ? best.jointness : cv::Mat1b(best.crests | ~usable);
  return best;
}

}  // namespace texsynth
