"""Programs written against release 0.1.0 work with today's build.

0.1.0/sources.tar.gz is `git archive` of the release's README, manual and Python package.
"""
import json
import re
import subprocess
import sys
import tarfile

import pytest

from command_line import PYTHON_PACKAGE, describe, material, sample, tree
from harness import SAMPLES, TIMEOUT, environment
from manual import examples, run_commands
from record_release import help_words
from stores import RELEASE
from test_packages import build_and_run_example, prefix  # noqa: F401

FLAGS = json.loads((RELEASE / "flags.json").read_text())


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(RELEASE / "sources.tar.gz") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_and_variable_is_still_offered(command):
    assert set(FLAGS[command].split()) <= set(help_words(command))


@pytest.mark.parametrize("page, made, size", [
    ("README.md", "texture.png", (1024, 1024)),
    ("docs/cli.md", "textures/trim.png", (512, 128)),
    ("docs/materials.md", "yard_large/Yard_Height.png", (768, 768)),
    ("docs/methods.md", "ground_2.png", (512, 512)),
])
def test_the_manuals_examples_run(sources, tmp_path, page, made, size):
    run_commands("".join(examples(sources / page, "sh")), tmp_path)
    assert describe(tmp_path / made) == ("PNG", size)


def test_the_manuals_commands_for_materials_and_servers_run(sources, server, tmp_path):
    material(tmp_path / "PavingStones130")
    for name in ("scans/scan_02.tif", "scans/scan_03.tif", "a.png", "b.png", "brick.png"):
        sample(tmp_path / name)
    script = re.sub(r"(?m)^\$ ", "", "".join(examples(sources / "docs/cli.md", "console")))
    # This server stands in for the manual's, and smaller sizes save time.
    script, exports = re.subn("export .*", f"export TEXSYNTH_SERVER={server.address}", script)
    assert exports == 1
    run_commands(re.sub(r"--size \d+", "--size 128", script), tmp_path)
    assert describe(tmp_path / "paving/Rock7_1K_Color.tga") == ("TGA", (128, 128))
    assert set(tree(tmp_path / "out")) == {"scan_02.tif", "scan_03.tif", "a.png", "b.png"}
    assert describe(tmp_path / "wall.png") == ("PNG", (128, 128))


@pytest.mark.parametrize("package", ["released", "current"])
def test_python_programs_run(sources, server, tmp_path, package):
    (tmp_path / "samples").symlink_to(SAMPLES)
    material(tmp_path / "rock")
    program = "\n".join([*examples(sources / "docs/python.md", "python"),
                         (RELEASE / "client_calls.py").read_text()])
    path = sources / "client/python" if package == "released" else PYTHON_PACKAGE
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=TIMEOUT,
                   env=environment(PYTHONPATH=str(path), TEXSYNTH_SERVER=server.address))
    assert describe(tmp_path / "wall.png") == ("PNG", (1024, 1024))
    assert describe(tmp_path / "textures/gravel.tga") == ("TGA", (512, 512))
    assert describe(tmp_path / "maps/Rock7_1K_Roughness_2.tif") == ("TIFF", (96, 64))


@pytest.mark.parametrize("library", ["engine", "client"])
def test_the_manuals_cpp_programs_build_and_run(sources, prefix, server, tmp_path,  # noqa: F811
                                                library):
    cmake = examples(sources / "docs/library.md", "cmake")[0]
    program, client_program = examples(sources / "docs/library.md", "cpp")
    if library == "client":
        cmake = cmake.replace("REQUIRED", "REQUIRED COMPONENTS client")
        cmake = cmake.replace("::engine", "::client")
        program = client_program.replace("127.0.0.1:50051", server.address)
    assert build_and_run_example(tmp_path, cmake, program,
                                 f"-DCMAKE_PREFIX_PATH={prefix}") == (1024, 1024)
