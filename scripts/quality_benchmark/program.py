"""Runs texsynth on images in memory."""

import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2

from .images import Array, read, write


class RunFailed(Exception):
    pass


class Made(NamedTuple):
    maps: list[Array]
    # From the job's own report.
    fault_share: float


@dataclass(frozen=True)
class Program:
    path: Path
    # Added to every job.
    flags: Sequence[str] = ()

    def run(
        self,
        maps: dict[str, Array],
        flags: Sequence[str],
        holes: Array | None = None,
        second: dict[str, Array] | None = None,
    ) -> Made:
        """Takes a material's maps by the words that end their names, and returns their outputs in
        the same order. `second` is another sample with the same maps.

        A map named `trace` has the role `other`. It is neither matched nor blended, so it shows
        what becomes of each pixel.
        """
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            command = [str(self.path), "run", "--quiet", "--json", "-o", f"{folder}/out/"]
            for name, sample in {"first": maps, "second": second}.items():
                if sample is None:
                    continue
                (folder / name).mkdir()
                for role, image in sample.items():
                    write(folder / name / f"{name}_{role}.png", image)
                command.append(f"{folder}/{name}")
            if holes is not None:
                write(folder / "holes.png", holes)
                command += ["--fill", f"{folder}/holes.png"]
            # A server named in the environment would answer in place of this program.
            variables = {k: v for k, v in os.environ.items() if not k.startswith("TEXSYNTH_")}
            result = subprocess.run(
                [*command, *flags, *self.flags], env=variables, capture_output=True, text=True
            )
            if result.returncode != 0:
                raise RunFailed(f"texsynth ended with {result.returncode}: {result.stderr.strip()}")
            return Made(
                [read(folder / f"out/first_{role}.png", cv2.IMREAD_UNCHANGED) for role in maps],
                json.loads(result.stdout)["report"]["fault_share"],
            )
