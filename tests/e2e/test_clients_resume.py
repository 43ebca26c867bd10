"""What both clients promise: retries, resumption, verified files, TLS and tokens."""
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from PIL import Image

from command_line import describe, material, sample, texsynth, tree
from faulty_proxy import FaultyProxy, cut_after, edited
from harness import TIMEOUT, certificates, slow_recipe
from postgres import free_port, wait_until

import texsynth as package

EXIT_CODES = {package.Error: 1, package.InvalidRequest: 2, package.Unavailable: 3,
              package.errors.DamagedOutput: 1}


def run_command(address, source="a.png", output="out/b.png", size=96, fails=None, **connection):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in connection.items()]
    return texsynth("run", source, "-o", output, "--method=quilt", "--size", size, "--server",
                    address, *flags, code=EXIT_CODES.get(fails, 0)).stderr


def run_package(address, source="a.png", output="out/b.png", size=96, fails=None, **connection):
    try:
        with package.Client(address, **connection) as client:
            client.run(package.Request(source, size=size, method="quilt"), output)
    except package.Error as error:
        assert type(error) is fails, error
        return str(error)
    assert fails is None


@pytest.fixture(params=[run_command, run_package], ids=["cli", "python"])
def run(request, tmp_path, monkeypatch):
    """Makes a texture, or checks that it `fails` in that way and returns the message."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("TEXSYNTH_")]:
        monkeypatch.delenv(name)
    (tmp_path / "out").mkdir()
    # Noise, which no other test has uploaded and which does not compress.
    Image.frombytes("RGB", (96, 96), os.urandom(96 * 96 * 3)).save("a.png")
    return request.param


def test_a_file_that_the_server_holds_is_not_sent_again(run, server):
    with FaultyProxy(server) as proxy:
        run(proxy.address)
        run(proxy.address, size=100)
    assert len(proxy.requests["UploadImage"]) == 1


def test_lost_answers_make_no_second_job(run, start_server):
    server = start_server()
    lost = cut_after(0, calls=2)
    with FaultyProxy(server, FindMissingImages=lost, UploadImage=lost, SubmitJob=lost,
                     WatchJob=lost) as proxy:
        run(proxy.address)
    assert len(proxy.requests["SubmitJob"]) == 3
    assert len(server.client().call("ListJobs").jobs) == 1
    assert describe("out/b.png") == ("PNG", (96, 96))


def test_an_image_that_expired_before_the_submission_is_sent_again(run, server):
    def claim_to_hold(responses, _, number):
        for response in responses:
            if number == 1:
                response.Clear()
            yield response

    with FaultyProxy(server, FindMissingImages=claim_to_hold) as proxy:
        run(proxy.address)
    assert len(proxy.requests["SubmitJob"]) == 2


def test_a_download_resumes_where_it_broke(run, server, tmp_path):
    def dribble(responses, context, _):
        response = next(responses)
        more = len(response.chunk.data) > 5000
        response.chunk.data = response.chunk.data[:5000]
        yield response
        if more:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the replica died")

    with FaultyProxy(server, DownloadOutput=dribble) as proxy:
        run(proxy.address)
    run(server.address, output="out/whole.png")
    files = tree(tmp_path / "out")
    assert files["b.png"] == files["whole.png"] and len(files["b.png"]) > 10000
    offsets = [request.offset for request in proxy.requests["DownloadOutput"]]
    assert offsets == list(range(0, len(files["b.png"]), 5000))


def test_one_damaged_map_leaves_no_file(run, server, tmp_path):
    def damage(response):
        if "Roughness" in response.chunk.name:
            response.chunk.data = response.chunk.data[::-1]

    with FaultyProxy(server, DownloadOutput=edited(damage)) as proxy:
        error = run(proxy.address, material(tmp_path / "rock"), "out",
                    fails=package.errors.DamagedOutput)
    assert "Roughness.png arrived damaged" in error and tree(tmp_path / "out") == {}
    assert [request.settings.bypass_cache for request in proxy.requests["SubmitJob"]] == [
        False, True, True]


@pytest.mark.parametrize("name", ["../escaped.png", "{folder}/escaped.png", ".."])
def test_a_name_from_the_server_stays_in_the_output_folder(run, server, tmp_path, name):
    def rename(response):
        for output in response.job.outputs:
            output.name = name.format(folder=tmp_path)

    with FaultyProxy(server, SubmitJob=edited(rename), WatchJob=edited(rename)) as proxy:
        assert "plain file name" in run(proxy.address, output="out", fails=package.Error)
    assert list(tree(tmp_path)) == ["a.png"]


def test_a_job_is_followed_through_a_crash_of_its_server(run, start_server, tmp_path):
    flags = (f"--listen=127.0.0.1:{free_port()}",)
    store = f"sqlite:{tmp_path / 'store.db'}"
    server = start_server(*flags, "--role=api", store=store)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, server.address)
        server.await_event("job queued")
        server.kill()
        start_server(*flags, store=store)
        running.result(TIMEOUT)
    assert describe("out/b.png") == ("PNG", (96, 96))


def test_patience_runs_out(run, server):
    with FaultyProxy(server, DownloadOutput=cut_after(0, calls=1000)) as proxy:
        assert "the replica died" in run(proxy.address, retry_for=0.2, fails=package.Unavailable)


def test_no_server_is_not_waited_for(run):
    address = f"127.0.0.1:{free_port()}"
    assert f"cannot reach a server at {address}" in run(address, retry_for=3600,
                                                        fails=package.Unavailable)


def test_a_full_queue_is_waited_for(run, start_server):
    server = start_server("--workers=1", "--threads=1", "--max-queued-jobs=1")
    client = server.client()
    blockers = [client.start(slow_recipe()), client.submit(slow_recipe(seed=1))]
    retried = threading.Event()

    def count(responses, _, number):
        if number == 2:
            retried.set()
        return responses

    with FaultyProxy(server, SubmitJob=count) as proxy, ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, proxy.address)
        wait_until(lambda: retried.is_set() or running.done())
        for job in reversed(blockers):
            client.call("CancelJob", job_id=job.id)
        running.result(TIMEOUT)
    assert retried.is_set() and describe("out/b.png") == ("PNG", (96, 96))


def test_a_fault_found_while_the_job_runs_is_bad_input(run, server, tmp_path):
    whole = sample(tmp_path / "cut.png").read_bytes()
    (tmp_path / "cut.png").write_bytes(whole[:len(whole) // 2])
    assert "cut.png" in run(server.address, "cut.png", fails=package.InvalidRequest)


def test_mutual_tls_and_a_token(run, start_server, tmp_path, monkeypatch):
    pki = certificates(tmp_path / "pki")
    token = "0123456789abcdef0123456789abcdef"
    (tmp_path / "tokens").write_text(f"studio {token}\n")
    server = start_server("--tokens", tmp_path / "tokens", "--tls-cert", pki / "server.pem",
                          "--tls-key", pki / "server.key", "--tls-client-ca", pki / "ca.pem")
    trust = {"tls_ca": pki / "ca.pem"}
    mutual = {**trust, "tls_cert": pki / "client.pem", "tls_key": pki / "client.key"}
    for connection in ({}, trust, {**mutual, "tls_ca": pki / "client.pem"}):
        assert "cannot reach" in run(server.address, token=token, **connection,
                                     fails=package.Unavailable)
    for wrong in ("f" * 32, "two\nlines"):
        error = run(server.address, token=wrong, **mutual, fails=package.InvalidRequest)
        assert "token" in error and wrong not in error
    (tmp_path / "token").write_text(f"\ufeff{token}\r\n")
    if run is run_package:
        monkeypatch.setenv("TEXSYNTH_TOKEN_FILE", "token")
        run(server.address, **mutual)
    else:
        run(server.address, token_file="token", **mutual)
    assert describe("out/b.png") == ("PNG", (96, 96))
