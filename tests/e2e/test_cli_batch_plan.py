"""What `texsynth batch` works out before it runs: order, patterns, and whose files are whose."""
import json
import os
from pathlib import Path

import pytest

from command_line import material, sample, texsynth, texsynth_json, tree
from faulty_proxy import FaultyProxy, edited

pytestmark = pytest.mark.usefixtures("folder")


def write(*jobs):
    """A job is "SAMPLE OUTPUT", alone or paired with further keys."""
    pairs = [(job, {}) if isinstance(job, str) else job for job in jobs]
    entries = [{**dict(zip(["sample", "output"], paths.split())), **more} for paths, more in pairs]
    Path("jobs.json").write_text(json.dumps({"defaults": {"size": 64}, "jobs": entries}))


def states(*flags, **options):
    entries = texsynth_json("batch", "jobs.json", *flags, **options)["entries"]
    return [entry["state"] for entry in entries]


# A reader, and then the writer of what it reads.
CHAINS = {
    "file": ["mid.png end.png", "a.png mid.png"],
    "variant": ["mid_2.png end.png", ("a.png mid.png", {"variants": 2})],
    "file in a folder": ["mid/a.tga end.png", ("a.png mid/", {"format": "tga"})],
    "folder": ["mid end/", "a.png mid"],
    "folder of a file": ["mid end/", "a.png mid/b.png"],
    "pattern": [("mid/*.png end/", {"each": True}), "a.png mid/b.png"],
    "target": [("still.png end.png", {"target": "mid.png"}), "a.png mid.png"],
    "preview": ["look.png end.png", ("a.png mid.png", {"preview": "look.png"})],
    "link": ["link.png end.png", "a.png mid.png"],
}


@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
def test_a_reader_follows_its_writer_and_is_skipped_if_that_fails(folder, chain):
    sample(folder / "still.png")
    os.symlink("mid.png", "link.png")
    write(*chain)
    assert states() == ["made", "made"]
    sample(folder / "a.png", corner=99)
    assert states() == ["made", "made"]
    assert states() == ["up_to_date", "up_to_date"]
    Path("a.png").write_bytes(b"")
    assert states(code=1) == ["skipped", "failed"]


def test_dependants_of_a_lost_folder_are_skipped_and_others_are_not(folder):
    material(folder / "rock")
    write("rock out/", "out/Rock7_1K_Color.png b.png", "b.png c.png", "a.png out/",
          "out/a.png d.png")
    assert set(states()) == {"made"}
    Path("rock").rename("gone")
    result = texsynth("batch", "jobs.json", code=1)
    assert result.stdout == "0 made, 2 up to date, 1 failed, 2 skipped\n"
    assert "entry 2 (b.png): skipped, since it needs entry 1 (out/), which failed" in result.stderr


def test_entries_that_share_a_folder_form_no_cycle():
    write(("out/a_1.png out/", {"format": "tga"}), ("out/a.png out/", {"variants": 2}),
          "a.png out/")
    assert states() == ["made"] * 3


@pytest.mark.parametrize("jobs", [
    ["x.png y.png", "a.png b.png", "y.png x.png"],
    ["x y/", "a.png b.png", "y x/"],
    [("x/* y/", {"each": True, "variants": 2}), "a.png x/", ("y/* x/", {"each": True})],
])
def test_a_cycle_is_refused(folder, jobs):
    write(*jobs)
    before = tree(folder)
    error = texsynth("batch", "jobs.json", "--force", code=2).stderr
    assert "cycle: entry 1" in error and "entry 3" in error and "entry 2" not in error
    assert tree(folder) == before


@pytest.mark.parametrize("reader, writer", [
    ("src/p_1.png o.png", "a.png src/p_1.png"),
    ("src/p_1.png o.png", ("a.png src/p.png", {"variants": 2})),
    ("src/p_1.png o.png", "new/p_1.jpg src/"),
    ("src o/", "a.png src/../src/p_1.png"),
    ("src/*.png o.png", "a.png soft.png"),
    ("src/p_1.png o.png", "a.png hard.png"),
    (("a.png o.png", {"target": "src/p_1.png"}), ("a.png b.png", {"preview": "src/p_1.png"})),
])
def test_a_source_is_replaced_only_by_force(folder, reader, writer):
    source = sample(folder / "src/p_1.png", corner=99).read_bytes()
    sample(folder / "new/p_1.jpg")
    os.symlink("src/p_1.png", "soft.png")
    os.link("src/p_1.png", "hard.png")
    write(reader, writer)
    before = tree(folder)
    error = texsynth("batch", "jobs.json", "--no-cache", code=2).stderr
    assert "p_1.png" in error and "--force" in error and tree(folder) == before
    assert states("--force") == ["made", "made"] and Path("src/p_1.png").read_bytes() != source


def test_an_output_that_was_painted_over_is_the_users(folder):
    write(*CHAINS["file"])
    states()
    painted = sample(folder / "mid.png", corner=99).read_bytes()
    assert "no record" in texsynth("batch", "jobs.json", code=2).stderr
    assert Path("mid.png").read_bytes() == painted


def test_records_outlast_a_failure_and_a_move(folder):
    sample(folder / "project/a.png")
    os.chdir("project")
    write(*CHAINS["file"])
    states()
    write("mid.png end.png", ("a.png mid.png", {"set": "patch_size=500"}))
    assert states(code=1) == ["skipped", "failed"]
    os.chdir((folder / "project").rename(folder / "moved"))
    write(*CHAINS["file"])
    assert states() == ["up_to_date", "up_to_date"]


def test_an_output_of_unforeseen_name_replaces_no_source(folder):
    # A PNG that is named as a TGA comes out as a PNG.
    Path("p.tga").write_bytes(Path("a.png").read_bytes())
    source = sample(folder / "src/p.png", corner=99).read_bytes()
    write("src/p.png o.png", "p.tga src/")
    assert states(code=1) == ["made", "failed"] and Path("src/p.png").read_bytes() == source


def test_no_entry_replaces_the_manifest():
    write(("a.png b.png", {"save_mapping": "jobs.json"}))
    assert "the manifest" in texsynth("batch", "jobs.json", code=2).stderr


def test_patterns_find_new_files_but_not_the_entrys_own_outputs(folder):
    for name in ("[in]/b.png", "[in]/deep/c.png", "[in]/deep/c_wip.png"):
        sample(folder / name)
    write((r"[in]\**\*.png [in]/", {"each": True, "variants": 2, "exclude": "*_wip.*"}),
          "*.png mix.png")
    assert states() == ["made"] * 3
    sample(folder / "[in]/d.png")
    assert states() == ["up_to_date", "made", "up_to_date", "up_to_date"]
    assert {"b_2.png", "c_2.png", "d_2.png"} <= set(tree(folder / "[in]"))


def test_another_revision_of_the_pipeline_makes_everything_again(server):
    def revise(response):
        response.pipeline_revision += 1

    write("a.png b.png")
    assert states("--server", server.address) == ["made"]
    assert states("--server", server.address) == ["up_to_date"]
    with FaultyProxy(server, ListMethods=edited(revise)) as proxy:
        assert states("--server", proxy.address) == ["made"]


def test_a_record_of_another_format_is_made_again(folder):
    write("a.png b.png")
    states()
    [record] = (path for path in Path(".jobs.json.texsynth").iterdir() if path.suffix != ".recipe")
    record.write_bytes(record.read_bytes().replace(b"record 2", b"record 3"))
    assert states() == ["made"]
