"""Workers of different sizes on one store."""
import pytest
from grpc import StatusCode

from harness import pb, recipe, refusal, wait_until

MIB = 1 << 20
# Needs between 64 MiB and 1 GiB.
LARGE = recipe(size=3072, format=pb.FORMAT_JPEG)


@pytest.fixture
def start(start_server, postgres):
    store = postgres.new_store()
    return lambda role, *flags: start_server(f"--role={role}", "--lease-seconds=1", *flags,
                                             store=store)


def test_a_small_replica_accepts_a_large_job_and_leaves_it_to_a_large_worker(start):
    client = start("all", "--memory-budget=64MiB").client()
    large = start("worker", "--memory-budget=4GiB", "--lease-seconds=600")
    large.pause()
    job = client.submit(LARGE, priority=100)
    client.run(recipe())
    assert (client.get(job.id).state, job.wait_reason) == (pb.JOB_STATE_QUEUED, "")
    large.resume()
    done = client.wait(job.id)
    assert (done.state, done.attempts) == (pb.JOB_STATE_SUCCEEDED, 1)
    assert large.events("job started", job=job.id)

    assert large.stop() == 0
    with refusal(StatusCode.INVALID_ARGUMENT, "memory budget of 64.0 MiB"):
        client.submit(LARGE, bypass_cache=True)
    assert len(client.call("ListJobs").jobs) == 2


def test_a_small_worker_that_has_come_and_gone_sets_no_limit(start):
    client = start("api").client()
    large = start("worker", "--memory-budget=1GiB", "--lease-seconds=600")
    assert start("worker", "--memory-budget=64MiB").stop() == 0
    assert client.call("ListMethods").limits.memory_budget_bytes == 1024 * MIB

    # Scaled to zero, the farm takes what its last worker could, and says why that waits.
    assert large.stop() == 0
    assert "no live worker" in client.submit(LARGE).wait_reason
    with refusal(StatusCode.INVALID_ARGUMENT, "memory budget of 1.0 GiB"):
        client.submit(recipe(size=16384))


def test_a_job_whose_only_fitting_worker_dies_waits_and_says_why(start):
    api = start("api")
    client = api.client()
    start("worker", "--memory-budget=1GiB").kill()
    job = client.submit(LARGE, priority=100)
    start("worker", "--memory-budget=64MiB")
    waiting = client.wait(job.id, lambda job: job.wait_reason)
    assert waiting.state == pb.JOB_STATE_QUEUED and "MiB of memory" in waiting.wait_reason
    wait_until(lambda: client.call("ListMethods").limits.memory_budget_bytes == 64 * MIB)
    wait_until(lambda: api.metrics()["texsynth_jobs_unfit"] == 1)
    client.run(recipe())

    start("worker", "--memory-budget=1GiB")
    done = client.wait(job.id)
    assert (done.state, done.attempts, done.wait_reason) == (pb.JOB_STATE_SUCCEEDED, 1, "")
