// From a mapping to files.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "engine/analysis/cells.h"
#include "engine/check/fault_map.h"
#include "engine/pipeline/prepare.h"

namespace texsynth {

inline constexpr char kMapKind[] = "map";
inline constexpr char kTiledPreviewKind[] = "tiled_preview";

// Every file of a job, in one list.
struct Products {
  struct File {
    // Any kind but the two above reaches callers as an Attachment.
    std::string kind;
    // Only a map needs more than its name, variant and bytes.
    Output output;
  };

  std::vector<File> files;
  std::vector<std::string> warnings;

  // Moves everything into the fields that `result` has for it.
  void MoveInto(Result& result) &&;
};

// What the files of every variant are made from.
struct RenderSources {
  const Request& request;
  const Plan& plan;
  const Inputs& inputs;
  // Saves rendering the atlas again at the layout's resolution. Null where a mapping is applied.
  const PreparedInputs* prepared = nullptr;
};

// Adds the files of one variant: its maps, and what else the request asks for.
absl::Status AddProducts(const RenderSources& from, Mapping mapping, int variant,
                         const Context& context, Products& products);

// Adds the picture of `cells`, which are the first sample's.
absl::Status AddCellPicture(const RenderSources& from, const Cells& cells, const Context& context,
                            Products& products);

// Adds the picture of one variant's `faults`, at the size of the largest map.
absl::Status AddFaultPicture(const RenderSources& from, const FaultMap& faults, int variant,
                             const Context& context, Products& products);

}  // namespace texsynth
