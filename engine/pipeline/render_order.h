// The order in which a job's files are rendered and encoded, which bounds its memory.
#pragma once

#include <vector>

#include "engine/pipeline/plan.h"

namespace texsynth {

// Indices of files that are in memory together.
using Batch = std::vector<int>;

// Whether rendering `file` may integrate a height, which takes several times the file's own memory.
bool IntegratesHeight(const Request& request, const Plan& plan, const FilePlan& file);

// Divides `group`, the files of one resolution. Those that integrate a height come first, before
// finished files pile up, and each is alone.
std::vector<Batch> BatchesOf(const Request& request, const Plan& plan,
                             const std::vector<int>& group);

}  // namespace texsynth
