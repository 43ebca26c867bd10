#include "client/cli/batch/thumbnails.h"

#include <webp/encode.h>

#include <algorithm>
#include <memory>
#include <opencv2/imgproc.hpp>

#include "absl/strings/escaping.h"
#include "engine/codec/codec.h"
#include "engine/runtime/status.h"
#include "server/service/ceilings.h"

namespace texsynth::cli {
namespace {

// A tile's longer side in pixels, and WebP's quality. Together they trade detail against the size
// of the page.
constexpr int kTileSide = 96;
constexpr float kQuality = 70;

}  // namespace

absl::StatusOr<std::string> ThumbnailUrl(const client::Path& path, int repeats) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string bytes, client::ReadFile(path));
  TEXSYNTH_ASSIGN_OR_RETURN(const Image image, Decode(bytes, server::kLargestSide));
  const cv::Size size = image.pixels.size();
  const int longest = std::max(size.width, size.height);
  cv::Mat tile;
  // Pixel art is enlarged without smearing.
  cv::resize(image.pixels, tile,
             {std::max(1, size.width * kTileSide / longest),
              std::max(1, size.height * kTileSide / longest)},
             0, 0, longest > kTileSide ? cv::INTER_AREA : cv::INTER_NEAREST);
  const cv::Mat rgba = cv::repeat(Convert(tile, CV_8U, 4), repeats, repeats);
  uint8_t* data = nullptr;
  const size_t count = WebPEncodeRGBA(rgba.data, rgba.cols, rgba.rows, rgba.step, kQuality, &data);
  const std::unique_ptr<uint8_t, void (*)(void*)> owner(data, WebPFree);
  if (count == 0) return absl::ResourceExhaustedError("cannot encode a thumbnail");
  return "data:image/webp;base64," + absl::Base64Escape({reinterpret_cast<char*>(data), count});
}

}  // namespace texsynth::cli
