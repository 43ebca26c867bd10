"""The project as others get it: installed, as a .deb, and as a CMake dependency."""
import os
import re
import subprocess

import PIL.Image
import pytest

from harness import BIN, ROOT, SAMPLES, Server, environment, recipe
from manual import examples

BUILD = BIN.parent
FIND_PACKAGE, FETCH_CONTENT = examples("docs/library.md", "cmake")
ENGINE_PROGRAM, CLIENT_PROGRAM = examples("docs/library.md", "cpp")


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True,
                            stderr=subprocess.STDOUT, **{"env": environment(), **options})
    assert result.returncode == 0, result.stdout
    return result.stdout


def build_and_run_example(folder, cmake, program, *configure):
    """Builds one of the manual's programs and returns the size of the texture that it makes."""
    (folder / "CMakeLists.txt").write_text(cmake)
    (folder / "grow.cc").write_text(program)
    (folder / "gravel.png").symlink_to(SAMPLES / "gravel.png")
    cached = environment(CCACHE_BASEDIR=str(folder), CCACHE_NOHASHDIR="1")
    run("cmake", "-S", folder, "-B", folder / "build", "-G", "Ninja",
        "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache", *configure, env=cached)
    run("cmake", "--build", folder / "build", "--parallel", len(os.sched_getaffinity(0)),
        env=cached)
    run(folder / "build/grow", cwd=folder)
    with PIL.Image.open(folder / "texture.png") as image:
        return image.size


def check_installation(prefix, folder):
    run(prefix / "bin/texsynth", "run", prefix / "share/doc/texsynth/samples/gravel.png",
        "--size", "64", "-o", "out.png", cwd=folder)
    with PIL.Image.open(folder / "out.png") as image:
        assert image.size == (64, 64)
    for program in ("texsynth", "texsynthd"):
        assert "--help" in run(prefix / "bin" / program, "--help")
        assert "SYNOPSIS" in run("man", "-M", prefix / "share/man", program)
        assert (prefix / "share/bash-completion/completions" / program).is_file()
    protos = prefix / "share/texsynth/proto"
    run("protoc", "-I", protos, "-o", os.devnull, "texsynth/v1/service.proto")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def test_the_command_line_has_grpc_built_in_and_takes_openssl_from_the_system() -> None:
    loaded = run("ldd", BIN / "texsynth")
    assert not re.search("absl|grpc|protobuf", loaded)
    assert "libssl" in loaded and "libcrypto" in loaded


def test_an_installation_works_outside_the_checkout(prefix, tmp_path):
    check_installation(prefix, tmp_path)


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    """The package, with its files in `root` and its scripts in `control` beside it."""
    folder = tmp_path_factory.mktemp("deb")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    [package] = folder.glob("*.deb")
    run("dpkg-deb", "--extract", package, folder / "root")
    run("dpkg-deb", "--control", package, folder / "control")
    return package


def test_the_deb_holds_the_same_and_names_what_it_needs(deb, tmp_path):
    assert "libgrpc" in run("dpkg-deb", "--field", deb, "Depends")
    check_installation(deb.parent / "root/usr", tmp_path)


def test_the_deb_has_a_sound_systemd_unit_and_makes_its_user(deb, tmp_path):
    root = deb.parent / "root"
    unit = (root / "usr/lib/systemd/system/texsynthd.service").read_text()
    # Only a program that is installed can be found by its name.
    (tmp_path / "texsynthd.service").write_text(
        unit.replace("ExecStart=", f"ExecStart={root}/usr/bin/"))
    assert run("systemd-analyze", "verify", "--man=no", tmp_path / "texsynthd.service") == ""

    (root / "etc").mkdir()
    run("fakeroot", deb.parent / "control/postinst", "configure",
        env=environment(DPKG_ROOT=str(root)))
    assert (root / "etc/passwd").read_text().startswith(re.search(r"User=(\w+)", unit)[1] + ":")

    variables = dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", unit))
    assert variables["XDG_STATE_HOME"] == "/var/lib"
    server = Server(tmp_path / "log", env={**variables, "XDG_STATE_HOME": str(tmp_path)})
    server.command.remove("--store=memory")
    with server:
        server.client().run(recipe())
    assert (tmp_path / re.search(r"StateDirectory=(\w+)", unit)[1] / "store.db").exists()


@pytest.mark.slow
def test_find_package_builds_a_program(prefix, tmp_path):
    assert build_and_run_example(tmp_path, FIND_PACKAGE, ENGINE_PROGRAM,
                                 f"-DCMAKE_PREFIX_PATH={prefix}") == (1024, 1024)


@pytest.mark.slow
def test_the_installed_client_library_calls_a_server(prefix, server, tmp_path):
    cmake = FIND_PACKAGE.replace("REQUIRED", "REQUIRED COMPONENTS client")
    program = CLIENT_PROGRAM.replace("127.0.0.1:50051", server.address)
    assert build_and_run_example(tmp_path, cmake.replace("::engine", "::client"), program,
                                 f"-DCMAKE_PREFIX_PATH={prefix}") == (1024, 1024)


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_fetch_content_builds_a_program(tmp_path):
    fetch = FETCH_CONTENT.replace("file:///path/to/texsynth", ROOT.as_uri())
    fetch = fetch.replace("GIT_TAG main", "GIT_TAG " + run("git", "-C", ROOT, "rev-parse", "HEAD"))
    cmake = FIND_PACKAGE.replace("find_package(texsynth REQUIRED)", fetch)
    # A parent with a compiler cache gets no precompiled headers, so this finds a missing #include.
    assert build_and_run_example(tmp_path, cmake, ENGINE_PROGRAM, "-DCMAKE_BUILD_TYPE=Release",
                                 "-DTEXSYNTH_WERROR=ON") == (1024, 1024)
