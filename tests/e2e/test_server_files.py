"""Files in a folder and in S3 alike, and what a tenant can see and free of them."""
import contextlib
import hashlib
import queue
import random
import resource
import sqlite3
import types

import pytest
from grpc import StatusCode

from harness import (TIMEOUT, Server, image, large_recipe, pb, recipe, refusal, slow_recipe,
                     wait_until)

MIB = 1 << 20


@pytest.fixture(params=["folder", "s3"])
def place(request, tmp_path):
    """`flag` and `env` name it, `names()` lists its files, and `add(name)` puts one there."""
    if request.param == "s3":
        s3 = request.getfixturevalue("s3")
        bucket = s3.new_bucket()
        return types.SimpleNamespace(
            flag=f"--files=s3://{bucket}/farm/", env=s3.env,
            names=lambda: {key.removeprefix("farm/") for key in s3.keys(bucket)},
            add=lambda name: s3.request("PUT", f"{bucket}/farm/{name}"))
    folder = tmp_path / "files"
    return types.SimpleNamespace(
        flag=f"--files=dir:{folder}", env={},
        names=lambda: {str(path.relative_to(folder)) for path in folder.glob("*/*/*")},
        add=lambda name: (folder / name).touch())


def test_files_pass_between_replicas_and_never_through_the_database(start_server, postgres, place):
    store = postgres.new_store()
    client = start_server("--role=api", place.flag, store=store, env=place.env).client()
    start_server("--role=worker", place.flag, store=store, env=place.env)

    # Both take more than one of S3's parts. A decoder ignores what follows a PNG's end.
    sample = image("herbs.png").data + random.Random(0).randbytes(9 * MIB)
    digest = client.upload(sample, piece=700_001)
    large = large_recipe()
    large.samples[0].maps[0].image.digest = digest
    large.size.width = 2400
    job = client.run(large)
    output = client.download(job.id)
    assert len(output) > 8 * MIB
    rest = client.call("DownloadOutput", job_id=job.id, offset=len(output) - MIB - 1)
    assert b"".join(message.chunk.data for message in rest) == output[-MIB - 1:]
    assert client.call("GetUsage").stored_bytes == len(sample) + len(output)
    assert (len(place.names()), postgres.sql("SELECT count(*) FROM chunks", store)) == (2, "0")

    client.call("DeleteJob", job_id=job.id)
    client.call("DeleteImage", digest=digest)
    wait_until(lambda: not place.names(), "the files to go")


def test_what_a_crash_leaves_is_collected_and_nothing_else(start_server, place, tmp_path):
    neighbour = start_server(place.flag, store=f"sqlite:{tmp_path / 'other.db'}", env=place.env)
    others_job = neighbour.client().run(recipe())
    others = place.names()
    store = f"sqlite:{tmp_path / 'store.db'}"
    server = start_server(place.flag, store=store, env=place.env)
    job = server.client().run(recipe())
    beside = min(place.names() - others).rsplit("/", 1)
    place.add(f"{beside[0]}/notes.txt")
    kept = place.names()

    pieces = queue.SimpleQueue()
    upload = server.client().stub.UploadImage.future(iter(pieces.get, None), timeout=TIMEOUT)
    for _ in range(10):
        pieces.put(pb.UploadImageRequest(data=bytes(MIB)))
    wait_until(lambda: place.names() > kept, "the upload to reach the storage")
    server.kill()
    pieces.put(None)
    assert upload.exception()
    # As if the database had crashed too, and forgotten a file.
    place.add(f"{beside[0]}/{beside[1][:-6]}abcdef")
    with contextlib.closing(sqlite3.connect(tmp_path / "store.db")) as database:  # An hour later.
        database.executescript("UPDATE files SET keep_until = 1 WHERE digest IS NULL")

    client = start_server(place.flag, "--keep-orphans-seconds=1", store=store,
                          env=place.env).client()
    wait_until(lambda: place.names() == kept, "the orphans to go")
    assert client.call("GetUsage").stored_bytes == len(image().data) + job.outputs[0].size_bytes
    assert client.download(job.id) == neighbour.client().download(others_job.id)


def test_an_output_is_written_once_however_long_the_database_is_away(start_server, postgres,
                                                                     tmp_path):
    server = start_server(f"--files=dir:{tmp_path / 'files'}", store=postgres.new_store())
    client = server.client()
    job = client.start(slow_recipe(64))
    server.pause()
    postgres.stop()
    try:
        server.resume()
        wait_until(lambda: len(server.events("waiting for the store")) >= 3
                   or server.events("job succeeded"), "the worker to try again")
    finally:
        postgres.start()
    server.await_event("job succeeded")
    assert len(list(tmp_path.glob("files/*/*/*"))) == 2  # With the sample.
    assert client.download(job.id)


def test_files_stay_readable_and_deletable_when_the_flag_changes(start_server, place, tmp_path):
    store, outputs = f"sqlite:{tmp_path / 'store.db'}", {}
    for flags in ([], [place.flag], [f"--files=dir:{tmp_path / 'newer'}"], []):
        server = start_server(*flags, store=store, env=place.env)
        client = server.client()
        assert {job: client.download(job) for job in outputs} == outputs
        if len(outputs) < 3:
            job = client.run(recipe(seed=len(outputs)))
            outputs[job.id] = client.download(job.id)
            assert server.stop() == 0
    assert len(place.names()) == 1
    for job in outputs:
        client.call("DeleteJob", job_id=job)
    wait_until(lambda: not place.names(), "the output to go")


