"""HEIC and AVIF, written by libheif's own encoder and arranged as phones arrange them."""

import io
import struct
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageCms

from format_cases import oiio_file
from harness import BIN, TIMEOUT
from test_formats import DUMP, assert_same, decoded, dump

# Only the rounding to YCbCr and back is lost.
LOSSLESS = ["-L", "-p", "chroma=444"]
both_formats = pytest.mark.parametrize("extension", ["heic", "avif"])


def ramps(height=64, width=96, channels=3, top=255):
    y, x = np.mgrid[:height, :width]
    planes = [x / width, y / height, (x + y) / (width + height), 1 - x / width]
    return (np.dstack(planes[:channels]) * top).astype(np.uint8 if top == 255 else np.uint16)


def encoded(folder, pixels, extension, *options, **png_options):
    source, target = folder / "in.png", folder / f"out.{extension}"
    if pixels.dtype == np.uint8:
        Image.fromarray(pixels).save(source, **png_options)
    else:
        source.write_bytes(oiio_file(pixels, "png"))
    subprocess.run(["heif-enc", *options, "-o", target, source], check=True, capture_output=True,
                   timeout=TIMEOUT)
    return target.read_bytes()


def box(name, *parts):
    body = b"".join(parts)
    return struct.pack(">I", len(body) + 8) + name + body


def find_box(data, name):
    start = data.index(name) - 4
    return data[start:start + struct.unpack_from(">I", data, start)[0]]


def grid_file(tiles, side, columns, size, quarter_turns=0, primaries=1, curve=13):
    """Joins the HEIC files of square tiles into one image that is cropped to `size` and turned."""
    count = len(tiles)
    items = [find_box(tile, b"mdat")[8:] for tile in tiles]
    items.append(struct.pack(">4B2H", 0, 0, count // columns - 1, columns - 1, *size))
    grid = count + 1
    version = [struct.pack(">I", number << 24) for number in range(3)]

    def meta(offset):
        places = b""
        for number, item in enumerate(items, 1):
            places += struct.pack(">3H2I", number, 0, 1, offset, len(item))
            offset += len(item)
        kinds = [box(b"infe", version[2], struct.pack(">2H", number, 0),
                     b"grid\0" if number == grid else b"hvc1\0") for number in range(1, grid + 1)]
        properties = box(b"ipco", find_box(tiles[0], b"hvcC"),
                         box(b"ispe", version[0], struct.pack(">2I", side, side)),
                         box(b"ispe", version[0], struct.pack(">2I", *size)),
                         box(b"irot", bytes([quarter_turns])),
                         box(b"colr", b"nclx", struct.pack(">3HB", primaries, curve, 6, 0x80)))
        uses = [struct.pack(">H3B", number, 2, 0x81, 2) for number in range(1, grid)]
        uses.append(struct.pack(">H4B", grid, 3, 3, 5, 0x84))
        return box(
            b"meta", version[0], box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", version[0], struct.pack(">H", grid)),
            box(b"iloc", version[0], struct.pack(">2BH", 0x44, 0, grid), places),
            box(b"iinf", version[0], struct.pack(">H", grid), *kinds),
            box(b"iref", version[0],
                box(b"dimg", struct.pack(f">{count + 2}H", grid, count, *range(1, grid)))),
            box(b"iprp", properties, box(b"ipma", version[0], struct.pack(">I", grid), *uses)))

    brands = box(b"ftyp", b"heic", bytes(4), b"mif1heic")
    return brands + meta(len(brands) + len(meta(0)) + 8) + box(b"mdat", *items)


@both_formats
@pytest.mark.parametrize("channels", [3, 4])
def test_a_lossless_file_decodes_to_its_pixels(tmp_path, extension, channels):
    pixels = ramps(channels=channels)
    found = decoded(dump(encoded(tmp_path, pixels, extension, *LOSSLESS)))[0]
    assert_same(found, pixels, tolerance=2)


@both_formats
def test_ten_bits_become_sixteen(tmp_path, extension):
    pixels = ramps(width=512, top=65535)
    # libheif 1.15 writes a 10-bit AVIF only as 4:2:2.
    data = encoded(tmp_path, pixels, extension, "-b", "10", "-q", "100", "-p", "chroma=422")
    found = decoded(dump(data))[0]
    assert_same(found, pixels, tolerance=6 * 64)
    assert len(np.unique(found[..., 0])) > 256


@pytest.mark.parametrize("quarter_turns", range(4))
def test_a_grid_of_tiles_is_joined_cropped_and_turned(tmp_path, quarter_turns):
    pixels = ramps(128, 192)
    tiles = [encoded(tmp_path, pixels[y:y + 64, x:x + 64], "heic", "-q", "90")
             for y in (0, 64) for x in (0, 64, 128)]
    found = decoded(dump(grid_file(tiles, 64, 3, (180, 120), quarter_turns)))[0]
    expected = np.rot90(pixels[:120, :180], quarter_turns)
    assert found.shape == expected.shape
    assert np.abs(found.astype(int) - expected).mean() < 2


def png_tags(data):
    return Image.open(io.BytesIO(dump(data, "png").stdout)).info


def refusal(data):
    result = dump(data)
    assert (result.returncode, result.stdout, result.stderr.count(b"\n")) == (1, b"", 1)
    return result.stderr.decode()


@both_formats
def test_a_colour_profile_reaches_the_output(tmp_path, extension):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    data = encoded(tmp_path, ramps(), extension, icc_profile=profile)
    assert png_tags(data)["icc_profile"] == profile


def test_display_p3_by_number_is_kept_and_high_dynamic_range_is_refused(tmp_path):
    tiles = [encoded(tmp_path, ramps(64, 64), "heic")]
    assert "chromaticity" not in png_tags(grid_file(tiles, 64, 1, (64, 64)))
    display_p3 = png_tags(grid_file(tiles, 64, 1, (64, 64), primaries=12))
    assert display_p3["chromaticity"][2:4] == pytest.approx((0.68, 0.32), abs=0.001)
    assert "PQ" in refusal(grid_file(tiles, 64, 1, (64, 64), curve=16))


@both_formats
def test_a_short_file_is_refused_in_one_line(tmp_path, extension):
    whole = encoded(tmp_path, ramps(), extension)
    for length in (60, len(whole) - 20):
        assert f"{extension.upper()}: the file is truncated" in refusal(whole[:length])


def test_no_program_loads_libheif_at_its_start():
    linked = subprocess.run(["ldd", DUMP, BIN / "texsynth"], check=True, capture_output=True)
    assert b"libc.so" in linked.stdout and b"libheif" not in linked.stdout
