// Pixels as a file holds them: no colour conversion, no change of depth.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>
#include <optional>
#include <string>

namespace texsynth {

// How a file says its values are to be shown. Carried from sample to output, never applied.
struct ColorTags {
  std::string icc_profile;
  std::optional<int> srgb_intent;
  // The encoding exponent as PNG states it, such as 0.45455.
  std::optional<double> gamma;
  // x and y of white, red, green and blue.
  std::optional<std::array<double, 8>> chromaticities;
  // Colour is already multiplied by alpha, as in OpenEXR. Encode divides it out where a format
  // needs that.
  bool premultiplied = false;
  // The last channel is data that the file does not call alpha, as a TIFF may have. It hides
  // nothing.
  bool unspecified_alpha = false;
};

// Copies share their pixels, as cv::Mat does.
struct Image {
  // Grey, grey and alpha, RGB or RGBA (not OpenCV's BGR), top row first.
  // CV_8U or CV_16U over their whole range, or CV_32F with 1 as white, finite but unbounded.
  cv::Mat pixels;
  // The CV_32F values came from half floats and are written as such.
  bool half = false;
  ColorTags tags;

  bool has_alpha() const { return pixels.channels() % 2 == 0; }
};

// The value that means white or opaque at an OpenCV depth.
inline double FullScale(int depth) { return depth == CV_8U ? 255 : depth == CV_16U ? 65535 : 1; }

// `pixels` at another depth, white staying white, and with 1 to 4 `channels`: grey is repeated,
// colour is averaged, a missing alpha is opaque. Shares the pixels if nothing changes.
cv::Mat Convert(const cv::Mat& pixels, int depth, int channels);

// 255 where `pixels` are nearer to opaque white than to black.
cv::Mat1b WhitePixels(const cv::Mat& pixels);

}  // namespace texsynth
