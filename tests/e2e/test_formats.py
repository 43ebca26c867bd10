"""The codec against independent decoders: Pillow and OpenImageIO."""

import io
import struct
import subprocess
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from conditions import capped, corpus_files
from format_cases import (all_cases, oiio_file, oiio_pixels, oiio_read, picture, pillow,
                          with_png_chunk)
from harness import BIN, TIMEOUT
from texture_files import dds_file, decode_blocks, ktx2_file

DUMP = BIN.parent / "tests" / "codec_dump"


def dump(data, *arguments):
    """Runs the codec on a file's bytes, in 256 MiB."""
    return subprocess.run([*capped(256 << 20), DUMP, *arguments], input=data, capture_output=True,
                          timeout=TIMEOUT)


def decoded(result):
    assert (result.returncode, result.stderr) == (0, b"")
    header, body = result.stdout.split(b"\n", 1)
    *shape, dtype, alpha = header.decode().split()
    return np.frombuffer(body, dtype).reshape([int(n) for n in shape]), alpha == "premultiplied"


def assert_same(actual, expected, name="", tolerance=0):
    assert actual.shape == expected.shape, name
    assert actual.dtype == (np.float32 if expected.dtype == np.float16 else expected.dtype), name
    assert np.abs(actual.astype(float) - expected).max() <= tolerance, name


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.name)
def test_every_kind_of_file_decodes_to_its_pixels(case):
    pixels, premultiplied = decoded(dump(case.data))
    assert_same(pixels, case.pixels, tolerance=case.tolerance)
    assert premultiplied == case.premultiplied


