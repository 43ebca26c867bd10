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

from harness import image, large_recipe, pb, recipe, refusal
from postgres import Postgres

MIB = 1 << 20
ROOM = 3 * MIB


@pytest.fixture
def disk(request):
    """A small file system of its own, of 128 MiB or of the size that is the parameter."""
    size = getattr(request, "param", "128m")
    with tempfile.TemporaryDirectory() as folder:
        mount = subprocess.run(
            ["mount", "-t", "tmpfs", "-o", f"size={size}", "texsynth-test", folder],
            capture_output=True, text=True)
        if mount.returncode:
            pytest.skip(f"cannot mount a small file system: {mount.stderr.strip()}")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def nearly_full(disk, room=ROOM):
    with tempfile.TemporaryFile(dir=disk) as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - room)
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


@pytest.mark.parametrize("disk", ["12m", "25m", "40m"], indirect=True)
def test_sqlite_goes_on_by_itself_after_an_output_that_is_larger_than_its_disk(disk, start_server):
    server = start_server(store=f"sqlite:{disk / 'store.db'}")
    client, huge = server.client(), large_recipe()
    huge.size.width = huge.size.height = 4096
    job = client.wait(client.submit(huge).id)
    assert job.error.code == StatusCode.RESOURCE_EXHAUSTED.value[0] and "disk" in job.error.message
    assert client.download(client.run(recipe()).id)
    client.call("DeleteJob", job_id=job.id)
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "disk"):
        client.upload(bytes(41 * MIB))
    assert client.download(client.run(recipe(seed=1)).id)
    assert server.stop() == 0 and is_sound(disk / "store.db")
    assert server.start().client().run(recipe(seed=2))


@pytest.mark.parametrize("disk", ["40m"], indirect=True)
def test_deleting_makes_room_in_sqlite_on_a_disk_without_a_free_byte(disk, start_server):
    client = start_server(store=f"sqlite:{disk / 'store.db'}").client()
    sample = pb.Image(name="water.png", digest=client.upload(image().data))
    old = client.run(large_recipe())
    with nearly_full(disk, room=0):
        for size in (MIB, 50_000):
            with refusal(StatusCode.RESOURCE_EXHAUSTED, "disk"):
                for number in range(100):
                    client.upload(bytes([number]) * size)
        assert "disk" in client.wait(client.submit(recipe(sample, 512)).id).error.message
        client.call("DeleteJob", job_id=old.id)
        # Together these are longer than the log, which must therefore start over.
        for seed in range(12):
            client.call("DeleteJob", job_id=client.run(
                recipe(sample, 512, seed=seed, format=pb.FORMAT_TGA)).id)


def test_postgresql_on_a_full_disk(disk, start_server):
    with Postgres(disk) as database:
        store = database.new_store()
        ride_out(start_server(store=store), nearly_full(disk))
        assert database.sql("SELECT count(*) FROM files WHERE digest IS NULL OR size <> "
                            "(SELECT sum(length(data)) FROM chunks WHERE file = id)", store) == "0"
