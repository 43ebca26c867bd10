"""Small image files of every kind that texsynth reads, each with the pixels it must decode to.

Pillow and OpenImageIO write most of them from a shipped sample; the kinds that neither writes are
packed here. Run as a program, this saves them in a folder, as seeds for the fuzzer.
"""

import functools
import io
import struct
import sys
import tempfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import OpenImageIO as oiio
from PIL import Image

from texture_files import dds_file, decode_blocks, ktx2_file

SAMPLE = Path(__file__).parents[2] / "samples" / "water.png"
HEIGHT, WIDTH = 19, 21
TGA_FOOTER = b"TRUEVISION-XFILE.\0"
# What shows a stored image upright, by EXIF orientation.
UPRIGHT = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    4: lambda a: a[::-1],
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: np.rot90(a, -1),
    7: lambda a: a[::-1, ::-1].swapaxes(0, 1),
    8: lambda a: np.rot90(a),
}


class Case(NamedTuple):
    name: str
    data: bytes
    pixels: np.ndarray
    tolerance: float = 0
    premultiplied: bool = False


def picture(channels, dtype="uint8"):
    """A crop of the sample with noise in its low bits, a flat row, and some alpha of zero."""
    colour = np.asarray(Image.open(SAMPLE).convert("RGB"))[:HEIGHT, :WIDTH] / 255
    values = np.dstack([colour, np.tile(np.linspace(0, 1, WIDTH), (HEIGHT, 1))])
    values[..., :3] = values[..., :3] * 0.8 + np.random.default_rng(1).random(colour.shape) * 0.2
    values[3, 2:] = values[3, 2]
    values = values[..., {1: [0], 2: [0, 3], 3: [0, 1, 2], 4: [0, 1, 2, 3]}[channels]]
    if np.dtype(dtype).kind == "u":
        values = np.rint(values * np.iinfo(dtype).max)
    return np.ascontiguousarray(values.astype(dtype))


def pillow(image, kind, **options):
    if isinstance(image, np.ndarray):
        image = Image.fromarray(image[..., 0] if image.shape[2] == 1 else image)
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def pillow_pixels(data, mode):
    return np.atleast_3d(np.asarray(Image.open(io.BytesIO(data)).convert(mode)))


def oiio_file(pixels, extension, tile=0, names=None, origin=(0, 0), **attributes):
    """Stores `pixels` as they are; `oiio_X` stands for the attribute `oiio:X`."""
    height, width, channels = pixels.shape
    kind = {"uint32": "uint", "float16": "half", "float32": "float", "float64": "double"}
    spec = oiio.ImageSpec(width, height, channels, kind.get(pixels.dtype.name, pixels.dtype.name))
    spec.x, spec.y = origin
    spec.tile_width = spec.tile_height = tile
    spec.channelnames = tuple(names or ["Y", "YA", "RGB", "RGBA"][channels - 1])
    spec.alpha_channel = channels - 1 if channels in (2, 4) else -1
    spec.attribute("DateTime", "2000:01:01 00:00:00")
    for key, value in attributes.items():
        spec.attribute(key.replace("_", ":"), value)
    with tempfile.NamedTemporaryFile(suffix="." + extension) as file:
        out = oiio.ImageOutput.create(file.name)
        assert out.open(file.name, spec) and out.write_image(pixels) and out.close(), out.geterror()
        return Path(file.name).read_bytes()


def oiio_read(path):
    """The values that a file stores, with no conversion of alpha, and its ImageSpec."""
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), config)
    assert file, oiio.geterror()
    spec = oiio.ImageSpec(file.spec())
    pixels = file.read_image("unknown")
    assert pixels is not None, file.geterror()
    file.close()
    return pixels, spec


def oiio_pixels(data, extension):
    with tempfile.NamedTemporaryFile(suffix="." + extension) as file:
        Path(file.name).write_bytes(data)
        return oiio_read(file.name)[0]


def png_chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def with_png_chunk(png, name, data):
    """`png` with one more chunk, right after its header."""
    return png[:33] + png_chunk(name, data) + png[33:]


def exif(orientation):
    block = Image.Exif()
    block[274] = orientation
    return block.tobytes()


def palette_picture(colours):
    return Image.fromarray(picture(3)).quantize(colours)


