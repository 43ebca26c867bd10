#include "engine/material/findings.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absl/strings/match.h"
#include "engine/image/depth.h"
#include "engine/image/probes.h"
#include "engine/material/channels.h"
#include "engine/material/contents.h"

namespace texsynth {
namespace {

// Sound normal maps lean by up to about 0.2 on average, as roof tiles do.
constexpr double kMostLean = 0.25;

// In the order of Finding.
constexpr std::pair<absl::string_view, absl::string_view> kTexts[] = {
    {"green_up", "has green pointing up"},
    {"green_down", "has green pointing down"},
    {"empty_blue", "has an empty blue channel"},
    {"x_in_alpha", "keeps its x in alpha"},
    {"gamma_encoded", "was saved through a gamma curve"},
    {"gamma_decoded", "was read as sRGB and made linear"},
    {"depth", "is white where the normals show it to be deep"},
    {"unknown_channels", "has packed channels that its name does not explain"}};

// With 1 as white. Grey is repeated, and a missing alpha is opaque.
cv::Vec4d RgbaAt(const cv::Mat& pixels, cv::Point at) {
  const int colors = ColorChannels(pixels);
  const double white = FullScale(pixels.depth());
  return WithDepthOf(pixels, [&]<typename T>(T) {
    const T* pixel = pixels.ptr<T>(at.y, at.x);
    return cv::Vec4d(pixel[0] / white, pixel[colors == 3 ? 1 : 0] / white,
                     pixel[colors - 1] / white,
                     pixels.channels() > colors ? pixel[colors] / white : 1);
  });
}

struct Spread {
  cv::Vec4d mean;
  cv::Vec4d deviation;
};

template <typename ValuesAt>
Spread SpreadOf(cv::Size size, const ValuesAt& values_at) {
  cv::Vec4d sum;
  cv::Vec4d squares;
  const std::vector<cv::Point> probes = Probes(size);
  for (const cv::Point at : probes) {
    const cv::Vec4d values = values_at(at);
    sum += values;
    squares += values.mul(values);
  }
  const auto count = static_cast<double>(probes.size());
  Spread spread{sum / count};
  for (int c = 0; c < 4; ++c) {
    spread.deviation[c] =
        std::sqrt(std::max(0.0, squares[c] / count - spread.mean[c] * spread.mean[c]));
  }
  return spread;
}

// Tells whether pairs of numbers have the same sign or opposite signs, beyond doubt.
class Agreement {
 public:
  void Add(double a, double b) {
    products_ += a * b;
    a_squares_ += a * a;
    b_squares_ += b * b;
    product_squares_ += a * b * a * b;
  }

  // The square of the correlation.
  double Strength() const {
    return products_ == 0 ? 0 : products_ * products_ / (a_squares_ * b_squares_);
  }

  // 1 or -1, or 0 if the correlation is weaker than `least` or rests on a few pairs.
  int Sign(double least) const {
    constexpr double kLeastStandardErrors = 5;
    const double needed = std::max(least * std::sqrt(a_squares_ * b_squares_),
                                   kLeastStandardErrors * std::sqrt(product_squares_));
    return products_ > needed ? 1 : products_ < -needed ? -1 : 0;
  }

 private:
  double products_ = 0;
  double a_squares_ = 0;
  double b_squares_ = 0;
  double product_squares_ = 0;
};

// Reads the slopes of a normal map, in whichever way it stores them.
class NormalReader {
 public:
  // `map` has at least three channels.
  explicit NormalReader(const Map& map)
      : pixels_(map.image.pixels), is_signed_(LayoutOf(map).normals->zero == 0) {
    storage_ = FindStorage(map);
  }

  // Unset if the map is stored as usual.
  std::optional<Finding> storage() const { return storage_; }

  // The sum of the slopes (dh/dx, dh/dy) along `length` pixels from `from` in the direction `step`.
  // Green is taken to point up.
  cv::Vec2d SlopesAlong(cv::Point from, cv::Point step, int length) const {
    // Nearly upright normals are mostly rounding error.
    constexpr double kLeastZSquared = 0.1;
    cv::Vec2d sum;
    for (int i = 0; i <= length; ++i) {
      const cv::Vec4d vector = VectorAt(from + i * step);
      const double x = vector[storage_ == Finding::kXInAlpha ? 3 : 0] - flat_[0];
      const double y = vector[1] - flat_[1];
      const double z = std::sqrt(std::max(kLeastZSquared, 1 - x * x - y * y));
      sum += cv::Vec2d(-x, y) * ((i == 0 || i == length ? 0.5 : 1) / z);
    }
    return sum;
  }

