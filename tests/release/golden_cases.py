"""The jobs whose pixels are pinned, and their inputs.

Inputs are cut from the shipped samples with integer or exactly rounded arithmetic, so they are the
same on every machine. To change a case or an input, give the case a new name.
"""
import shutil

import numpy as np
from PIL import Image

from format_cases import oiio_file
from harness import SAMPLES

# The arguments of `texsynth run`. A word such as passes=1 sets an option of the method.
JOBS = {
    "auto": {
        "colour": "herbs.png --size 256",
        "seed": "herbs.png --size 200x136 --seed 7",
        "large-sample": "gravel-512.png --size 640",
        "bricks": "brick-512.png --size 600",
        "lattice": "tiles.png --size 310",
        "lattice-unfitted": "tiles.png --size 310 fit_period=false",
        "slanted": "slanted.png --size 280x240",
        "planks": "planks.png --size 320",
        "tiling-sample": "water.png --size 256",
        "pixel-art": "pixel-art.png",
        "tiny-sample": "tiny.png --size 40",
        "options": "herbs.png --size 200 patch_size=32 passes=1 blend=false",
        "equalize": "shaded.png --size 200 equalize=true",
        "tile-x": "gravel.png --size 256x64 --tile x",
        "tile-y": "gravel.png --size 64x256 --tile y",
        "no-tile": "gravel.png --size 200 --no-tile",
        "make-tileable": "herbs.png --make-tileable",
        "fill": "herbs.png --fill hole.png",
        "fill-alpha": "holed.png --fill alpha",
        "fill-grow": "holed.png --fill alpha --fill-grow 3",
        "fill-lattice": "tiles.png --fill wide-hole.png",
        "tileable-lattice": "tiles.png --make-tileable",
        "extend": "herbs.png --extend --size 200",
        "photo": "brick-512.png --photo --size 400",
        "photo-tileable": "shaded.png --photo --make-tileable",
        "photo-material": "brick-512.png --photo --derive all --size 256",
        "corners": "paving --corners 8,4:150,12:156,150:2,140 --size 200",
        "variants": "herbs.png --size 160 --variants 3",
        "sample-mask": "herbs.png --size 200 --sample-mask mask.png",
        "mixed": "herbs.png gravel.png --size 256",
        "material": "rock --size 200",
        "material-weights": "rock --size 200 --weight height=3 --weight normal_gl=0",
        "material-stretched": "paving --size 310",
        "material-deep": "deep --size 200",
        "material-fill": "rock --fill hole.png",
        "alpha": "plant.png --size 256",
        "target": "herbs.png --target sketch.png",
        "labels": "herbs.png tiles.png --guide black.png --guide white.png --target hole.png",
        "transfer": "herbs.png --target sketch.png --transfer 0.6",
        "target-in-fill": "herbs.png --fill hole.png --target sketch.png",
        "target-cut-out": "plant.png --target painting.png",
        "angle": "paving --size 256 --angle 30",
        "direction": "planks.png --size 256 --direction rock/Rock_NormalGL.png",
        "layers": "rock rock --size 200 --layer-height 0,0.2 --transition 12",
        "match-color": "tiles.png --size 200 --match-color herbs.png",
        "strip": "tiles.png --size 256x70 --tile x",
        "wang": "herbs.png --tileset wang --size 64",
        "terrain": "herbs.png gravel.png --tileset terrain --size 64",
        "preview": "rock --size 160 --preview out/tiled.png",
    },
    "quilt": {
        "colour": "herbs.png --size 200",
        "large-sample": "gravel-512.png --size 400 --seed 3",
        "paper": "herbs.png --size 150 --no-tile patch_size=36 overlap=6 tolerance=0.002"
                 " exhaustive=true",
        "tile-x": "gravel.png --size 256x64 --tile x",
        "mixed-and-masked": "herbs.png gravel.png --size 200 --sample-mask mask.png",
        "material": "rock --size 160",
        "material-deep": "deep --size 160",
        "to-tga": "rock --size 96 --format tga",
        "to-tiff": "deep --size 96 --format tiff",
        "to-webp": "plant.png --size 96 --format webp",
        "to-exr": "rock --size 96 --format exr",
        "floats-to-png": "deep --size 96 --format png",
        "to-bc5": "rock/Rock_NormalGL.png --size 96 --format dds",
        "to-bc7": "paving/Paving_ORM.png --size 96 --format dds",
        "packed": "rock --size 96 --pack unity",
        "packed-deep": "deep --size 96 --pack unreal",
    },
    "self-tile": {
        "colour": "herbs.png --size 256",
        "paper": "water.png --size 220 --no-tile seam=monotone equalize=true"
                 " placements=0,0:43,-5:-4,46:40,40/0,0:55,-5:-4,58:52,52",
        "tile-x-masked": "gravel.png --size 256x96 --tile x --sample-mask mask.png",
        "material": "rock --size 200",
        "material-deep": "deep --size 200 --no-tile",
    },
    "cooccurrence": {
        "colour": "herbs.png --size 200",
        "paper": "water.png --size 256 levels=256 seed_spacing=128",
        "magnify": "water.png --size 128 magnify=true --seed 1",
        "masked": "gravel.png --size 128 --sample-mask mask.png",
        "material": "rock --size 128",
        "material-deep": "deep --size 128",
    },
    "gibbs": {
        "colour": "small.png --size 64",
        "paper": "small.png --size 32 start=noise output=mean neighbors=10 sweeps=3 burn_in=1"
                 " levels=2",
        "options": "small.png --size 48x32 --tile x sigma=1 neighborhood=5 palette_size=8"
                   " coherence=2",
        "exact-sum": "tiny.png --size 16 neighbors=0 levels=1 neighborhood=3",
        "material-masked": "rock --size 64 --sample-mask mask.png",
    },
    "wei-levoy": {
        "colour": "herbs.png --size 128",
        "paper": "small.png --size 48 search=full start=noise passes=1 levels=2 coherence=0"
                 " variety=0",
        "mixed": "small.png gravel.png --size 96x64 --tile y neighborhood=5",
        "material-deep": "deep --size 96 --sample-mask mask.png",
    },
    "guided": {
        "colour": "herbs.png --target sketch.png",
        "paper": "herbs.png --target sketch.png search=coherence levels=1 passes=1"
                 " target_weight=1 blur=0 coherence=0 variety=0",
        "full-search": "small.png --target sketch.png --size 40 search=full neighborhood=5",
        "labels": "herbs.png --guide mask.png --target hole.png --tile both candidates=2",
        "material": "rock --target sketch.png",
    },
    "paint": {
        "cut-out": "plant.png --target painting.png",
        "paper": "plant.png --target painting.png shape_weight=1 distance_weight=0.9 blur=0"
                 " coherence=0 variety=0 outside_weight=0.5 start=50,60",
        "scanline": "plant.png --target painting.png order=scanline neighborhood=7 candidates=1"
                    " fill_cracks=false max_growth=4",
        "material": "bush --target painting.png",
    },
}


