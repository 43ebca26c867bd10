// From a map of faults to a job's figures and warnings.
#pragma once

#include <string>
#include <vector>

#include "engine/check/fault_map.h"
#include "engine/pipeline/request.h"

namespace texsynth {

// Sets the figures of `report` to those of `faults`, unless it holds those of a worse variant.
void ReportFaults(const Request& request, const FaultMap& faults, Report& report);

// One for each kind that is noticeable in `result`, with remedies that the request can take and has
// not taken yet. The result needs its method, its options and its report.
std::vector<std::string> FaultWarnings(const Request& request, const Result& result);

}  // namespace texsynth
