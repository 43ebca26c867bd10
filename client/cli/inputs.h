// From the paths in an order to the images in a recipe.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/order.h"
#include "client/client.h"

namespace texsynth::cli {

struct Inputs {
  // The order's, complete with its images.
  v1::Recipe recipe;
  client::Uploads uploads;
  // The first sample's maps, whose names the outputs take.
  std::vector<Path> maps;
  // Every file that the recipe names.
  std::vector<Path> files;
  // What was skipped, or looks like a mistake.
  std::vector<std::string> notices;
};

// Lists the folders and reads every file for its digest. Thread-safe.
absl::StatusOr<Inputs> GatherInputs(const Order& order);

}  // namespace texsynth::cli
