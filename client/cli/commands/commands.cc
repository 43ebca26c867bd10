#include "client/cli/commands/commands.h"

#include "client/cli/batch/batch.h"
#include "client/cli/job/session.h"

namespace texsynth::cli {
namespace {

std::vector<Flag> operator+(std::vector<Flag> flags, const std::vector<Flag>& more) {
  flags.insert(flags.end(), more.begin(), more.end());
  return flags;
}

// Some flags have other defaults in a conversion, or serve another task.
std::vector<Flag> ConversionFlags() {
  const std::map<std::string, std::string> helps = {
      {"size", "Resample the largest map to this size, in pixels. Default: as it is"},
      {"scale", "Resample to F times the size"},
      {"tile", "The axes on which filters wrap around. Default: those on which the sample tiles"},
      {"photo", "Remove perspective, tilt and uneven light"}};
  std::vector<Flag> flags = JobFlags(kAllTopics & ~kLayout);
  const std::map<std::string, std::string> headings = {{"size", "Resize"},
                                                       {"scale", "Resize"},
                                                       {"tile", "Resize"},
                                                       {"no-tile", "Resize"},
                                                       {"match-color", "Recolour"}};
  for (Flag& flag : flags) {
    if (headings.contains(flag.name)) flag.group = headings.at(flag.name);
    if (helps.contains(flag.name)) flag.help = helps.at(flag.name);
  }
  return flags;
}

}  // namespace

std::vector<Command> Commands() {
  const std::vector<Flag> printing = {{"json", "", "Print results as JSON"},
                                      {"quiet", "", "Print no progress, notices or paths"}};
  const std::vector<Flag> remote = printing + ConnectionFlags();
  const std::vector<Flag> anywhere = remote + LocalFlags();
  const Flag id{"id", "ID", "A job, as submit or list printed it"};
  const Flag ids{"id", "ID", "Jobs, as submit or list printed them", /*repeats=*/true};
  const Flag label{"label", "KEY=VALUE", "Only jobs with this label; repeatable", /*repeats=*/true};
  const Flag by_label{"label", "KEY=VALUE", "All jobs with this label, in place of ids; repeatable",
                      /*repeats=*/true};
  std::vector<Flag> many = BatchFlags();
  for (Flag& flag : many) flag.group = "With --each";
  return {
      {.name = "run",
       .summary = "Make a texture and save it",
       .operand = SampleOperand(),
       .flags = JobFlags(kAllTopics) + many + anywhere,
       .examples = {"texsynth run wall.jpg -o wall.png --size 1024",
                    "texsynth run photo.jpg -o wall/ --photo --derive all --pack unreal",
                    "texsynth run PavingStones/ -o paving/ --size 4096 --preview look.png",
                    "texsynth run textures/ --each -o large/ --report report.html",
                    "texsynth run photo.jpg -o tile.png --photo --make-tileable",
                    "texsynth run wall.png -o clean.png --fill graffiti_mask.png",
                    "texsynth run grass.png flowers.png -o meadow.png --variants 4",
                    "texsynth run leaves.png -o bush.png --target sketch.png",
                    "texsynth run wall.jpg -o wall.png --method quilt --set patch_size=64"},
       .run = Run},
      {.name = "convert",
       .summary = "Resize, complete, pack or re-encode a texture, with no synthesis",
       .operand = Flag{"sample", "SAMPLE",
                       "An image, a folder holding one material's maps, or - for stdin. Several "
                       "are converted one by one, as with --each",
                       /*repeats=*/true},
       .flags = ConversionFlags() + many + anywhere,
       .examples = {"texsynth convert wall.png -o wall.dds --size 512",
                    "texsynth convert PavingStones/ -o paving/ --derive all --pack unreal",
                    "texsynth convert textures/ --each -o small/ --scale 0.5"},
       .run = Convert},
      {.name = "apply",
       .summary = "Render maps with a layout that run --save-mapping saved",
       .operand =
           Flag{"files", "FILE",
                "The mapping, then the samples as for run. Their maps may have any resolution",
                /*repeats=*/true},
       .operand_required = true,
       .flags = JobFlags(kSaving | kReading | kRunning) + many + anywhere,
       .examples = {"texsynth apply stones.mapping Stones_4K/ -o final/",
                    "texsynth apply stones.mapping Stones_wetness.png -o wetness.png"},
       .run = Apply},
      {.name = "inspect",
       .summary = "Show which files would be read, as what, and what they are like",
       .operand = Flag{"sample", "SAMPLE", "An image, a folder, or - for stdin", /*repeats=*/true},
       .flags = JobFlags(kReading) + printing + LocalFlags(),
       .examples = {"texsynth inspect PavingStones/", "texsynth inspect textures/ --each --json"},
       .run = Inspect},
      {.name = "batch",
       .summary = "Make every texture of a manifest that is not up to date",
       .operand = Flag{"manifest", "FILE",
                       R"(JSON such as {"defaults": {"size": 1024}, "jobs": [{"sample": "a.png", )"
                       R"("output": "out/a.png"}]}. Keys are the flags of run, and paths are )"
                       "relative to the file"},
       .operand_required = true,
       .flags =
           BatchFlags() +
           std::vector<Flag>{
               {"force", "",
                "Make every entry, up to date or not, and let one replace a file that another "
                "reads"},
               {"no-cache", "",
                "Compute every entry, even if it is up to date or the server has its result"},
               {"max-faults", "0..1", "The default for entries that have no max-faults"},
               {"dry-run", "", "Say which entries would be made and why, and write nothing"},
               {"state-dir", "FILE",
                "The folder that records what is up to date. Default: .NAME.texsynth beside the "
                "manifest NAME"}} +
           anywhere,
       .examples = {"texsynth batch jobs.json --report report.html",
                    "texsynth batch jobs.json --server farm:50051 --jobs 64"},
       .run = RunManifest},
      {.name = "submit",
       .summary = "Queue a job on a server and print its id",
       .operand = SampleOperand(),
       .flags = JobFlags(kAllTopics & ~kSaving) + AttachmentSwitches() +
                std::vector<Flag>{
                    {"threads", "N", "Accepted as in run, but ignored: the server sets its own"},
                    {"request-id", "KEY", "Submitting again with this key gives the same job"}} +
                remote,
       .examples = {"id=$(texsynth submit wall.jpg --size 8192 --label level=castle)"},
       .run = Submit},
      {.name = "watch",
       .summary = "Show a job's progress until it ends",
       .operand = id,
       .operand_required = true,
       .flags = remote,
       .examples = {"texsynth watch $id", "texsynth watch $id --json    # a line per change"},
       .run = Watch},
      {.name = "get",
       .summary = "Wait for a job and save its outputs",
       .operand = id,
       .operand_required = true,
       .flags = JobFlags(kSaving) +
                std::vector<Flag>{
                    {"convert-color", "",
                     "Convert colour between linear and sRGB if OUT's format calls for it"},
                    {"max-faults", "0..1",
                     "If a larger share of the output shows a fault, save it and exit with 4. "
                     "Default: as submitted"}} +
                remote,
       .examples = {"texsynth get $id -o wall.png"},
       .run = Get},
      {.name = "cancel",
       .summary = "Stop queued or running jobs",
       .operand = ids,
       .flags = std::vector{by_label} + remote,
       .examples = {"texsynth cancel $id", "texsynth cancel --label level=castle"},
       .run = Cancel},
      {.name = "delete",
       .summary = "Remove jobs and their outputs from the server",
       .operand = ids,
       .flags = std::vector{by_label} + remote,
       .examples = {"texsynth delete $id $other", "texsynth delete --label level=castle"},
       .run = Delete},
      {.name = "list",
       .summary = "List jobs, newest first",
       .flags = std::vector<Flag>{{"state", "queued|running|succeeded|failed|cancelled",
                                   "Only jobs in this state"},
                                  label,
                                  {"limit", "N", "At most this many. Default: all"}} +
                remote,
       .examples = {"texsynth list --state failed --label level=castle"},
       .run = List},
      {.name = "usage",
       .summary = "Show what you have stored and queued on the server, and your quotas",
       .flags = remote,
       .examples = {"texsynth usage"},
       .run = Usage},
      {.name = "images",
       .summary = "List the images that the server holds for you",
       .flags = remote,
       .examples = {"texsynth images"},
       .run = ListImages},
      {.name = "delete-image",
       .summary = "Remove uploaded images from the server",
       .operand =
           Flag{"image", "IMG", "A digest as images prints it, or the file that was uploaded",
                /*repeats=*/true},
       .flags =
           std::vector<Flag>{{"unused", "", "All that no queued or running job names"}} + remote,
       .examples = {"texsynth delete-image wall.jpg", "texsynth delete-image --unused"},
       .run = DeleteImages},
      {.name = "methods",
       .summary = "Describe the methods, their options and the limits",
       .operand = Flag{"name", "NAME", "Only this method"},
       .flags = anywhere,
       .examples = {"texsynth methods quilt"},
       .run = ListMethods},
      {.name = "health",
       .summary = "Exit with 0 if the server is serving",
       .flags = remote,
       .examples = {"texsynth health --server farm:50051"},
       .run = Health},
  };
}

}  // namespace texsynth::cli
