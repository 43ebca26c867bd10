"""A mapping that a release saved still gives its picture."""
import functools
import operator
import tarfile

import numpy as np
import pytest
from PIL import Image

from command_line import texsynth
from releases import pinned, unpack


def cases(archive):
    with tarfile.open(archive) as files:
        return sorted({name.split("/")[0] for name in files.getnames()})


def levels(path):
    """Colours that are weighted by alpha, since those of transparent pixels do not show."""
    with Image.open(path) as image:
        return np.asarray(image.convert("RGBA").convert("RGBa"), dtype=int)


@pytest.mark.parametrize("archive, name", [
    pytest.param(archive, name, id=f"{archive.parent.name}-{name}")
    for archive in pinned("mappings.tar.gz") for name in cases(archive)])
def test_a_saved_mapping_gives_the_same_picture(archive, name, tmp_path):
    case = unpack(archive, tmp_path) / name
    texsynth("apply", case / "saved.mapping", *sorted(case.glob("sample_*.png")),
             "-o", tmp_path / "now.png")
    now, then = levels(tmp_path / "now.png"), levels(case / "picture.png")
    assert now.shape == then.shape

    def is_close(picture):
        """Leaves room for better resampling and blending."""
        error = np.abs(picture - then).max(axis=2)
        return error.mean() <= 1.5 and np.percentile(error, 99) <= 16

    assert is_close(now)
    assert not is_close(np.roll(now, (1, 1), (0, 1))), "a shift by one pixel must be noticed"


def test_the_saved_mappings_set_every_flag_of_version_1(tmp_path):
    files = unpack(pinned("mappings.tar.gz")[0], tmp_path).glob("*/saved.mapping")
    flags = [int.from_bytes(path.read_bytes()[12:16], "little") for path in files]
    assert functools.reduce(operator.or_, flags) == 2**11 - 1
