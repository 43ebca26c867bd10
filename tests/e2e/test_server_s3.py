"""S3's credentials, errors and outages."""
import collections

import pytest
from grpc import StatusCode

from faulty_s3 import DROP, FaultyS3, error
from harness import TIMEOUT, Server, certificates, image, pb, recipe, refusal, wait_until
from s3 import ACCESS_KEY, SECOND_KEY, SECOND_SECRET, SECRET, variables

MIB = 1 << 20
NO_KEYS = {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}


@pytest.fixture
def proxy(s3):
    with FaultyS3(s3) as faulty:
        yield faulty


@pytest.fixture
def serve(start_server, s3, proxy, tmp_path):
    """serve(*flags, **env) starts a server whose files go through the proxy to one bucket."""
    files = f"--files=s3://{s3.new_bucket()}"
    return lambda *flags, **env: start_server(files, *flags, store=f"sqlite:{tmp_path / 'db'}",
                                              env=variables(proxy.endpoint, **env))


def failed_start(tmp_path, bucket, env):
    server = Server(tmp_path / "failed.log", f"--files=s3://{bucket}", env=env)
    server.launch()
    return server.process.wait(TIMEOUT), server.log()


@pytest.mark.parametrize("bucket, env, code, text", [
    (None, {"AWS_SECRET_ACCESS_KEY": "a-wrong-5ecret"}, 1, "403 SignatureDoesNotMatch"),
    (None, {"AWS_REGION": "eu-west-1"}, 1, "AWS_REGION"),
    ("missing", {}, 1, "create the bucket"),
    (None, NO_KEYS, 2, "needs both an access key id and a secret")])
def test_wrong_settings_stop_the_start_and_are_named(bucket, env, code, text, s3, tmp_path):
    status, log = failed_start(tmp_path, bucket or s3.new_bucket(), {**s3.env, **env})
    assert status == code and text in log
    assert "5ecret" not in log and ACCESS_KEY not in log


def test_https_checks_the_certificate(start_server, s3, tmp_path):
    tls, bucket = certificates(tmp_path / "tls"), s3.new_bucket()
    with FaultyS3(s3, tls) as secure:
        status, log = failed_start(tmp_path, bucket, variables(secure.endpoint))
        assert status == 1 and "certificate" in log and not secure.requests
        env = variables(secure.endpoint, AWS_CA_BUNDLE=str(tls / "ca.pem"))
        start_server(f"--files=s3://{bucket}", env=env).client().run(recipe())
    assert len(s3.keys(bucket)) == 2


def test_a_credentials_file_is_read_again_and_never_logged(serve, proxy, tmp_path):
    def rotate(key, secret, token=""):
        (tmp_path / "next").write_text(f"[default]\naws_access_key_id = {key}\n"
                                       f"aws_secret_access_key = {secret}\n"
                                       f"aws_session_token = {token}\n")
        (tmp_path / "next").replace(tmp_path / "credentials")

    def signed_by(key, seed):
        client.run(recipe(seed=seed))
        return f"Credential={key}/" in proxy.requests[-1].headers["Authorization"]

    rotate(ACCESS_KEY, SECRET)
    server = serve("--log-level=debug", **NO_KEYS,
                   AWS_SHARED_CREDENTIALS_FILE=str(tmp_path / "credentials"))
    client = server.client()
    assert signed_by(ACCESS_KEY, 1)
    rotate(SECOND_KEY, "")
    assert signed_by(ACCESS_KEY, 2)
    assert len(server.events("keeping the old S3 credentials")) == 1
    assert server.metrics()['texsynth_reload_failures_total{file="s3_credentials"}'] == 1

    rotate(SECOND_KEY, "a-revoked-5ecret")
    job = client.submit(recipe(seed=3))
    assert "credentials are wrong" in server.await_event("waiting for the store")["error"]
    rotate(SECOND_KEY, SECOND_SECRET, "a/5ecret+token=")
    assert client.wait(job.id).state == pb.JOB_STATE_SUCCEEDED
    assert signed_by(SECOND_KEY, 4)
    headers = proxy.requests[-1].headers
    assert headers["x-amz-security-token"] == "a/5ecret+token="
    assert "x-amz-security-token" in headers["Authorization"]
    assert "5ecret" not in server.log() and "studio:" not in server.log()


