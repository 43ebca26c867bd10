// How hard a job tries again where its result shows faults.
#pragma once

namespace texsynth {

// See EffortPreset for what each level spends.
enum class EffortLevel { kFast, kNormal, kBest };

}  // namespace texsynth
