#include "engine/methods/paint/paint.h"

#include <iostream>
#include <opencv2/imgproc.hpp>

#include "engine/methods/paint/foreground.h"
#include "engine/methods/paint/queue.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/noise.h"
#include "tests/support/status.h"
#include "tests/support/whole_sample.h"

namespace texsynth {
namespace {

Task PaintTask(const Features& sample, const Features& painting) {
  return {.sample = WholeSample(sample), .canvas = {painting.size()}, .target = painting};
}

Task Plant() {
  return PaintTask(ShippedCorner("plant.png", 200), ShippedCorner("painting.png", 400));
}

SourceMap SourcesOf(const Task& task, PaintOptions options = {}) {
  return Paint(task, options, TestContext()).value().sources;
}

cv::Mat1b ShapeOf(const Task& task, const SourceMap& sources) {
  return AtLeastAsOpaque(PictureOf(task, sources), 128);
}

double Growth(const Task& task, const SourceMap& sources) {
  return 1.0 * cv::countNonZero(ShapeOf(task, sources)) /
             cv::countNonZero(PaintingForeground(task.target)) -
         1;
}

// Of the outer outlines only.
double OutlineLength(const cv::Mat1b& shape) {
  std::vector<std::vector<cv::Point>> outlines;
  cv::findContours(shape, outlines, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_NONE);
  double length = 0;
  for (const auto& outline : outlines) length += cv::arcLength(outline, true);
  return length;
}

TEST(Paint, MeasuresTheBoundaryAsAWalkInEachDirectionDoes) {
  const cv::Point steps[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}};
  for (int seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const Canvas canvas = {
        {random.Between(1, 70), random.Between(1, 70)}, seed % 2 == 0, seed % 4 < 2};
    const int limit = seed % 3 == 0 ? 56 : 21;
    const auto anywhere = [&] {
      return cv::Point{random.Below(canvas.size.width), random.Below(canvas.size.height)};
    };
    cv::Mat1b foreground(canvas.size, 255);
    for (int i = 0; i < canvas.size.area() / 20; ++i) foreground(anywhere()) = 0;
    ASSERT_OK_AND_ASSIGN(BoundaryMap map,
                         BoundaryMap::Create(foreground, canvas, limit, TestContext()));
    for (int i = 0; i < 100; ++i) {
      const cv::Point flipped = anywhere();
      foreground(flipped) ^= 255;
      map.Flip(flipped);
      const cv::Point point = anywhere();
      BoundaryDistances expected = {};
      for (int direction = 0; direction < 8; ++direction) {
        for (uint8_t& count = expected[direction]; ++count < limit;) {
          cv::Point there = point + count * steps[direction];
          if (canvas.Locate(there) && foreground(there) == 0) break;
        }
      }
      ASSERT_EQ(map.Measure(point), expected) << seed;
    }
  }
}

TEST(Paint, PicksTheCandidateOfLeastFInThePapersOrder) {
  Features sample(20, 20, cv::Vec4b());
  ColorNoise({12, 10}, 1).copyTo(sample({4, 5, 12, 10}));
  const Task task = PaintTask(sample, ColorNoise({9, 8}, 2, 200));
  task.target.colRange(7, 9) = cv::Vec4b();
  const PaintOptions paper = {.neighborhood = 3,
                              .candidates = 1,
                              .shape_weight = 0.5,
                              .distance_weight = 0.9,
                              .fill_cracks = false,
                              .order = PaintOptions::Order::kScanline,
                              .max_growth = 0,
                              .outside_weight = 0.5,
                              .blur = 0,
                              .coherence = 0,
                              .variety = 0};
  const SourceMap sources = SourcesOf(task, paper);

  Features canvas = task.target.clone();
  const cv::Point steps[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}};
  const auto reach = [](const Features& image, cv::Point from, cv::Point step) {
    for (int n = 1; (from + n * step).inside({{}, image.size()}); ++n) {
      if (image(from + n * step)[3] == 0) return n;
    }
    return 99;
  };
  const auto f = [&](cv::Point point, cv::Point candidate) {
    constexpr double kMost = 3 * 255 * 255;
    double f_c = 0;
    for (int n = 0; n < 9; ++n) {
      const cv::Point offset(n % 3 - 1, n / 3 - 1);
      if (!(point + offset).inside({{}, canvas.size()})) continue;
      const cv::Vec4i a = canvas(point + offset);
      const cv::Vec4i b = sample(candidate + offset);
      f_c += (a[3] != b[3] ? paper.shape_weight * kMost : (a - b).dot(a - b)) / 9;
    }
    std::vector<std::pair<int, int>> near;
    for (int t = 0; t < 8; ++t) {
      if (const int d = reach(canvas, point, steps[t]); d <= 20) near.emplace_back(d, t);
    }
    std::sort(near.begin(), near.end());
    near.resize(std::min<size_t>(near.size(), 3));
    double f_d = 0;
    for (const auto& [d, t] : near) {
      f_d +=
          0.01 * kMost * std::pow((reach(sample, candidate, steps[t]) - d) / 20.0, 2) / near.size();
    }
    return paper.distance_weight * f_d + (1 - paper.distance_weight) * f_c;
  };
  int compared = 0;
  for (int i = 0; i < 7 * 8; ++i) {
    const cv::Point point(i % 7, i / 7);
    // A boundary pixel's choice does not show in the output.
    const bool shows = sources(point) != kNoSource;
    for (const cv::Point step : {steps[2], steps[3], steps[6], steps[7]}) {
      const cv::Point neighbor = point + step;
      if (!shows || !neighbor.inside({0, 0, 7, 8}) || sources(neighbor) == kNoSource) continue;
      EXPECT_LE(f(point, PositionOf(sources(point))),
                f(point, PositionOf(sources(neighbor)) - step) + 0.01);
      ++compared;
    }
    canvas(point) = shows ? sample(PositionOf(sources(point))) : cv::Vec4b();
  }
  EXPECT_GT(compared, 100);
}

