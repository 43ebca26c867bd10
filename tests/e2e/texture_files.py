"""DDS and KTX2 files, packed from their specifications and read by other people's code."""

import base64
import json
import struct
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image

KTX2_IDENTIFIER = b"\xabKTX 20\xbb\r\n\x1a\n"
# By VkFormat: the number of the block compression, or the type and count of the channels.
VULKAN_BLOCKS = {131: 1, 132: 1, 133: 1, 134: 1, 137: 3, 138: 3, 139: 4, 141: 5, 145: 7, 146: 7}
VULKAN_PIXELS = {9: ("u1", 1), 37: ("u1", 4), 43: ("u1", 4), 70: ("u2", 1), 91: ("u2", 4),
                 76: ("f2", 1), 97: ("f2", 4), 100: ("f4", 1), 109: ("f4", 4)}


def dds_file(body, size, code=b"\0" * 4, flags=4, bits=0, masks=(0, 0, 0, 0), dxgi=None, caps2=0,
             layers=1, alpha_mode=0):
    header = struct.pack("<4s7I44x2I4s5I2I12x", b"DDS ", 124, 0x1007, size[1], size[0], 0, 0, 0,
                         32, flags, code if dxgi is None else b"DX10", bits, *masks, 0x1000, caps2)
    extension = b"" if dxgi is None else struct.pack("<5I", dxgi, 3, 0, layers, alpha_mode)
    return header + extension + body


def ktx2_file(body, size, vulkan, model=1, scheme=0, faces=1, **metadata):
    descriptor = struct.pack("<2I2H4B12x", 28, 0, 2, 24, model, 1, 1, 0)
    entries = [f"{key}\0{value}\0".encode() for key, value in metadata.items()]
    pairs = b"".join(struct.pack("<I", len(e)) + e + bytes(-len(e) % 4) for e in entries)
    return (KTX2_IDENTIFIER + struct.pack(
        "<13I16x3Q", vulkan, 1, *size, 0, 0, faces, 1, scheme, 104, 28, 132, len(pairs),
        132 + len(pairs), len(body), len(body)) + descriptor + pairs + body)


def decode_blocks(data, size, number, variant=""):
    """By Pillow. BC5 gives no blue."""
    mode = {4: "L", 5: "RGB"}.get(number, "RGBA")
    return np.atleast_3d(Image.frombytes(mode, size, data, "bcn", (number, variant)))


def _ask_node(command, paths):
    script = Path(__file__).with_name("game_readers.js")
    return json.loads(subprocess.run(["node", script, command, *paths], stdout=subprocess.PIPE,
                                     check=True, timeout=120).stdout)


def read_ktx2(*paths):
    """What ktx-parse makes of each file, with the pixels of each level under "pixels"."""
    files = _ask_node("ktx2", paths)
    for file in files:
        file["pixels"] = []
        for n, level in enumerate(map(base64.b64decode, file["levels"])):
            width, height = max(1, file["pixelWidth"] >> n), max(1, file["pixelHeight"] >> n)
            if number := VULKAN_BLOCKS.get(file["vkFormat"]):
                blocks = -(-width // 4) * -(-height // 4)
                assert len(level) == blocks * (8 if number in (1, 4) else 16)
                file["pixels"].append(decode_blocks(level, (width, height), number))
            else:
                dtype, channels = VULKAN_PIXELS[file["vkFormat"]]
                file["pixels"].append(np.frombuffer(level, dtype).reshape(height, width, channels))
    return files


def gltf_problems(*paths):
    """The errors and warnings of the Khronos validator."""
    return _ask_node("gltf", paths)