def png_cases():
    for channels in range(1, 5):
        for dtype in ("uint8", "uint16"):
            pixels = picture(channels, dtype)
            data = oiio_file(pixels, "png", oiio_UnassociatedAlpha=1)
            yield Case(f"{dtype}x{channels}.png", data, pixels)
    for bits in (1, 2, 4, 8):
        data = pillow(palette_picture(2**bits), "PNG", bits=bits, transparency=b"\x00\x80")
        yield Case(f"palette{bits}_trns.png", data, pillow_pixels(data, "RGBA"))
    for channels, mode in ((1, "LA"), (3, "RGBA")):
        key = tuple(picture(channels)[3, 2].tolist())
        data = pillow(picture(channels), "PNG", transparency=key if channels == 3 else key[0])
        yield Case(f"key{channels}.png", data, pillow_pixels(data, mode))
    rgb = picture(3)
    passes = [(0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2),
              (1, 2, 0, 1)]
    rows = [b"\0" + row.tobytes() for y, dy, x, dx in passes for row in rgb[y::dy, x::dx]]
    header = struct.pack(">II5B", WIDTH, HEIGHT, 8, 2, 0, 0, 1)
    chunks = [(b"IHDR", header), (b"IDAT", zlib.compress(b"".join(rows))), (b"IEND", b"")]
    data = b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in chunks)
    yield Case("interlaced.png", data, rgb)
    yield Case("rotated.png", pillow(rgb, "PNG", exif=exif(6)), UPRIGHT[6](rgb))
    tagged = pillow(rgb, "PNG", icc_profile=bytes(range(200)))
    tagged = with_png_chunk(tagged, b"gAMA", struct.pack(">I", 100000))
    tagged = with_png_chunk(tagged, b"cHRM", struct.pack(">8I", *range(10000, 50000, 5000)))
    yield Case("tagged.png", with_png_chunk(tagged, b"zTXt", b"a\0\0" + zlib.compress(b"b")), rgb)


def jpeg_cases():
    rgb = picture(3)
    for name, options in {"420": {}, "444": {"subsampling": 0}, "progressive": {"progressive": 1},
                          "profile": {"icc_profile": bytes(range(200))}}.items():
        data = pillow(rgb, "JPEG", **options)
        yield Case(f"{name}.jpg", data, pillow_pixels(data, "RGB"))
    data = pillow(picture(1), "JPEG")
    yield Case("grey.jpg", data, pillow_pixels(data, "L"))
    data = pillow(Image.frombytes("CMYK", (WIDTH, HEIGHT), picture(4).tobytes()), "JPEG")
    yield Case("cmyk.jpg", data, pillow_pixels(data, "RGB"), tolerance=1)
    for orientation, turn in UPRIGHT.items():
        data = pillow(rgb, "JPEG", exif=exif(orientation))
        yield Case(f"orientation{orientation}.jpg", data, turn(pillow_pixels(data, "RGB")))


def tga_cases():
    for channels in range(1, 5):
        for rle in (False, True):
            for origin in (-1, 1):
                data = pillow(picture(channels), "TGA", rle=rle, orientation=origin)
                yield Case(f"x{channels}_rle{rle:d}_origin{origin}.tga", data, picture(channels))
    data = pillow(palette_picture(40), "TGA", rle=True)
    yield Case("palette.tga", data, pillow_pixels(data, "RGB"))

    def tga(bits, descriptor, body):
        return struct.pack("<3B9xHHBB", 0, 0, 2, WIDTH, HEIGHT, bits, descriptor) + body

    rgb, bgra = picture(3), picture(4)[..., [2, 1, 0, 3]]
    yield Case("right_first.tga", tga(24, 0x30, rgb[..., ::-1].tobytes()), rgb[:, ::-1])
    yield Case("undeclared_alpha.tga", tga(32, 0x20, bgra.tobytes()), picture(4))
    yield Case("padding.tga", tga(32, 0x20, (bgra * np.uint8([1, 1, 1, 0])).tobytes()), rgb)

    def extended(data, alpha_kind):
        return data + struct.pack("<H492xBII", 495, alpha_kind, len(data), 0) + TGA_FOOTER

    data = tga(32, 0x28, bgra.tobytes())
    yield Case("premultiplied.tga", extended(data, 4), picture(4), premultiplied=True)
    flat = tga(32, 0x28, np.dstack([bgra[..., :3], np.full_like(rgb[..., :1], 77)]).tobytes())
    for kind in (0, 1):
        yield Case(f"denied{kind}_varies.tga", extended(data, kind), picture(4))
        yield Case(f"denied{kind}_flat.tga", extended(flat, kind), rgb)
    grey = pillow(picture(2), "TGA")[:-26]
    yield Case("denied_grey.tga", extended(grey, 0), picture(2))
    opaque = picture(4)[..., 3:] > 127
    white = np.full_like(rgb, 255)
    yield Case("16bit_varies.tga", tga(16, 0x20, (opaque << 15 | 0x7FFF).astype("<u2").tobytes()),
               np.dstack([white, opaque * np.uint8(255)]))
    yield Case("16bit_flat.tga", tga(16, 0x20, b"\xff\x7f" * WIDTH * HEIGHT), white)


