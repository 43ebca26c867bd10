"""The limits on calls, streams, bytes in flight and idle uploads."""
import contextlib
import hashlib
import select
import socket
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc import StatusCode

from command_line import QUICK, sample, texsynth
from conditions import capped, needs_ipv6
from harness import TIMEOUT, Client, Server, image, pb, recipe, refusal, slow_recipe, wait_until

MIB = 1 << 20


def hint(trailers):
    """In seconds."""
    return int(dict(trailers)["grpc-retry-pushback-ms"]) / 1000


def refused(server, limit):
    return server.metrics()[f'texsynth_calls_refused_total{{limit="{limit}"}}']


@contextlib.contextmanager
def stalled_upload(client, *pieces):
    """The future of an upload that sends `pieces`, and ends only when the block does."""
    resume = threading.Event()

    def requests():
        yield from (pb.UploadImageRequest(data=piece) for piece in pieces)
        resume.wait(TIMEOUT)

    try:
        yield client.stub.UploadImage.future(requests(), **client.options)
    finally:
        resume.set()


class SlowLink:
    """A context manager that relays one connection to a server, at about 5 MB a second."""

    def __init__(self, host, port):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(TIMEOUT)
        self.client = Client("127.0.0.1:%d" % self._listener.getsockname()[1])
        self.bytes_sent = 0
        self._thread = threading.Thread(target=self._relay, args=[(host, port)])

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.client.channel.close()
        self._thread.join()

    def _relay(self, address):
        with (self._listener, self._listener.accept()[0] as near,
              socket.create_connection(address) as far, contextlib.suppress(ConnectionError)):
            while ready := select.select([near, far], [], [], TIMEOUT)[0]:
                source = ready[-1]
                if not (data := source.recv(50_000)):
                    return
                (far if source is near else near).sendall(data)
                if source is near:
                    self.bytes_sent += len(data)
                    time.sleep(len(data) / 5e6)


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens").write_text("art token-of-art\n"
                                     "hasty token-of-hasty max-calls-per-second=1\n"
                                     "narrow token-of-narrow max-streams=2\n")
    return tmp_path / "tokens"


def test_a_tenant_past_its_rate_is_told_when_to_return_and_slows_no_other(start_server, tokens):
    server = start_server("--tokens", tokens)
    hasty, art = server.client("token-of-hasty"), server.client("token-of-art")
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "1 calls a second") as over:
        for _ in range(1000):
            hasty.call("ListJobs")
    assert hint(over.trailers) > 0 and refused(server, "calls_per_second") == 1
    for _ in range(100):
        art.call("ListJobs")


def test_the_command_line_waits_out_the_limits(start_server, tmp_path):
    server = start_server("--max-calls-per-second=5", "--max-streams=1")
    client = server.client()
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "calls a second"):
        for _ in range(1000):
            client.call("ListJobs")
    texsynth("run", sample(tmp_path / "a.png"), *QUICK, "-o", tmp_path / "out.png",
             "--server", server.address)


def test_streams_are_bounded_per_tenant_and_other_calls_go_on(start_server, tokens):
    server = start_server("--tokens", tokens)
    narrow = server.client("token-of-narrow")
    job = narrow.submit(slow_recipe())
    watches = [narrow.call("WatchJob", job_id=job.id) for _ in range(2)]
    for watch in watches:
        next(watch)
    for stream in (lambda: narrow.wait(job.id), lambda: narrow.upload(b"x"),
                   lambda: narrow.download(job.id), lambda: next(narrow.call("Synthesize"))):
        with refusal(StatusCode.RESOURCE_EXHAUSTED, "2 open streams") as over:
            stream()
        assert hint(over.trailers) > 0
    assert refused(server, "streams") == 4
    server.client("token-of-art").upload(b"x")
    narrow.call("CancelJob", job_id=job.id)
    list(watches[0])
    narrow.upload(b"x")


@pytest.mark.parametrize("pieces", [[], [bytes(2 * MIB)]], ids=["nothing", "a piece"])
def test_an_idle_upload_is_ended_and_leaves_nothing_but_a_quiet_watch_stays(start_server, pieces):
    server = start_server("--max-idle-seconds=1")
    client = server.client()
    job = client.submit(slow_recipe())
    watch = client.call("WatchJob", job_id=job.id)
    stored = client.call("GetUsage").stored_bytes
    with stalled_upload(client, *pieces) as upload:
        with refusal(StatusCode.RESOURCE_EXHAUSTED, "sent nothing for 1 s") as idle:
            upload.result()
    assert hint(idle.trailers) > 0 and refused(server, "idle") == 1
    wait_until(lambda: client.call("GetUsage").stored_bytes == stored)
    client.call("CancelJob", job_id=job.id)
    assert list(watch)[-1].job.state == pb.JOB_STATE_CANCELLED


def test_large_requests_are_refused_while_the_store_holds_up_others(start_server, postgres):
    store = postgres.new_store()
    server = start_server("--max-bytes-in-flight=4MiB", store=store)
    client = server.client()
    with postgres.locked("files", store):
        first = client.stub.UploadImage.future(iter([pb.UploadImageRequest(data=bytes(5 * MIB))]))
        wait_until(lambda: server.metrics()["texsynth_bytes_in_flight"] >= 5 * MIB)
        with refusal(StatusCode.RESOURCE_EXHAUSTED, "4.0 MiB of requests in flight") as over:
            client.submit(recipe(image("grass.png")))
        assert hint(over.trailers) > 0 and refused(server, "bytes_in_flight") == 1
        assert client.call("ListMethods").methods
    assert first.result(TIMEOUT).size_bytes == 5 * MIB
    assert server.metrics()["texsynth_bytes_in_flight"] == 0


