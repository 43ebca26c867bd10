"""What scripts and build systems rely on: replaced files, the standard streams, many jobs."""
import json
import os
import pty
import re
import subprocess
import uuid
from pathlib import Path

import pytest

from command_line import QUICK, SLOW, describe, material, sample, texsynth, texsynth_json
from harness import BIN, SAMPLES, TIMEOUT, environment

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(params=["cli", "python"])
def make(request, server):
    """Makes a texture at a path, and returns the warnings."""
    def by_command(output):
        return texsynth("run", "a.png", "-o", output, "--size=96", "--quiet").stderr

    def by_package(output):
        with package.Client(server.address, token="") as client:
            result = client.run(package.Request("a.png", size=96), output)
        return "".join(result.warnings)

    return by_command if request.param == "cli" else by_package


def mode(path):
    return os.stat(path).st_mode & 0o777


def test_replacing_a_file_keeps_its_mode_and_its_links(make, folder):
    sample(folder / "depot/real.png").chmod(0o640)
    os.symlink("depot/real.png", "first.png")
    os.symlink("first.png", "second.png")
    os.symlink("depot/new.png", "dangling.png")
    os.link(sample(folder / "hard.png", side=256), "twin.png")
    assert make("second.png") + make("dangling.png") + make("hard.png") == ""
    assert all(os.path.islink(name) for name in ("first.png", "second.png", "dangling.png"))
    assert describe("depot/real.png")[1] == (96, 96) and mode("depot/real.png") == 0o640
    assert Path("twin.png").read_bytes() == Path("depot/new.png").read_bytes()
    assert not list(folder.rglob(".*"))


def test_a_read_only_file_is_replaced_with_a_warning_and_stays_so(make, folder):
    sample(folder / "b.png").chmod(0o444)
    assert "b.png was read-only" in make("b.png")
    assert describe("b.png")[1] == (96, 96) and mode("b.png") == 0o444


def piped(data, *arguments, code=0):
    result = subprocess.run([BIN / "texsynth", *arguments], input=data, capture_output=True,
                            env=environment(), timeout=TIMEOUT)
    assert result.returncode == code, result.stderr
    return result.stderr if code else result.stdout


def test_a_dash_is_stdin_or_stdout(server):
    data = Path("a.png").read_bytes()
    at = f"--server={server.address}"
    texsynth("run", "a.png", "-o", "b.png", *QUICK)
    texsynth("run", "a.png", "-o", "b.tga", *QUICK)
    assert piped(data, "run", "-", "-o", "-", *QUICK) == Path("b.png").read_bytes()
    tga = piped(data, "run", "-", "-o", "-", *QUICK, "--format=tga", at)
    assert tga == Path("b.tga").read_bytes()
    job_id = piped(data, "submit", "-", *QUICK, at).strip()
    assert piped(b"", "get", job_id, "-o", "-", at) == Path("b.png").read_bytes()
    manifest = {"jobs": [{"sample": "a.png", "output": "c.png"}]}
    assert piped(json.dumps(manifest).encode(), "batch", "-").startswith(b"1 made")


@pytest.mark.parametrize("arguments, words", [
    ("- -o b.png", b"'stdin': the file is empty"),
    ("a.png -o - --json", b"share stdout"),
    ("a.png -o - --variants 2", b"2 files to stdout"),
    ("a.png -o - --preview -", b"2 files to stdout"),
    ("rock -o -", b"3 maps to stdout"),
])
def test_a_stream_that_cannot_work_is_refused(folder, arguments, words):
    material(folder / "rock")
    assert words in piped(b"", "run", *arguments.split(), code=2)


def test_under_make_every_line_names_its_file_even_on_a_terminal():
    ours, theirs = pty.openpty()
    texsynth("run", "a.png", "-o", "wall.png", stderr=theirs,
             env={"TERM": "xterm", "MAKEFLAGS": " -j4 --jobserver-auth=3,4"})
    lines = os.read(ours, 1 << 16).decode().splitlines()
    os.close(ours), os.close(theirs)
    assert lines and all(line.startswith("wall.png: ") for line in lines), lines


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_token_file_may_come_from_windows(start_server, monkeypatch, encoding):
    token = "0123456789abcdef0123456789abcdef"
    Path("tokens").write_text(f"studio {token}\n")
    Path("token").write_text(f"{token}\r\n", encoding)
    server = start_server("--tokens=tokens")
    assert "studio" in texsynth("usage", "--server", server.address, "--token-file=token").stdout
    monkeypatch.setenv("TEXSYNTH_TOKEN_FILE", "token")
    with package.Client(server.address) as client:
        assert client.usage().tenant == "studio"


def test_cancel_and_delete_take_several_ids_or_a_label(server):
    at, label = f"--server={server.address}", f"--label=test={uuid.uuid4()}"
    bystander = texsynth("submit", "a.png", *QUICK, at).stdout.strip()
    ids = [texsynth("submit", SAMPLES / "gravel.png", *SLOW, label, at).stdout.strip()
           for _ in range(3)]
    result = texsynth("cancel", ids[0], "unknown", ids[1], at, code=2)
    assert result.stdout == f"{ids[0]} cancelled\n{ids[1]} cancelled\n"
    assert "unknown" in result.stderr
    assert texsynth("cancel", label, at).stdout == f"{ids[2]} cancelled\n"
    for arguments in ([], [ids[0], label]):
        assert "either" in texsynth("delete", *arguments, at, code=2).stderr
    assert sorted(texsynth("delete", label, at).stdout.split()[::2]) == sorted(ids)
    assert texsynth_json("list", label, at)["jobs"] == []
    texsynth("watch", bystander, at)


def test_list_shows_the_sample_and_why_a_job_failed(server, folder):
    at, label = f"--server={server.address}", f"--label=test={uuid.uuid4()}"
    sample(folder / "m/wall_ao.png"), sample(folder / "m/wall_color.png")
    Path("m/cut.png").write_bytes(Path("a.png").read_bytes()[:2000])
    cut, wall = texsynth("submit", "m", "--each", *QUICK, label, at).stdout.split()
    texsynth("watch", cut, at, code=2), texsynth("watch", wall, at)
    table = texsynth("list", label, at).stdout
    assert re.search(f"(?m)^{wall} .* wall_color.png$", table)
    assert re.search(f"(?m)^{cut} +failed .* cut.png +.*truncated", table)


def test_uploaded_images_can_be_listed_and_deleted(start_server, folder):
    server = start_server()
    at = f"--server={server.address}"
    for corner in range(3):
        texsynth("run", sample(folder / f"{corner}.png", corner=corner), "-o", "b.png", *QUICK, at)
    assert texsynth_json("usage", at)["images"] == "3"
    digest = texsynth("delete-image", "0.png", at).stdout.split()[0]
    assert digest not in texsynth("images", at).stdout
    assert "0.png" in texsynth("delete-image", "0.png", at, code=2).stderr
    with package.Client(server.address, token="") as client:
        first, second = client.images()
        client.delete_image(first.digest)
    assert texsynth("delete-image", "--unused", at).stdout == f"{second.digest} deleted\n"
    assert texsynth_json("images", at)["images"] == []
