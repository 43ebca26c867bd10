// Several samples side by side in one image.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/material/material.h"

namespace texsynth {

// Where samples of `sizes` go, the first at the origin. Refuses what a Source cannot address.
absl::StatusOr<std::vector<cv::Rect>> LayOutAtlas(const std::vector<cv::Size>& sizes);

// The OpenCV type that holds the depth and channels of both types.
int CommonType(int a, int b);

// `images` at their `regions`, in their common type, on zeros. One image is returned as it is.
cv::Mat Pack(const std::vector<cv::Mat>& images, const std::vector<cv::Rect>& regions);

// Pack for each map of `materials`, which list their maps in one order. Names, roles and tags are
// the first material's.
Material Pack(const std::vector<Material>& materials, const std::vector<cv::Rect>& regions);

}  // namespace texsynth