  // Calls `visit` with the corner and the side of squares all over the map. They are large enough
  // to see past the noise of JPEG.
  template <typename Visit>
  void ForEachSquare(const Visit& visit) const {
    const int side = std::clamp(std::min(pixels_.cols, pixels_.rows) / 256, 2, 8);
    const cv::Size corners = size() - cv::Size(side, side);
    if (corners.empty()) return;
    std::vector<cv::Point> probes = Probes(corners);
    // More would repeat each other, and make a weak agreement seem sure.
    probes.resize(std::min<size_t>(probes.size(), corners.area() / (side * side)));
    for (const cv::Point at : probes) visit(at, side);
  }

  cv::Size size() const { return pixels_.size(); }

 private:
  // Each channel from -1 to 1.
  cv::Vec4d VectorAt(cv::Point at) const {
    const cv::Vec4d rgba = RgbaAt(pixels_, at);
    return is_signed_ ? rgba : 2 * rgba - cv::Vec4d::all(1);
  }

  // How far the normals are from unit length on average.
  double LengthError() const {
    const auto error_at = [&](cv::Point at) {
      const cv::Vec3d normal(VectorAt(at).val);
      return cv::Vec4d(std::abs(std::sqrt(normal.dot(normal)) - 1));
    };
    return SpreadOf(size(), error_at).mean[0];
  }

  std::optional<Finding> FindStorage(const Map& map) {
    // Where the sRGB curve and its inverse take a component of zero.
    constexpr double kEncodedZero = 0.47;
    constexpr double kDecodedZero = -0.57;
    const Spread spread = SpreadOf(size(), [&](cv::Point at) { return VectorAt(at); });
    const cv::Vec4d& mean = spread.mean;
    const cv::Vec4d& deviation = spread.deviation;
    const auto is_near = [&](int c, double value, double reach = kMostLean) {
      return std::abs(mean[c] - value) < reach;
    };
    const bool red_is_unused = std::abs(mean[0]) > 0.9 && deviation[0] < 0.05;
    if (red_is_unused && !map.channels[3] && is_near(3, 0) && is_near(1, 0)) {
      flat_ = {mean[3], mean[1]};
      return Finding::kXInAlpha;
    }
    flat_ = {mean[0], mean[1]};
    if (is_near(0, 0) && is_near(1, 0)) {
      // Blue is black, or it is the grey that stands for a z of zero.
      const bool is_empty = mean[2] < -0.8 || (is_near(2, 0, 0.02) && deviation[2] < 0.01);
      return is_empty ? std::optional(Finding::kEmptyBlue) : std::nullopt;
    }
    // Normals that really lean so far have unit length.
    if (is_signed_ || mean[2] < 0.2 || LengthError() < 0.05) return std::nullopt;
    if (is_near(0, kEncodedZero, 0.2) && is_near(1, kEncodedZero, 0.2))
      return Finding::kGammaEncoded;
    if (is_near(0, kDecodedZero, 0.2) && is_near(1, kDecodedZero, 0.2))
      return Finding::kGammaDecoded;
    return std::nullopt;
  }

