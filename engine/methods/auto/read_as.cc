#include "engine/methods/auto/read_as.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "engine/methods/auto/reading.h"

namespace texsynth {
namespace {

std::optional<Analysis> WithCells(Analysis analysis, Cells::Kind kind) {
  // The mean of a wrong lattice's periods would have wrong outlines.
  const bool has_kind = analysis.cells.kind == kind;
  Cells cells = has_kind ? analysis.cells : FoundCells(analysis);
  if (cells.kind == Cells::Kind::kNone) return std::nullopt;
  std::vector<Lines> lines;
  if (kind == Cells::Kind::kCourses) {
    lines = analysis.pattern.lines;
    if (!has_kind && !lines.empty())
      cells.upright = std::abs(lines[0].normal[0]) > std::abs(lines[0].normal[1]);
  }
  cells.kind = kind;
  cells.is_heap = false;
  cells.confidence = 1;
  analysis.pattern = {.lines = lines};
  analysis.cells = cells;
  analysis.lattice_cells = {};
  return analysis;
}

}  // namespace

std::vector<std::string> StructureNames() {
  return {"auto", "none", "lines", "lattice", "courses", "cells", "objects"};
}

std::optional<Analysis> ReadAs(const Analysis& found, Structure structure) {
  if (structure == Structure::kAuto ||
      StructureNames()[static_cast<int>(structure)] == ReadingsOf(found).front().name()) {
    return found;
  }
  Analysis analysis = found;
  switch (structure) {
    case Structure::kCourses:
      return WithCells(found, Cells::Kind::kCourses);
    case Structure::kCells:
      return WithCells(found, Cells::Kind::kIrregular);
    case Structure::kObjects:
      return WithCells(found, Cells::Kind::kObjects);
    case Structure::kLattice:
      if (found.pattern.lattice.empty()) return std::nullopt;
      if (found.cells.kind == Cells::Kind::kCourses) analysis.cells.kind = Cells::Kind::kLattice;
      return analysis;
    case Structure::kLines:
      if (found.pattern.lines.empty()) return std::nullopt;
      analysis.pattern = {.lines = found.pattern.lines};
      break;
    default:
      analysis.pattern = {};
  }
  analysis.cells = analysis.lattice_cells = {};
  return analysis;
}

std::string NotReadableAs(Structure structure) {
  const std::string name = StructureNames()[static_cast<int>(structure)];
  const bool is_pattern = structure == Structure::kLines || structure == Structure::kLattice;
  return absl::StrCat("structure=", name, " is not followed, since the analysis finds no ",
                      is_pattern ? name : "outlines", " to go by; ",
                      is_pattern ? "straighten the sample with --photo or --corners"
                                 : "draw the joints in black, and give that picture with --cells");
}

}  // namespace texsynth
