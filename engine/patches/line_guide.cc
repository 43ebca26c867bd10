#include "engine/patches/line_guide.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"

namespace texsynth {
namespace {

// The cost of using a line again, relative to a mismatch. Higher uses more of the sample's lines,
// and joins them less exactly.
constexpr double kUsagePenalty = 0.04;
// The mismatch of a patch that holds unusable pixels.
constexpr float kMasked = 100;
// The cost of planning lines that a mask leaves so short that the search would miss their patches.
constexpr double kCramped = 0.5;
// The cost per squared cycle out of step. An overlap between two lines shows nothing of their
// spacing, so the profile alone would make planks of any width.
constexpr double kSlipPenalty = 20;

// The mean of value(point) along each line of an image, leaving out negative values.
template <typename Value>
std::vector<float> Profile(cv::Size size, Orientation orientation, const Value& value) {
  const bool rows = orientation == Orientation::kHorizontal;
  const cv::Point step(rows ? size.width / 128 + 1 : 1, rows ? 1 : size.height / 128 + 1);
  std::vector<cv::Vec2i> sums(rows ? size.height : size.width);
  for (int y = 0; y < size.height; y += step.y) {
    for (int x = 0; x < size.width; x += step.x) {
      if (const int found = value({x, y}); found >= 0) sums[rows ? y : x] += cv::Vec2i(found, 1);
    }
  }
  std::vector<float> means(sums.size());
  std::ranges::transform(sums, means.begin(),
                         [](cv::Vec2i sum) { return sum[1] > 0 ? 1.F * sum[0] / sum[1] : NAN; });
  return means;
}

// For each line of `mask`, the most lines from it on that have `length` usable pixels in common.
std::vector<int> RoomAcross(const cv::Mat1b& mask, Orientation orientation, int length) {
  cv::Mat1b usable;
  if (orientation == Orientation::kVertical) {
    cv::transpose(mask, usable);
  } else {
    usable = mask;
  }
  const cv::Mat1b starts = UsableCorners(usable, {std::min(length, usable.cols), 1});
  std::vector<int> room(usable.rows);
  std::vector<int> runs(usable.cols);
  for (int y = usable.rows - 1; y >= 0; --y) {
    for (int x = 0; x < usable.cols; ++x) runs[x] = starts(y, x) != 0 ? runs[x] + 1 : 0;
    room[y] = std::ranges::max(runs);
  }
  return room;
}

}  // namespace

// A plan in the making.
struct LineGuide::Draft {
  std::vector<float> planned;
  // How often each line of the sample is in it.
  std::vector<int> uses;
  double cost = 0;
};

// The edge feature is blurred, so the step in brightness across a line is added to place it
// exactly. Bands are told apart by their brightness itself.
int LineGuide::SignatureAt(const Sample& sample, cv::Point at) const {
  constexpr int kPositive = 1024;
  const auto brightness = [&](cv::Point other) {
    const bool exists = other.inside({{}, sample.size()}) && sample.usable(other) != 0;
    const cv::Vec4b& pixel = sample.features(exists ? other : at);
    return pixel[0] + pixel[1];
  };
  return kPositive + sample.features(at)[3] + brightness(at + across()) -
         brightness(at - across()) + (has_bands_ ? brightness(at) : 0);
}

std::vector<float> LineGuide::ProfileOf(const Sample& sample, const SourceMap& sources) const {
  std::vector<float> profile = Profile(sources.size(), orientation_, [&](cv::Point at) {
    return sources(at) != kNoSource ? SignatureAt(sample, PositionOf(sources(at))) : -1;
  });
  for (float& value : profile) value /= deviation_;
  return profile;
}

LineGuide::LineGuide(const Task& task, const PatchPlan& plan, std::vector<cv::Range> rows,
                     Random random)
    : orientation_(plan.orientation),
      has_bands_(plan.has_bands),
      phases_(plan.phases),
      planned_(plan.rows.profile) {
  const Sample& sample = task.sample;
  for (const cv::Rect& region : sample.regions) {
    corners_.push_back(region.tl());
    starts_.push_back(static_cast<int>(profile_.size()));
    const std::vector<float> own = Profile(region.size(), orientation_, [&](cv::Point at) {
      return sample.usable(region.tl() + at) != 0 ? SignatureAt(sample, region.tl() + at) : -1;
    });
    profile_.insert(profile_.end(), own.begin(), own.end());
    profile_.push_back(NAN);
    const std::vector<int> room =
        RoomAcross(sample.usable(region), orientation_, plan.patch * 5 / 4);
    room_.insert(room_.end(), room.begin(), room.end());
    room_.push_back(0);
  }
  starts_.push_back(static_cast<int>(profile_.size()));
  cv::Vec3d moments;
  for (const float value : profile_) {
    if (!std::isnan(value)) moments += cv::Vec3d(1, value, value * value);
  }
  moments /= std::max(moments[0], 1.0);
  deviation_ = static_cast<float>(std::sqrt(std::max(moments[2] - moments[1] * moments[1], 1.0)));
  for (float& value : profile_) value /= deviation_;
  if (planned_.empty() && !task.start.empty()) planned_ = ProfileOf(sample, task.start);
  planned_.resize(Across(task.canvas.size), NAN);
  std::erase_if(rows, [&](cv::Range row) {
    int unknown = 0;
    for (int i = row.start; i < row.end; ++i) {
      unknown += std::isnan(planned_[Wrap(i, static_cast<int>(planned_.size()))]) ? 1 : 0;
    }
    return 3 * unknown < row.size();
  });

  // The last row must also fit the first, so the last few are planned several times.
  constexpr size_t kClosingRows = 4;
  constexpr int kTries = 48;
  constexpr double kGoodEnough = 1e-3;
  const size_t opening = rows.size() - std::min(rows.size(), kClosingRows);
  Draft start{planned_, std::vector<int>(profile_.size())};
  for (size_t i = 0; i < opening; ++i) AddRow(rows[i], 1, random, start);
  double least = INFINITY;
  for (int attempt = 0; attempt < kTries && least > start.cost + kGoodEnough; ++attempt) {
    Draft draft = start;
    for (size_t i = opening; i < rows.size(); ++i)
      AddRow(rows[i], 1 - 1.0 * attempt / kTries, random, draft);
    if (draft.cost >= least) continue;
    least = draft.cost;
    planned_ = std::move(draft.planned);
  }
}

double LineGuide::SquaredSlip(int index, cv::Range row) const {
  if (phases_.frequencies.empty()) return 0;
  const int region =
      static_cast<int>(std::ranges::upper_bound(starts_, index) - starts_.begin()) - 1;
  const cv::Point source = corners_[region] + across() * (index - starts_[region]);
  const cv::Point place = across() * row.start;
  const cv::Vec2d slip =
      phases_.Slip(region, cv::Vec2d(source.x, source.y), cv::Vec2d(place.x, place.y));
  return slip.dot(slip);
}

void LineGuide::AddRow(cv::Range row, double variety, Random& random, Draft& draft) const {
  const std::vector<float> mismatches = Mismatches(draft.planned, row);
  std::vector<int> used(draft.uses.size() + 1);
  for (size_t i = 0; i < draft.uses.size(); ++i) used[i + 1] = used[i] + draft.uses[i];
  const double usual_usage = std::max(1.0, 1.0 * used.back() / std::ssize(draft.uses)) * row.size();
  int best = 0;
  double least = INFINITY;
  for (int from = 0; from + row.size() <= std::ssize(profile_); ++from) {
    const double usage = (used[from + row.size()] - used[from]) / usual_usage;
    const double score = mismatches[from] + kUsagePenalty * (variety * usage + random.Unit()) +
                         (room_[from] < row.size() ? kCramped : 0) +
                         kSlipPenalty * SquaredSlip(from, row);
    if (!(score < least)) continue;
    least = score;
    best = from;
  }
  draft.cost += mismatches[best] * mismatches[best];
  for (int i = 0; i < row.size(); ++i) {
    float& planned = draft.planned[Wrap(row.start + i, static_cast<int>(draft.planned.size()))];
    planned = std::isnan(planned) ? profile_[best + i] : (planned + profile_[best + i]) / 2;
    ++draft.uses[best + i];
  }
}

std::vector<float> LineGuide::Mismatches(const std::vector<float>& planned, cv::Range row) const {
  const int count = static_cast<int>(profile_.size()) - row.size() + 1;
  std::vector<float> sums(std::max(count, 0));
  int known = 0;
  for (int i = 0, step = row.size() / 128 + 1; i < row.size(); i += step) {
    const float want = planned[Wrap(row.start + i, static_cast<int>(planned.size()))];
    if (std::isnan(want)) continue;
    ++known;
    const float* have = &profile_[std::min<size_t>(i, profile_.size() - 1)];
    for (int from = 0; from < count; ++from)
      sums[from] += (have[from] - want) * (have[from] - want);
  }
  for (int from = 0, known_until = 0; from < count; ++from) {
    known_until = std::max(known_until, from);
    while (known_until < std::ssize(profile_) && !std::isnan(profile_[known_until])) ++known_until;
    const bool masked = known_until < from + row.size();
    sums[from] = masked ? kMasked : sums[from] / static_cast<float>(2 * std::max(known, 1));
  }
  sums.resize(profile_.size(), kMasked);
  return sums;
}

std::vector<cv::Range> LineGuide::SplitToFit(const std::vector<cv::Range>& rows, int margin) const {
  constexpr float kFits = 0.03F;
  constexpr int kPlaces = 12;
  const auto misfit = [&](int start, int end) {
    return std::ranges::min(Mismatches(planned_, {start - margin, end + margin}));
  };
  std::vector<cv::Range> fitting;
  for (const cv::Range row : rows) {
    float least = misfit(row.start, row.end);
    int split = row.end;
    // Each place must be clearly better than the one before, and than not splitting.
    for (int i = 1; i < kPlaces && least > kFits && row.size() >= kPlaces; ++i) {
      const int at = row.start + row.size() * i / kPlaces;
      const float worse = std::max(misfit(row.start, at), misfit(at, row.end));
      if (worse >= least - kFits / 2) continue;
      least = worse;
      split = at;
    }
    fitting.emplace_back(row.start, split);
    if (split < row.end) fitting.emplace_back(split, row.end);
  }
  return fitting;
}

std::vector<float> LineGuide::Mismatches(cv::Rect window) const {
  if (orientation_ == Orientation::kNone) return {};
  return Mismatches(planned_, {Across(window.tl()), Across(window.br())});
}

}  // namespace texsynth
