#include "engine/pipeline/left_out.h"

#include <opencv2/core.hpp>

#include "absl/strings/str_cat.h"

namespace texsynth {
namespace {

void AddToHole(const cv::Mat1b& part, Inputs& inputs) {
  inputs.hole = inputs.hole.empty() ? part : cv::Mat1b(inputs.hole | part);
}

}  // namespace

void LeaveOut(const Request& request, size_t index, const cv::Mat1b& part, const std::string& what,
              Inputs& inputs) {
  inputs.usable[index].setTo(0, part);
  const bool replaces = index == 0 && (request.make_tileable || request.extend);
  if (replaces) AddToHole(part, inputs);
  inputs.warnings.push_back(
      absl::StrCat(DescribeSample(request, index), " has ", what, ", which is ",
                   replaces ? "replaced" : "not copied",
                   "; if it belongs to the texture, give a white --sample-mask"));
}

void FillMasked(const Request& request, Inputs& inputs) {
  if (!request.make_tileable || !request.samples[0].mask) return;
  const cv::Mat1b hidden = ~inputs.usable[0];
  if (cv::countNonZero(hidden) > 0) AddToHole(hidden, inputs);
}

std::string DescribeSample(const Request& request, size_t index) {
  return request.samples.size() > 1 ? absl::StrCat("sample ", index + 1) : "the sample";
}

}  // namespace texsynth
