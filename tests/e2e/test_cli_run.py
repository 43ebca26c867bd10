"""`texsynth run` with no server: flags, inputs, outputs and mistakes."""
import json
import os
import pty
import signal

import pytest
from PIL import Image

from command_line import (MAPS, QUICK, SLOW, describe, finish, material, sample, start, texsynth,
                          texsynth_json, tree)
from harness import SAMPLES

pytestmark = pytest.mark.usefixtures("folder")


def test_defaults_double_the_sample_and_print_only_the_path(folder):
    result = texsynth("run", "a.png", "-o", "out.png")
    assert result.stdout == "out.png\n"
    assert "made 128x128 by " in result.stderr and "\r" not in result.stderr
    assert describe("out.png") == ("PNG", (128, 128))
    assert sorted(tree(folder)) == ["a.png", "out.png"]


def test_quiet_prints_nothing():
    result = texsynth("--quiet", "run", "a.png", "-o", "out.png", "--size=96")
    assert result.stdout + result.stderr == ""


def test_a_terminal_gets_a_bar_that_is_erased():
    ours, theirs = pty.openpty()
    texsynth("run", "a.png", "-o", "out.png", "--size=96", stderr=theirs, env={"TERM": "xterm"})
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    assert f"[{'#' * 24}] 100%" in shown
    assert shown.rsplit("\r\x1b[K", 1)[1].startswith("made 96x96")


def test_only_the_seed_changes_the_bytes(folder):
    for name, flags in [("1", "--threads=1"), ("2", "--threads=3"), ("3", "--seed=9")]:
        texsynth("run", "a.png", "-o", f"{name}.png", *QUICK, flags)
    files = tree(folder)
    assert files["1.png"] == files["2.png"] != files["3.png"]


@pytest.mark.parametrize("output, flags, expected", [
    ("b.JPG", ["--size", "100X40"], ("JPEG", (100, 40))),
    ("b.tga", ["--size=70×50"], ("TGA", (70, 50))),
    ("b.png", ["--size", "1kx40"], ("PNG", (1024, 40))),
    ("b.tmp", ["--format", "jpg"], ("JPEG", (96, 96))),
])
def test_size_and_format_as_people_spell_them(output, flags, expected):
    texsynth("run", "a.png", "-o", output, *QUICK, *flags)
    assert describe(output) == expected


def test_json_reports_the_method_its_options_and_the_files():
    job = texsynth_json("run", "--set", "patch-size=24", "a.png", "-o", "b.png", *QUICK,
                        "--set", "tolerance=0.25", "--set", "exhaustive=yes",
                        "--preview", "look.jpg")
    assert job["state"] == "JOB_STATE_SUCCEEDED" and job["files"] == ["b.png", "look.jpg"]
    used = job["method"]["quilt"]
    assert (used["patch_size"], used["tolerance"], used["exhaustive"]) == (24, 0.25, True)
    assert describe("look.jpg")[0] == "JPEG"


def test_a_target_reports_the_method_that_auto_chose():
    run = ("run", SAMPLES / "plant.png", "--target", SAMPLES / "painting.png", "-o", "b.png")
    assert " by paint in " in texsynth(*run).stderr
    assert list(texsynth_json("run", "a.png", "--target", "a.png", "-o", "b.png")["method"]) == [
        "guided"]


def test_variants_are_numbered_before_the_extension():
    result = texsynth("run", "a.png", "-o", "v1.2.png", "--variants", "2")
    assert result.stdout.split() == ["v1.2_1.png", "v1.2_2.png"]


def test_fill_and_make_tileable_keep_the_sample():
    mask = Image.new("L", (64, 64))
    mask.paste(255, (4, 4, 14, 14))
    mask.save("mask.png")
    holed = Image.open("a.png").convert("RGBA")
    holed.paste((255, 0, 0, 0), (4, 4, 14, 14))
    holed.save("holed.png")
    for flags in (["a.png", "--fill", "mask.png"], ["holed.png", "--fill", "alpha"],
                  ["a.png", "--make-tileable"]):
        texsynth("run", *flags, "-o", "b.png")
        before, after = (Image.open(name).convert("RGB") for name in (flags[0], "b.png"))
        assert after.size == before.size and after.tobytes() != before.tobytes()
        assert after.crop((30, 30, 34, 34)).tobytes() == before.crop((30, 30, 34, 34)).tobytes()


def test_a_material_gives_a_folder_of_maps_and_says_what_it_skipped(folder):
    material(folder / "[岩] rock")
    result = texsynth("run", "[岩] rock", "-o", "out/deep", *QUICK, "--preview", "out/deep/p.png")
    assert sorted(tree(folder / "out" / "deep")) == [*MAPS, "p.png"]
    for notice in ("Rock7.png: a preview", "Rock7_PREVIEW.jpg: a preview", "source: a folder",
                   "Rock7.usda: not an image"):
        assert notice in result.stderr


def test_a_broken_map_is_refused_rather_than_skipped(folder):
    (material(folder / "rock") / "Rock7_1K_NormalGL.png").touch()
    error = texsynth("run", "rock", "-o", "out", code=2).stderr
    assert "Rock7_1K_NormalGL.png" in error and "empty" in error
    assert not (folder / "out").exists()


@pytest.mark.parametrize("arguments", [
    ["scan", "--map", "albedo=scan/1.png", "--map", "Height=2.png"],
    ["scan/1.png", "--map", "height=scan/2.png"],
    ["--map", "base-color=scan/1.png", "--map", "disp=scan/2.png"],
])
def test_map_gives_roles_and_adds_files(folder, arguments):
    sample(folder / "scan" / "1.png"), sample(folder / "scan" / "2.png", "L")
    job = texsynth_json("run", *arguments, "-o", "out", *QUICK, "--format", "tga")
    assert [(output["name"], output["role"]) for output in job["outputs"]] == [
        ("1.tga", "ROLE_BASE_COLOR"), ("2.tga", "ROLE_HEIGHT")]


