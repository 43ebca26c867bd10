"""Every RPC, through a stock client with default limits."""
import hashlib
import io
import random

import grpc
import PIL.Image
import pytest
from google.protobuf.duration_pb2 import Duration
from grpc import StatusCode

from harness import SAMPLES, image, large_recipe, pb, recipe, refusal, slow_recipe

MIB = 1 << 20


@pytest.fixture
def client(server):
    return server.client()


def noise(side):
    """A PNG that does not compress."""
    pixels = random.Random(side).randbytes(side * side * 3)
    file = io.BytesIO()
    PIL.Image.frombytes("RGB", (side, side), pixels).save(file, "PNG")
    return image("noise.png", file.getvalue())


def test_synthesize_streams_states_and_then_an_output_of_over_4_mib(client):
    events = list(client.call("Synthesize", recipe=large_recipe()))
    kinds = [event.WhichOneof("event") for event in events]
    assert kinds == ["job"] * kinds.count("job") + ["chunk"] * kinds.count("chunk")
    assert max(event.ByteSize() for event in events) < MIB
    job = events[kinds.count("job") - 1].job
    data = b"".join(event.chunk.data for event in events)
    assert len(data) == job.outputs[0].size_bytes > 4 * MIB
    assert hashlib.sha256(data).hexdigest() == job.outputs[0].digest
    assert PIL.Image.open(io.BytesIO(data)).size == (1200, 1200)

    for offset in (0, 1, 1_000_000, 2_345_678, len(data)):
        messages = list(client.call("DownloadOutput", job_id=job.id, offset=offset))
        assert messages[0].output == job.outputs[0] and messages[0].chunk.offset == offset
        assert b"".join(message.chunk.data for message in messages) == data[offset:]
    with refusal(StatusCode.OUT_OF_RANGE, "offset"):
        list(client.call("DownloadOutput", job_id=job.id, offset=len(data) + 1))


def test_a_finished_job_reports_its_options_times_and_outputs(client):
    job = client.run(recipe(seed=1, tiled_preview=True), labels={"level": "ダンジョン"})
    assert job == client.get(job.id)
    assert job.method.quilt.patch_size > 0
    assert (job.size.width, job.progress.fraction, job.attempts) == (96, 1, 1)
    assert job.settings.labels["level"] == "ダンジョン"
    times = [time.ToMicroseconds() for time in (job.create_time, job.start_time, job.end_time)]
    assert times == sorted(times)
    assert [(output.name, output.format) for output in job.outputs] == [
        ("water.png", pb.FORMAT_PNG)]
    assert len(client.download(job.id, job.tiled_preview.name)) == job.tiled_preview.size_bytes
    with refusal(StatusCode.NOT_FOUND, "other.png"):
        client.download(job.id, "other.png")


def test_an_upload_is_named_by_its_digest_and_gives_what_inline_data_gives(client):
    data = noise(700).data
    digest = hashlib.sha256(data).hexdigest()
    by_digest = recipe(pb.Image(name="noise.png", digest=digest))
    assert client.call("FindMissingImages", digests=[digest]).digests == [digest]
    with refusal(StatusCode.FAILED_PRECONDITION, digest):
        client.submit(by_digest)
    assert client.upload(data, piece=300_001) == client.upload(data) == digest
    assert client.call("FindMissingImages", digests=[digest]).digests == []
    first = client.run(by_digest)
    assert client.run(recipe(noise(700)), bypass_cache=True).outputs == first.outputs


def test_an_identical_recipe_is_answered_from_the_cache_unless_bypassed(client):
    first = client.run(recipe(seed=2))
    again = client.submit(recipe(seed=2), priority=3)
    assert (first.cached, again.cached, again.state) == (False, True, pb.JOB_STATE_SUCCEEDED)
    assert again.id != first.id and again.method == first.method
    assert client.download(again.id) == client.download(first.id)
    events = list(client.call("Synthesize", recipe=recipe(seed=2)))
    assert events[0].job.cached and events[1].chunk.data == client.download(first.id)
    assert not client.run(recipe(seed=2), bypass_cache=True).cached
    assert not client.run(recipe(seed=3)).cached


def test_a_request_id_makes_a_retry_return_the_same_job(client):
    job = client.run(recipe(seed=4), request_id="retried")
    assert client.submit(recipe(seed=4), request_id="retried") == job
    with refusal(StatusCode.ALREADY_EXISTS, job.id):
        client.submit(recipe(seed=5), request_id="retried")


def test_pages_cover_every_job_once_and_stay_under_1_mib(client):
    labels = {f"{n:064}": "x" * 256 for n in range(32)}
    client.run(recipe(seed=6))
    ids = [client.submit(recipe(seed=6), labels=labels).id for _ in range(110)]
    listed, token = [], None
    while token != "":
        page = client.call("ListJobs", page_size=1000, page_token=token, labels=labels)
        assert page.ByteSize() < MIB
        listed += [job.id for job in page.jobs]
        token = page.next_page_token
    assert listed == ids[::-1]
    assert len(client.call("ListJobs", page_size=3).jobs) == 3
    assert not client.call("ListJobs", state=pb.JOB_STATE_FAILED, labels=labels).jobs
    with refusal(StatusCode.INVALID_ARGUMENT, "page_token"):
        client.call("ListJobs", page_token="nonsense")


