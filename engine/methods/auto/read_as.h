// Overrides the analysis with the structure that the user names.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/analysis/analysis.h"

namespace texsynth {

enum class Structure { kAuto, kNone, kLines, kLattice, kCourses, kCells, kObjects };

// In the order of Structure. All but the first are names of SampleReport::structure.
std::vector<std::string> StructureNames();

// `found` without the findings that would outrank `structure`, and with no doubt about its own.
// Unset if the analysis found nothing that it could be made of.
std::optional<Analysis> ReadAs(const Analysis& found, Structure structure);

// The warning for that case.
std::string NotReadableAs(Structure structure);

}  // namespace texsynth
