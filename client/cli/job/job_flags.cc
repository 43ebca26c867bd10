#include "client/cli/job/job_flags.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/args/fields.h"

namespace texsynth::cli {
namespace {

constexpr Attachment kAttachments[] = {
    {kPreviewKind, "preview", "tiled_preview",
     "a small 3x3 tiled view, lit if there is a normal map"},
    {"mapping", "save-mapping", "save_mapping",
     "the layout, which texsynth apply can render with other maps"},
    {"cells", "save-cells", "save_cells",
     "the first sample's bricks or stones as a picture, with black joints"},
    {"faults", "fault-map", "fault_map",
     "a grey picture of the output's faults, which is over 127 on a fault"},
    {"layers", "save-layers", "save_layers",
     "the sample of each pixel, as greys from black for the first to white for the last"},
};

// Rules are applied in this order, so --method comes before --set, and --tile before --no-tile. A
// row with no function sets the recipe's field of its name, and needs no other code.
std::vector<Rule> MakeRules() {
  constexpr bool kRepeats = true;
  const std::vector<Rule> reading = {
      {0,
       {"sample", "SAMPLE",
        "An image, a folder holding one material's maps, or - for stdin. Several are mixed into "
        "one output",
        kRepeats},
       AddSample},
      {kReading,
       {"each", "",
        "Run a separate job for each material or texture among the samples and in their "
        "subfolders"},
       SetEach},
      {kReading,
       {"exclude", "GLOB", "Leave out the files whose names match; repeatable", kRepeats},
       AddExclude},
      {kReading,
       {"map", "ROLE=FILE",
        "Add a map to the material, or give the role of one whose name does not; repeatable",
        kRepeats},
       AddMap},
      {kLayout,
       {"sample-mask", "MASK",
        "Copy only from where MASK is white. Give one for all samples, or one each, with the word "
        "none for a sample that has no mask",
        kRepeats},
       AddSampleMask},
  };
  const std::vector<Rule> saving = {
      {kSaving,
       {"output", "OUT",
        "The image to write, in the format of its extension, a folder for a material's maps, or - "
        "for stdout"},
       SetOutput},
  };
  const std::vector<Rule> growing = {
      {kSizing,
       {"size", "N|WxH",
        "The size of the largest output map, in pixels. Default: twice the sample"},
       SetSize},
      {kSizing,
       {"scale", "F[,F...]",
        "The sample's features come out F times as large. Give one for all samples, or one each",
        kRepeats}},
      {kSizing,
       {"tile", "x|y|both|none",
        "The axes on which the output tiles. Default: both, unless there is a target or a fill"},
       SetTiling},
      {kSizing, {"no-tile", "", "The same as --tile none"}, SetNoTile},
      {kLayout, {"seed", "N", "Another seed gives another texture. Default: 0"}, SetSeed},
      {kLayout,
       {"variants", "N", "Make N textures that share their edges, named with _1, _2 and so on"},
       SetVariants},
      {kLayout,
       {"mirror", "x|y|both", "Let patches be mirrored: x swaps left and right, y top and bottom"}},
      {kLayout, {"rotate", "180|90", "Let patches be turned by multiples of this many degrees"}},
      {kLayout,
       {"tileset", "wang|terrain",
        "Make a sheet of 16 tiles that join, and a .tsx for Tiled: of one sample, or the "
        "transitions between two. --size is one tile's"}},
  };
  const std::vector<Rule> photographs = {
      {kSizing,
       {"photo", "",
        "Remove perspective, tilt, uneven light, shadows and stray objects first. With "
        "--make-tileable, also crop and stretch to whole periods"}},
      {kSizing,
       {"corners", "X,Y:X,Y:X,Y:X,Y",
        "Straighten and use this rectangle of a photograph, given clockwise from its top left"}},
      {kRunning,
       {"derive", "normal|height|ao|roughness|all",
        "Add those of these maps that are missing, from the height or the normals, or else "
        "estimated from the colour; takes a list",
        kRepeats},
       AddDerived},
      {kRunning, {"relief", "F", "Multiply the depth of derived maps. Default: 1"}},
      {kRunning,
       {"delight", "0..1",
        "How much baked-in shading to remove from the colour. Default: 1 with --photo --derive, "
        "else 0"}},
      {kRunning,
       {"constant", "ROLE=V", "Add a flat map, from 0 to 1, if that role is missing; repeatable",
        kRepeats},
       AddConstant},
  };
  const std::vector<Rule> repairs = {
      {kLayout,
       {"make-tileable", "",
        "Keep the sample, and rework only a band along its edges. A --size scales it to fit"}},
      {kLayout,
       {"fill", "MASK",
        "Keep the sample, and synthesize only where MASK is white; the word alpha means where the "
        "sample is transparent"},
       SetFill},
      {kLayout, {"fill-grow", "N", "Widen the holes of --fill by N pixels, to take their fringe"}},
      {kLayout, {"extend", "", "Keep the sample in the middle of a larger --size"}},
  };
  const std::vector<Rule> mixing = {
      {kLayout,
       {"target", "IMG",
        "A painting for the output to follow. With several guides for each sample, give a target "
        "for each of those",
        kRepeats},
       AddTarget},
      {kLayout,
       {"transfer", "0..1",
        "How strongly the target's light and dark show in the texture, whatever its colours"}},
      {kLayout,
       {"guide", "IMG|COLOUR",
        "The sample's own label map, in the target's colours, or one colour for all of it, such as "
        "green or #40a020. Give one for each sample, and then again for each further target",
        kRepeats},
       AddGuide},
      {kLayout,
       {"guide-weight", "W[,W...]", "How much each target counts, from 0 to 100. Default: 1 each",
        kRepeats}},
      {kLayout,
       {"angle", "DEGREES[,...]",
        "Turn the texture anticlockwise. Give one for all samples, or one each", kRepeats}},
      {kLayout,
       {"direction", "FILE|path",
        "The sample's x axis follows a flow map, whose red is x and green is up, or with the word "
        "path the shape painted for it in the target. Give one for all samples, or one each, with "
        "the word none for a sample that stays straight",
        kRepeats},
       AddDirection},
      {kLayout,
       {"layer-height", "H[,H...]",
        "In a mix, add this share of the full range to each sample's height. The higher sample "
        "lies on top, and its edge shows in the height, the normals and the occlusion",
        kRepeats}},
      {kLayout, {"transition", "PIXELS", "The width of the borders in a mix or a terrain set"}},
      {kRunning,
       {"match-color", "IMG", "Give each sample's base colour the colours of this picture"}},
  };
  const std::vector<Rule> checking = {
      {kLayout,
       {"effort", "fast|normal|best",
        "With fast, refine no seams and keep the first result; with normal, synthesize its worst "
        "faults again; with best, also try other seeds and structures. Default: normal"}},
      {kLayout,
       {"max-faults", "0..1",
        "If a larger share of the output shows a fault, save it and exit with 4"}},
      {kLayout,
       {"cells", "IMG",
        "Use these outlines of bricks or stones, as --save-cells writes them: black marks the "
        "joints"}},
      {kLayout,
       {"weight", "ROLE=W", "How much a role counts in matching, from 0 to 100; repeatable",
        kRepeats},
       AddWeight},
  };
  const std::vector<Rule> methods = {
      {kLayout,
       {"method", absl::StrJoin(MethodNames(), "|"), "The synthesis method. Default: auto"},
       SetMethod},
      {kLayout,
       {"set", "KEY=VALUE", "An option of the method, as texsynth methods lists them; repeatable",
        kRepeats},
       AddOption},
      {kLayout,
       {"mapping", "FILE", "Render the samples by this saved layout, as texsynth apply does"}},
      {kLayout, {"convert", "", "Synthesize nothing, as texsynth convert does"}},
  };
  const std::vector<Rule> exporting = {
      {kRunning,
       {"pack", "gltf|unreal|unity|godot",
        "Pack channels, convert normals and name the outputs as that engine expects"}},
      {kRunning,
       {"format", "png|jpeg|tga|tiff|webp|exr|dds|ktx2",
        "The output format. Default: by the extension of OUT, or a lossless one for each map"},
       SetFormat},
      {kRunning, {"name", "NAME", "The material's name in its outputs"}, SetName},
      {kRunning,
       {"channels", "SUFFIX=A,B,C[,D]",
        "Also write NAME_SUFFIX from channels such as base_color.r, height, 1-roughness or 0; "
        "repeatable",
        kRepeats},
       AddChannels},
      {kRunning,
       {"compression", absl::StrCat(kCompressions, "|ROLE=NAME"),
        "How DDS and KTX2 outputs are compressed, or only those of one role; repeatable. Default: "
        "auto, which goes by each map's role and depth",
        kRepeats},
       AddCompression},
      {kRunning, {"no-mipmaps", "", "Write only the top level of DDS and KTX2 outputs"}},
      {kRunning,
       {"convert-color", "",
        "Convert colour maps between linear and sRGB where the output's format calls for it"}},
  };
  const std::vector<Rule> scheduling = {
      {kRunning,
       {"priority", "N", "From -100 to 100; the higher starts first. Default: 0"},
       SetPriority},
      {kRunning,
       {"label", "KEY=VALUE", "Tag the job, for texsynth list to filter by; repeatable", kRepeats},
       AddLabel},
      {kRunning,
       {"time-limit", "TIME", "Fail the job if it runs for longer, such as 30s or 5m"},
       SetTimeLimit},
      {kRunning,
       {"no-cache", "", "Compute the result even if the server already has it"},
       SetNoCache},
  };

  // The help and the man page list each task's flags under its heading.
  const std::pair<const char*, std::span<const Rule>> tasks[] = {
      {"Read the samples", reading},
      {"Save the result", saving},
      {"Grow a texture", growing},
      {"Make a material from a photograph", photographs},
      {"Make tileable, repair or extend", repairs},
      {"Mix samples and direct the result", mixing},
      {"Check and improve the result", checking},
      {"Choose the method", methods},
      {"Export to an engine", exporting},
      {"Control the job", scheduling},
  };
  std::vector<Rule> rules;
  for (const auto& [heading, rows] : tasks) {
    for (const Rule& row : rows) rules.emplace_back(row).flag.group = heading;
  }
  return rules;
}

}  // namespace

const std::vector<Rule>& Rules() {
  static const auto& rules = *new std::vector<Rule>(MakeRules());
  return rules;
}

std::span<const Attachment> Attachments() { return kAttachments; }

Flag SampleOperand() { return Rules().front().flag; }

std::vector<Flag> JobFlags(int topics) {
  std::vector<Flag> flags;
  for (const Rule& rule : Rules()) {
    if ((rule.topic & topics) == 0) continue;
    flags.push_back(rule.flag);
    if (rule.topic != kSaving) continue;
    for (const Attachment& attachment : kAttachments) {
      flags.push_back({.name = attachment.flag,
                       .value = "FILE",
                       .help = absl::StrCat("Also save ", attachment.what),
                       .group = rule.flag.group});
    }
  }
  return flags;
}

std::vector<Flag> AttachmentSwitches() {
  std::vector<Flag> flags;
  for (const Attachment& attachment : kAttachments) {
    flags.push_back({.name = absl::StrCat("with-", attachment.kind),
                     .help = absl::StrCat("Also make what get --", attachment.flag,
                                          " saves: ", attachment.what),
                     .group = "Make more files for texsynth get"});
  }
  return flags;
}

}  // namespace texsynth::cli