def test_progress_rises_and_cancel_stops_the_computation(server, client):
    stream = client.call("Synthesize", recipe=slow_recipe(512))
    fractions = []
    while len(set(fractions)) < 3:
        event = next(stream)
        assert not event.HasField("preview"), "nobody asked for one"
        job = event.job
        fractions.append(job.progress.fraction)
    assert fractions == sorted(fractions) and job.progress.stage
    with refusal(StatusCode.FAILED_PRECONDITION, "has not ended"):
        client.download(job.id)
    assert client.call("CancelJob", job_id=job.id).job.state == pb.JOB_STATE_CANCELLED
    with refusal(StatusCode.CANCELLED, job.id):
        list(stream)
    server.await_event("job stopped", job=job.id)


def test_previews_stream_until_the_job_is_deleted(client):
    stream = client.call("Synthesize", recipe=slow_recipe(512),
                         settings=pb.JobSettings(previews=True))
    job_id = next(stream).job.id
    png = next(event.preview.png for event in stream if event.HasField("preview"))
    assert max(PIL.Image.open(io.BytesIO(png)).size) <= 256
    client.call("DeleteJob", job_id=job_id)
    with refusal(StatusCode.NOT_FOUND, job_id):
        list(stream)


def test_a_job_past_its_time_limit_fails_with_that_reason(client):
    settings = pb.JobSettings(time_limit=Duration(nanos=50_000_000))
    with refusal(StatusCode.DEADLINE_EXCEEDED, "time limit of 0.05 s"):
        list(client.call("Synthesize", recipe=slow_recipe(), settings=settings))


def test_a_file_that_breaks_after_its_header_fails_the_job_by_name(client):
    data = bytearray((SAMPLES / "herbs.png").read_bytes())
    data[5000:6000] = bytes(1000)
    job = client.wait(client.submit(recipe(image("torn.png", bytes(data)))).id)
    assert (job.state, job.error.code) == (pb.JOB_STATE_FAILED, 3)
    assert "torn.png" in job.error.message


@pytest.mark.parametrize("rpc", ["GetJob", "CancelJob", "DeleteJob", "WatchJob", "DownloadOutput"])
def test_an_unknown_job_is_not_found(client, rpc):
    for job_id in ("", "0" * 20, "a\0'\"", "木" * 100_000):
        with refusal(StatusCode.NOT_FOUND, "no job"):
            list(client.call(rpc, job_id=job_id))


def quilt(**options):
    return pb.Method(quilt=pb.QuiltOptions(**options))


@pytest.mark.parametrize("bad, settings, named", [
    (pb.Recipe(), {}, "sample"),
    (recipe(image("notes.png", b"\xff\0 not an image")), {}, "notes.png"),
    (recipe(image("empty.png", b"")), {}, "empty"),
    (recipe(pb.Image(name="nothing.png")), {}, "samples[0].maps[0].image has no content"),
    (recipe(pb.Image(digest="ABC")), {}, "64 lower-case hex"),
    (recipe(image("x" * 300, b"")), {}, "name has 300 bytes"),
    (recipe(size=0), {}, "size"),
    (recipe(size=4_000_000_000), {}, "16384"),
    (recipe(method=quilt(patch_size=500)), {}, "patch_size"),
    (recipe(method=quilt(tolerance=float("nan"))), {}, "tolerance"),
    (recipe(method=pb.Method(quilt=pb.QuiltOptions.FromString(b"\xf8\x07\x01"))), {},
     "recipe.method.quilt has a field number 127"),
    (recipe(tiling=9), {}, "tiling is 9"),
    (recipe(weights=[pb.RoleWeight(weight=1)]), {}, "a role in weights is unspecified"),
    (recipe(), {"priority": 101}, "priority is 101"),
    (recipe(), {"request_id": "a\0"}, "request_id"),
    (recipe(), {"labels": {"k": "v" * 257}}, "label k"),
    (recipe(), {"time_limit": Duration(seconds=-1)}, "time_limit"),
    (recipe(), {"time_limit": Duration(seconds=10**11)}, "at most 3600 s"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_input_is_refused_by_name(client, bad, settings, named):
    with refusal(StatusCode.INVALID_ARGUMENT, named):
        client.submit(bad, **settings)


def test_list_methods_gives_options_and_limits(client):
    answer = client.call("ListMethods")
    method = next(method for method in answer.methods if method.name == "quilt")
    options = {option.name: option for option in method.options}
    assert "tiling" in method.abilities and method.revision > 0
    assert (options["patch_size"].type, options["patch_size"].default_value) == ("integer", "")
    assert options["tolerance"].min <= float(options["tolerance"].default_value)
    assert (answer.limits.max_sample_side, answer.limits.max_output_side) == (8192, 16384)
    assert answer.limits.memory_budget_bytes > 0 and answer.version


def test_a_cancelled_upload_ends_and_harms_nothing(client):
    def pieces():
        yield pb.UploadImageRequest(data=bytes(2 * MIB))
        raise OSError("the client's disk failed")

    with pytest.raises(grpc.RpcError):
        client.stub.UploadImage(pieces(), **client.options)
    assert client.serving()
