"""Mapping files as a release saved them, each with its samples and the picture that it gave."""
import shutil

import numpy as np
from PIL import Image

from command_line import texsynth
from harness import SAMPLES

# The samples and the flags of each job. Together they set every flag of the file.
JOBS = {
    "turned": ("herbs", "--size 56 --rotate 90 --mirror both --set equalize=true"),
    "mixed": ("herbs gravel", "--size 64x48 --tile x"),
    "variant": ("gravel", "--size 64 --variants 2"),
    "pixel-art": ("pixel-art", "--size 64"),
    "fill": ("herbs", "--fill hole.png"),
    "photo": ("gravel", "--photo --corners 4,2:45,5:46,44:1,42 --size 56"),
    "stretched": ("tiles", "--size 101"),
    "planks": ("planks", "--size 128"),
    "posts": ("posts", "--size 128"),
    "warped": ("bands", "--size 160"),
    "layered": ("herbs gravel", "--size 64 --layer-height 0,0.25"),
    "bent": ("planks", "--size 128 --angle 45"),
    "cut-out": ("plant", "--method paint --target painting.png"),
}


def _write_inputs(folder):
    def shipped(name):
        with Image.open(SAMPLES / f"{name}.png") as image:
            return np.asarray(image)

    herbs, grain = shipped("herbs")[:48, :48], shipped("grass")[:256, :256] // 32 * 8
    y, x = np.mgrid[:256, :256]
    planks = np.where(y % 32 == 5, 15, 110 + grain)
    inputs = {"herbs": herbs, "gravel": shipped("gravel")[:48, :48], "pixel-art": herbs & 0xc0,
              "hole": ((x - 26) ** 2 + (y - 21) ** 2 < 100)[:48, :48] * 255,
              "tiles": (np.where((y % 15 < 2) | (x % 15 < 2), 20, 120) + grain)[:96, :96],
              "bands": np.where(y % 20 < 2, 15, 110 + grain + y // 20 * 37 % 50)[:160, :160],
              "planks": planks, "posts": planks.T,
              "plant": shipped("plant")[::5, ::5], "painting": shipped("painting")[::6, ::6]}
    for name, pixels in inputs.items():
        Image.fromarray(pixels.astype(np.uint8)).save(folder / f"{name}.png")


def record_mappings(folder, scratch):
    """Gives each job a folder that holds sample_N.png, saved.mapping and picture.png."""
    _write_inputs(scratch)
    for name, (samples, flags) in JOBS.items():
        (case := folder / name).mkdir(parents=True)
        paths = [shutil.copy(scratch / f"{sample}.png", case / f"sample_{number}.png")
                 for number, sample in enumerate(samples.split(), 1)]
        (made := scratch / name).mkdir()
        texsynth("run", *paths, *flags.split(), "-o", made / "a.png",
                 "--save-mapping", made / "a.mapping", cwd=scratch)
        shutil.copy(max(made.glob("*.png")), case / "picture.png")
        shutil.copy(max(made.glob("*.mapping")), case / "saved.mapping")
