"""What a release stored opens whole in today's server."""
import hashlib

import grpc
import pytest

from harness import recipe, refusal
from postgres import wait_until
from releases import pin_id
from stock_stubs import pb
from stores import STORES, TOKENS, as_dict, list_jobs, restore, write_tokens

JOB_FIELDS = ("id state settings progress method size outputs tiled_preview warnings error cached"
              " attempts create_time start_time end_time").split()
UNFINISHED = (pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING)


@pytest.fixture(params=STORES, ids=pin_id)
def released(request, tmp_path):
    needs_postgres = request.param.name.startswith("postgresql")
    postgres = request.getfixturevalue("postgres") if needs_postgres else None
    return restore(request.param, tmp_path, postgres)


@pytest.fixture
def serve(released, start_server, tmp_path):
    """serve(*flags) starts a server on the store, and gives it with a client for each tenant."""
    def start(*flags, env=None):
        server = start_server("--tokens", write_tokens(tmp_path), *released.flags, *flags,
                              store=released.url, env=env)
        return server, {tenant: server.client(token) for tenant, token in TOKENS.items()}
    return start


def assert_unchanged(job, before):
    """Fields that the release did not have may be filled in."""
    now, then = as_dict(job), as_dict(before)
    for field in {*JOB_FIELDS, *then}:
        # The job that was running goes back to the queue at some moment.
        if before.state != pb.JOB_STATE_RUNNING or field not in ("state", "progress"):
            assert now.get(field) == then.get(field), (before.settings.request_id, field)


def assert_outputs_download(client, job):
    previews = [job.tiled_preview] if job.HasField("tiled_preview") else []
    for output in [*job.outputs, *job.attachments, *previews]:
        data = client.download(job.id, output.name)
        assert (len(data), hashlib.sha256(data).hexdigest()) == (output.size_bytes, output.digest)
        offset = len(data) * 3 // 4
        rest = client.call("DownloadOutput", job_id=job.id, name=output.name, offset=offset)
        assert b"".join(message.chunk.data for message in rest) == data[offset:]


def delete_everything(client):
    for job in list_jobs(client):
        client.call("DeleteJob", job_id=job.id)
    images = client.call("ListImages").images
    assert client.call("GetUsage").stored_bytes == sum(one.size_bytes for one in images) > 0
    for one in images:
        client.call("DeleteImage", digest=one.digest)
    assert client.call("GetUsage").stored_bytes == 0


def test_jobs_and_outputs_are_unchanged_also_after_a_restart(released, serve):
    assert len({job.state for jobs in released.jobs.values() for job in jobs}) == 5
    for _ in range(2):
        server, clients = serve("--role=api")
        for tenant, client in clients.items():
            for job, before in zip(list_jobs(client), released.jobs[tenant], strict=True):
                assert_unchanged(job, before)
                assert_unchanged(client.get(before.id), before)
                assert_outputs_download(client, before)
        assert server.stop() == 0


def test_labels_tenants_and_request_ids_still_find_their_jobs(released, serve):
    _, clients = serve("--role=api")
    art, tools = clients["art"], clients["tools"]

    def names(client, **filters):
        return [job.settings.request_id for job in list_jobs(client, **filters)]

    labels = released.job("plain").settings.labels
    assert names(art, labels=labels) == ["queued-material", "cancelled", "plain"]
    assert names(art, labels={"level": "castle"}, state=pb.JOB_STATE_SUCCEEDED) == [
        "material", "plain"]
    assert names(tools, labels=labels) == ["warned"]
    with refusal(grpc.StatusCode.NOT_FOUND, ""):
        tools.get(released.job("plain").id)

    for tenant, client in clients.items():
        for job in released.jobs[tenant]:
            name = job.settings.request_id
            assert client.submit(released.recipes[name], request_id=name).id == job.id
    with refusal(grpc.StatusCode.ALREADY_EXISTS, "plain"):
        art.submit(recipe(), request_id="plain")


def test_unfinished_jobs_finish_and_uploads_serve_new_ones(released, serve):
    _, clients = serve("--workers=2")
    for tenant, client in clients.items():
        for before in released.jobs[tenant]:
            if before.state not in UNFINISHED:
                continue
            job = client.wait(before.id)
            assert (job.state, job.attempts) == (pb.JOB_STATE_SUCCEEDED, before.attempts + 1), job
            assert_outputs_download(client, job)
            again = client.run(released.recipes[job.settings.request_id], bypass_cache=True)
            assert job.outputs == again.outputs

        for name, digest in released.uploads[tenant].items():
            job = client.run(recipe(pb.Image(name=name, digest=digest), 40))
            assert list_jobs(client)[0].id == job.id

    unused = released.uploads["art"]["unused.png"]
    assert clients["tools"].call("FindMissingImages", digests=[unused]).digests == [unused]


def test_old_files_stay_readable_and_counted_beside_those_in_s3(released, serve, s3):
    bucket = s3.new_bucket()
    _, clients = serve(f"--files=s3://{bucket}", env=s3.env)
    for tenant, client in clients.items():
        for before in released.jobs[tenant]:
            assert_outputs_download(client, client.wait(before.id))
        for name, digest in released.uploads[tenant].items():
            assert_outputs_download(client, client.run(recipe(pb.Image(name=name, digest=digest))))
    assert s3.keys(bucket)

    for client in clients.values():
        delete_everything(client)


def test_deleting_everything_frees_all_that_was_stored(released, serve, tmp_path):
    _, clients = serve("--role=api")
    for client in clients.values():
        delete_everything(client)
    wait_until(lambda: not any(path.is_file() for path in (tmp_path / "released-files").rglob("*")),
               "the folder to be emptied")


def test_deleting_a_job_leaves_the_outputs_that_a_cached_one_shares(released, serve):
    _, clients = serve("--role=api")
    first, cached = released.job("plain"), released.job("cached")
    assert cached.cached and cached.outputs == first.outputs
    clients["art"].call("DeleteJob", job_id=first.id)
    assert first.id not in [job.id for job in list_jobs(clients["art"])]
    assert_outputs_download(clients["art"], cached)
