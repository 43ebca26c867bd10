"""Runs texsynth on images in memory."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2

from .images import Array, read, write


class RunFailed(Exception):
    pass


@dataclass(frozen=True)
class Program:
    path: Path
    # Added to every job.
    flags: Sequence[str] = ()

    def run(
        self, maps: dict[str, Array], flags: Sequence[str], holes: Array | None = None
    ) -> list[Array]:
        """Takes a material's maps by role, and returns their outputs in the same order.

        A map of the role `other` is neither matched nor blended, so it can trace what becomes of
        each pixel.
        """
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            command = [str(self.path), "run", "--quiet", "-o", f"{folder}/out/"]
            for role, image in maps.items():
                write(folder / f"{role}.png", image)
                command += ["--map", f"{role}={folder}/{role}.png"]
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
            return [read(folder / f"out/{role}.png", cv2.IMREAD_UNCHANGED) for role in maps]