TEST(Paint, QueuesThePaintingOutwardAndGrowthAfterIt) {
  cv::Mat1b painted(1, 8, 255);
  painted.colRange(5, 8) = 0;
  const cv::Point start(3, 0);
  ASSERT_OK_AND_ASSIGN(SynthesisQueue queue,
                       SynthesisQueue::Create(painted, &start, 2, TestContext()));
  std::vector<int> order;
  while (!queue.empty()) {
    const cv::Point point = queue.Pop();
    order.push_back(point.x);
    queue.Grow(point, point + cv::Point(1, 0));
  }
  EXPECT_THAT(order, testing::ElementsAre(3, 2, 4, 1, 0, 5, 6));
}

void ExpectTheObjectsOutlineAndDetail(const Task& task) {
  const SourceMap sources = SourcesOf(task);
  const cv::Mat1b painted = PaintingForeground(task.target);
  const double outline = OutlineLength(ShapeOf(task, sources)) / OutlineLength(painted);
  EXPECT_GT(Growth(task, sources), 0.02);
  EXPECT_LT(Growth(task, sources), 0.4);
  EXPECT_GT(outline, 1.3);

  const auto detail = [](const Features& image, const cv::Mat1b& shape) {
    cv::Mat inner;
    cv::erode(shape, inner, cv::Mat1b(15, 15, 1));
    cv::Mat blurred;
    cv::blur(image, blurred, {5, 5});
    return cv::norm(image, blurred, cv::NORM_L1, inner) / cv::countNonZero(inner);
  };
  const Features picture = PictureOf(task, sources);
  const double kept =
      detail(picture, painted) / detail(task.sample.features, SampleForeground(task.sample));
  EXPECT_GT(kept, 0.8);

  // A grid would repeat many sources at one short offset.
  double repeats = 0;
  const cv::Rect middle(100, 100, 200, 200);
  for (int i = 1; i < 24 * 48; ++i) {
    const cv::Point offset(i % 48 - 24, i / 48);
    if (offset == cv::Point()) continue;
    const cv::Mat same = (sources(middle) == sources(middle + offset)) & painted(middle);
    repeats = std::max(
        repeats, 1.0 * cv::countNonZero(same & (sources(middle) != kNoSource)) / middle.area());
  }
  EXPECT_LT(repeats, 0.05);
  std::cout << "growth " << Growth(task, sources) << ", outline " << outline << ", detail " << kept
            << ", repeats " << repeats << "\n";
}

