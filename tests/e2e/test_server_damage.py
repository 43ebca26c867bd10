"""Stored files that have changed, shrunk or gone, in every kind of storage that outlasts a process.

Replicas start afresh after the damage, so that they have no sound copy in memory.
"""
import contextlib
import hashlib
import json
import sqlite3

import pytest
from grpc import StatusCode

import command_line
from command_line import QUICK
from harness import image, large_recipe, pb, recipe, refusal, wait_until
from http_client import Http

import texsynth  # From the path that command_line adds.

FAULTS = {"changed": lambda data: data[:-20] + bytes([data[-20] ^ 1]) + data[-19:],
          "short": lambda data: data[:-1], "missing": lambda data: None}


class Farm:
    def __init__(self, kind, request, start_server, folder):
        self._kind, self._start_server, self._folder = kind, start_server, folder
        self._store, self._flags, self._env = f"sqlite:{folder / 'store.db'}", [], {}
        self._servers = []
        if kind == "postgresql":
            self._postgres = request.getfixturevalue("postgres")
            self._store = self._postgres.new_store()
        elif kind == "folder":
            self._flags = [f"--files=dir:{folder / 'files'}"]
        elif kind == "s3":
            self._s3 = request.getfixturevalue("s3")
            self._bucket = self._s3.new_bucket()
            self._flags, self._env = [f"--files=s3://{self._bucket}"], self._s3.env

    def start(self, *flags):
        self._servers.append(
            self._start_server(*self._flags, *flags, store=self._store, env=self._env))
        return self._servers[-1]

    def restart(self, *flags):
        while self._servers:
            assert self._servers.pop().stop() == 0
        return self.start(*flags)

    def damage(self, data, fault):
        """Applies a fault to each stored file that has these bytes."""
        digest = hashlib.sha256(data).hexdigest()
        ids = self._sql(f"SELECT id FROM files WHERE digest = '{digest}'")
        assert ids
        for file in ids:
            self._overwrite(file, FAULTS[fault](data))

    def _overwrite(self, file, data):
        if self._kind == "folder":
            [path] = self._folder.glob(f"files/*/*/{file}")
            path.unlink() if data is None else path.write_bytes(data)
        elif self._kind == "s3":
            [key] = (key for key in self._s3.keys(self._bucket) if key.endswith(file))
            self._s3.request("DELETE" if data is None else "PUT", f"{self._bucket}/{key}",
                             data or b"")
        elif data is None:
            self._sql(f"DELETE FROM chunks WHERE file = '{file}'")
        else:
            [start] = self._sql(f"SELECT max(start) FROM chunks WHERE file = '{file}'")
            tail = data[int(start):].hex()
            value = f"x'{tail}'" if self._kind == "sqlite" else f"'\\x{tail}'"
            self._sql(f"UPDATE chunks SET data = {value} WHERE file = '{file}' AND start = {start}")

    def _sql(self, statement):
        if self._kind == "postgresql":
            return self._postgres.sql(statement, self._store).split()
        with contextlib.closing(sqlite3.connect(self._folder / "store.db", timeout=60)) as database:
            with database:
                return [row[0] for row in database.execute(statement)]


@pytest.fixture(params=["sqlite", "postgresql", "folder", "s3"])
def farm(request, start_server, tmp_path):
    return Farm(request.param, request, start_server, tmp_path)


in_a_folder = pytest.mark.parametrize("farm", ["folder"], indirect=True)


def named(sample):
    return pb.Image(name=sample.name, digest=hashlib.sha256(sample.data).hexdigest())


@pytest.mark.parametrize("fault", FAULTS)
def test_a_damaged_sample_makes_no_result_and_an_upload_repairs_it(farm, fault, server):
    sample = image()
    client = farm.start("--role=api").client()
    client.upload(sample.data)
    doomed = client.submit(recipe(named(sample)))
    farm.damage(sample.data, fault)

    # The worker finds it.
    worker = farm.start("--role=worker")
    failed = client.wait(doomed.id)
    assert failed.error.code == StatusCode.DATA_LOSS.value[0] and fault in failed.error.message
    assert worker.events("a stored file is damaged")
    assert worker.metrics()["texsynth_file_errors_total"] == 1
    assert client.call("FindMissingImages", digests=[named(sample).digest]).digests
    assert not client.call("ListImages").images
    client.upload(sample.data)
    assert client.call("GetUsage").stored_bytes == len(sample.data)
    job = client.run(recipe(named(sample)))
    assert not job.cached and job.outputs == server.client().run(recipe()).outputs

    # A submission finds it.
    farm.damage(sample.data, fault)
    with refusal(StatusCode.FAILED_PRECONDITION, "UploadImage"):
        farm.restart().client().submit(recipe(named(sample), seed=1))


@pytest.mark.parametrize("inline", [False, True])
def test_sending_a_sample_again_repairs_it_for_the_jobs_that_wait(farm, inline):
    sample = image()
    waiting = farm.start("--role=api").client().submit(recipe(sample))
    farm.damage(sample.data, "changed")
    client = farm.restart("--role=api").client()
    client.submit(recipe(sample, seed=1)) if inline else client.upload(sample.data)
    assert client.call("GetUsage").stored_bytes == len(sample.data)
    farm.start("--role=worker")
    assert client.wait(waiting.id).state == pb.JOB_STATE_SUCCEEDED


