"""Tokens, tenants and TLS."""
import hashlib

import grpc
import pytest
from grpc import StatusCode

from harness import (certificates, image, large_recipe, pb, recipe, refusal, slow_recipe,
                     wait_until)

TOKENS = """\ufeff# Saved by a Windows editor.\r
art   token-of-art\r
art   second-token-of-art\r
tools token-of-tools max-queued-jobs=1 max-stored-bytes=1MB  # A small share.\r
"""


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens").write_text(TOKENS, encoding="utf-8")
    return tmp_path / "tokens"


def test_every_rpc_wants_a_token_and_none_is_logged(start_server, tokens):
    server = start_server("--tokens", tokens, "--log-level=debug")
    service = pb.SubmitJobRequest.DESCRIPTOR.file.services_by_name["SynthesisService"]
    for token in (None, "token-of-ar", "token-of-art-and-more"):
        client = server.client(token)
        for rpc in service.methods_by_name:
            with refusal(StatusCode.UNAUTHENTICATED, "token"):
                client.upload(b"x") if rpc == "UploadImage" else list(client.call(rpc))
        assert client.serving()
    server.client("token-of-art").run(recipe())
    assert "token-of" not in server.log()
    assert server.metrics()["texsynth_authentication_failures_total"] == 3 * len(service.methods)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_token_file_may_be_in_any_unicode_encoding(start_server, tokens, encoding):
    tokens.write_text("# A lone CR ends it.\r\u00e9quipe token-of-art max-queued-jobs=7\r\n",
                      encoding)
    usage = start_server("--tokens", tokens).client("token-of-art").call("GetUsage")
    assert (usage.tenant, usage.max_queued_jobs) == ("\u00e9quipe", 7)


def test_only_a_comment_in_a_token_file_may_be_in_a_code_page(start_server, tokens):
    tokens.write_text("art token-of-art  # For Ren\u00e9e.\n", "cp1252")
    server = start_server("--tokens", tokens)
    assert server.client("token-of-art").call("GetUsage").tenant == "art"
    tokens.with_suffix(".new").write_text("\u00e9quipe token-of-art\n", "cp1252")
    tokens.with_suffix(".new").replace(tokens)
    assert "line 1 is not Unicode" in server.await_event("keeping the old tokens")["error"]


def test_tenants_see_nothing_of_each_other(start_server, tokens, store):
    server = start_server("--tokens", tokens, store=store)
    art, tools = server.client("token-of-art"), server.client("token-of-tools")
    job = art.run(recipe(), request_id="shared")
    assert server.client("second-token-of-art").get(job.id) == job
    for rpc in ("GetJob", "WatchJob", "CancelJob", "DeleteJob", "DownloadOutput"):
        with refusal(StatusCode.NOT_FOUND, job.id):
            list(tools.call(rpc, job_id=job.id))
    assert not tools.call("ListJobs").jobs
    digests = [hashlib.sha256(image().data).hexdigest(), job.outputs[0].digest]
    assert tools.call("FindMissingImages", digests=digests).digests == digests
    with refusal(StatusCode.FAILED_PRECONDITION, "holds no image"):
        tools.submit(recipe(pb.Image(digest=digests[0])))
    own = tools.run(recipe(), request_id="shared")
    assert own.id != job.id and not own.cached


def test_quotas_bind_only_their_tenant_and_a_backlog_starves_nobody(start_server, tokens):
    server = start_server("--tokens", tokens, "--workers=1")
    art, tools = server.client("token-of-art"), server.client("token-of-tools")
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "storage quota") as over:
        tools.upload(bytes(1_500_000))
    assert "grpc-retry-pushback-ms" not in dict(over.trailers)
    large = tools.wait(tools.submit(large_recipe()).id)
    assert "storage quota" in large.error.message

    blocker = art.start(slow_recipe())
    for seed in range(3):
        art.submit(slow_recipe(seed=seed), priority=100)
    job = tools.submit(recipe(), priority=-100)
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "queue is full"):
        tools.submit(recipe())
    art.call("CancelJob", job_id=blocker.id)
    assert tools.wait(job.id).state == pb.JOB_STATE_SUCCEEDED


def test_a_changed_token_file_takes_effect_and_a_broken_one_does_not(start_server, tokens):
    def replace(text):
        tokens.with_suffix(".new").write_text(text)
        tokens.with_suffix(".new").replace(tokens)

    server = start_server("--tokens", tokens)
    replace("art rotated-token\n")
    wait_until(lambda: len(server.events("tokens loaded")) == 2)
    with refusal(StatusCode.UNAUTHENTICATED, "token"):
        server.client("token-of-art").call("ListJobs")
    replace("a-token-without-its-tenant\n")
    assert "line 1" in server.await_event("keeping the old tokens")["error"]
    server.client("rotated-token").call("ListJobs")
    assert "without-its-tenant" not in server.log()
    assert server.metrics()['texsynth_reload_failures_total{file="tokens"}'] == 1


def test_tls_and_mutual_tls(start_server, tmp_path):
    def credentials(ca, identity=None):
        files = [ca / "ca.pem"]
        files += [identity / "client.key", identity / "client.pem"] if identity else []
        return grpc.ssl_channel_credentials(*(file.read_bytes() for file in files))

    ours, theirs = certificates(tmp_path / "ours"), certificates(tmp_path / "theirs")
    flags = ["--tls-cert", ours / "server.pem", "--tls-key", ours / "server.key"]
    tls = start_server(*flags)
    mutual = start_server(*flags, "--tls-client-ca", ours / "ca.pem")
    tls.client(credentials=credentials(ours)).run(recipe())
    mutual.client(credentials=credentials(ours, ours)).run(recipe())
    for server, wrong in [(tls, None), (mutual, credentials(ours)),
                          (mutual, credentials(ours, theirs))]:
        with refusal(StatusCode.UNAVAILABLE, ""):
            server.client(credentials=wrong).call("ListJobs")
