#include "engine/patches/layout.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

struct Axis {
  int length;
  bool wraps;

  // `range` with `margin` on both sides, as far as the canvas allows.
  cv::Range Widened(cv::Range range, int margin) const {
    if (!wraps) return {std::max(range.start - margin, 0), std::min(range.end + margin, length)};
    margin = std::min(margin, (length - range.size()) / 2);
    return {range.start - margin, range.end + margin};
  }

  // Splits `span` into blocks of uneven length, at most `step`. If it covers an axis that wraps,
  // the first block starts at `shift`.
  std::vector<cv::Range> Split(cv::Range span, int step, int shift, Random& random) const {
    const bool round = wraps && span.size() == length;
    int count = (span.size() + step - 1) / step;
    if (round) count = std::max(count, std::min(length, 2));  // One block would meet itself uncut.
    const int play =
        std::min(step - (span.size() + count - 1) / count, span.size() / count / 2) / 2;
    const int origin = span.start + (round ? shift : 0);
    std::vector<cv::Range> blocks;
    for (int i = 1, start = origin; i <= count; ++i) {
      const int end =
          origin + i * span.size() / count + (i < count ? random.Between(-play, play) : 0);
      blocks.emplace_back(start, end);
      start = end;
    }
    return blocks;
  }
};

cv::Rect RectOf(cv::Range x, cv::Range y) { return {x.start, y.start, x.size(), y.size()}; }

cv::Range RangeX(cv::Rect rect) { return {rect.x, rect.br().x}; }
cv::Range RangeY(cv::Rect rect) { return {rect.y, rect.br().y}; }

Axis Across(const Canvas& canvas) { return {canvas.size.width, canvas.wrap_x}; }
Axis Down(const Canvas& canvas) { return {canvas.size.height, canvas.wrap_y}; }

// The smallest part of `block` that holds all its missing pixels.
cv::Rect MissingPart(cv::Rect block, const cv::Mat1b& missing) {
  cv::Rect part;
  for (int y = block.y; y < block.br().y; ++y) {
    const uint8_t* row = missing[Wrap(y, missing.rows)];
    int first = block.x;
    int last = block.br().x - 1;
    while (first <= last && row[Wrap(first, missing.cols)] == 0) ++first;
    while (first < last && row[Wrap(last, missing.cols)] == 0) --last;
    if (first <= last) part |= cv::Rect(first, y, last - first + 1, 1);
  }
  return part;
}

}  // namespace

Layout::Layout(const Canvas& canvas, const cv::Mat1b& missing, int patch, int overlap, bool upright)
    : canvas_(canvas),
      missing_(missing),
      area_(missing.empty() ? cv::Rect({}, canvas.size) : cv::boundingRect(missing)),
      patch_(patch),
      overlap_(overlap),
      upright_(upright) {}

std::vector<cv::Range> Layout::Rows(Random random) const {
  const Axis axis = upright_ ? Across(canvas_) : Down(canvas_);
  const int shift = random.Below(axis.length);
  return axis.Split(upright_ ? RangeX(area_) : RangeY(area_), patch_ - overlap_, shift, random);
}

std::vector<cv::Range> Layout::WithOverlaps(std::vector<cv::Range> rows) const {
  const Axis axis = upright_ ? Across(canvas_) : Down(canvas_);
  for (cv::Range& row : rows) row = axis.Widened(row, overlap_ / 2);
  return rows;
}

std::vector<Slot> Layout::Slots(const std::vector<cv::Range>& rows, std::optional<int> margin,
                                Random random) const {
  const Axis along = upright_ ? Down(canvas_) : Across(canvas_);
  const int step = patch_ - overlap_;
  // A block that holds only a sliver of a hole has room for more of its surroundings.
  const auto widen = [&](const Axis& axis, cv::Range range) {
    const int room = missing_.empty() ? overlap_ / 2 : (patch_ - range.size()) / 2;
    return axis.Widened(range, std::min(room, overlap_ * 2));
  };
  std::vector<Slot> slots;
  int shift = random.Below(along.length);
  for (const cv::Range row : rows) {
    // Starting further on keeps a row from waiting for the end of the one before.
    shift = (shift + random.Between(step / 3, 2 * step / 3)) % along.length;
    for (const cv::Range piece :
         along.Split(upright_ ? RangeY(area_) : RangeX(area_), step, shift, random)) {
      cv::Rect block = upright_ ? RectOf(row, piece) : RectOf(piece, row);
      if (!missing_.empty()) block = MissingPart(block, missing_);
      if (block.empty()) continue;
      slots.push_back({RectOf(margin && upright_ ? Across(canvas_).Widened(row, *margin)
                                                 : widen(Across(canvas_), RangeX(block)),
                              margin && !upright_ ? Down(canvas_).Widened(row, *margin)
                                                  : widen(Down(canvas_), RangeY(block)))});
    }
  }
  return slots;
}

Slot SlotAround(cv::Point centre, int side, const Canvas& canvas) {
  return {RectOf(Across(canvas).Widened({centre.x, centre.x + 1}, (side - 1) / 2),
                 Down(canvas).Widened({centre.y, centre.y + 1}, (side - 1) / 2))};
}

cv::Rect SpanningRow(cv::Rect window, cv::Point centre, const std::vector<cv::Range>& rows,
                     const Canvas& canvas, bool upright) {
  const int at = upright ? centre.x : centre.y;
  const int length = upright ? canvas.size.width : canvas.size.height;
  for (const cv::Range row : rows) {
    const int into = Wrap(at - row.start, length);
    if (into >= row.size()) continue;
    const cv::Range span(at - into, at - into + row.size());
    return upright ? RectOf(span, RangeY(window)) : RectOf(RangeX(window), span);
  }
  return window;
}

std::vector<std::vector<Slot>> IntoBatches(const std::vector<Slot>& slots, const Canvas& canvas,
                                           int patch) {
  // The first batch in which each block of a coarse grid is free.
  const int block = std::max(1, patch / 8);
  cv::Mat1i free_from((canvas.size + cv::Size(block - 1, block - 1)) / block, 0);
  const auto blocks = [&](int start, int length, int period) {
    std::vector<int> indices;
    for (int i = start; i < start + length; ++i) {
      const int index = Wrap(i, period) / block;
      if (indices.empty() || indices.back() != index) indices.push_back(index);
    }
    return indices;
  };
  std::vector<std::vector<Slot>> batches;
  for (const Slot& slot : slots) {
    const std::vector<int> xs = blocks(slot.window.x, slot.window.width, canvas.size.width);
    const std::vector<int> ys = blocks(slot.window.y, slot.window.height, canvas.size.height);
    int batch = 0;
    for (const int y : ys) {
      for (const int x : xs) batch = std::max(batch, free_from(y, x));
    }
    for (const int y : ys) {
      for (const int x : xs) free_from(y, x) = batch + 1;
    }
    if (batch == std::ssize(batches)) batches.emplace_back();
    batches[batch].push_back(slot);
  }
  return batches;
}

}  // namespace texsynth