@pytest.mark.parametrize("fault", FAULTS)
def test_a_request_whose_output_is_damaged_is_computed_again(farm, fault):
    client = farm.start().client()
    first = client.run(recipe())
    output = client.download(first.id)
    farm.damage(output, fault)
    client = farm.restart().client()
    second = client.run(recipe(), request_id="again")
    assert not second.cached and client.download(second.id) == output
    assert client.submit(recipe(), request_id="again").id == second.id
    assert len(client.call("ListJobs").jobs) == 2
    assert client.download(first.id) == output and client.run(recipe()).cached
    assert client.call("GetUsage").stored_bytes == len(image().data) + len(output)


@pytest.mark.parametrize("offset", [0, 1])
def test_a_download_withholds_the_end_of_a_changed_output_and_drops_its_entry(farm, offset):
    client = farm.start().client()
    job = client.run(large_recipe())
    output = client.download(job.id)
    farm.damage(output, "changed")
    client, received = farm.restart().client(), offset
    with refusal(StatusCode.DATA_LOSS, "submit the job again"):
        for message in client.call("DownloadOutput", job_id=job.id, offset=offset):
            received += len(message.chunk.data)
    assert received < len(output)
    assert not client.run(large_recipe()).cached and client.download(job.id) == output


@in_a_folder
def test_an_output_that_the_operator_restores_is_served_again(farm, tmp_path):
    client = farm.start().client()
    job = client.run(recipe())
    output = client.download(job.id)
    backup = {path: path.read_bytes() for path in tmp_path.glob("files/*/*/*")}
    farm.damage(output, "missing")
    http = Http(farm.restart("--http-listen=127.0.0.1:0").http_address)
    http.get(f"/v1/jobs/{job.id}/output").refused(500, "missing")
    for path, data in backup.items():
        path.write_bytes(data)
    assert http.get(f"/v1/jobs/{job.id}/output").body == output
    http.send("DELETE", f"/v1/jobs/{job.id}")
    wait_until(lambda: len(list(tmp_path.glob("files/*/*/*"))) == 1, "the output to go")


def by_command(address, source, output, size, seed):
    command_line.texsynth("run", source, *QUICK[:2], "--size", size, "--seed", seed, "--format",
                          "tga", "-o", f"{output}/", "--server", address)


def by_batch(address, source, output, size, seed):
    manifest = output.with_suffix(".json")
    manifest.write_text(json.dumps({"jobs": [{
        "sample": str(source), "method": "quilt", "size": size, "seed": seed, "format": "tga",
        "output": f"{output}/"}]}))
    command_line.texsynth("batch", manifest, "--server", address)


def by_python(address, source, output, size, seed):
    with texsynth.Client(address) as client:
        client.run(texsynth.Request(source, method="quilt", size=size, seed=seed, format="tga",
                                    request_id=output.name), f"{output}/")


@in_a_folder
@pytest.mark.parametrize("run", [by_command, by_batch, by_python])
def test_clients_send_damaged_samples_again_by_themselves(farm, run, server, tmp_path):
    maps = [command_line.sample(tmp_path / "rock" / f"rock_{role}.png", corner=9 * number)
            for number, role in enumerate(["color", "height", "roughness", "ao"])]

    def check(address, seed):
        for path in maps if seed else []:
            farm.damage(path.read_bytes(), "changed")
        ours, sound = tmp_path / f"ours{seed}", tmp_path / f"{tmp_path.name}-{seed}"
        run(address(), tmp_path / "rock", ours, 96, seed)
        run(server.address, tmp_path / "rock", sound, 96, seed)
        assert command_line.tree(ours) == command_line.tree(sound) != {}

    check(lambda: farm.start().address, 0)
    check(lambda: farm.restart().address, 1)
    # This replica has sound copies in memory, so only a new worker finds the damage.
    api = farm.restart("--role=api")
    worker = farm.start("--role=worker")
    run(api.address, tmp_path / "rock", tmp_path / "warm", 96, 9)
    assert worker.stop() == 0
    farm.start("--role=worker")
    check(lambda: api.address, 2)
    assert len(api.client().call("ListJobs", state=pb.JOB_STATE_FAILED).jobs) == 1


@in_a_folder
@pytest.mark.parametrize("run", [by_command, by_batch, by_python])
def test_clients_have_a_damaged_output_computed_again_by_themselves(farm, run, tmp_path):
    source = command_line.sample(tmp_path / "rock.png", side=256)
    run(farm.start().address, source, tmp_path / "first", 1200, 0)
    [output] = command_line.tree(tmp_path / "first").values()
    farm.damage(output, "changed")
    server = farm.restart()
    run(server.address, source, tmp_path / "second", 1200, 0)
    assert command_line.tree(tmp_path / "second") == command_line.tree(tmp_path / "first")
    assert [job.cached for job in server.client().call("ListJobs").jobs] == [False, True, False]
