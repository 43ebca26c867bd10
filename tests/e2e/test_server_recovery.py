"""Kills, pauses, drains and outages, on one server and across replicas."""
import pytest
from grpc import StatusCode

from harness import Server, pb, recipe, refusal, slow_recipe, wait_until

# Long enough for a test to act while it runs, and short enough to let it finish.
MEDIUM = slow_recipe(64)


@pytest.fixture(scope="module")
def expected(server):
    client = server.client()
    return client.download(client.run(MEDIUM).id)


def test_accepted_jobs_survive_kill_9_and_give_the_same_bytes(start_server, store, expected):
    server = start_server("--workers=1", "--lease-seconds=0.5", "--max-attempts=99", store=store)
    client = server.client()
    running = client.start(MEDIUM)
    queued = client.submit(recipe())
    server.kill()
    client = server.start().client()
    assert client.wait(running.id).attempts >= 2
    assert client.download(running.id) == expected
    assert client.wait(queued.id).state == pb.JOB_STATE_SUCCEEDED


def test_a_job_that_keeps_killing_workers_fails_with_that_reason(start_server, postgres):
    store = postgres.new_store()
    api = start_server("--role=api", "--max-attempts=2", "--lease-seconds=1", store=store)
    client = api.client()
    job = client.submit(slow_recipe())
    while job.state == pb.JOB_STATE_QUEUED:
        worker = start_server("--role=worker", "--max-attempts=2", "--lease-seconds=0.5",
                              store=store)
        worker.await_event("job started", job=job.id)
        worker.kill()
        job = client.wait(job.id, lambda job: job.state != pb.JOB_STATE_RUNNING)
    assert (job.state, job.error.code, job.attempts) == (pb.JOB_STATE_FAILED, 10, 2)
    assert "lost its worker 2 times" in job.error.message


def test_a_paused_worker_loses_its_job_and_changes_nothing_later(start_server, postgres, expected):
    store = postgres.new_store()
    paused = start_server("--lease-seconds=0.5", store=store)
    job = paused.client().start(MEDIUM)
    paused.pause()
    client = start_server(store=store).client()
    done = client.wait(job.id)
    assert (done.attempts, client.download(job.id)) == (2, expected)
    paused.resume()
    paused.await_event("job stopped", job=job.id)
    assert paused.client().get(job.id) == done


def test_progress_and_cancel_cross_from_an_api_replica_to_a_worker(start_server, postgres):
    store = postgres.new_store()
    api = start_server("--role=api", store=store)
    worker = start_server("--role=worker", "--memory-budget=1GiB", store=store)
    assert worker.address == "none" and worker.http("/readyz")[0] == 200
    client = api.client()
    with refusal(StatusCode.INVALID_ARGUMENT, "memory budget of 1.0 GiB"):
        client.submit(recipe(size=16384))
    job = client.wait(client.submit(slow_recipe()).id, lambda job: job.progress.fraction > 0)
    client.call("CancelJob", job_id=job.id)
    worker.await_event("job stopped", job=job.id)
    assert not api.events("job started")


def test_replicas_that_start_together_all_serve(postgres, tmp_path):
    store = postgres.new_store()
    replicas = [Server(tmp_path / f"{n}.log", store=store) for n in range(3)]
    try:
        for replica in replicas:
            replica.launch()
        clients = [replica.start().client() for replica in replicas]
        job = clients[1].wait(clients[0].submit(recipe()).id)
        assert len(clients[2].download(job.id)) == job.outputs[0].size_bytes
    finally:
        for replica in replicas:
            replica.kill()


def test_replicas_work_through_a_pooler_of_transactions(start_server, postgres, expected):
    with postgres.pooled_store() as store:
        api = start_server("--role=api", "--store-wait-seconds=60", store=store)
        worker = start_server("--role=worker", store=store)
        client = api.client()
        jobs = [client.submit(recipe(seed=seed)) for seed in range(8)]
        assert client.download(client.run(MEDIUM).id) == expected
        assert {client.wait(job.id).state for job in jobs} == {pb.JOB_STATE_SUCCEEDED}
        slow = client.start(slow_recipe())
        client.call("CancelJob", job_id=slow.id)
        worker.await_event("job stopped", job=slow.id)
        assert (api.stop(), worker.stop()) == (0, 0)
    assert '"level":"error"' not in api.log() + worker.log()


def test_sigterm_lets_a_running_job_finish_and_starts_no_other(start_server, store, expected):
    server = start_server("--workers=1", "--drain-seconds=600", store=store)
    client = server.client()
    stream = client.call("Synthesize", recipe=MEDIUM)
    next(event for event in stream if event.job.attempts)
    waiting = client.call("WatchJob", job_id=client.submit(slow_recipe()).id)
    assert next(waiting).job.state == pb.JOB_STATE_QUEUED
    server.process.terminate()
    assert b"".join(event.chunk.data for event in stream) == expected
    with refusal(StatusCode.UNAVAILABLE, "shutting down"):
        next(waiting)
    assert server.process.wait() == 0


def test_a_draining_replica_is_not_ready_and_hands_back_what_is_left(start_server, postgres):
    store = postgres.new_store()
    server = start_server("--drain-seconds=600", "--lease-seconds=600", store=store)
    client = server.client()
    assert client.serving() and server.http("/readyz")[0] == 200
    job = client.start(slow_recipe())
    successor = start_server(store=store)
    server.process.terminate()
    server.await_event("draining")
    assert not client.serving()
    assert (server.http("/readyz"), server.http("/healthz")[0]) == ((503, "draining\n"), 200)
    assert server.stop() == 0
    assert server.events("job handed back", job=job.id)
    successor.await_event("job started", job=job.id, attempt="2")


def test_a_job_and_its_watch_outlast_a_crash_of_postgresql(start_server, postgres, expected):
    server = start_server("--lease-seconds=1", store=postgres.new_store())
    client = server.client()
    job = client.start(MEDIUM)
    watch = client.call("WatchJob", job_id=job.id)
    next(watch)
    postgres.stop(crash=True)
    try:
        with refusal(StatusCode.UNAVAILABLE, "PostgreSQL"):
            client.submit(recipe())
        wait_until(lambda: server.http("/readyz")[0] == 503)
        assert server.http("/healthz")[0] == 200 and server.metrics()["texsynth_store_up"] == 0
    finally:
        postgres.start()
    assert list(watch)[-1].job.state == pb.JOB_STATE_SUCCEEDED
    assert client.download(job.id) == expected
    wait_until(lambda: server.http("/readyz")[0] == 200)
