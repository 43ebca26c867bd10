"""A store that runs out of room gives a clear error, loses nothing, and recovers by itself."""
import contextlib
import os
import resource
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import pytest
from grpc import StatusCode

from harness import large_recipe, pb, recipe, refusal
from postgres import Postgres

MIB = 1 << 20
ROOM = 3 * MIB


@pytest.fixture
def disk():
    """A small file system of its own."""
    with tempfile.TemporaryDirectory() as folder:
        mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128m", "texsynth-test", folder],
                               capture_output=True, text=True)
        if mount.returncode:
            pytest.skip(f"cannot mount a small file system: {mount.stderr.strip()}")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def nearly_full(disk):
    with tempfile.TemporaryFile(dir=disk) as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - ROOM)
        yield


@contextlib.contextmanager
def small_files_only(process):
    before = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (ROOM, before[1]))
    yield
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, before)


def ride_out(server, shortage):
    client = server.client()
    earlier = client.run(recipe())
    kept = client.download(earlier.id)
    with shortage:
        job = client.wait(client.submit(large_recipe()).id)
        assert job.state == pb.JOB_STATE_FAILED and "disk" in job.error.message
        with refusal(StatusCode.RESOURCE_EXHAUSTED, "disk of the server's store is full"):
            client.upload(bytes(8 * MIB))
        assert client.download(earlier.id) == kept
    assert len(client.download(client.run(large_recipe()).id)) > ROOM
    assert server.stop() == 0


def is_sound(file):
    with contextlib.closing(sqlite3.connect(file)) as database:
        return database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_sqlite_under_a_limit_on_the_size_of_files(start_server, tmp_path):
    server = start_server(store=f"sqlite:{tmp_path / 'store.db'}")
    ride_out(server, small_files_only(server.process))
    assert is_sound(tmp_path / "store.db")


def test_sqlite_on_a_full_disk(disk, start_server):
    ride_out(start_server(store=f"sqlite:{disk / 'store.db'}"), nearly_full(disk))
    assert is_sound(disk / "store.db")


def test_postgresql_on_a_full_disk(disk, start_server):
    with Postgres(disk) as database:
        store = database.new_store()
        ride_out(start_server(store=store), nearly_full(disk))
        assert database.sql("SELECT count(*) FROM files WHERE digest IS NULL OR size <> "
                            "(SELECT sum(length(data)) FROM chunks WHERE file = id)", store) == "0"
