"""Saves serialized recipes in a folder, as seeds for the fuzzer: small jobs that between them set
every field of a recipe but `mapping`, which has a fuzzer of its own."""

import sys
from pathlib import Path

from request_seeds import messages

NOISE, BRICKS, HALVES, FLAT = range(4)
RGB, GREY, RGBA, GREY_16 = range(4)
SIDE = 32


def picture(name, pattern=BRICKS, kind=RGB):
    """job.cc draws it."""
    return {"name": name, "data": bytes([SIDE, SIDE, pattern, kind])}


def sample(*pictures):
    return {"maps": [{"image": each} for each in pictures]}


def recipes():
    wall, sand = sample(picture("a.png")), sample(picture("b.png", NOISE))
    material = sample(picture("a_color.png"), picture("a_normal.png", NOISE),
                      picture("a_height.png", BRICKS, GREY_16))
    size = {"size": {"width": 48, "height": 40}}
    halves = picture("halves.png", HALVES)
    derived = ["ROLE_NORMAL_GL", "ROLE_HEIGHT", "ROLE_OCCLUSION", "ROLE_ROUGHNESS"]
    corners = [{"x": x, "y": y} for x, y in ((1, 2), (30, 0), (31, 29), (0, 31))]

    for job in ({"scale": [0.7]}, size, {"match_color": picture("swatch.png", NOISE)},
                {"constants": [{"role": "ROLE_METALLIC", "value": 0.5}], "name": "wall",
                 "pack": "PACK_UNITY"},
                {"channels": [{"suffix": "x", "channels": ["base_color.r", "1-height", "0"]}]},
                {"format": "FORMAT_DDS", "compression": "COMPRESSION_BC1", "no_mipmaps": True,
                 "role_compressions": [{"role": "ROLE_HEIGHT", "compression": "COMPRESSION_BC4"}]},
                {"derive": derived, "relief": 2, "delight": 0.5, "convert_color": True},
                {"samples": [wall], "derive": derived, "photo": True, "corners": corners}):
        yield {"samples": [material], "convert": True} | job
    for job in ({"scale": [1.3], "seed": 1, "mirror": "MIRROR_X", "rotate": 90},
                {"scale": [0.8], "variants": 2, "tiled_preview": True, "save_mapping": True},
                {"make_tileable": True},
                {"extend": True, "tiling": "TILING_NONE"},
                {"photo": True, "derive": derived, "relief": 0.5, "delight": 1},
                {"save_cells": True, "cells": picture("cells.png")},
                {"fault_map": True, "max_faults": 0.1, "effort": "EFFORT_BEST"},
                {"samples": [material], "angle": [30], "effort": "EFFORT_FAST",
                 "weights": [{"role": "ROLE_HEIGHT", "weight": 2}]},
                {"direction": [{"flow_map": picture("flow.png", HALVES)}]},
                {"samples": [material, material], "layer_height": [0.2, -0.2], "transition": 6,
                 "save_layers": True},
                {"samples": [wall, sand], "scale": [1, 0.8], "angle": [0, 45], "derive": derived},
                {"samples": [wall | {"guide_color": "black"}, sand | {"guide_color": "#ffffff"}],
                 "target": halves, "direction": [{}, {"path": True}]},
                {"samples": [sand | {"guide": halves, "more_guides": [halves]}], "target": halves,
                 "more_targets": [halves], "guide_weight": [2, 1]},
                {"target": halves, "transfer": 0.5},
                {"tileset": "TILESET_WANG", "size": {"width": 32, "height": 32}},
                {"fill_mask": halves, "fill_grow": 1, "size": None},
                {"samples": [sample(picture("a.png", HALVES, RGBA))], "fill_transparent": True,
                 "size": None},
                *({"method": {"auto": {"structure": structure}}} for structure in range(2, 8))):
        yield {"samples": [wall]} | size | job


if __name__ == "__main__":
    api = messages()
    seeds = [api.Recipe(**fields) for fields in recipes()]
    used = {field.name for seed in seeds for field, _ in seed.ListFields()}
    if unused := set(api.Recipe.DESCRIPTOR.fields_by_name) - used - {"mapping"}:
        sys.exit(f"{__file__} has no seed that sets {', '.join(sorted(unused))}")
    for number, seed in enumerate(seeds):
        (Path(sys.argv[1]) / f"seed{number}").write_bytes(seed.SerializeToString())
