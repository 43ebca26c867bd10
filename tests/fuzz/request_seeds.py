"""Saves serialized recipes in a folder, as seeds for the fuzzer: each method with each of its
options, and each kind of job."""

import importlib
import io
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[2]


def messages():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["protoc", "-Iproto", f"--python_out={folder}", "texsynth/v1/recipe.proto",
                        "texsynth/v1/options.proto"], cwd=ROOT, check=True)
        sys.path.insert(0, folder)
        return importlib.import_module("texsynth.v1.recipe_pb2")


def header(name, side=128):
    """Validation reads only headers, and TGA's is short and has no checksum to spoil."""
    return {"name": name, "data": struct.pack("<3B9xHHBB", 0, 0, 2, side, side, 24, 0)}


def crop(sample, kind):
    file = io.BytesIO()
    Image.open(ROOT / "samples" / sample).crop((64, 64, 80, 80)).save(file, kind)
    return {"name": sample, "data": file.getvalue()}


def values(field):
    if field.message_type:
        one = {inner.name: 1 for inner in field.message_type.fields}
        return [[one] * 3 if field.label == field.LABEL_REPEATED else one]
    if field.enum_type:
        return [value.number for value in field.enum_type.values]
    return {field.TYPE_BOOL: [True], field.TYPE_DOUBLE: [0.5]}.get(field.type, [3, 200])


def recipes(api):
    lone = {"maps": [{"image": header("rock.tga")}]}
    names = ["a_diff_1k.tga", "a_nor_gl_1k.tga", "T_a_N.tga", "../a_Height", "a.tga", "a_preview"]
    material = {"maps": [{"image": header(name)} for name in names]}
    yield {"samples": [material, material], "weights": [{"role": 7, "weight": 2}], "format": 5}
    yield {"samples": [{"maps": [{"image": crop("plant.png", "PNG"), "role": 3, "format": 2}]}]}
    yield {"samples": [{"maps": [{"image": crop("brick.png", "TIFF")}]}], "tiled_preview": True}
    for pack in range(1, 5):
        yield {"samples": [material], "pack": pack}
        yield {"samples": [lone], "pack": pack, "format": 7, "compression": pack,
               "no_mipmaps": True}
    for tileset in (1, 2):
        yield {"samples": [material] * tileset, "tileset": tileset,
               "size": {"width": 200, "height": 200}}
    yield {"samples": [lone], "target": header("target"), "transfer": 0.5,
           "fill_mask": header("fill")}
    flow = {"flow_map": header("flow", 16)}
    yield {"samples": [material], "angle": [30], "direction": [flow], "tiling": 2}
    yield {"samples": [material], "convert": True, "match_color": header("swatch", 1)}
    yield {"samples": [{**material, "guide_color": "green"}, {**lone, "guide_color": "#808080"}],
           "target": header("target"), "direction": [{}, {"path": True}], "angle": [0, 90],
           "layer_height": [0.2, -0.2], "transition": 40, "save_layers": True}
    yield {"samples": [{**lone, "guide": header("guide"), "more_guides": [header("more")]}],
           "target": header("target"), "more_targets": [header("other")], "guide_weight": [2, 1]}
    yield {"samples": [material], "convert": True, "scale": [0.5], "name": "rock",
           "derive": [5, 8], "relief": 2, "delight": 0.5, "constants": [{"role": 6, "value": 1}]}
    yield {"samples": [material], "format": 7,
           "role_compressions": [{"role": 7, "compression": 4}],
           "channels": [{"suffix": "mask", "channels": ["base_color.r", "1-height", "0", "1"]}]}
    yield {"samples": [lone, lone], "scale": [2, 0.5], "cells": header("cells"), "save_cells": True,
           "effort": 3, "fault_map": True, "max_faults": 0.1, "photo": True, "derive": [3, 7]}
    for file in sorted((ROOT / "tests/fuzz/regressions/mapping").iterdir()):
        for count in (1, 2):
            yield {"samples": [lone] * count, "mapping": {"data": file.read_bytes()}}
    for method in api.Recipe().method.DESCRIPTOR.fields:
        base = {"samples": [lone], "method": {method.name: {}}}
        if method.name in ("guided", "paint"):
            base["target"] = header("target.tga", 200)
        for job in ({"size": {"width": 16384, "height": 200}, "tiling": 2, "seed": 1},
                    {"fill_mask": header("fill")}, {"fill_transparent": True},
                    {"make_tileable": True, "variants": 3},
                    {"samples": [{"maps": [{"image": header("a", 8192)}]}, lone]},
                    {"samples": [{**lone, "mask": header("mask")}]},
                    {"samples": [{**lone, "guide": header("guide")}], "target": header("target")}):
            yield base | job
        for field in method.message_type.fields:
            for value in values(field):
                yield base | {"method": {method.name: {field.name: value}},
                              "size": {"width": 200, "height": 200}}


if __name__ == "__main__":
    api = messages()
    for number, fields in enumerate(recipes(api)):
        (Path(sys.argv[1]) / f"seed{number}").write_bytes(api.Recipe(**fields).SerializeToString())
