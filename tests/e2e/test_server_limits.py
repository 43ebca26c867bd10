"""The queue, limits, watchers, expiry and metrics of one server."""
import os
import sqlite3
from contextlib import closing

from grpc import StatusCode

from harness import image, large_recipe, pb, recipe, refusal, slow_recipe, wait_until

MIB = 1 << 20


def test_a_full_queue_gives_a_retry_hint_and_priority_orders_it(start_server):
    server = start_server("--workers=1", "--max-queued-jobs=2")
    client = server.client()
    blocker = client.start(slow_recipe())
    low, high = (client.submit(recipe(seed=n), priority=n).id for n in (1, 2))
    with refusal(StatusCode.RESOURCE_EXHAUSTED, "queue is full") as full:
        client.submit(recipe())
    assert int(dict(full.trailers)["grpc-retry-pushback-ms"]) > 0

    # A scrape gives the store's last figures, and never waits for new ones.
    wait_until(lambda: server.metrics()["texsynth_queue_depth"] == 2)
    busy = server.metrics()
    assert busy["texsynth_workers_busy"] == 1
    assert 0 < busy["texsynth_memory_reserved_bytes"] <= busy["texsynth_memory_budget_bytes"]
    client.call("CancelJob", job_id=blocker.id)
    server.await_event("job succeeded", job=low)
    assert [line["job"] for line in server.events("job started")] == [blocker.id, high, low]

    assert client.submit(recipe(seed=1)).cached
    server.await_event("job failed", job=client.submit(slow_recipe(), time_limit={"nanos": 1}).id)
    wait_until(lambda: server.metrics()["texsynth_queue_depth"] == 0)
    assert server.metrics().items() >= {
        "texsynth_cache_hits_total": 1,
        'texsynth_jobs_refused_total{reason="queue_full"}': 1,
        'texsynth_jobs_failed_total{reason="time_limit"}': 1,
        'texsynth_job_wait_seconds_count{method="quilt"}': 4,
        'texsynth_job_run_seconds_count{method="quilt"}': 2}.items()


def test_limits_are_flags_and_are_held_at_submission(start_server):
    client = start_server("--max-output-side=9000", "--max-sample-side=300",
                          "--max-image-bytes=200kB", "--memory-budget=200MiB").client()
    limits = client.call("ListMethods").limits
    assert (limits.max_output_side, limits.memory_budget_bytes) == (9000, 200 * MIB)
    for too_much, named in [(recipe(size=9001), "9000"),
                            (recipe(image("brick.png")), "300"),
                            (recipe(image("grass.png")), "--max-image-bytes"),
                            (recipe(size=9000), "memory budget of 200.0 MiB")]:
        with refusal(StatusCode.INVALID_ARGUMENT, named):
            client.submit(too_much)
    with refusal(StatusCode.INVALID_ARGUMENT, "--max-image-bytes"):
        client.upload(bytes(200_001), piece=50_000)
    assert not client.call("ListJobs").jobs
    client.run(recipe())


def test_a_job_that_would_take_too_long_is_refused_with_the_estimate(start_server):
    client = start_server("--max-estimated-seconds=2").client()
    with refusal(StatusCode.INVALID_ARGUMENT, "would take"):
        client.submit(slow_recipe())


def test_watchers_cost_no_threads_and_slow_or_vanished_ones_stall_nothing(start_server):
    server = start_server("--workers=1")
    client, vanishing = server.client(), server.client()
    blocker = client.start(slow_recipe())
    job = client.submit(large_recipe(), request_id="large")

    def threads():
        return len(os.listdir(f"/proc/{server.process.pid}/task"))

    before = threads()
    watches = [who.call("WatchJob", job_id=job.id) for who in [client, vanishing] * 100]
    unread = server.client().call("Synthesize", recipe=large_recipe(), settings=job.settings)
    wait_until(lambda: server.metrics()["texsynth_watchers"] == 201)
    assert threads() < before + 30
    vanishing.channel.close()
    wait_until(lambda: server.metrics()["texsynth_watchers"] == 101)

    client.call("CancelJob", job_id=blocker.id)
    for watch in watches[::2]:
        assert list(watch)[-1].job.state == pb.JOB_STATE_SUCCEEDED
    client.run(recipe())
    assert b"".join(event.chunk.data for event in unread) == client.download(job.id)


def test_old_jobs_and_unused_images_expire(start_server, tmp_path):
    server = start_server("--keep-jobs-seconds=0", "--keep-images-seconds=1", "--lease-seconds=1",
                          store=f"sqlite:{tmp_path / 'store.db'}")
    client = server.client()
    client.upload(b"never used")
    job = client.submit(recipe())
    with closing(sqlite3.connect(tmp_path / "store.db")) as database:
        wait_until(lambda: database.execute("SELECT count(*) FROM chunks").fetchall() == [(0,)])
    with refusal(StatusCode.NOT_FOUND, "expired"):
        client.get(job.id)
