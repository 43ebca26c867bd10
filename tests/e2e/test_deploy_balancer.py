"""What the shipped HAProxy configuration does for a stock client, which repeats no call."""
import ssl

import grpc

from cluster import Cluster
from command_line import QUICK, sample, texsynth
from harness import Client, certificates, image, recipe, refusal, slow_recipe
from http_client import Http
from stock_stubs import pb


def test_the_calls_of_one_tls_connection_reach_every_replica(tmp_path):
    keys = certificates(tmp_path / "keys")
    (keys / "both.pem").write_text((keys / "server.pem").read_text()
                                   + (keys / "server.key").read_text())
    with Cluster(tmp_path, "memory", CERTIFICATE=str(keys / "both.pem")) as cluster:
        client = Client(cluster.address,
                        credentials=grpc.ssl_channel_credentials((keys / "ca.pem").read_bytes()))
        with client.channel:
            for _ in range(30):
                assert client.call("ListMethods").methods
        assert all(int(cluster.stats(replica)["stot"]) > 0 for replica in cluster.replicas)


def test_a_draining_replica_gets_no_new_calls_and_keeps_its_open_ones(tmp_path, postgres):
    with Cluster(tmp_path, postgres.new_store(), "--role=api",
                 "--drain-delay-seconds=600") as cluster:
        client = Client(cluster.address)
        with client.channel:
            job = client.submit(slow_recipe())
            watch = client.call("WatchJob", job_id=job.id)
            next(watch)
            [watched] = [one for one in cluster.replicas if one.metrics()["texsynth_watchers"]]
            watched.process.terminate()
            cluster.await_status(watched, "NOLB")

            calls = cluster.stats(watched)["stot"]
            for _ in range(10):
                client.get(job.id)
            client.call("CancelJob", job_id=job.id)
            assert cluster.stats(watched)["stot"] == calls
            assert list(watch)[-1].job.state == pb.JOB_STATE_CANCELLED


def test_a_request_that_is_refused_half_way_gets_its_real_error(tmp_path):
    (tmp_path / "tokens").write_text("art token-of-art\n"
                                     "poor token-of-poor max-stored-bytes=1MB\n")
    data = bytes(12 << 20)
    with Cluster(tmp_path, "memory", "--tokens", tmp_path / "tokens",
                 "--max-image-bytes=2MB") as cluster:
        for token, code, named in [(None, grpc.StatusCode.UNAUTHENTICATED, "wants a token"),
                                   ("token-of-art", grpc.StatusCode.INVALID_ARGUMENT, "larger"),
                                   ("token-of-poor", grpc.StatusCode.RESOURCE_EXHAUSTED, "quota")]:
            client = Client(cluster.address, token)
            with client.channel:
                for _ in range(3):
                    with refusal(code, named):
                        client.upload(data)
        client = Client(cluster.address)
        with client.channel, refusal(grpc.StatusCode.UNAUTHENTICATED, "wants a token"):
            client.submit(recipe(image("large.png", data)))


def test_the_command_line_reports_a_refused_upload_without_trying_again(tmp_path, postgres):
    large = sample(tmp_path / "large.tga", side=1600)
    with Cluster(tmp_path, postgres.new_store(), "--max-stored-bytes=1MB") as cluster:
        result = texsynth("run", large, *QUICK, "-o", tmp_path / "out.png",
                          "--server", cluster.address, code=1)
        assert "storage quota" in result.stderr and "RST_STREAM" not in result.stderr


def test_with_no_replica_left_a_call_is_unavailable_and_says_why(tmp_path):
    with Cluster(tmp_path, "memory") as cluster:
        for replica in cluster.replicas:
            replica.kill()
        client = Client(cluster.address)
        with client.channel, refusal(grpc.StatusCode.UNAVAILABLE, "no replica is ready"):
            client.call("ListMethods")


def test_the_page_and_a_job_over_https_are_spread_over_the_replicas(tmp_path, postgres):
    keys = certificates(tmp_path / "keys")
    (keys / "both.pem").write_text((keys / "server.pem").read_text()
                                   + (keys / "server.key").read_text())
    with Cluster(tmp_path, postgres.new_store(), web=True,
                 CERTIFICATE=str(keys / "both.pem")) as cluster:
        http = Http(cluster.http_address, tls=ssl.create_default_context(cafile=keys / "ca.pem"),
                    Origin=f"https://{cluster.http_address}")
        assert b"<title>texsynth" in http.get("/").body
        job = http.run(recipe())
        for _ in range(9):
            assert http.get(f"/v1/jobs/{job['id']}/output", Range="bytes=1-3").body == b"PNG"
        assert all(int(cluster.stats(one, web=True)["stot"]) > 0 for one in cluster.replicas)
        for replica in cluster.replicas:
            replica.kill()
        http.get("/v1/methods").refused(503, "no replica is ready")