def test_the_endpoint_may_come_from_a_services_section(serve, proxy, s3, tmp_path):
    (tmp_path / "config").write_text(
        f"[default]\nendpoint_url = {s3.endpoint}\nservices = ours\n"
        f"[services ours]\ns3 =\n  endpoint_url = {proxy.endpoint}\n")
    serve(AWS_ENDPOINT_URL_S3="", AWS_ENDPOINT_URL="", AWS_CONFIG_FILE=str(tmp_path / "config"))
    assert proxy.requests


def test_each_request_is_repeated_through_throttling_and_passing_errors(serve, proxy):
    server = serve()
    faults = [error(503, "SlowDown"), error(500, "InternalError"), error(400, "RequestTimeout"),
              (502, b"<html>"), error(429, "TooManyRequests"), (504, b""), DROP]
    tries = collections.Counter()

    def fault(request):
        tries[request[:2]] += 1
        if tries[request[:2]] > 2:
            return None
        if request.method == "POST":  # S3 may answer these with 200 and still fail.
            return error(200, "InternalError")
        faults.append(faults.pop(0))
        return faults[-1]

    proxy.fault = fault
    client = server.client()
    sample = pb.Image(name="water.png", digest=client.upload(image().data + bytes(17 * MIB)))
    proxy.fault = lambda request: None
    assert [request.length // MIB for request in proxy.requests
            if "partNumber" in request.path] == [8] * 6 + [1] * 3

    tries.clear()
    proxy.fault = fault
    client.run(recipe(sample))
    assert not server.events("waiting for the store")
    assert server.metrics()["texsynth_file_errors_total"] == 0


@pytest.mark.parametrize("fault, tries, code, text", [
    (error(500, "InternalError"), 5, StatusCode.UNAVAILABLE, "500 InternalError"),
    (error(403, "AccessDenied"), 1, StatusCode.UNAVAILABLE, "lack a permission"),
    (error(403, "QuotaExceeded"), 1, StatusCode.RESOURCE_EXHAUSTED, "bucket of the server's")])
def test_an_error_that_lasts_ends_the_call_and_stores_nothing(fault, tries, code, text, serve,
                                                              proxy):
    client = serve().client()
    proxy.requests.clear()
    proxy.fault = lambda request: fault if request.method == "PUT" else None
    with refusal(code, text):
        client.upload(b"sample")
    assert [request.method for request in proxy.requests].count("PUT") == tries
    assert client.call("GetUsage").stored_bytes == 0


def test_an_outage_delays_jobs_and_deletions_but_fails_neither(serve, proxy):
    server = serve("--keep-images-seconds=1")
    client = server.client()
    old = client.run(recipe())
    [old_path] = {request.path for request in proxy.requests
                  if request.length == old.outputs[0].size_bytes}
    proxy.fault = lambda request: error(500, "InternalError")
    job = client.submit(recipe(seed=1))
    client.call("DeleteJob", job_id=old.id)
    server.await_event("waiting for the store", job=job.id)
    server.await_event("cannot delete files")
    assert server.http("/readyz")[0] == 200 and server.metrics()["texsynth_file_errors_total"] > 0
    proxy.fault = lambda request: None
    proxy.requests.clear()
    done = client.wait(job.id)
    assert (done.state, done.attempts) == (pb.JOB_STATE_SUCCEEDED, 1)
    wait_until(lambda: ("DELETE", old_path) in [request[:2] for request in proxy.requests])


def test_a_worker_that_waits_for_a_silent_s3_still_hands_its_job_back(serve, s3, proxy):
    server = serve()
    client = server.client()
    client.upload(image().data)
    with s3.frozen():
        proxy.requests.clear()
        job = client.submit(recipe())
        wait_until(lambda: any(request.method == "PUT" for request in proxy.requests))
        assert server.stop() == 0
    assert server.events("job handed back", job=job.id)
    assert serve().client().wait(job.id).state == pb.JOB_STATE_SUCCEEDED
