"""Three unequal replicas behind HAProxy lose no job while they, PostgreSQL and S3 break in turn.

By default there is one round of faults. The full test, with ten:

    TEXSYNTH_FAULT_JOBS=10000 /usr/bin/python3 -m pytest -s tests/e2e/test_deploy_faults.py
"""
import collections
import concurrent.futures
import contextlib
import json
import os

import pytest

import command_line
from cluster import Cluster
from harness import SAMPLES, TIMEOUT
from postgres import Postgres, wait_until

import texsynth  # On the path that command_line has set.

JOBS = int(os.environ.get("TEXSYNTH_FAULT_JOBS", "60"))
ROUNDS = min(max(1, JOBS // 100), 10)
CLIENTS = 9
SMALL_BUDGET = 32 << 20
TOKEN = "the-token-of-this-test"

# PostgreSQL itself records each write that ends a job or touches the state of one that has ended.
RECORD_ENDINGS = """
    CREATE TABLE endings (id TEXT);
    CREATE FUNCTION record_ending() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF NEW.state >= 3 OR OLD.state >= 3 THEN INSERT INTO endings VALUES (NEW.id); END IF;
      RETURN NULL;
    END $$;
    CREATE TRIGGER endings AFTER INSERT OR UPDATE OF state, outcome ON jobs
      FOR EACH ROW EXECUTE FUNCTION record_ending()"""


def kinds_of_job(folder):
    """Keys that a manifest, the command line and the Python package all spell alike."""
    grey = command_line.sample(folder / "grey.png", "L", side=32)
    colour = command_line.sample(folder / "colour.png")
    water = SAMPLES / "water.png"
    kinds = [
        {"sample": water, "size": 256},
        {"sample": colour, "size": 160, "method": "quilt", "format": "webp"},
        {"sample": command_line.material(folder / "rock"), "size": 128},
        {"sample": colour, "size": 128, "method": "self-tile", "format": "jpeg"},
        {"sample": grey, "size": 64, "method": "wei-levoy"},
        {"sample": colour, "size": 128, "method": "cooccurrence", "format": "tiff"},
        {"sample": colour, "size": 96, "variants": 2},
        {"sample": grey, "size": 24, "method": "gibbs"},
        {"sample": water, "method": "guided", "target": colour},
        # An output of several chunks.
        {"sample": water, "size": 768, "method": "quilt", "format": "tga"},
        # Too large for SMALL_BUDGET.
        {"sample": water, "size": 1536, "method": "quilt", "format": "jpeg"},
        # Always the same, so mostly from the cache.
        {"sample": water, "size": 128, "seed": 0},
    ]
    # A long run has each of those forty times, and otherwise tiny jobs.
    kinds += [{"sample": grey, "size": 48, "method": "quilt"}] * (JOBS // 40 - len(kinds))
    return [{key: value if isinstance(value, int) else str(value) for key, value in kind.items()}
            for kind in kinds]


class Load:
    """Runs numbered jobs, by turns through the command line and the Python package."""

    def __init__(self, folder, address):
        self.jobs, self._futures, self._unfinished = [], [], set()
        self._folder, self._address = folder, address
        self._kinds = kinds_of_job(folder)
        self._pool = concurrent.futures.ThreadPoolExecutor(CLIENTS)
        self._python = texsynth.Client(address, token=TOKEN, retry_for=TIMEOUT)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._python.close()
        self._pool.shutdown(cancel_futures=True)

    def add(self, count):
        for number in range(len(self.jobs), len(self.jobs) + count):
            self.jobs.append({"seed": number, **self._kinds[number % len(self._kinds)]})
            self._futures.append(self._pool.submit(self._run, number, self.jobs[-1]))
            self._unfinished.add(self._futures[-1])

    def unfinished(self):
        """Raises if a client has given up."""
        done, self._unfinished = concurrent.futures.wait(self._unfinished, timeout=0)
        for future in done:
            future.result()
        return len(self._unfinished)

    def catch_up(self):
        """Waits until no job is left to hand to a client."""
        while (left := self.unfinished()) > CLIENTS:
            wait_until(lambda: self.unfinished() < left, "the clients to get on")

    def ids(self):
        return [future.result(TIMEOUT) for future in self._futures]

    def _run(self, number, job):
        output = self._folder / "served" / str(number)
        if number % max(2, JOBS // 1400):  # A long run starts fewer processes.
            return self._python.run(texsynth.Request(**job), f"{output}/").job.id
        flags = [f"--{key}={value}" for key, value in job.items() if key != "sample"]
        return command_line.texsynth_json("run", job["sample"], "-o", f"{output}/", *flags,
                                          "--server", self._address, "--token", TOKEN)["id"]


class Faults:
    """Each strikes while a job is running, and returns once all is mended."""

    def __init__(self, cluster, load, databases, store, s3):
        self._cluster, self._load, self._store, self._s3 = cluster, load, store, s3
        self._primary, self._standby = databases

    def column(self, query):
        return sorted(
            self._primary.sql(query, self._store + "&target_session_attrs=read-write").split())

    def kill(self, replica):
        self._freeze_at_work(replica)
        replica.kill()
        self._cluster.await_status(replica, "DOWN")
        replica.start()

    def pause(self, replica):
        held = self._freeze_at_work(replica)
        wait_until(lambda: not held & self._running(), "the lease to run out")
        self._cluster.await_status(replica, "DOWN")
        replica.resume()

    def restart(self, replica):
        self._freeze_at_work(replica)
        replica.process.terminate()
        replica.resume()
        assert replica.process.wait(TIMEOUT) == 0, replica.log()
        replica.start()

    def restart_store(self, replica, crash):
        self._stop_primary(replica, crash)
        self._primary.start()

    def fail_over(self, replica):
        self._stop_primary(replica, crash=True)
        self._standby.promote()
        self._primary.follow(self._standby)
        self._primary, self._standby = self._standby, self._primary

    def stop_s3(self, replica, part):
        with self._until_s3_is_missed(replica):
            self._s3.stop(part)
        self._s3.start()

    def freeze_s3(self, replica):
        with contextlib.ExitStack() as frozen, self._until_s3_is_missed(replica):
            frozen.enter_context(self._s3.frozen())

    @contextlib.contextmanager
    def _until_s3_is_missed(self, replica):
        def errors():
            if self._load.unfinished() < CLIENTS:
                self._load.add(1)
            return sum(one.metrics()["texsynth_file_errors_total"]
                       for one in self._cluster.replicas)

        before = errors()
        self._freeze_at_work(replica)
        yield
        replica.resume()
        wait_until(lambda: errors() > before, "a request to S3 to fail for good")

    def _stop_primary(self, replica, crash):
        self._freeze_at_work(replica)
        self._primary.stop(crash)
        replica.resume()
        wait_until(lambda: replica.http("/readyz")[0] == 503, "the outage to be noticed")

    def _running(self):
        return set(self.column("SELECT id, attempt FROM jobs WHERE state = 2"))

    def _freeze_at_work(self, replica):
        """Pauses it in the middle of a job, and returns the attempts that it holds."""
        def caught():
            if self._load.unfinished() < CLIENTS:
                self._load.add(1)
            if replica.metrics()["texsynth_workers_busy"] == 0:
                return None
            replica.pause()
            started = {f"{line['job']}|{line['attempt']}" for line in replica.events("job started")}
            return started & self._running() or replica.resume()

        return wait_until(caught, f"{replica.address} to run a job")


@pytest.fixture
def databases():
    """A primary and its synchronous standby."""
    with Postgres(fsync="off") as primary, Postgres(primary=primary, fsync="off") as standby:
        yield primary, standby


def test_every_accepted_job_ends_once_with_the_bytes_of_a_local_run(tmp_path, databases, s3):
    store, bucket = databases[0].new_store(hosts=databases), s3.new_bucket()
    (tmp_path / "tokens").write_text(f"studio {TOKEN}")
    # So short a lease also runs out on a busy machine, which is no reason to fail a job. Orphans
    # are swept amid the faults, so that a sweep that took too much would show.
    flags = ["--lease-seconds=2", "--max-attempts=100", "--threads=1", "--workers=2",
             "--drain-delay-seconds=1", "--drain-seconds=0", f"--tokens={tmp_path / 'tokens'}",
             f"--files=s3://{bucket}", f"--keep-orphans-seconds={4 * ROUNDS}"]
    cluster = Cluster(tmp_path, store, *flags, env=s3.env)
    small = cluster.replicas[0]
    small.command.append(f"--memory-budget={SMALL_BUDGET}")
    with cluster, Load(tmp_path, cluster.address) as load:
        databases[0].sql(RECORD_ENDINGS, store)
        faults = Faults(cluster, load, databases, store, s3)
        column = faults.column
        schedule = []
        for turn in range(ROUNDS):
            first, second, third = (cluster.replicas[(turn + i) % 3] for i in range(3))
            outages = [(faults.stop_s3, second, "proxy"), (faults.stop_s3, second, "object"),
                       (faults.freeze_s3, second)]
            schedule += [(faults.kill, first), (faults.pause, second),
                         (faults.restart_store, third, turn % 2 == 0), outages[turn % 3],
                         (faults.fail_over, first),
                         *((faults.restart, replica) for replica in cluster.replicas)]
        for step, (fault, replica, *arguments) in enumerate(schedule, 1):
            load.add(JOBS * step // len(schedule) - len(load.jobs))
            fault(replica, *arguments)
            cluster.await_status(replica, "UP")
            load.catch_up()
        ids = sorted(load.ids())
        assert [replica.running() for replica in cluster.replicas] == [True] * 3
        wait_until(lambda: [key.split("/")[1] for key in s3.keys(bucket)]
                   == column("SELECT id FROM files WHERE digest IS NOT NULL")
                   == column("SELECT id FROM files"), "the bucket to hold just the whole files")

    assert column("SELECT sum(bytes) FROM stored_bytes") == column("SELECT sum(size) FROM files")
    assert column("SELECT file FROM chunks") == []
    large = set(column(f"SELECT id FROM jobs WHERE memory > {SMALL_BUDGET}"))
    assert large and not large & {line["job"] for line in small.events("job started")}
    assert column("SELECT id FROM jobs") == ids, "a job was lost, or a retry made a second one"
    assert column("SELECT id FROM endings") == ids
    ended = collections.Counter(line["job"] for replica in cluster.replicas
                                for line in replica.events("job succeeded"))
    assert max(ended.values()) == 1
    taken_over = column("SELECT id FROM jobs WHERE losses > 0")
    assert taken_over

    entries = [{**job, "output": f"local/{number}/"} for number, job in enumerate(load.jobs)]
    for at in range(0, len(entries), 100):
        (tmp_path / "jobs.json").write_text(json.dumps({"jobs": entries[at:at + 100]}))
        command_line.texsynth("batch", tmp_path / "jobs.json")
    served, local = command_line.tree(tmp_path / "served"), command_line.tree(tmp_path / "local")
    assert len(local) >= len(ids) >= JOBS
    assert [name for name in served | local if served.get(name) != local.get(name)] == []
    print(f"\n{len(ids)} jobs and {len(served)} files through {len(schedule)} faults; "
          f"{len(taken_over)} jobs lost a worker, {len(large)} fitted only the large ones, "
          f"{len(column('SELECT id FROM jobs WHERE attempt > 1'))} were started again, and "
          f"{len(column('SELECT id FROM jobs WHERE cached = 1'))} came from the cache")