def test_a_store_in_memory_takes_its_files_with_it(start_server, place):
    server = start_server(place.flag, env=place.env)
    server.client().run(recipe())
    assert len(place.names()) == 2
    assert server.stop() == 0 and not place.names()


def test_a_folder_without_room_fails_the_write_and_keeps_nothing(start_server, tmp_path):
    server = start_server(f"--files=dir:{tmp_path / 'files'}")
    client = server.client()
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (3 * MIB, 3 * MIB))
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "disk of the server's files is full"):
        client.upload(bytes(4 * MIB))
    assert "disk" in client.wait(client.submit(large_recipe()).id).error.message
    wait_until(lambda: len(list(tmp_path.glob("files/*/*/*"))) == 1, "all but the sample to go")
    client.run(recipe())


@pytest.mark.parametrize("value, text", [
    ("files", "dir:PATH or s3://"), ("dir:", "dir:PATH or s3://"),
    ("https://key:5ecret@example.com/bucket", "dir:PATH or s3://"),
    ("dir:/dev/null", "not a folder"), ("dir:/no/such/folder", "not a folder")])
def test_a_faulty_flag_is_bad_usage(value, text, tmp_path):
    server = Server(tmp_path / "log", f"--files={value}")
    server.launch()
    assert server.process.wait(TIMEOUT) == 2
    assert text in server.log() and "5ecret" not in server.log()


def test_a_tenant_sees_its_usage_and_frees_a_refused_jobs_upload(start_server, tmp_path):
    sample = image("herbs.png").data
    quota = len(sample) + 1000
    (tmp_path / "tokens").write_text(
        f"art token-of-the-artists max-stored-bytes={quota}\ntools token-of-the-tools")
    server = start_server(f"--tokens={tmp_path / 'tokens'}", "--workers=1")
    art, tools = server.client("token-of-the-artists"), server.client("token-of-the-tools")
    digest = art.upload(sample)
    with refusal(StatusCode.INVALID_ARGUMENT, ""):
        art.submit(recipe(pb.Image(name="herbs.png", digest=digest), size=100_000))
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "delete jobs or images"):
        art.submit(recipe())
    assert art.call("GetUsage") == pb.GetUsageResponse(
        tenant="art", stored_bytes=len(sample), max_stored_bytes=quota, images=1,
        image_bytes=len(sample), max_queued_jobs=10_000)

    running = tools.start(slow_recipe())
    tools.submit(slow_recipe(seed=1))
    usage = tools.call("GetUsage")
    assert (usage.queued_jobs, usage.running_jobs, usage.images) == (1, 1, 1)
    [needed] = tools.call("ListImages").images
    assert needed.in_use and needed.expire_time.seconds > running.create_time.seconds
    with refusal(StatusCode.FAILED_PRECONDITION, "still needs"):
        tools.call("DeleteImage", digest=needed.digest)
    with refusal(StatusCode.NOT_FOUND, digest):
        tools.call("DeleteImage", digest=digest)
    wait_until(lambda: server.metrics().items() >= {
        "texsynth_tenants": 2,
        'texsynth_stored_bytes{tenant="art"}': len(sample),
        'texsynth_stored_bytes{tenant="tools"}': needed.size_bytes,
        'texsynth_tenant_queued_jobs{tenant="tools"}': 1,
        'texsynth_tenant_running_jobs{tenant="tools"}': 1}.items(), "the metrics")

    art.call("DeleteImage", digest=digest)
    assert art.call("GetUsage").stored_bytes == 0
    art.submit(recipe())


def test_a_replica_notices_that_another_has_deleted_an_image(start_server, store):
    one, other = (start_server(store=store).client() for _ in range(2))
    data = image().data
    named = pb.Image(name="water.png", digest=one.upload(data))
    one.run(recipe(named))
    other.call("DeleteImage", digest=named.digest)
    other.upload(data)
    one.run(recipe(named, seed=1))
    other.call("DeleteImage", digest=named.digest)
    one.run(recipe(seed=2))  # Inline.
    one.run(recipe(named, seed=3))
    other.call("DeleteImage", digest=named.digest)
    with refusal(StatusCode.FAILED_PRECONDITION, "send it with UploadImage"):
        one.submit(recipe(named, seed=4))


def test_images_are_listed_in_pages(start_server):
    client = start_server().client()
    digests = sorted(client.upload(bytes(size)) for size in range(1, 7))
    pages, token = [], ""
    while token or not pages:
        page = client.call("ListImages", page_size=3, page_token=token)
        pages.append([entry.digest for entry in page.images])
        token = page.next_page_token
        assert all(entry.digest == hashlib.sha256(bytes(entry.size_bytes)).hexdigest()
                   for entry in page.images)
    assert pages == [digests[:3], digests[3:]]
    with refusal(StatusCode.INVALID_ARGUMENT, "page_token"):
        client.call("ListImages", page_token="\0")
    with refusal(StatusCode.INVALID_ARGUMENT, "64 lower-case hex digits"):
        client.call("DeleteImage", digest="a.png")
