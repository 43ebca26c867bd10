#include "engine/pipeline/render_order.h"

#include <algorithm>

#include "engine/material/contents.h"

namespace texsynth {

bool IntegratesHeight(const Request& request, const Plan& plan, const FilePlan& file) {
  if (request.convert || request.method != "auto" || request.target) return false;
  const std::vector<MapPlan> maps = plan.AllMaps();
  return std::ranges::any_of(file.Maps(), [&](int map) {
    return std::ranges::count(ContentsOf(maps[map].name), Role::kHeight) > 0;
  });
}

std::vector<Batch> BatchesOf(const Request& request, const Plan& plan,
                             const std::vector<int>& group) {
  constexpr size_t kFilesInFlight = 2;
  std::vector<Batch> batches;
  std::vector<Batch> shared;
  for (const int file : group) {
    if (IntegratesHeight(request, plan, plan.files[file])) {
      batches.push_back({file});
    } else if (shared.empty() || shared.back().size() == kFilesInFlight) {
      shared.push_back({file});
    } else {
      shared.back().push_back(file);
    }
  }
  if (group.size() > 2 * kFilesInFlight && shared.size() > 1 && shared.back().size() > 1) {
    // By the last file of a large material, the finished ones take the most memory.
    const int last = shared.back().back();
    shared.back().pop_back();
    shared.push_back({last});
  }
  batches.insert(batches.end(), shared.begin(), shared.end());
  return batches;
}

}  // namespace texsynth