def test_every_kind_of_file_is_refused_in_one_line_when_cut_short():
    for case in all_cases():
        result = dump(case.data[:len(case.data) // 2])
        assert (result.returncode, result.stdout) == (1, b""), case.name
        assert b"truncated" in result.stderr and result.stderr.count(b"\n") == 1, case.name


@pytest.mark.parametrize("pattern", ["formats/pngsuite/*.png", "materials/*/*"])
def test_the_corpus_decodes_as_openimageio_does(pattern):
    for path in corpus_files(pattern):
        assert_same(decoded(dump(path.read_bytes()))[0], oiio_read(path)[0], path.name)


def test_the_corpus_is_turned_as_pillow_turns_it():
    for path in corpus_files("formats/exif-orientation/*.jpg"):
        expected = np.asarray(ImageOps.exif_transpose(Image.open(path)))
        assert_same(decoded(dump(path.read_bytes()))[0], expected, path.name)


def test_the_tga_conformance_files_are_opaque_and_have_pillows_colours():
    for path in corpus_files("formats/tga/*.tga"):
        expected = np.atleast_3d(Image.open(path).convert("L" if "bw" in path.name else "RGB"))
        assert_same(decoded(dump(path.read_bytes()))[0], expected, path.name)


def test_every_mode_and_partition_of_bc7_decodes_as_in_pillow():
    blocks = np.random.default_rng(4).integers(0, 256, (128 * 128, 16), "uint8")
    blocks[:, 0] = (blocks[:, 0] | 1) << np.arange(len(blocks)) % 8 & 255
    pixels = decoded(dump(dds_file(blocks.tobytes(), (512, 512), dxgi=98)))[0]
    assert_same(pixels, decode_blocks(blocks.tobytes(), (512, 512), 7))


def test_other_gpu_textures_are_refused_by_name():
    body, size = bytes(16), (4, 4)
    for name, data in [
        (b"BC6H", dds_file(body, size, dxgi=95)),
        (b"DXGI_FORMAT 30", dds_file(body, size, dxgi=30)),
        (b"ETC1", dds_file(body, size, b"ETC1")),
        (b"palette", dds_file(body, size, flags=0x20, bits=8)),
        (b"cube map", dds_file(body, size, b"DXT5", caps2=0xfe00)),
        (b"volume", dds_file(body, size, b"DXT5", caps2=0x200000)),
        (b"array", dds_file(body, size, dxgi=98, layers=2)),
        (b"BC6H", ktx2_file(body, size, 143)),
        (b"ETC2", ktx2_file(body, size, 151)),
        (b"ASTC", ktx2_file(body, size, 157)),
        (b"ETC1S", ktx2_file(body, size, 0, model=163, scheme=1)),
        (b"UASTC", ktx2_file(body, size, 0, model=166, scheme=2)),
        (b"Zstandard", ktx2_file(body, size, 145, scheme=2)),
        (b"cube map", ktx2_file(body, size, 145, faces=6)),
    ]:
        result = dump(data)
        assert result.returncode == 1 and name in result.stderr, (name, result.stderr)


def large_picture(channels, dtype):
    """Several strips' worth: noise, which is Huffman-coded, above repeats, which are matched."""
    pixels = np.tile(picture(channels, dtype), (50, 31, 1))
    random = np.random.default_rng(2)
    pixels[:500] = random.choice(pixels[:3].reshape(-1), pixels[:500].shape)
    return pixels


@pytest.mark.parametrize("extension, dtype", [
    ("png", "uint8"), ("png", "uint16"), ("tga", "uint8"), ("tif", "uint8"), ("tif", "uint16"),
    ("tif", "float16"), ("tif", "float32"), ("exr", "float16"), ("exr", "float32")])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_openimageio_reads_back_exactly_what_was_written(extension, dtype, channels):
    pixels = large_picture(channels, dtype)
    source = oiio_file(pixels, "tif", compression="none", oiio_UnassociatedAlpha=1, tiff_half=1)
    back = oiio_pixels(dump(source, extension).stdout, extension)
    assert back.dtype == pixels.dtype
    assert np.array_equal(back, pixels)


@pytest.mark.parametrize("extension", ["png", "tga", "tif", "webp"])
def test_pillow_reads_back_the_colour_under_zero_alpha_and_the_profile(extension):
    pixels, profile = large_picture(4, "uint8"), bytes(range(201))
    result = dump(pillow(pixels, "PNG", icc_profile=profile, compress_level=0), extension)
    back = Image.open(io.BytesIO(result.stdout))
    assert_same(np.asarray(back), pixels)
    if extension == "tga":
        assert b"colour profile" in result.stderr
    else:
        assert (back.info["icc_profile"], result.stderr) == (profile, b"")


@pytest.mark.parametrize("channels", [1, 3])
def test_a_jpeg_joined_from_strips_equals_one_compressed_whole(channels):
    pixels, profile = large_picture(channels, "uint8"), bytes(range(256)) * 300
    source = pillow(pixels, "TIFF", icc_profile=profile)
    ours = Image.open(io.BytesIO(dump(source, "jpg").stdout))
    whole = Image.open(io.BytesIO(pillow(pixels, "JPEG", quality=95, subsampling=0)))
    assert_same(np.asarray(ours), np.asarray(whole))
    assert ours.info["icc_profile"] == profile


def with_tiff_tag(data, tag, value):
    """A little-endian TIFF with one tag changed to a 32-bit number."""
    start = struct.unpack_from("<I", data, 4)[0] + 2
    at = next(i for i in range(start, len(data), 12) if data[i:i + 2] == struct.pack("<H", tag))
    return data[:at + 2] + struct.pack("<HII", 4, 1, value) + data[at + 12:]


def overwrite(data, marker, skip, new):
    at = data.index(marker) + len(marker) + skip
    return data[:at] + new + data[at + len(new):]


def test_a_small_file_cannot_ask_for_much_memory():
    files = {case.name: case.data for case in all_cases()}
    png, tiff, exr = files["uint8x3.png"], files["uint8x2_tiles.tif"], files["float16x3.exr"]
    layers = np.zeros((2, 2, 17), "float16")
    many = oiio_file(np.zeros((2, 2, 40), "float16"), "exr", compression="dwab",
                     names=[*"RGB", *(f"aov{n}" for n in range(37))])
    tiles, window = b"tiledesc\0", b"dataWindow\0box2i\0"
    bomb = zlib.compress(bytes(40 << 20))
    wide_exr = overwrite(exr, window, 12, struct.pack("<2i", 8191, 8191))
    one_tile = tiff
    for tag in (256, 257, 322, 323):
        one_tile = with_tiff_tag(one_tile, tag, 8192)
    for cause, data in [
        (b"tiles of 8192x8192", one_tile),
        (b"truncated", overwrite(files["progressive.jpg"], b"\xff\xc2", 3, b"\x20\0\x20\0")),
        (b"metadata", with_png_chunk(png, b"iCCP", b"a\0\0" + bomb)),
        (b"metadata", with_png_chunk(png, b"zTXt", b"a\0\0" + bomb)),
        (b"tiles of 1048576x16", with_tiff_tag(tiff, 322, 1 << 20)),
        (b"17 channels", oiio_file(layers, "tif", names="RGBabcdefghijklmn")),
        (b"2000000x19, past the limit", with_tiff_tag(tiff, 256, 2000000)),
        (b"tiles of 30000x30000", overwrite(exr, tiles, 4, struct.pack("<2I", 30000, 30000))),
        (b"truncated", overwrite(wide_exr, tiles, 4, struct.pack("<2I", 1, 1))),
        (b"truncated", overwrite(exr, b"\0string\0", 0, struct.pack("<I", 2**31 - 1))),
        (b"40 channels take over", overwrite(many, window, 12, struct.pack("<i", 8191))),
        (b"past the limit", overwrite(exr, window, 12, struct.pack("<i", 2**31 - 1))),
        (b"past the limit", overwrite(files["444.jpg"], b"\xff\xc0", 3, b"\xf0\0\xf0\0")),
        (b"past the limit", overwrite(files["x3.bmp"], b"BM", 20, struct.pack("<i", -2**31))),
        (b"past the limit", overwrite(files["padding.tga"], b"\0\0\2", 9, b"\xff" * 4)),
        (b"past the limit", overwrite(files["RGB_lossless1.webp"], b"VP8L", 5, b"\xff" * 3)),
        (b"past the limit", files["flat1.hdr"].replace(b"-Y 19", b"-Y 99999999999")),
        (b"truncated", overwrite(files["x4.bmp"], b"BM", 16, struct.pack("<2i", 8192, 8192))),
        (b"past the limit", dds_file(b"", (2**32 - 1, 2**32 - 1), b"DXT1")),
        (b"truncated", dds_file(bytes(999), (8192, 8192), dxgi=2)),
        (b"wrong length", ktx2_file(bytes(999), (8192, 8192), 109)),
    ]:
        result = dump(data)
        assert result.returncode == 1 and cause in result.stderr, (cause, result.stderr)
