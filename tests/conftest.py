"""Fixtures for the tests that run the real binaries. From the root of the checkout:

    /usr/bin/python3 -m pytest --numprocesses=4 tests

With --quick, it skips the tests that are marked slow, and all that need S3.
"""
import contextlib
import itertools
import os
import re

import pytest

# gRPC's fork handlers are of no use to a child that runs another program, and can hang it.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
os.environ["TEXSYNTH_ASSERTIONS"] = "1"
pytest.register_assert_rewrite("command_line", "harness")

from command_line import sample  # noqa: E402
from harness import Server  # noqa: E402
from postgres import Postgres  # noqa: E402
from s3 import S3  # noqa: E402

SLOW = "scripts/test --all runs it"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip slow tests and those that need S3")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if config.getoption("quick") and item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.skip(reason=SLOW))


@contextlib.contextmanager
def supervised(server):
    """Stops the server in good order, and fails if it crashed or a sanitizer spoke."""
    with server:
        yield server
        if server.running():
            server.resume()
            assert server.stop() == 0, server.log()
        assert server.process.returncode in (0, -9), server.log()
        assert not re.search("Sanitizer|runtime error:", server.log()), server.log()


@pytest.fixture
def start_server(tmp_path):
    """start_server(*flags, store="memory", env={}) gives a Server that lasts for the test."""
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:
        def start(*flags, **options):
            log = tmp_path / f"texsynthd{next(numbers)}.log"
            return stack.enter_context(
                supervised(Server(log, "--drain-seconds=0", *flags, **options)))
        yield start


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, which holds a small sample, a.png."""
    monkeypatch.chdir(tmp_path)
    sample(tmp_path / "a.png")
    return tmp_path


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A server with default limits that all tests share: leave no job running on it."""
    log = tmp_path_factory.mktemp("shared") / "texsynthd.log"
    with supervised(Server(log, "--drain-seconds=0", "--workers=2")) as shared:
        yield shared


@pytest.fixture(scope="session")
def postgres():
    """A test that stops it must start it again."""
    with Postgres(fsync="off") as database:
        yield database


@pytest.fixture(scope="session")
def s3(pytestconfig):
    """A test that stops a part of it must start it again."""
    if pytestconfig.getoption("quick"):
        pytest.skip(SLOW)
    with S3() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    """An empty store of each lasting kind, as a value for --store."""
    if request.param == "sqlite":
        return f"sqlite:{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres").new_store()
