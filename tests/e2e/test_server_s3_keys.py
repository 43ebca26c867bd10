"""Temporary keys for S3, from a web identity and from a container's endpoint."""
import itertools
import time
import types

import pytest
from grpc import StatusCode

from faulty_s3 import FaultyS3, error
from harness import TIMEOUT, Server, pb, recipe, refusal, wait_until
from key_service import KeyService
from s3 import variables


@pytest.fixture(params=["web identity", "container"])
def cloud(request, s3, tmp_path):
    """`keys` issues keys, and S3 behind `proxy` refuses those that have expired or are unknown."""
    with KeyService(tmp_path / "token") as keys, FaultyS3(s3) as proxy:
        def check(sent):
            end = keys.sessions.get(sent.headers["x-amz-security-token"], 0)
            return None if time.time() < end else error(400, "ExpiredToken")

        proxy.fault = check
        yield types.SimpleNamespace(
            keys=keys, proxy=proxy, flag=f"--files=s3://{s3.new_bucket()}",
            env=variables(proxy.endpoint, AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY="",
                          **keys.variables(request.param)))


def test_keys_are_asked_for_once_and_again_when_they_are_revoked(cloud, start_server):
    server = start_server(cloud.flag, "--log-level=debug", env=cloud.env)
    client = server.client()
    for job in [client.submit(recipe(seed=seed)) for seed in range(4)]:
        assert client.wait(job.id).state == pb.JOB_STATE_SUCCEEDED
    assert cloud.keys.requests == 1
    cloud.keys.sessions.clear()
    cloud.keys.rotate("the.next.5ecret")
    client.run(recipe(seed=4))
    assert cloud.keys.requests == 2 and "5ecret" not in server.log()


def test_keys_are_renewed_before_their_end_and_kept_while_that_fails(cloud, start_server):
    cloud.keys.life = 20
    server = start_server(cloud.flag, env=cloud.env)
    client, numbers = server.client(), itertools.count()

    def upload_until(condition):
        def step():
            client.upload(b"sample %d" % next(numbers))
            time.sleep(0.2)
            return condition()

        wait_until(step)

    cloud.keys.fault = 500, "5ecret"
    upload_until(lambda: server.events("keeping the old S3 credentials"))
    cloud.keys.fault = None
    upload_until(lambda: len(cloud.keys.sessions) == 2)
    first, second = cloud.keys.sessions
    assert cloud.proxy.requests[-1].headers["x-amz-security-token"] == second
    assert cloud.keys.sessions[second] - cloud.keys.life < cloud.keys.sessions[first]
    metrics = server.metrics()
    assert metrics["texsynth_file_errors_total"] == 0 and "5ecret" not in server.log()
    assert metrics['texsynth_reload_failures_total{file="s3_credentials"}'] == 1


def test_jobs_wait_while_keys_have_expired_and_no_new_ones_come(cloud, start_server):
    cloud.keys.life = 2
    server = start_server(cloud.flag, env=cloud.env)
    client = server.client()
    client.run(recipe())
    cloud.keys.fault = 503, ""
    wait_until(lambda: time.time() > max(cloud.keys.sessions.values()) + 0.5)
    with refusal(StatusCode.UNAVAILABLE, "no keys for S3"):
        client.upload(b"sample")
    job = client.submit(recipe(seed=1))
    server.await_event("waiting for the store", job=job.id)
    cloud.keys.life, cloud.keys.fault = 3600, None
    assert client.wait(job.id).state == pb.JOB_STATE_SUCCEEDED


@pytest.mark.parametrize("change, text", [
    ({"token": "another 5ecret"}, "400 InvalidIdentityToken"),
    ({"fault": (200, '["5ecret"]')}, "no usable keys"),
    ({"life": -60}, "clock")])
def test_a_service_that_gives_no_keys_stops_the_start_and_is_named(change, text, cloud, tmp_path):
    vars(cloud.keys).update(change)
    server = Server(tmp_path / "log", cloud.flag, env=cloud.env)
    server.launch()
    assert server.process.wait(TIMEOUT) == 1
    assert text in server.log() and "5ecret" not in server.log() and not cloud.proxy.requests
