"""Runs the golden jobs with this build's texsynth and with another, and compares their files.

The exit status is 1 if a job fails or differs.
"""
import argparse
import fnmatch
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from command_line import tree
from golden_cases import CASES, write_inputs
from harness import BIN, SAMPLES, environment

# The golden jobs are small, and read few formats. These reach the code that they leave out.
MORE_CASES = {
    "samples/wall": [SAMPLES / "wall.jpg", "--size", "768", "--fault-map", "out/faults.png"],
    "samples/photo": [SAMPLES / "photo.jpg", "--photo", "--derive", "all", "--size", "512"],
    "samples/paving": [SAMPLES / "paving", "--size", "600", "--preview", "out/lit.png"],
    "samples/mix": [SAMPLES / "lawn.jpg", SAMPLES / "paving/Paving_Color.jpg", "--size", "512"],
    "resampled/larger": ["deep", "--size", "200", "--scale", "1.3"],
    "resampled/smaller": ["rock", "--size", "200", "--scale", "0.7"],
    "resampled/turned": ["deep", "--size", "200", "--angle", "25"],
    "resampled/target-larger": ["herbs.png", "--target", "sketch.png", "--size", "230"],
    "resampled/target-smaller": ["herbs.png", "--target", "gravel-512.png", "--size", "150"],
    "resampled/preview": ["herbs.png", "--size", "1300x200", "--preview", "out/tiled.png"],
    "colour/matched": ["herbs.png", "--size", "160", "--match-color", "plant.png"],
    **{f"format/{name}": ["rock", "--size", "96", "--format", name] for name in ("jpeg", "ktx2")},
}


def outputs(program, arguments, inputs):
    """Returns the files that the job writes, by name."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(inputs, Path(scratch, "job")))
        (folder / "out").mkdir()
        subprocess.run([*program, "run", *arguments, "-o", "out/"], cwd=folder, env=environment(),
                       check=True, capture_output=True, text=True)
        return tree(folder / "out")


def difference(other, arguments, inputs):
    """Returns what is wrong, or an empty string."""
    try:
        ours, theirs = (outputs(each, arguments, inputs) for each in ([BIN / "texsynth"], other))
    except subprocess.CalledProcessError as error:
        return f"{error.cmd[0]} ended with {error.returncode}: {error.stderr.strip()}"
    if not ours:
        return "no file was written"
    names = sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))
    return f"differs in {', '.join(names)}" if names else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("command", nargs="+", help="the other texsynth, after any emulator")
    options = parser.parse_args()
    cases = {name: arguments for name, arguments in {**CASES, **MORE_CASES}.items()
             if any(fnmatch.fnmatch(name, pattern) for pattern in options.only)}
    if not cases:
        parser.error("no job matches")
    same = 0
    with tempfile.TemporaryDirectory() as inputs, ThreadPoolExecutor(os.cpu_count()) as pool:
        write_inputs(Path(inputs))
        results = pool.map(lambda job: difference(options.command, job, inputs), cases.values())
        for name, wrong in zip(cases, results):
            print(f"{name}: {wrong or 'same'}", flush=True)
            same += not wrong
    print(f"{same} of {len(cases)} jobs wrote the same bytes")
    sys.exit(same != len(cases))


if __name__ == "__main__":
    main()
