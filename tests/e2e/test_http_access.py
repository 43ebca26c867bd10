"""The HTTP port has gRPC's tokens, TLS, limits and draining, and is closed to other sites."""
import socket
import ssl
import time

import grpc
import pytest

from harness import certificates, large_recipe, recipe, refusal, slow_recipe, wait_until
from http_client import Http, events_of, submission


@pytest.fixture
def start(start_server):
    return lambda *flags, **options: start_server("--http-listen=127.0.0.1:0", *flags, **options)


def test_tokens_name_tenants_and_only_the_page_needs_none(start, tmp_path):
    (tmp_path / "tokens").write_text("art token-of-art\ntools token-of-tools\n")
    server = start("--tokens", tmp_path / "tokens")
    art, tools, nobody, guesser = (Http(server.http_address, token) for token in (
        "token-of-art", "token-of-tools", None, "token-of-ar"))
    job = art.run(recipe())
    assert server.client("token-of-art").get(job["id"]).id == job["id"]
    for method, end in [("GET", ""), ("GET", "/events"), ("GET", "/output"), ("POST", "/cancel"),
                        ("DELETE", "")]:
        tools.send(method, f"/v1/jobs/{job['id']}{end}").refused(404, job["id"])
        for http in (nobody, guesser):
            http.send(method, f"/v1/jobs/{job['id']}{end}").refused(401, "token")
    # The error reaches a client that is still sending, and one that asks first need not send.
    nobody.post("/v1/images", bytes(20 << 20)).refused(401, "token")
    nobody.post("/v1/images", None, Content_Length="999", Expect="100-continue").refused(401, "")
    assert nobody.get("/").code == 200
    assert server.metrics()["texsynth_authentication_failures_total"] == 12


def test_another_sites_page_is_refused(start):
    server = start("--http-hosts=textures.example.com,b.example.com")
    http = Http(server.http_address)
    port = server.http_address.split(":")[1]
    for origin in ("http://other.example", "null", "", "http://127.0.0.1:1", "http://127.0.0.1",
                   f"http://127.0.0.1:{port}.other.example", f"http://localhost:{port}"):
        http.post("/v1/jobs", submission(recipe()), Origin=origin).refused(403, "Origin")
    for site in ("cross-site", "same-site"):
        http.get("/v1/jobs", Sec_Fetch_Site=site).refused(403, "Origin")
        assert http.get("/", Sec_Fetch_Site=site).code == 200
    for host in (f"other.example:{port}", "localhost.other.example", "127.0.0.1.other.example", ""):
        for path in ("/", "/v1/jobs"):
            http.get(path, Host=host, Origin=f"http://{host}").refused(403, "--http-hosts")
    for host in (server.http_address, f"LocalHost:{port}", f"[::1]:{port}", "[::1]",
                 "textures.example.com", "b.example.com:443"):
        reply = http.get("/v1/jobs", Host=host, Origin=f"https://{host}",
                         Sec_Fetch_Site="same-origin")
        assert reply.json["jobs"] == [] and "Access-Control-Allow-Origin" not in reply.headers


def test_tls_and_client_certificates(start, tmp_path):
    keys, strangers = certificates(tmp_path / "keys"), certificates(tmp_path / "strangers")

    def client(server, folder=None):
        context = ssl.create_default_context(cafile=keys / "ca.pem")
        if folder:
            context.load_cert_chain(folder / "client.pem", folder / "client.key")
        return Http(server.http_address, tls=context)

    flags = ("--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key")
    server = start(*flags)
    http = client(server)
    job = http.run(large_recipe())
    assert len(http.get(f"/v1/jobs/{job['id']}/output").body) == int(
        job["outputs"][0]["size_bytes"])
    with pytest.raises(Exception, match="(?i)closed|reset|BadStatusLine|\x15"):
        Http(server.http_address).get("/")

    mutual = start(*flags, "--tls-client-ca", keys / "ca.pem")
    assert client(mutual, keys).post("/v1/images", bytes(3 << 20)).json["size_bytes"] == "3145728"
    for folder in (None, strangers):
        for path in ("/", "/v1/methods"):
            client(mutual, folder).get(path).refused(403, "client certificate")


def test_calls_on_both_ports_share_one_rate(start):
    server = start("--max-calls-per-second=1")
    http = Http(server.http_address)
    reply = wait_until(lambda: next(
        (one for one in (http.get("/v1/usage") for _ in range(20)) if one.code != 200), None))
    reply.refused(429, "1 calls a second")
    assert reply.headers["Retry-After"] == "5"
    with refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "calls a second"):
        for _ in range(5):
            server.client().call("GetUsage")


