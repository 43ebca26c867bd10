"""A database that hangs, fails over or changes its password takes down no replica."""
import socket
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from harness import TIMEOUT, Server, pb, recipe, refusal, slow_recipe, wait_until
from postgres import PASSWORD, Postgres


def await_readiness(server, ready):
    # Well under the two minutes for which PgBouncer holds a statement.
    wait_until(lambda: (server.http("/readyz")[0] == 200) == ready, "readiness", timeout=60)


def test_probes_and_scrapes_are_answered_while_the_jobs_table_is_locked(start_server, postgres):
    store = postgres.new_store()
    server = start_server(store=store)
    client = server.client()
    with postgres.locked("jobs", store), ThreadPoolExecutor(16) as pool:
        # The lock stays until they have all been answered.
        for page in pool.map(lambda _: server.metrics(), range(16)):
            assert page["texsynth_workers"] > 0
        assert server.http("/healthz") == (200, "ok\n")
        await_readiness(server, False)
        wait_until(lambda: not client.serving())
        metrics = server.metrics()
        assert metrics["texsynth_store_up"] == 0 and "texsynth_queue_depth" not in metrics
    await_readiness(server, True)
    wait_until(lambda: "texsynth_queue_depth" in server.metrics(), "the store's figures")
    client.run(recipe())


def test_silent_connections_hold_up_no_probe(server):
    host, port = server.ops_address.split(":")
    silent = [socket.create_connection((host, port), TIMEOUT) for _ in range(16)]
    assert server.http("/healthz")[0] == 200
    for connection in silent:
        with connection:
            connection.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
            assert b" 200 " in connection.recv(100)


def test_behind_a_pooler_an_outage_ends_readiness_and_does_not_hold_up_a_stop(start_server):
    with Postgres(fsync="off") as database, database.pooled_store() as store:
        staying, leaving = (start_server("--store-wait-seconds=60", store=store) for _ in range(2))
        leaving.client().start(slow_recipe())
        database.stop(crash=True)
        await_readiness(staying, False)
        assert staying.http("/healthz")[0] == 200 and staying.metrics()["texsynth_store_up"] == 0
        leaving.process.terminate()
        assert leaving.process.wait(60) == 0
        database.start()
        await_readiness(staying, True)
        assert staying.client().call("ListJobs").jobs
        assert staying.stop() == 0


def test_a_replica_that_starts_during_an_outage_is_alive_and_waits(postgres, tmp_path):
    server = Server(tmp_path / "log", "--store-wait-seconds=600", store=postgres.new_store())
    postgres.stop()
    try:
        try:
            server.launch()
            server.ops_address = server.await_event("waiting for the store")["ops_listen"]
            assert server.http("/healthz")[0] == 200
            assert server.http("/readyz") == (503, "waiting for the store\n")
            assert server.metrics()["texsynth_store_up"] == 0
        finally:
            postgres.start()
        assert server.start().http("/readyz")[0] == 200
    finally:
        server.kill()


def test_replicas_pick_the_primary_and_follow_each_promotion(start_server):
    with Postgres(fsync="off") as primary, Postgres(primary=primary, fsync="off") as standby:
        server = start_server("--workers=1", store=primary.new_store(hosts=[standby, primary]))
        client = server.client()
        done = client.run(recipe())
        output = client.download(done.id)
        assert not server.events("not ready") and not server.events("the store is failing")

        for seed in (1, 2):
            blocker = client.start(slow_recipe())
            queued = client.submit(recipe(seed=seed))
            watch = client.call("WatchJob", job_id=queued.id)
            next(watch)
            primary.stop(crash=True)
            await_readiness(server, False)
            with refusal(grpc.StatusCode.UNAVAILABLE, "PostgreSQL"):
                client.get(done.id)  # Not even reads go to a standby, which may be behind.
            standby.promote()
            primary.follow(standby)
            primary, standby = standby, primary
            await_readiness(server, True)
            client.call("CancelJob", job_id=blocker.id)
            assert list(watch)[-1].job.state == pb.JOB_STATE_SUCCEEDED
            assert client.download(done.id) == output
        assert server.stop() == 0


def test_a_database_that_turns_read_only_keeps_a_replica_unready(start_server):
    with Postgres(fsync="off", log_connections="on") as database:
        server = start_server(store=database.new_store())
        database.configure("default_transaction_read_only", "on")
        server.await_event("not ready")
        tries = database.log().count("connection authorized")
        wait_until(lambda: database.log().count("connection authorized") > tries + 15)
        assert server.http("/readyz")[0] == 503 and not server.events("ready")
        database.configure("default_transaction_read_only", "off")
        server.await_event("ready")
        assert server.stop() == 0


@pytest.fixture
def role(postgres):
    """The URL, without its password, of a role that owns nothing."""
    postgres.sql(f"CREATE ROLE farm LOGIN PASSWORD '{PASSWORD}'")
    postgres.sql("CREATE DATABASE farm")
    yield f"postgresql://farm@127.0.0.1:{postgres.port}/farm"
    postgres.sql("DROP DATABASE farm WITH (FORCE)")
    postgres.sql("DROP ROLE farm")


def test_a_role_that_does_not_own_its_database_is_told_so(role, tmp_path):
    server = Server(tmp_path / "log", store=role, env={"PGPASSWORD": PASSWORD})
    server.launch()
    assert server.process.wait(TIMEOUT) == 1 and "must own the database" in server.log()


def test_a_rotated_password_is_read_and_then_kept(role, start_server, postgres, tmp_path):
    def run_on_new_connections(seed):
        postgres.sql("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
                     "WHERE usename = 'farm'")
        await_readiness(server, True)
        server.client().run(recipe(seed=seed))

    postgres.sql("ALTER DATABASE farm OWNER TO farm")
    file = tmp_path / "password"
    file.write_text(PASSWORD)
    server = start_server("--store-password-file", file, "--log-level=debug", store=role)
    postgres.sql("ALTER ROLE farm PASSWORD 'the-rotated-one'")
    file.with_suffix(".new").write_text("the-rotated-one\r\n", "utf-16")
    file.with_suffix(".new").replace(file)
    wait_until(lambda: len(server.events("password loaded")) == 2)
    run_on_new_connections(1)

    file.unlink()
    server.await_event("keeping the old password")
    run_on_new_connections(2)
    assert server.metrics()['texsynth_reload_failures_total{file="store_password"}'] == 1
    assert "the-rotated-one" not in server.log()
