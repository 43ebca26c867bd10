"""Writes small ICC profiles, and gives the colours that they stand for."""
import io
import struct

import numpy as np
from PIL import Image, ImageCms

D50 = (0.9642, 1, 0.8249)


def _xyz(values):
    return b"XYZ \0\0\0\0" + struct.pack(">3i", *(round(value * 65536) for value in values))


def _gamma(exponent):
    return b"curv\0\0\0\0" + struct.pack(">IHH", 1, round(exponent * 256), 0)


def _profile(kind, space, connection, tags):
    tags = {b"wtpt": _xyz(D50), **tags}
    start = 132 + 12 * len(tags)
    table = body = b""
    for name, data in tags.items():
        table += name + struct.pack(">II", start + len(body), len(data))
        body += data
    header = (struct.pack(">III", start + len(body), 0, 0x02100000) + kind + space + connection
              + bytes(12) + b"acsp" + bytes(28) + _xyz(D50)[8:])
    return header.ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body


def _inks():
    """Cyan, magenta and yellow all darken and tint a little; black darkens much."""
    corners = b"".join(bytes([250 - 150 * k - 30 * (c + m + y), 128 + 30 * (m - c), 128 + 40 * y])
                       for c, m, y, k in np.ndindex(2, 2, 2, 2))
    identity = struct.pack(">9i", 65536, 0, 0, 0, 65536, 0, 0, 0, 65536)
    ramp = bytes(range(256))
    table = b"mft1\0\0\0\0\4\3\2\0" + identity + 4 * ramp + corners + 3 * ramp
    return _profile(b"scnr", b"CMYK", b"Lab ", {b"A2B0": table})


SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
# The primaries of Display P3.
WIDE = _profile(b"mntr", b"RGB ", b"XYZ ", {
    b"rXYZ": _xyz((0.5151, 0.2412, -0.0011)), b"gXYZ": _xyz((0.2920, 0.6922, 0.0419)),
    b"bXYZ": _xyz((0.1571, 0.0666, 0.7841)),
    b"rTRC": _gamma(2.2), b"gTRC": _gamma(2.2), b"bTRC": _gamma(2.2)})
GREY = _profile(b"mntr", b"GRAY", b"XYZ ", {b"kTRC": _gamma(1.4)})
INKS = _inks()


def as_seen(path):
    """The file's colours in sRGB, as Pillow's colour management shows them."""
    image = Image.open(path)
    if profile := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(
            image, io.BytesIO(profile), io.BytesIO(SRGB), outputMode="RGB",
            renderingIntent=ImageCms.Intent.RELATIVE_COLORIMETRIC,
            flags=ImageCms.FLAGS["BLACKPOINTCOMPENSATION"])
    return np.asarray(image.convert("RGB"), int)