def _arguments(method, line):
    arguments = ["--method", method]
    for word in line.split():
        is_option = "=" in word and arguments[-1] != "--weight"
        arguments += ["--set", word] if is_option else [word]
    return arguments


CASES = {f"{method}/{name}": _arguments(method, line)
         for method, jobs in JOBS.items() for name, line in jobs.items()}


def _shipped(name):
    with Image.open(SAMPLES / f"{name}.png") as image:
        return np.atleast_3d(np.asarray(image))


def _normals(height):
    """Unit vectors, from -1 to 1, of an 8-bit height map."""
    down, right = np.gradient(height[..., 0] / 64)
    length = np.sqrt(right * right + down * down + 1)
    return np.dstack([-right / length, down / length, 1 / length])


def _unsigned(normals, dtype):
    return np.rint((normals + 1) * (np.iinfo(dtype).max / 2)).astype(dtype)


def _inputs():
    herbs, gravel, plant = _shipped("herbs")[:128, :128], _shipped("gravel"), _shipped("plant")
    grass, stones = _shipped("grass"), gravel[:128, :128]
    y, x = np.mgrid[:128, :128][..., None]
    hole = ((x - 70) ** 2 + (y - 55) ** 2 < 22 ** 2) * np.uint8(255)
    rows, columns = np.mgrid[:160, :160][..., None]
    # 23 does not divide the output's side, so the sample is stretched to fit.
    tiles = np.where((rows % 23 < 3) | (columns % 23 < 3), 20, 120) + grass[:160, :160] // 3
    tiles = tiles.astype(np.uint8)
    joints = np.isin(rows // 2, (5, 17, 35, 44, 61, 73))
    fine_height = stones.astype(np.uint16) * 256 + grass[:128, :128]
    return {
        "herbs.png": herbs,
        "gravel.png": stones,
        "tiles.png": tiles,
        "slanted.png": np.stack([np.roll(row, n // 25, 0) for n, row in enumerate(tiles)])[:, 8:],
        "planks.png": np.where(joints, 15, 110 + grass[:160, :160] // 3).astype(np.uint8),
        "small.png": herbs[:40, :40],
        "tiny.png": herbs[:12, :12],
        "pixel-art.png": herbs[:48, :48] & 0xc0,
        "shaded.png": (herbs * (128 + x) // 256).astype(np.uint8),
        "holed.png": np.dstack([herbs, 255 - hole]),
        "hole.png": hole,
        "wide-hole.png": np.pad(hole, ((16, 16), (16, 16), (0, 0))),
        "black.png": hole * 0,
        "white.png": tiles | 255,
        "mask.png": (x + y // 4 < 110) * np.uint8(255),
        "sketch.png": herbs[8::16, 8::16].repeat(12, 0).repeat(12, 1),
        "plant.png": plant[::2, ::2],
        "painting.png": _shipped("painting")[::3, ::3],
        "rock/Rock_Color.png": herbs,
        "rock/Rock_Height.png": stones,
        "rock/Rock_Metallic.png": (stones > 128) * np.uint8(255),
        "rock/Rock_NormalGL.png": _unsigned(_normals(stones), np.uint8),
        "rock/Rock_Roughness.png": grass[:128, :128],
        "rock/Rock_Specular.png": gravel[128:256, :128],
        "paving/Paving_Color.png": np.dstack([tiles, tiles // 2, gravel[:160, :160]]),
        "paving/Paving_NormalDX.png": _unsigned(_normals(tiles) * (1, -1, 1), np.uint8),
        "paving/Paving_ORM.png": np.dstack([tiles, grass[:160, :160], tiles & 0x80]),
        "paving/Paving_Specular.png": gravel[:160, :160],
        "deep/Deep_Color.png": herbs.astype(np.uint16) * 256 + stones,
        "deep/Deep_Emissive.exr": (herbs / 64).astype(np.float16),
        "deep/Deep_Height.exr": (fine_height / 8192 - 2).astype(np.float32),
        "deep/Deep_NormalGL.tif": _normals(stones).astype(np.float32),
        "deep/Deep_Roughness.tif": fine_height,
        "bush/Bush_Color.png": plant[::2, ::2, :3],
        "bush/Bush_Height.png": gravel[:100, :100],
        "bush/Bush_Opacity.png": plant[::2, ::2, 3:],
    }


def write_inputs(folder):
    for name, pixels in _inputs().items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(oiio_file(np.ascontiguousarray(pixels), path.suffix[1:],
                                   oiio_UnassociatedAlpha=1))
    shutil.copy(SAMPLES / "water.png", folder)
    for name in ("brick", "gravel"):
        shutil.copy(SAMPLES / f"{name}.png", folder / f"{name}-512.png")
