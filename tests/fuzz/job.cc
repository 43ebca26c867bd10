// Whatever validation accepts must run to its end, or be refused with a reason.
#include <opencv2/core.hpp>
#include <set>

#include "engine/codec/codec.h"
#include "engine/pipeline/synthesize.h"
#include "tests/fuzz/recipes.h"

namespace texsynth {
namespace {

enum Pattern { kNoise, kBricks, kHalves, kFlat, kPatternCount };

// From 0 to 255.
int ValueAt(int pattern, cv::Point pixel, cv::Size size, cv::RNG& random) {
  switch (pattern) {
    case kNoise:
      return random.uniform(0, 256);
    case kBricks:
      return pixel.y % 8 == 0 || (pixel.x + pixel.y / 8 * 8) % 16 == 0 ? 0
                                                                       : random.uniform(150, 190);
    case kHalves:
      return pixel.x < size.width / 2 ? 0 : 255;
    default:
      return 128;
  }
}

// A PNG from four bytes: its width, height, pattern and type, each less than a limit. Real files
// would draw nearly all of the fuzzer's changes away from the settings.
absl::StatusOr<Encoded> Draw(absl::string_view bytes, const Context& context) {
  constexpr int kTypes[] = {CV_8UC3, CV_8UC1, CV_8UC4, CV_16UC1, CV_16UC3};
  const auto byte = [&](int index) { return static_cast<uint8_t>(bytes[index]); };
  const cv::Size size(std::max(1, byte(0) % 65), std::max(1, byte(1) % 65));
  const int type = kTypes[byte(3) % std::size(kTypes)];
  cv::Mat1b values(size.height, size.width * CV_MAT_CN(type));
  cv::RNG random(1);
  for (int y = 0; y < values.rows; ++y) {
    for (int i = 0; i < values.cols; ++i) {
      values(y, i) = ValueAt(byte(2) % kPatternCount, {i / CV_MAT_CN(type), y}, size, random);
    }
  }
  Image image;
  values.reshape(CV_MAT_CN(type))
      .convertTo(image.pixels, type, CV_MAT_DEPTH(type) == CV_16U ? 257 : 1);
  return Encode(image, Format::kPng, context);
}

absl::Status RunJob(v1::Recipe& recipe) {
  static Runner* const runner = MakeThreadPool(1).release();
  Observer nobody;
  for (const server::ImageField& field : server::ImagesOf(recipe)) {
    if (field.image->data().size() != 4) continue;
    TEXSYNTH_ASSIGN_OR_RETURN(const Encoded file, Draw(field.image->data(), {*runner, nobody, 0}));
    field.image->set_data(file.bytes);
  }
  std::map<std::string, std::string> files;
  TEXSYNTH_ASSIGN_OR_RETURN(const Request request, RequestOf(recipe, files));
  const Limits limits{
      .max_sample_side = 96, .max_output_side = 128, .max_variants = 2, .max_seconds = 1};
  TEXSYNTH_ASSIGN_OR_RETURN(const Result result, Synthesize(request, limits, *runner, nobody));
  std::set<std::string> names;
  for (const Output& output : result.outputs) {
    TEXSYNTH_RETURN_IF_ERROR(Expect(!output.bytes.empty() && names.insert(output.name).second,
                                    "an output has bytes, and a name of its own"));
  }
  return Expect(!names.empty(), "a job has an output");
}

}  // namespace

absl::Status FuzzJob(absl::string_view input) { return WithRecipe(input, RunJob); }

}  // namespace texsynth
