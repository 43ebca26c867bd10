"""PostgreSQL behind PgBouncer, which repeats old greetings and shares its server connections."""
import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode

from harness import recipe, refusal, wait_until
from postgres import Postgres


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "?target_session_attrs=read-write"])
def test_a_replica_follows_promotions_behind_a_pooler_for_each_server(start_server, options):
    with contextlib.ExitStack() as stack:
        primary = stack.enter_context(Postgres(fsync="off"))
        standby = stack.enter_context(Postgres(primary=primary, fsync="off"))
        places = ",".join(f"127.0.0.1:{stack.enter_context(one.pooler())}"
                          for one in (standby, primary))
        # The standby's pooler now learns that it leads to a standby, and never forgets it.
        server = start_server("--store-wait-seconds=60",
                              store=f"postgresql://texsynth@{places}/postgres{options}")
        client = server.client()
        first = client.run(recipe())
        output = client.download(first.id)

        primary.stop(crash=True)
        server.await_event("not ready")
        standby.promote()
        primary.follow(standby)  # Its pooler goes on saying that it is no standby.
        server.await_event("ready")
        assert client.download(first.id) == output
        client.run(recipe(seed=1))
        assert server.stop() == 0


def test_no_replica_listens_through_a_pooler(start_server):
    with Postgres(fsync="off", log_statement="all") as database:
        with database.pooled_store() as store:
            server = start_server("--store-wait-seconds=60", store=store)
            server.client().run(recipe())
            assert server.stop() == 0
        assert "INSERT INTO jobs" in database.log() and "LISTEN" not in database.log()
        server = start_server(store=database.url())
        wait_until(lambda: "LISTEN" in database.log(), "a replica without a pooler to listen")
        assert server.stop() == 0


@pytest.mark.slow
def test_through_a_pooler_the_database_gives_up_on_a_lock_and_keeps_no_setting(start_server,
                                                                               postgres):
    with postgres.pooled_store(default_pool_size=12) as store:
        server = start_server("--role=api", "--store-wait-seconds=60", store=store)
        client = server.client()
        job = client.submit(recipe())
        with postgres.locked("jobs", store), ThreadPoolExecutor(2) as pool:
            for call in [pool.submit(client.call, rpc, job_id=job.id)
                         for rpc in ("GetJob", "CancelJob")]:
                with refusal(StatusCode.UNAVAILABLE, "lock timeout"):
                    call.result()
        assert client.get(job.id).id == job.id and server.stop() == 0
        assert postgres.sql("SHOW lock_timeout", store) == "0"
