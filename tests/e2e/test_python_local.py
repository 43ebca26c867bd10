"""The Python package with a server of its own, and with images in memory."""
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import grpc
import numpy as np
import PIL.Image
import pytest

from command_line import PYTHON_PACKAGE, material, texsynth
from harness import BIN, SAMPLES, TIMEOUT, Client, environment, refusal, wait_until

import texsynth as package
from texsynth import Request, Sample, private_server

QUICK = {"size": 96, "method": "quilt"}
WATER = SAMPLES / "water.png"
PIXELS = np.array(PIL.Image.open(WATER))


@pytest.fixture(scope="module")
def client():
    with package.local(program=BIN / "texsynthd") as opened:
        yield opened


def python(script, **options):
    variables = environment(PYTHONPATH=str(PYTHON_PACKAGE), PATH=str(BIN), TEXSYNTH_TLS="1",
                            TEXSYNTH_ROLE="worker", TEXSYNTH_TOKEN="of-another-server")
    return subprocess.Popen([sys.executable, "-c", script], env=variables, text=True, **options)


def children(pid):
    return [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
            for child in (task / "children").read_text().split()]


def has_ended(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.parametrize("ending", ["client.close()", "del client", "raise SystemExit", "kill"])
def test_the_private_server_ends_with_its_client(ending):
    with python("import texsynth\n"
                "client = texsynth.local()\n"
                "print(client.usage().tenant, flush=True)\n"
                "exec(input())\n"
                "input()", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == "local\n"
        [server] = children(process.pid)
        if ending == "kill":
            process.send_signal(signal.SIGKILL)
        else:
            print(ending, file=process.stdin, flush=True)
        wait_until(lambda: has_ended(server))
        process.kill()


def test_no_one_else_can_use_it(client):
    stranger = Client(client._connection._address)
    with stranger.channel, refusal(grpc.StatusCode.UNAUTHENTICATED, "token"):
        stranger.call("ListJobs")


def test_a_server_that_cannot_start_says_why(tmp_path):
    with pytest.raises(package.Unavailable, match="cannot find the program"):
        package.local(program=tmp_path / "texsynthd")
    with pytest.raises(package.Unavailable, match="--memory-budget is lots"):
        package.local(program=BIN / "texsynthd", memory_budget="lots")


def test_it_keeps_only_the_latest_of_the_jobs_that_were_fetched(monkeypatch):
    monkeypatch.setattr(private_server, "_KEPT_JOBS", 2)
    with package.local(program=BIN / "texsynthd", threads=np.int64(1)) as own:
        later = own.submit(Request(WATER, **QUICK))
        ids = [own.run(Request(WATER, seed=seed, **QUICK)).job.id for seed in (1, 2, 3)]
        assert [job.id for job in own.list()] == [ids[2], ids[1], later]


def test_every_kind_of_image_gives_the_pixels_of_the_command_line(client, tmp_path):
    texsynth("run", WATER, "-o", tmp_path / "cli.png")
    expected = np.array(PIL.Image.open(tmp_path / "cli.png"))
    for sample in (WATER, WATER.read_bytes(), bytearray(WATER.read_bytes()), PIL.Image.open(WATER),
                   PIXELS, np.asfortranarray(PIXELS), PIXELS[::-1].copy()[::-1]):
        result = client.run(sample)
        assert result.files == [] and list(result.data.values()) == [result.read()]
        assert np.array_equal(result.array(), expected)
        assert np.array_equal(np.array(result.image()), expected)
    assert np.array_equal(client.run(PIXELS, tmp_path / "saved.png").array(), expected)


@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
@pytest.mark.parametrize("kind", ["u1", "<u2", ">u2", "f2", "f4", "f8"])
def test_an_array_keeps_every_bit(client, kind, channels):
    values = np.random.default_rng(1).random((301, 333, *channels))
    array = (values * (np.iinfo(kind).max if "u" in kind else 9)).astype(kind)
    # A fill with no hole returns its sample.
    back = client.run(Request(array, fill=np.zeros(array.shape[:2], bool))).array()
    assert back.dtype == (np.dtype(kind).newbyteorder("=") if "u" in kind else np.float32)
    assert np.array_equal(back, array.squeeze().astype(back.dtype)) and back.flags.writeable


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGBA", "CMYK", "YCbCr", "F", "I", "I;16"])
def test_a_pil_image_may_have_any_mode(client, mode):
    image = PIL.Image.open(WATER).convert("L" if "I" in mode else "RGB").convert(mode)
    back = client.run(Request(image, fill=PIL.Image.new("1", (1, 1)))).array()
    plain = {"1": "L", "P": "RGB", "CMYK": "RGB", "YCbCr": "RGB"}.get(mode)
    assert np.array_equal(back, np.array(image.convert(plain) if plain else image))


@pytest.mark.parametrize("mode, kind", [("I", "=i4"), ("I;16", "<u2"), ("I;16L", "<u2"),
                                        ("I;16B", ">u2")])
def test_a_deep_pil_image_keeps_its_bits_where_mode_i_is_no_png(client, mode, kind, monkeypatch):
    PIL.Image.preinit()
    monkeypatch.delitem(sys.modules["PIL.PngImagePlugin"]._OUTMODES, "I", raising=False)
    pixels = (np.arange(64 * 64).reshape(64, 64) * 16 + 15).astype(kind)
    image = PIL.Image.frombytes(mode, (64, 64), pixels.tobytes())
    assert np.array_equal(client.run(Request(image, fill=PIL.Image.new("1", (1, 1)))).array(),
                          pixels)


def test_a_pil_image_is_taken_as_its_pixels_lie(client):
    exif, file = PIL.Image.Exif(), io.BytesIO()
    exif[0x0112] = 6  # Turned by 90 degrees.
    PIL.Image.fromarray(PIXELS[:64]).save(file, "JPEG", exif=exif)
    image = PIL.Image.open(file)
    back = client.run(Request(image, fill=PIL.Image.new("1", image.size))).array()
    assert np.array_equal(back, np.array(image))


def test_masks_targets_and_materials_may_be_in_memory(client):
    hole = np.zeros(PIXELS.shape[:2], bool)
    hole[40:60, 50:80] = True
    spoilt = np.where(hole[..., None], np.uint8(255), PIXELS)
    repaired = client.run(Request(spoilt, fill=hole)).array()
    assert np.array_equal(repaired[~hole], PIXELS[~hole]) and repaired.max() < 255
    assert client.run(Request(Sample(spoilt, mask=~hole), **QUICK)).array().max() < 255
    painted = client.run(Request(PIXELS, target=PIL.Image.fromarray(PIXELS[:40, :48])))
    assert (painted.method, painted.array().shape) == ("guided", (40, 48, 3))

    height = PIXELS[..., 2].astype(np.uint16) * 257
    result = client.run(Request({"height": height, "base_color": PIXELS}, size=160, variants=2,
                                preview=True, save_mapping=True,
                                options={"blend": False, "fit_period": False}))
    assert result.array().shape == (160, 160, 3)
    assert np.array_equal(result.array("height", 1),
                          result.array(variant=1)[..., 2] * np.uint16(257))
    assert PIL.Image.open(io.BytesIO(result.data[result.job.tiled_preview.name])).format == "PNG"
    again = client.run(Request({"height": height},
                               mapping=result.data[result.job.attachments[0].name]))
    assert np.array_equal(again.array(), result.array("height"))
    with pytest.raises(package.InvalidRequest, match="no roughness of variant 0; it made height_1"):
        result.array("roughness")


def test_numbers_may_be_numpys(client):
    plain = Request(WATER, size=(96, 64), seed=3, variants=1, rotate=180, priority=2, time_limit=60,
                    weights={"base_color": 2}, options={"patch_size": 24, "blend": True})
    numpys = Request(WATER, size=np.array([96, 64]), seed=np.uint64(3), variants=np.int8(1),
                     rotate=np.int64(180), priority=np.int32(2), time_limit=np.float16(60),
                     weights={"base_color": np.float32(2)},
                     options={"patch_size": np.int64(24), "blend": np.True_})
    assert client.run(plain).read() == client.run(numpys).read()
    recipe = package.request.Submission(Request(
        WATER, size=np.int64(96), corners=np.arange(8).reshape(4, 2), fill_grow=np.int64(2),
        method="paint", options={"start": (np.int64(3), np.int64(4))})).recipe
    assert (recipe.size.height, recipe.corners[3].y, recipe.method.paint.start.y) == (96, 7, 4)


@pytest.mark.parametrize("request_, options, words", [
    (Request(PIXELS.astype(np.int64)), {}, "sample has the type int64"),
    (Request(PIXELS.transpose(2, 0, 1)), {}, r"shape \(3, 128, 128\)"),
    (Request(WATER, fill=np.zeros(5)), {}, r"fill has the shape \(5,\)"),
    (Request(WATER, target=[[1, 2]]), {}, "target is a list"),
    (Request(7), {}, "sample is a int"),
    (Request(b"no picture"), {}, "sample"),
    (Request(WATER, size=np.float64(96.5)), {}, "size"),
    (Request(WATER), {"preview": "look.png"}, "the output has none"),
])
def test_a_mistake_is_named(client, request_, options, words):
    with pytest.raises(package.InvalidRequest, match=words):
        client.run(request_, **options)


def test_array_refuses_to_lose_depth(client):
    deep = PIXELS.astype(np.uint16) * 257
    for name in ("png", "exr"):
        with pytest.raises(package.Error, match='format="tiff"'):
            client.run(Request(deep, format=name, **QUICK)).array()


def test_jobs_are_listed_and_deleted(client, monkeypatch):
    monkeypatch.setattr(package.client, "_PAGE_SIZE", 2)
    labels = {"test": "list"}
    ids = [client.run(Request(WATER, seed=seed, labels=labels, **QUICK)).job.id
           for seed in range(5)][::-1]
    assert [job.id for job in client.list(labels=labels, state="succeeded")] == ids
    assert [job.id for job in client.list(limit=np.int64(3))] == ids[:3]
    assert client.list(labels=labels, state="failed") == []
    with pytest.raises(package.InvalidRequest, match="choose from queued, running"):
        client.list(state="done")
    for _ in range(2):
        client.delete(ids[0])
    assert [job.id for job in client.list(labels=labels)] == ids[1:]


def test_a_remote_client_needs_no_posix_no_numpy_and_no_pillow(server, tmp_path):
    material(tmp_path / "rock")
    absent = ["numpy", "PIL", "fcntl", "grp", "pwd", "resource", "termios"]
    posix = ["chown", "fchmod", "fchown", "fork", "geteuid", "getuid", "killpg", "mkfifo", "setsid"]
    script = f"""
import os, sys
sys.modules.update(dict.fromkeys({absent}))
for name in {posix}:
    delattr(os, name)
del os.environ["TEXSYNTH_TLS"]
import texsynth
with texsynth.Client("{server.address}") as client:
    for _ in range(2):
        assert len(client.run(texsynth.Request("rock", size=96), "out").files) == 3
    with open("rock/Rock7_1K_Color.png", "rb") as file:
        assert client.run(file.read()).read().startswith(b"\\x89PNG")
"""
    assert python(script, cwd=tmp_path).wait(TIMEOUT) == 0
    assert len(os.listdir(tmp_path / "out")) == 3


def test_an_attachment_replaces_an_earlier_one_but_never_a_map(client, tmp_path):
    rock = material(tmp_path / "rock")
    color = rock / "Rock7_1K_Color.png"
    before = color.read_bytes()
    for request, preview in ((Request(rock, **QUICK), color),
                             (Request(rock, save_mapping=color, **QUICK), None)):
        with pytest.raises(package.InvalidRequest, match="would replace the input"):
            client.run(request, tmp_path / "out", preview=preview)
    assert color.read_bytes() == before
    for _ in range(2):
        result = client.run(Request(rock, save_mapping=rock / "layout", **QUICK), tmp_path / "out",
                            preview=rock / "look.png")
        assert len(result.files) == 3


def test_a_conversion_names_plain_maps_after_their_folder(client, tmp_path):
    (tmp_path / "Pond").mkdir()
    (tmp_path / "Pond" / "color.png").write_bytes(WATER.read_bytes())
    result = client.run(Request(tmp_path / "Pond", convert=True, pack="unity"))
    assert list(result.data) == ["Pond_BaseMap.png"]
