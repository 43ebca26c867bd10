"""A poor result is saved, and fails the build, through every front end."""
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from command_line import texsynth, texsynth_json
from harness import SAMPLES

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")

WALL = SAMPLES / "wall.jpg"
RUIN = ("--size=384", "--method=quilt", "--set=patch_size=24")


def marked(path):
    with Image.open(path) as picture:
        assert (picture.mode, picture.size) == ("L", (384, 384))
        return (np.asarray(picture) > 127).mean()


def test_run_saves_a_ruined_wall_and_exits_with_4():
    flags = ("run", WALL, "--max-faults=0.05", "--fault-map=map.png", "-o", "out.png")
    job = texsynth_json(*flags, *RUIN, code=4)
    report = job["report"]
    assert Path("out.png").exists() and report["too_faulty"] and report["broken_share"] > 0.1
    assert marked("map.png") == pytest.approx(report["fault_share"], abs=0.01)
    assert "cell" in [fault["kind"] for fault in report["faults"]]
    assert any("cut, fused" in warning for warning in job["warnings"])
    texsynth(*flags, "--size=384", "--effort=fast")
    assert marked("map.png") < 0.02
    assert "share from 0 to 1" in texsynth("run", WALL, "--max-faults=5", "-o", "x.png",
                                           code=2).stderr


def test_get_takes_the_submitted_limit_or_its_own(server):
    remote = ("--server", server.address)
    job = texsynth("submit", WALL, *RUIN, "--max-faults=0.05", "--with-faults", *remote)
    get = ("get", job.stdout.strip(), "-o", "out.png", *remote)
    assert "above max-faults" in texsynth(*get, "--fault-map=map.png", code=4).stderr
    assert marked("map.png") > 0.1
    texsynth(*get, "--max-faults=1")
    texsynth(*get, "--max-faults=0.1", code=4)
    texsynth(*get, "--max-faults=-1", code=2)


def test_a_batch_never_takes_a_poor_result_for_a_good_one():
    jobs = [{"sample": str(WALL), "output": "good.png"},
            {"sample": str(WALL), "output": "bad.png", "method": "quilt",
             "set": {"patch_size": 24}, "fault-map": "map.png"},
            {"sample": "bad.png", "output": "later.png", "size": 64, "effort": "fast"}]

    def batch(*flags, code, **defaults):
        Path("m.json").write_text(json.dumps({"defaults": {"size": 384, **defaults}, "jobs": jobs}))
        done = texsynth_json("batch", "m.json", "--report=r.html", *flags, code=code)
        return [entry["state"] for entry in done["entries"]]

    assert batch(code=4, max_faults=0.05) == ["made", "too_faulty", "skipped"]
    assert batch(code=4, max_faults=0.05) == ["up_to_date", "too_faulty", "skipped"]
    assert Path("bad.png").exists() and marked("map.png") > 0.1
    assert batch(code=0) == ["made"] * 3
    page = Path("r.html").read_text()
    assert page.index("<h2>2. bad.png") < page.index("<h2>1. good.png")
    assert batch("--max-faults=0.05", code=4) == ["up_to_date", "too_faulty", "skipped"]


def test_python_raises_with_the_result(server):
    request = package.Request(WALL, size=384, method="quilt", options={"patch_size": 24},
                              effort="fast", max_faults=0.05, fault_map="map.png")
    with package.Client(server.address, token="") as client:
        with pytest.raises(package.TooFaulty, match="above max_faults") as raised:
            client.run(request, "out.png")
        result = raised.value.result
        assert result.files[0].exists() and marked("map.png") > 0.1
        client.get(result.job.id, "again.png", fault_map="again_map.png", max_faults=1)
        assert marked("again_map.png") == marked("map.png")
        with pytest.raises(package.TooFaulty):
            client.get(result.job.id)
