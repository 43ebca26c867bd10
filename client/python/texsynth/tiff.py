"""Arrays as TIFF, the one format of the server's that holds every depth.

Pillow reads neither 16-bit nor float colour, and an array should need NumPy alone. So this writes
the plainest TIFF there is, and reads the one kind that the server writes.
"""
import struct
import zlib
from typing import Any

from texsynth.errors import Error

(_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC, _STRIP_OFFSETS, _CHANNELS, _STRIP_ROWS,
 _STRIP_BYTES, _PREDICTOR, _EXTRA_CHANNELS, _NUMBER_FORMAT) = (
    256, 257, 258, 259, 262, 273, 277, 278, 279, 317, 338, 339)
_SHORT, _LONG, _LONG8 = 3, 4, 16
_NONE, _DEFLATE = 1, 8
_GREY, _RGB = 1, 2
_HORIZONTAL, _FLOATING_POINT = 2, 3
_STRAIGHT_ALPHA = 2
_UNSIGNED, _FLOAT = 1, 3


def write(pixels: Any) -> bytes:
    """`pixels` has rows, columns and 1 to 4 channels, of a little-endian type."""
    height, width, channels = pixels.shape
    fields = {_WIDTH: width, _HEIGHT: height, _BITS: 8 * pixels.itemsize, _COMPRESSION: _NONE,
              _PHOTOMETRIC: _RGB if channels > 2 else _GREY, _STRIP_OFFSETS: 0, _CHANNELS: channels,
              _STRIP_ROWS: height, _STRIP_BYTES: pixels.nbytes,
              _NUMBER_FORMAT: _FLOAT if pixels.dtype.kind == "f" else _UNSIGNED}
    if channels % 2 == 0:
        fields[_EXTRA_CHANNELS] = _STRAIGHT_ALPHA
    fields[_STRIP_OFFSETS] = 14 + 12 * len(fields)
    entries = (struct.pack("<HHII", tag, _LONG, 1, fields[tag]) for tag in sorted(fields))
    return b"".join([b"II*\0", struct.pack("<IH", 8, len(fields)), *entries, bytes(4),
                     pixels.tobytes()])


def _fields(data: bytes) -> dict[int, tuple[int, ...]]:
    # BigTIFF has offsets of 64 bits.
    word, count_code = ("Q", "Q") if data[2:3] == b"+" else ("I", "H")
    size = struct.calcsize(f"<{word}")
    [start] = struct.unpack_from(f"<{word}", data, size)
    [count] = struct.unpack_from(f"<{count_code}", data, start)
    fields = {}
    for index in range(count):
        at = start + struct.calcsize(f"<{count_code}") + index * (4 + 2 * size)
        tag, kind, length, offset = struct.unpack_from(f"<HH2{word}", data, at)
        if code := {_SHORT: "H", _LONG: "I", _LONG8: "Q"}.get(kind):
            layout = f"<{length}{code}"
            inline = struct.calcsize(layout) <= size
            fields[tag] = struct.unpack_from(layout, data, at + 4 + size if inline else offset)
    return fields


def read(data: bytes) -> Any:
    """An array of rows, columns and channels."""
    import numpy

    fields = _fields(data) if data.startswith(b"II") else {}
    floats = fields.get(_NUMBER_FORMAT, (_UNSIGNED,))[0] == _FLOAT
    if (fields.get(_COMPRESSION), fields.get(_PREDICTOR)) != (
            (_DEFLATE,), (_FLOATING_POINT if floats else _HORIZONTAL,)):
        raise Error("the server wrote a kind of TIFF that this client cannot read; upgrade it")
    height, channels, size = fields[_HEIGHT][0], fields[_CHANNELS][0], fields[_BITS][0] // 8
    rows = b"".join(zlib.decompress(data[start:start + length])
                    for start, length in zip(fields[_STRIP_OFFSETS], fields[_STRIP_BYTES]))
    # Each number is the difference from its left neighbour; of floats, each byte is.
    unit = numpy.dtype("u1" if floats else f"<u{size}")
    sums = numpy.frombuffer(rows, unit).reshape(height, -1, channels).cumsum(axis=1, dtype=unit)
    if not floats:
        return sums
    # A row has all its highest bytes first, then all the next, and so on.
    numbers = sums.reshape(height, size, -1).transpose(0, 2, 1).copy().view(f">f{size}")
    return numbers.astype(numpy.float32).reshape(height, -1, channels)