def test_streams_on_both_ports_share_one_limit_and_a_hang_up_frees_one(start):
    server = start("--max-streams=1")
    http = Http(server.http_address)
    for seed in range(5):
        job = http.run(recipe(seed=seed))
        assert http.get(f"/v1/jobs/{job['id']}/output").code == 200
    job = http.submit(slow_recipe())
    with http.watch(job) as response:
        next(events_of(response))
        http.post("/v1/images", b"x").refused(429, "open streams")
        with refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "open streams"):
            server.client().upload(b"x")
    wait_until(lambda: http.post("/v1/images", b"x").code == 200)
    assert server.metrics()["texsynth_watchers"] == 0


def test_sizes_quotas_and_bytes_in_flight_are_limited(start):
    server = start("--max-image-bytes=4MB", "--max-stored-bytes=2MB", "--max-bytes-in-flight=2MB")
    http = Http(server.http_address)
    http.post("/v1/images", bytes(5_000_000)).refused(400, "--max-image-bytes")
    reply = http.post("/v1/images", iter([bytes(3_900_000)]))
    reply.refused(429, "quota")
    assert "Retry-After" not in reply.headers and http.get("/v1/usage").json["stored_bytes"] == "0"

    slow = http.connect()
    slow.request("POST", "/v1/jobs", b" " * 3_000_000, {"Content-Length": "3000001"})
    wait_until(lambda: server.metrics()["texsynth_bytes_in_flight"] == 3_000_000)
    http.post("/v1/jobs", b" " * 100_000).refused(429, "in flight")
    assert http.get("/v1/jobs").code == 200
    slow.close()
    wait_until(lambda: server.metrics()["texsynth_bytes_in_flight"] == 0)


def test_a_silent_sender_is_cut_but_not_a_client_that_waits(start):
    server = start("--max-idle-seconds=1", "--workers=1")
    http = Http(server.http_address)
    blocker = http.submit(slow_recipe())
    job = http.submit(recipe())
    waiting = http.connect()
    waiting.request("GET", f"/v1/jobs/{job['id']}/output?wait=true")
    with http.watch(job) as response:
        for _ in range(2):
            silent = http.connect()
            silent.request("POST", "/v1/images", b"x", {"Content-Length": "2"})
            with pytest.raises(ConnectionError):
                silent.getresponse()
        http.post(f"/v1/jobs/{blocker['id']}/cancel")
        assert list(events_of(response))[-1]["job"]["state"] == "JOB_STATE_SUCCEEDED"
    assert waiting.getresponse().read().startswith(b"\x89PNG")
    assert server.metrics()['texsynth_calls_refused_total{limit="idle"}'] == 2


def test_a_stalled_download_and_a_silent_connection_are_cut_but_not_a_slow_sender(start):
    server = start("--max-idle-seconds=1")
    http = Http(server.http_address)
    job = http.run(large_recipe())
    stalled, silent, slow = http.connect(), http.connect(), http.connect()
    for connection in (stalled, silent, slow):
        connection.connect()
    stalled.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    request = f"GET /v1/jobs/{job['id']}/output HTTP/1.1\r\nHost: localhost\r\n\r\n"
    stalled.send(request.encode() * 4)  # More than the kernel's buffers hold.
    slow.send(b"GET / HTTP/1.1\r\nHost: localhost\r\n")
    for number in range(10):
        time.sleep(0.2)
        slow.send(b"X-%d: 1\r\n" % number)
    slow.send(b"\r\n")
    assert slow.sock.recv(12) == b"HTTP/1.1 200"
    assert silent.sock.recv(1) == b""
    wait_until(lambda: server.metrics()['texsynth_calls_refused_total{limit="idle"}'] == 1)


def test_a_draining_replica_ends_its_events_and_another_answers(start, postgres):
    store = postgres.new_store()
    first, second = start("--role=api", store=store), start(store=store)
    old, new = Http(first.http_address), Http(second.http_address)
    done = old.run(large_recipe())
    job = old.submit(slow_recipe())
    with old.watch(job) as watch, old.open("GET", f"/v1/jobs/{done['id']}/output") as download:
        first.process.terminate()
        assert list(events_of(watch))[-1]["error"]["status"] == "UNAVAILABLE"
        assert download.read() == new.get(f"/v1/jobs/{done['id']}/output").body
    assert first.process.wait() == 0
    assert new.post(f"/v1/jobs/{job['id']}/cancel").json["job"]["id"] == job["id"]