TEST(Paint, GivesThePaintingTheObjectsOutlineAndDetail) {
  ExpectTheObjectsOutlineAndDetail(Plant());
}

TEST(Paint, DoesSoForTheCorpusPlants) {
  if (!Corpus()) GTEST_SKIP() << "TEXSYNTH_CORPUS is not set";
  const auto read = [](const std::string& name) {
    return ToRgba(Decode(ReadTestFile(*Corpus() / "paint" / name), 1024)->pixels);
  };
  for (const std::string name : {"crown", "flowers", "plum"}) {
    SCOPED_TRACE(name);
    ExpectTheObjectsOutlineAndDetail(
        PaintTask(read(name + "_sample.png"), read(name + "_painting.png")));
  }
}

TEST(Paint, GrowsMoreWithMoreShapeWeight) {
  const Task task = Plant();
  double last = -1;
  for (const double weight : {0.1, 0.3, 1.0}) {
    const double growth = Growth(task, SourcesOf(task, {.shape_weight = weight}));
    std::cout << "shape_weight " << weight << ": growth " << growth << "\n";
    EXPECT_GT(growth, last);
    last = growth;
  }
}

// The share of the outline that is a piece of the object's own, facing the same way.
double TrueOutline(const Task& task, const SourceMap& sources) {
  const cv::Mat1b shape = ShapeOf(task, sources);
  const cv::Mat1b object = SampleForeground(task.sample);
  int edges = 0;
  int own = 0;
  for (int i = shape.cols; i < shape.cols * (shape.rows - 1); ++i) {
    for (const cv::Point step : {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      if (shape(i) == 0 || shape(i + step.y * shape.cols + step.x) != 0) continue;
      const cv::Point beyond = PositionOf(sources(i)) + step;
      ++edges;
      own += !beyond.inside({{}, object.size()}) || object(beyond) == 0;
    }
  }
  return 1.0 * own / edges;
}

// The paper reports a truer outline and looser colours. Neither shows, so those are only printed.
TEST(Paint, KeepsCloserToThePaintingWithMoreDistanceWeight) {
  const Task task = Plant();
  const cv::Mat1b painted = PaintingForeground(task.target);
  std::vector<double> growths;
  for (const double weight : {0.1, 0.5, 0.98}) {
    const SourceMap sources = SourcesOf(task, {.distance_weight = weight});
    const cv::Mat1b shape = ShapeOf(task, sources);
    cv::Mat inner;
    cv::erode(shape & painted, inner, cv::Mat1b(9, 9, 1));
    cv::Mat blurred;
    cv::blur(PictureOf(task, sources), blurred, {9, 9});
    const double error =
        cv::norm(blurred, task.target, cv::NORM_L2, inner) / std::sqrt(3 * cv::countNonZero(inner));
    growths.push_back(Growth(task, sources));
    std::cout << "distance_weight " << weight << ": growth " << growths.back() << ", true outline "
              << TrueOutline(task, sources) << ", colour error " << error << "\n";
  }
  EXPECT_TRUE(std::is_sorted(growths.rbegin(), growths.rend()));
}

TEST(Paint, FillsCracks) {
  const Task task = Plant();
  const auto cracks = [&](bool fill) {
    // Cracks are where a boundary was cut off from the sample's, between two foreground pixels.
    const SourceMap sources = SourcesOf(task, {.shape_weight = 1, .fill_cracks = fill});
    const cv::Mat1b shape = ShapeOf(task, sources);
    int count = 0;
    for (int i = 400; i < 399 * 400; ++i) {
      for (const int step : {1, 400}) {
        count += shape(i) == 0 && shape(i - step) != 0 && shape(i + step) != 0 &&
                 sources(i + step) - sources(i - step) != 2 * (step == 1 ? 1 : kSourceRow);
      }
    }
    return count;
  };
  const int open = cracks(false);
  const int filled = cracks(true);
  std::cout << "crack pixels " << open << ", after filling " << filled << "\n";
  EXPECT_LT(filled, open * 3 / 4);
}

TEST(Paint, EndsAtMaxGrowthWhenNothingElseStopsIt) {
  Features painting(60, 60, cv::Vec4b());
  const Features sample = ColorNoise({64, 64}, 0, 20);
  painting({28, 28, 4, 4}) = cv::Vec4b(10, 10, 10, 255);
  Task task = PaintTask(sample, painting);
  task.canvas.wrap_x = task.canvas.wrap_y = true;
  PaintOptions unopposed = {.distance_weight = 0, .max_growth = 6, .outside_weight = 0};
  const cv::Rect bounds = cv::boundingRect(ShapeOf(task, SourcesOf(task, unopposed)));
  EXPECT_EQ(bounds, cv::Rect(22, 22, 16, 16));
  unopposed.max_growth = 4096;
  EXPECT_GT(cv::countNonZero(ShapeOf(task, SourcesOf(task, unopposed))), bounds.area());
}

TEST(Paint, KeepsTheSamplesSoftEdge) {
  const Task task = Plant();
  PaintOptions options;
  ASSERT_OK_AND_ASSIGN(const Mapping result, Paint(task, options, TestContext()));
  EXPECT_EQ(cv::norm(result.coverage, result.sources != kNoSource), 0);
  const auto softness = [](const Features& image) {
    const cv::Mat1b shape = AtLeastAsOpaque(image, 128);
    return cv::countNonZero(AtLeastAsOpaque(image, 16) & ~shape) / OutlineLength(shape);
  };
  EXPECT_GT(softness(PictureOf(task, result.sources)), 0.6 * softness(task.sample.features));
}

TEST(Paint, TakesPlainWhiteAsBackground) {
  Task task = Plant();
  task.target.setTo(0, ~PaintingForeground(task.target));
  const SourceMap on_nothing = SourcesOf(task);
  const cv::Mat1b painted = PaintingForeground(task.target);
  task.target += cv::Scalar(0, 0, 0, 255);
  task.target.setTo(cv::Scalar::all(255), ~painted);
  EXPECT_TRUE(SuitsPaint(task));
  EXPECT_EQ(cv::norm(SourcesOf(task), on_nothing), 0);
}

TEST(Paint, SuitsOnlyACutOutAndATargetWithABackground) {
  const Task task = Plant();
  EXPECT_TRUE(SuitsPaint(task));
  EXPECT_FALSE(SuitsPaint(PaintTask(ColorNoise({20, 20}, 0), task.target)));
  EXPECT_FALSE(SuitsPaint(PaintTask(task.sample.features, ColorNoise({20, 20}, 0))));
}

TEST(Paint, RefusesWhatItCannotPaintByName) {
  const Features clear(20, 20, cv::Vec4b(9, 9, 9, 0));
  const Features opaque = ColorNoise({20, 20}, 0);
  PaintOptions options;
  EXPECT_TRUE(RefusedWith(Paint(PaintTask(clear, opaque), options, TestContext()),
                          "sample has no foreground"));
  EXPECT_TRUE(RefusedWith(Paint(PaintTask(opaque, clear), options, TestContext()),
                          "target has no foreground"));
  options.start = Position{20, 3};
  EXPECT_TRUE(
      RefusedWith(Paint(PaintTask(opaque, opaque), options, TestContext()), "option start"));
}

}  // namespace
}  // namespace texsynth