  const cv::Mat& pixels_;
  bool is_signed_;
  std::optional<Finding> storage_;
  // The mean x and y, which count as flat.
  cv::Vec2d flat_;
};

// 1 if green points up, -1 if down, and 0 if the map does not tell. On a real surface, both ways
// round a square rise by as much.
int GreenDirection(const NormalReader& normals) {
  constexpr double kLeastCorrelation = 0.2;
  const cv::Point right(1, 0);
  const cv::Point down(0, 1);
  Agreement as_given;
  Agreement exchanged;
  normals.ForEachSquare([&](cv::Point at, int side) {
    const cv::Vec2d rows =
        normals.SlopesAlong(at + side * down, right, side) - normals.SlopesAlong(at, right, side);
    const cv::Vec2d columns =
        normals.SlopesAlong(at + side * right, down, side) - normals.SlopesAlong(at, down, side);
    as_given.Add(rows[0], columns[1]);
    exchanged.Add(rows[1], columns[0]);
  });
  // A map that was turned as a picture has x and y exchanged. Neither green is right for it.
  return exchanged.Strength() > 2 * as_given.Strength() ? 0 : as_given.Sign(kLeastCorrelation);
}

// Whether `channel` of `heights` falls where the normals rise. `green` is as GreenDirection gives
// it; if it is 0, red alone decides.
bool IsDepth(const cv::Mat& heights, int channel, const NormalReader& normals, int green) {
  // Broad hills have few independent slopes, so unrelated ones can agree weakly by chance.
  constexpr double kLeastCorrelation = 0.35;
  const cv::Size size = normals.size();
  const auto height_at = [&](cv::Point at) {
    const cv::Point nearest(static_cast<int>((at.x + 0.5) * heights.cols / size.width),
                            static_cast<int>((at.y + 0.5) * heights.rows / size.height));
    return RgbaAt(heights, nearest)[channel];
  };
  Agreement agreement;
  normals.ForEachSquare([&](cv::Point at, int side) {
    for (const cv::Point step : {cv::Point(1, 0), cv::Point(0, 1)}) {
      if (const int sign = step.x + step.y * green; sign != 0) {
        agreement.Add(height_at(at + side * step) - height_at(at),
                      sign * normals.SlopesAlong(at, step, side)[step.y]);
      }
    }
  });
  return agreement.Sign(kLeastCorrelation) < 0;
}

// Whether the name leaves some of the map's red, green and blue unexplained.
bool HasUnknownChannels(const MapName& name, const cv::Mat& pixels) {
  // Grey that was saved as a colour JPEG stays well below this.
  constexpr double kLeastDifference = 0.04;
  if (pixels.channels() < 3) return false;
  const Spread differences = SpreadOf(pixels.size(), [&](cv::Point at) {
    const cv::Vec4d v = RgbaAt(pixels, at);
    return cv::Vec4d(std::abs(v[0] - v[1]), std::abs(v[1] - v[2]), std::abs(v[2] - v[0]));
  });
  if (std::ranges::max(differences.mean.val) < kLeastDifference) return false;
  const Spread values = SpreadOf(pixels.size(), [&](cv::Point at) { return RgbaAt(pixels, at); });
  const auto varies = [&](int c) { return values.deviation[c] > kLeastDifference / 2; };
  if (name.channels[0]) {
    // Three channels without a role are specular colour. One is a gap in a packed map.
    const auto* const gap =
        std::find(name.channels.begin(), name.channels.begin() + 3, Role::kOther);
    return std::ranges::count(name.channels, Role::kOther) == 1 &&
           varies(static_cast<int>(gap - name.channels.begin()));
  }
  const Role role = *ContentsOf(name)[0];
  if (role == Role::kOther) {
    return !name.named || absl::StartsWith(name.suffix, "msk") ||
           absl::StartsWith(name.suffix, "roughao") ||
           absl::StartsWith(name.suffix, "metallicocclusion");
  }
  // One quantity is read from red, and the other channels may well be empty.
  const bool is_scalar =
      name.role != Role::kOrm &&
      (role == Role::kRoughness || role == Role::kMetallic || role == Role::kOcclusion);
  return is_scalar && (varies(1) || varies(2));
}

}  // namespace

absl::string_view FindingName(Finding finding) { return kTexts[static_cast<int>(finding)].first; }

absl::string_view DescribeFinding(Finding finding) {
  return kTexts[static_cast<int>(finding)].second;
}

std::vector<std::vector<Finding>> ReadValues(const std::vector<MapName>& names,
                                             const Material& maps) {
  std::vector<std::vector<Finding>> findings(maps.size());
  std::optional<MapChannel> height = FindChannel(names, Role::kHeight);
  for (size_t m = 0; m < maps.size(); ++m) {
    const cv::Mat& pixels = maps[m].image.pixels;
    if (HasUnknownChannels(names[m], pixels)) findings[m].push_back(Finding::kUnknownChannels);
    if (!IsNormal(names[m].role) || pixels.channels() < 3) continue;
    const NormalReader normals(maps[m]);
    if (const std::optional<Finding> storage = normals.storage()) findings[m].push_back(*storage);
    const int green = GreenDirection(normals);
    if (green != 0) findings[m].push_back(green > 0 ? Finding::kGreenUp : Finding::kGreenDown);
    if (height && IsDepth(maps[height->map].image.pixels, height->channel, normals, green)) {
      findings[height->map].push_back(Finding::kDepth);
      height.reset();
    }
  }
  return findings;
}

Role RoleByValues(const MapName& name, const std::vector<Finding>& findings) {
  const bool is_settled = name.declared || absl::StartsWith(name.suffix, "normalgl") ||
                          absl::StartsWith(name.suffix, "normaldx") ||
                          absl::StartsWith(name.suffix, "ddna");
  if (is_settled) return name.role;
  if (std::ranges::count(findings, Finding::kGreenUp) > 0) return Role::kNormalGl;
  return std::ranges::count(findings, Finding::kGreenDown) > 0 ? Role::kNormalDx : name.role;
}

}  // namespace texsynth