def test_any_file_name_works(folder):
    latin1 = os.fsdecode(b"caf\xe9\n.png")
    (folder / "a.png").rename(latin1)
    assert texsynth_json("run", latin1, "-o", "é ü.png", *QUICK)["files"] == ["é ü.png"]
    texsynth("run", "-o", "é ü_" + latin1, *QUICK, "--", latin1)
    assert describe("é ü_" + latin1) == ("PNG", (96, 96))


def test_a_lossy_format_is_warned_of_even_when_quiet(folder):
    Image.merge("RGBA", [Image.open("a.png").convert("L")] * 4).save("alpha.png")
    warning = texsynth("run", "alpha.png", "-o", "b.jpg", *QUICK, "--quiet").stderr
    assert warning.startswith("warning: ") and "alpha" in warning


@pytest.mark.parametrize("arguments, words", [
    ("", "no command"),
    ("rnu a.png", "did you mean run?"),
    ("run -o b.png", "SAMPLE is missing"),
    ("run a.png", "-o"),
    ("run a.png -o b.png --sise 4", "did you mean --size?"),
    ("run a.png -o b.png --size", "--size"),
    ("run a.png -o b.png --size 0", "at least 1 pixel"),
    ("run a.png -o b.png --size 4294967360", "not a size"),
    ("run a.png -o b.png --size 99999", "16384"),
    ("run a.png -o b.png --size 200 --max-output-side 150", "150"),
    ("run a.png -o b.png --size 4096 --memory-budget 1MiB", "memory"),
    ("run a.png -o b.png --seed -1", "--seed"),
    ("run a.png -o b.png --method quilting", "choose from auto, quilt"),
    ("run a.png -o b.png --set overlap=4", "it belongs to quilt"),
    ("run a.png -o b.png --set patch_size", "KEY=VALUE"),
    ("run a.png -o b.png --method quilt --set patch_size=big", "patch_size: \"big\""),
    ("run a.png -o b.png --method quilt --set patch_size=100", "patch_size"),
    ("run a.png -o b.png --method paint --set start=1", "X,Y"),
    ("run a.png -o b.png --method gibbs --set output=median", "source, mean"),
    ("run a.png -o b.png --tile x --no-tile", "contradicts"),
    ("run a.png -o b.png --format jpeg", "contradicts"),
    ("run a.png -o b.png --map shiny=a.png", "unknown role"),
    ("run a.png -o b.png --sample-mask a.png --sample-mask a.png", "one for all, or one each"),
    ("run a.png -o b.png --preview b.png", "would replace"),
    ("run missing.png -o b.png", "missing.png: No such file"),
    ("run rock/Rock7.usda -o b.png", "not an image"),
    ("run /dev/zero -o b.png", "device"),
    ("run rock/source -o out", "holds no image"),
    ("run rock -o b.png", "name a folder"),
    ("run rock -o rock/", "would replace the input"),
    ("run rock -o a.png/", "a file has that name"),
    ("run a.png -o ./a.png", "would replace the input"),
    ("run a.png -o .", "would replace the input"),
    ("run a.png -o b.bmp", ".png, .jpg"),
    ("run a.png -o pipe.png", "pipe"),
    ("run a.png -o a.png/deeper/", "Not a directory"),
    (f"run {SAMPLES}/gravel.png -o no/b.png {' '.join(SLOW)}", "create the folder no"),
])
def test_a_mistake_is_named_and_changes_no_file(folder, arguments, words):
    material(folder / "rock")
    os.mkfifo("pipe.png")
    before = tree(folder)
    result = texsynth(*arguments.split(), code=2)
    assert words in result.stderr and result.stdout == ""
    assert tree(folder) == before


def test_json_tells_of_a_mistake_too():
    for arguments in (["--bogus"], ["--size", "0"]):
        error = texsynth_json("run", "a.png", "-o", "b.png", *arguments, code=2)["error"]
        assert error["code"] == 3 and arguments[0] in error["message"]


def test_a_failed_write_leaves_the_old_files(folder):
    material(folder / "rock")
    texsynth("run", "rock", "-o", "out", *QUICK)
    before = tree(folder)
    error = texsynth("run", "rock", "-o", "out", *QUICK, "--seed=1", code=1,
                     under=["prlimit", "--fsize=1000"]).stderr
    assert "cannot write out/" in error and tree(folder) == before


def test_the_time_limit_fails_the_job(folder):
    result = texsynth("run", SAMPLES / "gravel.png", "-o", "b.png", *SLOW, "--time-limit", "50ms",
                      "--json", code=1)
    assert json.loads(result.stdout)["state"] == "JOB_STATE_FAILED"
    assert "time limit" in result.stderr and list(tree(folder)) == ["a.png"]


def test_ctrl_c_exits_with_130_and_no_file(folder):
    process = start("run", SAMPLES / "gravel.png", "-o", "b.png", *SLOW)
    assert "%" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    finish(process, 130)
    assert list(tree(folder)) == ["a.png"]


def test_methods_lists_options_and_the_limits_in_force():
    listed = texsynth_json("methods", env={"TEXSYNTH_MAX_MAPS": "5"})
    assert listed["limits"]["max_maps"] == 5
    text = texsynth("methods").stdout
    for method in listed["methods"]:
        assert f"{method['name']}: " in text
        assert all(f"  {option['name']} " in text for option in method["options"])
    assert texsynth("methods", "quilt").stdout.startswith("quilt: ")
