"""Finds a material's maps in a folder. The server works out their roles."""
import logging
import re
from pathlib import Path

from texsynth.errors import InvalidRequest

_LOG = logging.getLogger("texsynth")

# A file that is named like an image counts as one whatever it holds, so that a broken map is
# refused rather than left out of its material.
_EXTENSIONS = {".png", ".jpg", ".jpeg", ".tga", ".tif", ".tiff", ".webp", ".exr", ".bmp", ".hdr"}
# The formats that the server reads, then some that it refuses by name.
_SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|RIFF....WEBP|v/1\x01|#\?R[AG]"
                        rb"|8BPS|DDS |\xabKTX|GIF8[79]a|version https://git-lfs", re.DOTALL)
_PREVIEW = re.compile(r" (previews?|thumb|thumbnail) | (render|sphere|cube|ball|prev) [\dk ]*$")
_COLOR = re.compile(r" (base ?colou?r|colou?r|col|albedo|diffuse|diff) ")
_ENDS_IN_ROLE = re.compile(r" (colou?r|albedo|diffuse|normal|roughness|metallic|height|ao) $")


def _is_image(path: Path) -> bool:
    if path.suffix.lower() in _EXTENSIONS:
        return True
    with path.open("rb") as file:
        return _SIGNATURE.match(file.read(32)) is not None


def _words(path: Path) -> str:
    """The stem's words in lower case, with a space on either side of each."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", path.stem)
    return " " + " ".join(re.findall(r"\d+|[^\W\d_]+", spaced.lower())) + " "


def _is_preview(name: str, names: list[str]) -> bool:
    word = _PREVIEW.search(name)
    if word and not all(f" {word[1] or word[2]} " in other for other in names):
        return True
    # ambientCG names its render Metal032, beside Metal032_1K_Color.
    return not _ENDS_IN_ROLE.search(name) and any(
        other.startswith(name) and _COLOR.search(other, len(name) - 1) for other in names)


def list_maps(folder: Path) -> list[Path]:
    """The images in `folder` by name, without hidden files and renders of the material."""
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    images = [path for path in paths if path.is_file() and _is_image(path)]
    names = [_words(path) for path in images]
    maps = [path for path, name in zip(images, names) if not _is_preview(name, names)]
    for path in paths:
        if path not in maps:
            _LOG.info("skipped %s: %s", path, "a preview" if path in images else "not an image")
    if not maps:
        raise InvalidRequest(f"{folder} holds no image; name the folder that the maps are in")
    return maps
