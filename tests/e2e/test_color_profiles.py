"""Colours look the same after a job as before it, whatever becomes of their profile."""
import numpy as np
import pytest
from PIL import Image

from command_line import texsynth_json
from harness import SAMPLES
from profiles import GREY, INKS, SRGB, WIDE, as_seen

HERBS = Image.open(SAMPLES / "herbs.png").convert("RGB").crop((0, 0, 64, 64))


def warnings_of(job):
    """All but the hint that any packing of a lone colour map gets."""
    return [warning for warning in job["warnings"] if "--derive all" not in warning]


@pytest.mark.parametrize("mode, profile", [("RGB", WIDE), ("L", GREY)], ids=["wide", "grey"])
@pytest.mark.parametrize("flags", [["--pack=gltf"], ["--pack=unity"], ["--format=tga"]], ids=str)
def test_a_profile_that_would_be_lost_is_applied(tmp_path, mode, profile, flags):
    sample = tmp_path / "a_color.png"
    HERBS.convert(mode).save(sample, icc_profile=profile)
    job = texsynth_json("convert", sample, *flags, "-o", f"{tmp_path}/out/")
    assert np.abs(as_seen(sample) - np.asarray(HERBS.convert(mode).convert("RGB"))).max() > 8
    assert np.abs(as_seen(job["files"][0]) - as_seen(sample)).max() <= 2
    assert "icc_profile" not in Image.open(job["files"][0]).info
    assert ["converted to sRGB" in warning for warning in warnings_of(job)] == [True]


@pytest.mark.parametrize("name, profile, flags, warnings", [
    ("a_color", SRGB, ["--pack=gltf"], 0), ("a_color", SRGB, ["--format=tga"], 0),
    ("a_color", WIDE, ["--format=tiff"], 0), ("a_color", bytes(200), ["--pack=gltf"], 1),
    ("a_height", WIDE, ["--format=tga"], 1)], ids=["pack", "drop", "keep", "damaged", "data"])
def test_values_stay_where_no_conversion_is_called_for(tmp_path, name, profile, flags, warnings):
    HERBS.save(tmp_path / f"{name}.png", icc_profile=profile)
    job = texsynth_json("convert", tmp_path / f"{name}.png", *flags, "-o", f"{tmp_path}/out/")
    assert np.array_equal(Image.open(job["files"][0]), HERBS)
    assert len(warnings_of(job)) == warnings


@pytest.mark.parametrize("extension", ["jpg", "tif"])
def test_inks_are_read_by_their_profile(tmp_path, extension):
    sample = tmp_path / f"a.{extension}"
    HERBS.convert("CMYK").save(sample, icc_profile=INKS)
    texsynth_json("convert", sample, "-o", tmp_path / "b.png")
    assert np.abs(as_seen(sample) - np.asarray(HERBS)).mean() > 20
    assert np.abs(as_seen(tmp_path / "b.png") - as_seen(sample)).max() <= 3


@pytest.mark.parametrize("order", ["wide plain", "plain wide", "grey plain", "wide grey"])
def test_mixed_samples_each_keep_their_colour(tmp_path, order):
    Image.new("RGB", (48, 48), (180, 90, 70)).save(tmp_path / "wide.png", icc_profile=WIDE)
    Image.new("RGB", (48, 48), (60, 150, 90)).save(tmp_path / "plain.png")
    Image.new("L", (48, 48), 90).save(tmp_path / "grey.png", icc_profile=GREY)
    samples = [tmp_path / f"{name}.png" for name in order.split()]
    texsynth_json("run", *samples, "--size=96", "-o", tmp_path / "out.png")
    seen = as_seen(tmp_path / "out.png")
    for sample in samples:
        assert (np.abs(seen - as_seen(sample)[0, 0]).max(2) <= 2).mean() > 0.2