@pytest.mark.parametrize("listen, host", [
    ("127.0.0.1", "127.0.0.1"),
    pytest.param("[::1]", "::1", marks=needs_ipv6),
    pytest.param("[::ffff:127.0.0.1]", "127.0.0.1", marks=needs_ipv6)])
def test_of_two_requests_past_the_limit_one_is_cut_as_it_arrives(start_server, listen, host):
    server = start_server("--max-bytes-in-flight=256KiB", f"--listen={listen}:0",
                          "--allow-unauthenticated")
    port = int(server.address.rsplit(":", 1)[1])
    piece = pb.UploadImageRequest(data=bytes(16 * MIB))
    with SlowLink(host, port) as first, SlowLink(host, port) as second:
        calls = {link: link.client.stub.UploadImage.future(iter([piece]), timeout=TIMEOUT)
                 for link in (first, second)}
        [cut] = (link for link, call in calls.items() if call.exception())
        assert calls[cut].code() == StatusCode.RESOURCE_EXHAUSTED
        assert hint(calls[cut].trailing_metadata()) > 0 and cut.bytes_sent < 16 * MIB


def test_the_defaults_lie_above_a_crowd_of_ordinary_calls(start_server, tmp_path):
    server = start_server("--role=api", store=f"sqlite:{tmp_path / 'store.db'}")
    client = server.client()
    request = pb.SubmitJobRequest(recipe=recipe(image("grass.png")))
    calls = [client.stub.SubmitJob.future(request, timeout=TIMEOUT) for _ in range(300)]
    files = [bytes([n]) * 3 * MIB for n in range(24)]
    with ThreadPoolExecutor(len(files)) as pool:
        digests = list(pool.map(client.upload, files))
    assert digests == [hashlib.sha256(file).hexdigest() for file in files]
    assert len({call.result().job.id for call in calls}) == 300


@pytest.mark.parametrize("messages, code, named", [
    ([], StatusCode.INVALID_ARGUMENT, "no request"),
    ([b"\xff"], StatusCode.INVALID_ARGUMENT, "not a valid texsynth.v1."),
    ([bytes(65 * MIB)], StatusCode.RESOURCE_EXHAUSTED, "larger than max"),
], ids=["none", "garbled", "oversized"])
def test_a_faulty_message_is_named(server, messages, code, named):
    client = server.client()
    for rpc in ("SubmitJob", "Synthesize", "UploadImage")[:3 if messages else 2]:
        call = client.channel.stream_stream(f"/texsynth.v1.SynthesisService/{rpc}")
        with refusal(code, named):
            list(call(iter(messages), timeout=TIMEOUT))
    assert not client.call("FindMissingImages").digests


class TestTwentyCallsOf58MiB:
    """Together they are 1,160 MiB, and the server has less than that."""

    CAP = 1100 * MIB

    @pytest.fixture(scope="class")
    def request_bytes(self):
        side = 3900
        tga = struct.pack("<3B5x4H2B", 0, 0, 2, 0, 0, side, side, 32, 8) + bytes(4 * side * side)
        return pb.SynthesizeRequest(recipe=recipe(image("large.tga", tga))).SerializeToString()

    @pytest.fixture
    def server(self, tmp_path, tokens):
        server = Server(tmp_path / "log", "--role=api", "--tokens", tokens,
                        store=f"sqlite:{tmp_path / 'store.db'}")
        server.command[:0] = capped(self.CAP)
        with server:
            yield server
            server.client("token-of-art").call("ListJobs")

    @staticmethod
    def send(client, message, path="/texsynth.v1.SynthesisService/Synthesize"):
        return client.channel.unary_stream(path)(message, **client.options)

    def test_all_come_to_wait_for_their_jobs(self, server, request_bytes):
        def until_queued(client):
            for _ in range(100):
                stream = self.send(client, request_bytes)
                try:
                    next(stream)
                    return stream
                except grpc.RpcError as error:
                    assert error.code() == StatusCode.RESOURCE_EXHAUSTED, error
                    time.sleep(hint(error.trailing_metadata()))

        # Half share one connection, as they would behind a proxy.
        clients = [server.client("token-of-art") for _ in range(11)]
        with ThreadPoolExecutor(20) as pool:
            streams = list(pool.map(until_queued, clients + clients[:1] * 9))
        metrics = server.metrics()
        assert all(streams) and metrics["texsynth_watchers"] == 20
        assert metrics["texsynth_bytes_in_flight"] == 0

    def test_without_a_token_each_is_told_so(self, server, request_bytes):
        for stream in [self.send(server.client(), request_bytes) for _ in range(20)]:
            with refusal(StatusCode.UNAUTHENTICATED, "token"):
                next(stream)
        assert server.metrics()["texsynth_authentication_failures_total"] == 20

    def test_the_health_service_is_no_way_around(self, server, request_bytes):
        path = "/grpc.health.v1.Health/Check"
        for stream in [self.send(server.client(), request_bytes, path) for _ in range(20)]:
            with contextlib.suppress(grpc.RpcError):
                next(stream)
        assert server.running() and server.client().serving()
