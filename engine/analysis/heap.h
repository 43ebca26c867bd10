#pragma once

#include "engine/analysis/cells.h"

namespace texsynth {

// Whether `cells` are a heap, such as fruit or shingle: they are round, what shows between them is
// more of the same, and their colours tell them apart where they overlap.
bool IsHeap(const Features& features, const cv::Mat1b& usable, const Cells& cells);

}  // namespace texsynth
