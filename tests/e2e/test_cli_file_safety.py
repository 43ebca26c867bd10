"""No job loses a user's file, or leaves one half written."""
import json
import signal
import time

import pytest

from command_line import MAPS, QUICK, SLOW, finish, material, sample, start, texsynth, tree
from harness import SAMPLES, TIMEOUT


@pytest.fixture
def rock(tmp_path):
    folder = material(tmp_path / "rock")
    # These have a size that a preview might have.
    for name in [*MAPS, "Rock7_1K_Wetness.png"]:
        sample(folder / name, side=96)
    return folder


@pytest.mark.parametrize("flag", ["--preview", "--save-mapping"])
@pytest.mark.parametrize("name", [MAPS[0], MAPS[2], "Rock7_1K_Wetness.png"])
def test_no_attachment_replaces_a_map(rock, tmp_path, flag, name):
    before = tree(rock)
    (tmp_path / "link.png").symlink_to(rock / name)
    manifest = tmp_path / "jobs.json"
    manifest.write_text(json.dumps(
        {"jobs": [{"sample": "rock", "output": "out/", flag[2:]: f"rock/{name}"}]}))
    for samples, path in ((rock, rock / name), (rock, tmp_path / "link.png"),
                          (rock / "Rock7_1K_*.png", rock / name)):
        refusal = texsynth("run", samples, "-o", tmp_path / "out", flag, path, code=2).stderr
        assert "would replace the input" in refusal
    batch = start("batch", manifest)
    assert "would replace the input" in "".join(batch.communicate(timeout=TIMEOUT))
    assert batch.returncode != 0 and tree(rock) == before


@pytest.mark.parametrize("name", ["look.png", "Rock7_1K_tiled.jpg", "look.tif", "look.webp"])
def test_a_rerun_replaces_its_own_attachments(rock, tmp_path, name):
    previews = set()
    for seed in (1, 2):
        texsynth("run", rock, *QUICK, "--seed", seed, "-o", tmp_path / "out",
                 "--preview", rock / name, "--save-mapping", rock / "layout")
        previews.add((rock / name).read_bytes())
    assert len(previews) == 2 and len(tree(tmp_path / "out")) == 4


def test_a_hangup_ends_a_job_as_an_interrupt_does(tmp_path):
    process = start("run", SAMPLES / "gravel.png", *SLOW, "-o", tmp_path / "a.png")
    process.stderr.readline()
    process.send_signal(signal.SIGHUP)
    finish(process, 130)
    assert not tree(tmp_path)


def test_a_hangup_stays_ignored_under_nohup(tmp_path):
    process = start("run", SAMPLES / "gravel.png", *SLOW, "-o", tmp_path / "a.png", under=["nohup"])
    process.stderr.readline()
    process.send_signal(signal.SIGHUP)
    time.sleep(0.5)
    is_running = process.poll() is None
    process.terminate()
    finish(process, 130)
    assert is_running


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    huge = sample(tmp_path / "huge.png")
    with huge.open("ab") as file:
        file.truncate(3 << 30)
    for command in (["run", huge, "-o", tmp_path / "a.png"], ["inspect", huge],
                    ["run", SAMPLES / "gravel.png", "--target", huge, "-o", tmp_path / "a.png"]):
        assert "huge.png is larger than the limit of 2" in texsynth(*command, code=2).stderr
    huge.unlink()
