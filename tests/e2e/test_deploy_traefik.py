"""Two replicas behind a real Traefik with the shipped configuration, all on loopback."""
import contextlib
import json
import shutil
import ssl
import subprocess
import time
import types

import grpc
import pytest

import command_line
from command_line import QUICK
from harness import (ROOT, Client, certificates, environment, image, large_recipe, pb, recipe,
                     refusal, slow_recipe, wait_until)
from http_client import Http
from postgres import free_port

import texsynth  # From the path that command_line adds.

TRAEFIK = shutil.which("traefik")
TOKEN = "token-of-the-artists"
HOSTS = {"one.example.com": "127.0.0.2", "two.example.com": "127.0.0.3"}
pytestmark = pytest.mark.skipif(not TRAEFIK, reason="needs Traefik 3 on PATH")


@pytest.fixture
def front(start_server, postgres, tmp_path):
    keys, store = certificates(tmp_path / "traefik"), postgres.new_store()
    (tmp_path / "tokens").write_text(f"art {TOKEN}")
    ports = {usual: str(free_port()) for usual in ("50051", "8080", "9090", "443")}
    replicas = [start_server(f"--listen={host}:{ports['50051']}",
                             f"--http-listen={host}:{ports['8080']}",
                             f"--ops-listen={host}:{ports['9090']}", "--tokens",
                             tmp_path / "tokens", "--max-image-bytes=8MB", "--lease-seconds=2",
                             "--max-attempts=20", store=store) for host in HOSTS.values()]
    address = f"127.0.0.1:{ports['443']}"
    for shipped in (ROOT / "deploy/traefik").iterdir():
        text = shipped.read_text().replace('":443"', address)
        for usual, ours in {**{f":{a}\n": f":{b}\n" for a, b in ports.items()}, **HOSTS,
                            "port: 9090": f"port: {ports['9090']}",
                            "/etc/traefik": str(keys)}.items():
            text = text.replace(usual, ours)
        (keys / shipped.name).write_text(text)

    http = Http(address, TOKEN, ssl.create_default_context(cafile=keys / "ca.pem"))
    credentials = grpc.ssl_channel_credentials((keys / "ca.pem").read_bytes())

    def is_up():
        with contextlib.suppress(OSError):
            return http.get("/v1/methods").code == 200

    with subprocess.Popen([TRAEFIK, "--configfile", keys / "traefik.yaml"],
                          env=environment(no_proxy="*")) as proxy:
        try:
            wait_until(is_up, "Traefik to start")
            client = Client(address, TOKEN, credentials)
            with client.channel:
                yield types.SimpleNamespace(
                    address=address, replicas=replicas, client=client, http=http,
                    ca=keys / "ca.pem", credentials=credentials,
                    flags=["--server", address, "--token", TOKEN, "--tls-ca", keys / "ca.pem"])
        finally:
            proxy.kill()


def test_every_client_works_on_one_port_and_calls_reach_both_replicas(front, tmp_path):
    source = command_line.sample(tmp_path / "a.png")
    command_line.texsynth("run", source, *QUICK, "-o", tmp_path / "cli.png", *front.flags)
    with texsynth.Client(front.address, token=TOKEN, tls_ca=front.ca) as client:
        assert client.run(texsynth.Request(source, method="quilt", size=96),
                          tmp_path / "python.png").cached
    assert (tmp_path / "cli.png").read_bytes() == (tmp_path / "python.png").read_bytes()
    job = front.http.run(large_recipe())
    assert front.http.get(f"/v1/jobs/{job['id']}/output").body == front.client.download(job["id"])
    assert b"<title>texsynth" in front.http.get("/").body

    ids = {front.client.submit(recipe(seed=seed)).id for seed in range(1, 7)}
    for replica in front.replicas:
        assert ids & {line["job"] for line in replica.events("job queued")}


def test_a_request_that_is_refused_half_way_gets_its_real_error(front):
    stranger = Client(front.address, None, front.credentials)
    with stranger.channel:
        for _ in range(3):
            with refusal(grpc.StatusCode.INVALID_ARGUMENT, "larger"):
                front.client.upload(bytes(24 << 20))
            with refusal(grpc.StatusCode.UNAUTHENTICATED, "wants a token"):
                stranger.submit(recipe(image("large.png", bytes(12 << 20))))


def test_a_watch_rides_out_the_death_of_its_replica(front):
    job = front.client.submit(slow_recipe())
    watch = command_line.start("watch", job.id, "--json", *front.flags)
    [watched] = wait_until(
        lambda: [one for one in front.replicas if one.metrics()["texsynth_watchers"]])
    [other] = (one for one in front.replicas if one is not watched)
    watched.kill()
    wait_until(lambda: other.metrics()["texsynth_watchers"] or watch.poll(), "the watch to move")
    command_line.texsynth("cancel", job.id, *front.flags)
    states = command_line.finish(watch, code=1).stdout.splitlines()
    assert "cancelled" in json.loads(states[-1])["state"].lower()


@pytest.mark.slow
def test_an_upload_may_last_longer_than_traefiks_usual_minute(front):
    def pieces():
        for _ in range(33):
            yield pb.UploadImageRequest(data=bytes(100_000))
            time.sleep(2)

    assert front.client.stub.UploadImage(pieces(), **front.client.options).size_bytes == 3_300_000
