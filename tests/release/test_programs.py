"""Programs written against a release work with today's build.

A release's sources.tar.gz is `git archive` of its README, manual and Python package.
"""
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from command_line import PYTHON_PACKAGE, describe, material, sample, tree
from harness import BIN, SAMPLES, TIMEOUT, environment
from manual import examples, run_commands
from record_release import files_of_examples, help_words
from releases import RELEASES, pinned, unpack
from test_packages import build_and_run_example, prefix  # noqa: F401
from test_server_manual import run_example


def entries(name):
    """A test's parameters for each entry of that file: the release, the key and the value."""
    return [pytest.param(path.parent.name, key, value, id=f"{path.parent.name}-{key}")
            for path in pinned(name) for key, value in json.loads(path.read_text()).items()]


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Has a folder for each release."""
    folder = tmp_path_factory.mktemp("releases")
    for release in RELEASES:
        unpack(release / "sources.tar.gz", folder / release.name)
    return folder


@pytest.mark.parametrize("version, command, words", entries("flags.json"))
def test_every_flag_and_variable_is_still_offered(version, command, words):
    assert set(words.split()) <= set(help_words(command)), version


@pytest.mark.parametrize("version, page, made", entries("examples.json"))
def test_the_manuals_examples_make_the_same_files(sources, tmp_path, version, page, made):
    assert set(made) <= set(files_of_examples(sources / version / page, tmp_path))


def test_the_second_manuals_curl_commands_run(sources, start_server, tmp_path):
    server = start_server("--http-listen=127.0.0.1:0")
    run_example("--data-binary", tmp_path, server.http_address, sources / "0.2.0/docs/http.md")
    assert describe(tmp_path / "wall.png") == ("PNG", (1024, 1024))


@pytest.mark.parametrize("page, made, size", [
    ("README.md", "texture.png", (1024, 1024)),
    ("docs/cli.md", "textures/trim.png", (512, 128)),
    ("docs/materials.md", "yard_large/Yard_Height.png", (768, 768)),
    ("docs/methods.md", "ground_2.png", (512, 512)),
])
def test_the_first_manuals_examples_run(sources, tmp_path, page, made, size):
    run_commands("".join(examples(sources / "0.1.0" / page, "sh")), tmp_path)
    assert describe(tmp_path / made) == ("PNG", size)


def test_the_first_manuals_commands_for_materials_and_servers_run(sources, server, tmp_path):
    material(tmp_path / "PavingStones130")
    for name in ("scans/scan_02.tif", "scans/scan_03.tif", "a.png", "b.png", "brick.png"):
        sample(tmp_path / name)
    script = re.sub(r"(?m)^\$ ", "", "".join(examples(sources / "0.1.0/docs/cli.md", "console")))
    # This server stands in for the manual's, and smaller sizes save time.
    script, exports = re.subn("export .*", f"export TEXSYNTH_SERVER={server.address}", script)
    assert exports == 1
    run_commands(re.sub(r"--size \d+", "--size 128", script), tmp_path)
    assert describe(tmp_path / "paving/Rock7_1K_Color.tga") == ("TGA", (128, 128))
    assert set(tree(tmp_path / "out")) == {"scan_02.tif", "scan_03.tif", "a.png", "b.png"}
    assert describe(tmp_path / "wall.png") == ("PNG", (128, 128))


def test_the_second_manuals_commands_for_servers_run(sources, server, tmp_path):
    sample(tmp_path / "wall.jpg")
    [script] = examples(sources / "0.2.0/docs/cli.md", "console")
    script, exports = re.subn("export .*", f"export TEXSYNTH_SERVER={server.address}", script)
    assert exports == 1
    run_commands(re.sub(r"(?m)^\$ ", "", script).replace("8192", "128"), tmp_path)
    assert describe(tmp_path / "wall.png") == ("PNG", (128, 128))


@each_release
@pytest.mark.parametrize("package", ["released", "current"])
def test_python_programs_run(sources, server, tmp_path, package, release):
    (tmp_path / "samples").symlink_to(SAMPLES)
    material(tmp_path / "rock")
    program = "\n".join([*examples(sources / release.name / "docs/python.md", "python"),
                         (release / "client_calls.py").read_text()])
    path = sources / release.name / "client/python" if package == "released" else PYTHON_PACKAGE
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=TIMEOUT,
                   env=environment(PYTHONPATH=str(path), TEXSYNTH_SERVER=server.address,
                                   PATH=f"{BIN}:/usr/bin:/bin"))
    assert describe(tmp_path / "wall.png") == ("PNG", (1024, 1024))
    assert describe(tmp_path / "textures/gravel.tga") == ("TGA", (512, 512))
    if release.name == "0.1.0":
        assert describe(tmp_path / "maps/Rock7_1K_Roughness_2.tif") == ("TIFF", (96, 64))


@each_release
def test_every_python_call_that_a_release_took_is_still_taken(sources, release):
    then, now = (
        json.loads(subprocess.check_output(
            [sys.executable, Path(__file__).with_name("signatures.py")],
            env=environment(PYTHONPATH=str(path))))
        for path in (sources / release.name / "client/python", PYTHON_PACKAGE))
    assert "Client.run" in then
    for function, before in then.items():
        after = now[function]
        assert after["positional"][:len(before["positional"])] == before["positional"], function
        assert set(after["required"]) <= set(before["required"]), function
        assert set(after["all"]) >= set(before["all"]), function


@pytest.mark.slow
@each_release
@pytest.mark.parametrize("library", ["engine", "client"])
def test_the_manuals_cpp_programs_build_and_run(sources, prefix, server, tmp_path,  # noqa: F811
                                                library, release):
    page = sources / release.name / "docs/library.md"
    cmake = examples(page, "cmake")[0]
    program, client_program = examples(page, "cpp")
    if library == "client":
        cmake = cmake.replace("REQUIRED", "REQUIRED COMPONENTS client")
        cmake = cmake.replace("::engine", "::client")
        program = client_program.replace("127.0.0.1:50051", server.address)
    assert build_and_run_example(tmp_path, cmake, program,
                                 f"-DCMAKE_PREFIX_PATH={prefix}") == (1024, 1024)
