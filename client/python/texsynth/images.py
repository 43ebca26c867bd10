"""Images in memory. NumPy and Pillow are imported only for a caller who uses them."""
import importlib
import io
import os
import sys
from typing import Any, Protocol, Union

from texsynth import tiff
from texsynth.errors import Error, InvalidRequest

StrPath = Union[str, "os.PathLike[str]"]


class Pixels(Protocol):
    """A NumPy array or a PIL image."""

    @property
    def __array_interface__(self) -> Any: ...


# A file's path, a file's bytes, or pixels.
Image = Union[StrPath, bytes, bytearray, Pixels]

# A PNG's header has its depth, and then whether it is plain grey, at this offset.
_PNG_DEPTH = 24
_MAX_TIFF_BYTES = (1 << 32) - 1024


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def is_image(value: object) -> bool:
    # Asked of the type, since a PIL image would copy its pixels to answer.
    return (is_path(value) or isinstance(value, (bytes, bytearray))
            or hasattr(type(value), "__array_interface__"))


def _encode_pil(image: Any) -> bytes:
    if image.mode == "I":
        # Pillow before 10 opens a 16-bit PNG in this mode, and from 13 on cannot save it as one.
        image = image.convert("I;16")
    elif image.mode == "I;16L":
        image = sys.modules["PIL.Image"].frombytes("I;16", image.size, image.tobytes())
    elif image.mode in ("La", "RGBa", "PA"):
        image = image.convert("LA" if image.mode == "La" else "RGBA")
    elif image.mode not in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16", "I;16B", "F"):
        image = image.convert("RGB")
        # Such as a profile for CMYK.
        image.info.pop("icc_profile", None)
    file = io.BytesIO()
    # Without EXIF, whose orientation would turn the pixels away from their mask.
    image.save(file, "TIFF" if image.mode in ("F", "I;16B") else "PNG", compress_level=1, exif=b"")
    return file.getvalue()


def _encode_array(array: Any, name: str) -> bytes:
    import numpy

    pixels = numpy.asarray(array)
    if pixels.ndim not in (2, 3) or pixels.size == 0 or pixels.shape[2:] > (4,):
        raise InvalidRequest(f"{name} has the shape {pixels.shape}; give (height, width), or "
                             "(height, width, channels) with 1 to 4 channels")
    kind, size = pixels.dtype.kind, pixels.dtype.itemsize
    if kind == "b":
        pixels = pixels * numpy.uint8(255)
    elif kind == "f" or (kind == "u" and size <= 2):
        pixels = pixels.astype("<f4" if kind == "f" else f"<u{size}", copy=False)
    else:
        raise InvalidRequest(f"{name} has the type {pixels.dtype}, whose white is unclear; convert "
                             "it to uint8, uint16, a float or bool")
    if pixels.nbytes > _MAX_TIFF_BYTES:
        raise InvalidRequest(f"{name} has {pixels.nbytes} bytes; give less than 4 GiB")
    return tiff.write(numpy.atleast_3d(pixels))


def encode(image: object, name: str) -> bytes:
    """The file for an image that is not a path. `name` is for errors."""
    if isinstance(image, (bytes, bytearray)):
        return bytes(image)
    if isinstance(image, getattr(sys.modules.get("PIL.Image"), "Image", ())):
        return _encode_pil(image)
    if not is_image(image):
        raise InvalidRequest(f"{name} is a {type(image).__name__}; give a path, the bytes of a "
                             "file, a NumPy array or a PIL image")
    return _encode_array(image, name)


def _is_tiff(data: bytes) -> bool:
    return data.startswith((b"II*", b"II+", b"MM\0"))


def _open(data: bytes, name: str) -> Any:
    advice = f'cannot read {name} as an array; ask for format="tiff"'
    try:
        return importlib.import_module("PIL.Image").open(io.BytesIO(data))
    except ImportError:
        raise Error(f"{advice}, or install Pillow") from None
    except OSError:
        raise Error(advice) from None


def to_array(data: bytes, name: str) -> Any:
    """Every bit of an output. Grey has no axis for channels."""
    import numpy

    if _is_tiff(data):
        pixels = tiff.read(data)
        return pixels[:, :, 0] if pixels.shape[2] == 1 else pixels
    if data.startswith(b"\x89PNG") and data[_PNG_DEPTH] == 16:
        if data[_PNG_DEPTH + 1] != 0:
            raise Error(f'Pillow would read 8 of the 16 bits of {name}; ask for format="tiff"')
        return numpy.array(_open(data, name), dtype=numpy.uint16)
    return numpy.array(_open(data, name))


def to_pil(data: bytes, name: str) -> Any:
    try:
        image = importlib.import_module("PIL.Image").open(io.BytesIO(data))
        image.load()
    except OSError:
        raise Error(f'Pillow cannot read {name}; use array(), or ask for format="png"') from None
    return image