def bmp(bits, compression, tables, body, height=HEIGHT):
    start = 54 + len(tables)
    colours = len(tables) // 4 if bits <= 8 else 0
    return struct.pack("<2sI4xIIiiHHII8xI4x", b"BM", start + len(body), start, 40, WIDTH, height, 1,
                       bits, compression, len(body), colours) + tables + body


def bmp_cases():
    for channels in (1, 3, 4):
        yield Case(f"x{channels}.bmp", pillow(picture(channels), "BMP"), picture(channels))
    data = pillow(Image.fromarray(picture(3)).convert("1"), "BMP")
    yield Case("1bit.bmp", data, pillow_pixels(data, "L"))
    data = pillow(palette_picture(40), "BMP")
    yield Case("palette.bmp", data, pillow_pixels(data, "RGB"))

    five = picture(3).astype("<u2") >> np.uint16([3, 2, 3])
    packed = np.pad(five[..., 0] << 11 | five[..., 1] << 5 | five[..., 2], ((0, 0), (0, 1)))
    data = bmp(16, 3, struct.pack("<3I", 0xF800, 0x7E0, 0x1F), packed.tobytes(), -HEIGHT)
    yield Case("565_top_down.bmp", data, np.rint(five / [31, 63, 31] * 255).astype("uint8"))

    colours = picture(3)[0, :16]
    table = np.pad(colours[:, ::-1], ((0, 0), (0, 1))).tobytes()
    # Each row: five literal pixels, then a run.
    rows = [[1, 2, 3, 4, 5] + [y % 16] * (WIDTH - 5) for y in range(HEIGHT)]
    for bits, literal, fill in ((8, b"\1\2\3\4\5\0", 1), (4, b"\x12\x34\x50\0", 17)):
        body = b"".join(b"\0\5" + literal + bytes([WIDTH - 5, r[-1] * fill, 0, 0]) for r in rows)
        data = bmp(bits, 8 // bits, table, body[:-1] + b"\1")
        yield Case(f"rle{bits}.bmp", data, colours[np.array(rows)][::-1])


def tiff_with_extras(pixels, kinds, planar=False):
    """An 8-bit RGB TIFF whose ExtraSamples tag has up to two `kinds`, or is missing."""
    height, width, channels = pixels.shape
    strips = [plane.tobytes() for plane in (np.moveaxis(pixels, 2, 0) if planar else [pixels])]
    count, size = len(strips), len(strips[0])
    body = b"".join(strips) + bytes(pixels.size % 2)
    starts, sizes = 8, size
    if planar:
        starts, sizes = 8 + len(body), 8 + len(body) + 4 * count
        body += struct.pack(f"<{2 * count}I", *range(8, 8 + count * size, size), *[size] * count)
    fields = [(256, 3, 1, width), (257, 3, 1, height), (258, 3, 1, 8), (262, 3, 1, 2),
              (273, 4, count, starts), (277, 3, 1, channels), (279, 4, count, sizes),
              (284, 3, 1, 1 + planar)]
    if kinds:
        fields.append((338, 3, len(kinds), sum(kind << 16 * n for n, kind in enumerate(kinds))))
    return (struct.pack("<4sI", b"II*\0", 8 + len(body)) + body + struct.pack("<H", len(fields))
            + b"".join(struct.pack("<HHII", *field) for field in fields) + bytes(4))


def tiff_cases():
    straight = {"oiio_UnassociatedAlpha": 1, "tiff_half": 1}
    layouts = {"strips": {}, "tiles": {"tile": 16}, "planes": {"planarconfig": "separate"},
               "tiled_planes": {"tile": 16, "planarconfig": "separate"}}
    for dtype in ("uint8", "uint16", "float16", "float32"):
        for channels, (layout, options) in enumerate(layouts.items(), 1):
            pixels = picture(channels, dtype)
            data = oiio_file(pixels, "tif", **straight, **options)
            yield Case(f"{dtype}x{channels}_{layout}.tif", data, pixels)
    rgb = picture(3)
    for method in ("raw", "tiff_lzw", "packbits", "jpeg", "zstd", "lzma"):
        data = pillow(rgb, "TIFF", compression=method, icc_profile=bytes(range(200)))
        yield Case(f"{method}.tif", data, pillow_pixels(data, "RGB"))
    data = oiio_file(rgb, "tif", compression="jpeg")
    yield Case("ycbcr.tif", data, oiio_pixels(data, "tif"))
    yield Case("big.tif", oiio_file(rgb, "tif", tiff_bigtiff=1), rgb)
    yield Case("rotated.tif", oiio_file(rgb, "tif", Orientation=8), UPRIGHT[8](rgb))
    yield Case("premultiplied.tif", oiio_file(picture(4), "tif"), picture(4), premultiplied=True)
    for planar in (False, True):
        data = tiff_with_extras(picture(4)[..., [0, 1, 2, 1, 3]], [0, 2], planar)
        yield Case(f"alpha_second{planar:d}.tif", data, picture(4))
    yield Case("extra_channel.tif", tiff_with_extras(picture(4), [0]), picture(4))
    deep = picture(1, "uint16")
    big_endian = Image.frombytes("I;16B", (WIDTH, HEIGHT), deep.astype(">u2").tobytes())
    yield Case("big_endian.tif", pillow(big_endian, "TIFF"), deep)
    yield Case("signed.tif", oiio_file((deep - 32768).astype("int16"), "tif"), deep)
    yield Case("double.tif", oiio_file(picture(1, "float64"), "tif"), picture(1, "float32"))
    yield Case("uint32.tif", oiio_file(picture(1, "uint32"), "tif"), picture(1, "float32"), 1e-7)
    for bits, pixels in ((2, picture(1)), (4, picture(1)), (12, deep)):
        data = oiio_file(pixels, "tif", oiio_BitsPerSample=bits)
        yield Case(f"{bits}bit.tif", data, oiio_pixels(data, "tif"), tolerance=bits // 12)
    data = pillow(Image.fromarray(rgb).convert("1"), "TIFF", compression="group4")
    yield Case("fax.tif", data, pillow_pixels(data, "L"))
    data = pillow(picture(1), "TIFF", tiffinfo={262: 0})
    yield Case("white_is_zero.tif", data, pillow_pixels(data, "L"))
    data = pillow(palette_picture(40), "TIFF")
    yield Case("palette.tif", data, pillow_pixels(data, "RGB"))
    data = pillow(Image.frombytes("CMYK", (WIDTH, HEIGHT), picture(4).tobytes()), "TIFF")
    yield Case("cmyk.tif", data, pillow_pixels(data, "RGB"), tolerance=1)


def webp_cases():
    for channels, mode in ((3, "RGB"), (4, "RGBA")):
        for lossless in (False, True):
            data = pillow(picture(channels), "WEBP", lossless=lossless)
            yield Case(f"{mode}_lossless{lossless:d}.webp", data, pillow_pixels(data, mode))
    data = pillow(picture(3), "WEBP", lossless=True, exif=exif(5), icc_profile=bytes(range(201)))
    yield Case("rotated.webp", data, UPRIGHT[5](picture(3)))


def exr_cases():
    for dtype in ("float16", "float32"):
        for channels in range(1, 5):
            pixels = picture(channels, dtype) * 4
            data = oiio_file(pixels, "exr", tile=8 * (channels % 2))
            yield Case(f"{dtype}x{channels}.exr", data, pixels, premultiplied=channels % 2 == 0)
    rgb = picture(3, "float16")
    for method in ("none", "rle", "zips", "piz", "pxr24", "b44", "dwaa", "dwab"):
        data = oiio_file(rgb, "exr", compression=method)
        yield Case(f"{method}.exr", data, oiio_pixels(data, "exr"))
    for names in (["R"], ["Z"], ["A"], ["X", "Y", "Z"], ["bake.R", "bake.G", "bake.B"]):
        pixels = picture(len(names), "float16")
        yield Case(f"{'_'.join(names)}.exr", oiio_file(pixels, "exr", names=names), pixels)
    two = oiio_file(rgb[..., :2].copy(), "exr", names=["R", "G"])
    yield Case("R_G.exr", two, rgb * np.float16([1, 1, 0]))
    yield Case("offset.exr", oiio_file(rgb, "exr", origin=(-7, 40)), rgb)
    wild, tame = rgb.copy(), rgb.copy()
    wild[0, :2] = [[np.nan, np.inf, -np.inf], [5, -2, 0]]
    tame[0, :2] = [[0, 5, -2], [5, -2, 0]]
    yield Case("not_finite.exr", oiio_file(wild, "exr"), tame)


def exr_parts(parts):
    """A multi-part OpenEXR file from RGB images by name."""
    specs = [oiio.ImageSpec(image.shape[1], image.shape[0], 3, "half") for image in parts.values()]
    for spec, name in zip(specs, parts):
        spec.attribute("oiio:subimagename", name)
    with tempfile.NamedTemporaryFile(suffix=".exr") as file:
        out = oiio.ImageOutput.create(file.name)
        assert out.open(file.name, tuple(specs)), out.geterror()
        for n, (spec, pixels) in enumerate(zip(specs, parts.values())):
            assert n == 0 or out.open(file.name, spec, "AppendSubimage")
            assert out.write_image(pixels), out.geterror()
        out.close()
        return Path(file.name).read_bytes()


def layered_exr_cases():
    def rgb_of(*layers):
        return [f"{layer}.{channel}" for layer in layers for channel in "RGB"]

    passes = ["View Layer.Depth.Z", *rgb_of("View Layer.AO", "View Layer.DiffCol")]
    for name, (wanted, others) in {
        "many": ("RGB", [f"aov{n}.Z" for n in range(60)] + rgb_of("albedo")),
        "passes": ([f"View Layer.Combined.{channel}" for channel in "RGBA"], passes),
        "beside_depth": (rgb_of("diffuse"), ["Z", *rgb_of("N", "coat")]),
        "long_names": (["wall.red", "wall.green", "wall.blue"], rgb_of("ao", "bent_normal")),
        "by_a_word": (rgb_of("wall_BaseColor"), ["A", *rgb_of("coat", "specular_color")]),
        "grey": ("Y", rgb_of("coat")),
    }.items():
        pixels = picture(len(wanted), "float16")
        stack = np.dstack([pixels, np.full((HEIGHT, WIDTH, len(others)), 9, "float16")])
        data = oiio_file(stack, "exr", names=[*wanted, *others])
        yield Case(f"layers_{name}.exr", data, pixels, premultiplied=len(wanted) == 4)
    rgb = picture(3, "float16")
    yield Case("parts.exr", exr_parts({"normal": rgb / 2, "beauty": rgb}), rgb)


def hdr_cases():
    data = oiio_file(picture(3, "float32") * 9, "hdr")
    yield Case("runs.hdr", data, oiio_pixels(data, "hdr"))
    rgb = picture(3)
    rgbe = np.dstack([rgb, np.full((HEIGHT, WIDTH), 130, "uint8")])
    head = "#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n{} 19 {} 21\n".format
    values = (rgb / 64).astype("float32")
    for axes, orientation in ((("-Y", "+X"), 1), (("+Y", "+X"), 4), (("+X", "+Y"), 8)):
        data = head(*axes).encode() + rgbe.tobytes()
        yield Case(f"flat{orientation}.hdr", data, UPRIGHT[orientation](values))
    body = b"".join(row[0].tobytes() + bytes([1, 1, 1, WIDTH - 1]) for row in rgbe)
    yield Case("old_runs.hdr", head("-Y", "+X").encode() + body, values[:, [0] * WIDTH])


def block_cases():
    """Random blocks, which take in every mode, with what Pillow decodes them to."""
    size, random = (WIDTH, HEIGHT), np.random.default_rng(3)
    for code, number, dxgi, vulkan in [("DXT1", 1, 72, 133), ("DXT3", 2, 74, 136),
                                       ("DXT5", 3, 76, 137), ("ATI1", 4, 80, 139),
                                       ("ATI2", 5, 83, 141), ("BC5S", 5, 84, 142),
                                       ("", 7, 99, 145)]:
        blocks = random.integers(0, 256, (30, 8 if number in (1, 4) else 16), "uint8")
        if number == 7:
            blocks[:, 0] = (blocks[:, 0] | 1) << np.arange(30) % 8 & 255
        body = blocks.tobytes()
        pixels = decode_blocks(body, size, number, code).copy()
        if code == "BC5S":
            # Pillow misreads these, so they are compared with the same blocks unsigned.
            blocks[:, [0, 1, 8, 9]] ^= 128
            pixels = decode_blocks(blocks.tobytes(), size, number).copy()
        if number == 5:
            squares = ((pixels[..., :2] - 127.5) ** 2).sum(2)
            pixels[..., 2] = np.rint(127.5 + np.sqrt(np.maximum(0, 127.5 ** 2 - squares)))
        if code:
            yield Case(f"{code}.dds", dds_file(body, size, code.encode()), pixels)
        yield Case(f"dxgi{dxgi}.dds", dds_file(body, size, dxgi=dxgi), pixels)
        yield Case(f"vulkan{vulkan}.ktx2", ktx2_file(body, size, vulkan), pixels)
    yield Case("opaque.dds", dds_file(body, size, dxgi=98, alpha_mode=3), pixels[..., :3])
    yield Case("premultiplied.dds", dds_file(body, size, dxgi=98, alpha_mode=2), pixels,
               premultiplied=True)


def plain_texture_cases():
    size, rgba = (WIDTH, HEIGHT), picture(4)
    for dtype, channels, dxgi, vulkan in [
            ("uint8", 1, 61, 9), ("uint8", 4, 29, 37), ("uint16", 1, 56, 70), ("uint16", 4, 11, 91),
            ("float16", 1, 54, 76), ("float16", 4, 10, 97), ("float32", 3, 6, 106)]:
        pixels = picture(channels, dtype)
        yield Case(f"dxgi{dxgi}.dds", dds_file(pixels.tobytes(), size, dxgi=dxgi), pixels)
        yield Case(f"vulkan{vulkan}.ktx2", ktx2_file(pixels.tobytes(), size, vulkan), pixels)
    for channels in (3, 4):
        yield Case(f"x{channels}.dds", pillow(picture(channels), "DDS"), picture(channels))
    bgra, two = rgba[..., [2, 1, 0, 3]].tobytes(), picture(2).tobytes()
    yield Case("bgrx.dds", dds_file(bgra, size, dxgi=88), rgba[..., :3])
    yield Case("bgra.ktx2", ktx2_file(bgra, size, 50), rgba)
    yield Case("grey_alpha.dds",
               dds_file(two, size, flags=0x20001, bits=16, masks=(255, 0, 0, 0xff00)), picture(2))
    yield Case("grey_alpha.ktx2", ktx2_file(two, size, 16, KTXswizzle="rrrg"), picture(2))
    yield Case("alpha.dds", dds_file(picture(1).tobytes(), size, flags=2, bits=8,
                                     masks=(0, 0, 0, 255)), picture(1))
    yield Case("upwards.ktx2", ktx2_file(rgba.tobytes(), size, 43, KTXorientation="ru"), rgba[::-1])
    yield Case("signed.dds", dds_file((rgba ^ 128).tobytes(), size, dxgi=31), rgba)
    yield Case("d3d_half.dds", dds_file(picture(4, "float16").tobytes(), size, b"q\0\0\0"),
               picture(4, "float16"))
    short = rgba[..., :3].astype("uint16") >> np.uint16([3, 2, 3])
    body = (short[..., 0] << 11 | short[..., 1] << 5 | short[..., 2]).tobytes()
    yield Case("565.dds", dds_file(body, size, flags=0x40, bits=16, masks=(0xf800, 0x7e0, 31, 0)),
               np.rint(short * 255.0 / (31, 63, 31)).astype("uint8"))


@functools.cache
def all_cases():
    kinds = (png_cases, jpeg_cases, tga_cases, bmp_cases, tiff_cases, webp_cases, exr_cases,
             layered_exr_cases, hdr_cases, block_cases, plain_texture_cases)
    return [case for cases in kinds for case in cases()]


if __name__ == "__main__":
    for case in all_cases():
        (Path(sys.argv[1]) / case.name).write_bytes(case.data)
