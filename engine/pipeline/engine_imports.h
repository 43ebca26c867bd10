// What each engine's importer can load. docs/packing.md gives the source of every rule here.
#pragma once

#include <string>
#include <vector>

#include "engine/pipeline/file_plan.h"

namespace texsynth {

// Narrows the choices that the request leaves open to those that the engine loads rightly.
void FitToEngine(Packing packing, FilePlan& file);

// One for each of the request's own choices that the engine loads wrongly, not at all, or only in
// recent versions.
std::vector<std::string> ImportWarnings(const Request& request, const std::vector<FilePlan>& files);

}  // namespace texsynth
