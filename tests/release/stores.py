"""The stores that release 0.1.0 wrote, set up for today's server to open."""
import contextlib
import gzip
import json
import sqlite3
import subprocess
import time
import uuid
from pathlib import Path
from typing import NamedTuple

from google.protobuf.json_format import MessageToDict, ParseDict

from postgres import tool
from stock_stubs import pb

RELEASE = Path(__file__).parent / "0.1.0"
TOKENS = {"art": "token-of-the-art-tenant", "tools": "token-of-the-tools-tenant"}


class ReleasedStore(NamedTuple):
    # A value for --store.
    url: str
    # By tenant: the jobs as the release listed them, and the digests of its uploads by name.
    jobs: dict
    uploads: dict
    # By the job's request id, which serves as its name.
    recipes: dict

    def job(self, name):
        return next(job for jobs in self.jobs.values() for job in jobs
                    if job.settings.request_id == name)


def write_tokens(folder):
    path = folder / "tokens.txt"
    path.write_text("".join(f"{tenant} {token}\n" for tenant, token in TOKENS.items()))
    return path


def as_dict(job):
    return MessageToDict(job, preserving_proto_field_name=True)


def list_jobs(client, **filters):
    jobs, token = [], ""
    while True:
        page = client.call("ListJobs", page_size=3, page_token=token, **filters)
        jobs += page.jobs
        if not (token := page.next_page_token):
            return jobs


def _shift_times(seconds):
    step = seconds * 10**6
    columns = ", ".join(f"{name} = {name} + {step}"
                        for name in ("created", "started", "ended", "lease_end"))
    return (f"UPDATE jobs SET {columns};"
            f"UPDATE files SET keep_until = keep_until + {step} WHERE keep_until > 0")


def restore(kind, folder, postgres=None):
    """A fresh copy of the "sqlite" or "postgresql" store, as if its server was killed a minute ago.

    Its times are moved, so that nothing has expired whatever the date, but the lease has run out.
    """
    contents = json.loads((RELEASE / f"{kind}.json").read_text())
    shift = int(time.time()) - 60 - contents["time"]
    if kind == "sqlite":
        path = folder / "released.db"
        path.write_bytes(gzip.decompress((RELEASE / "sqlite.db.gz").read_bytes()))
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript(_shift_times(shift))
        url = f"sqlite:{path}"
    else:
        name = f"released_{uuid.uuid4().hex}"
        postgres.sql(f"CREATE DATABASE {name}")
        url = postgres.url(name)
        subprocess.run([tool("psql"), "-Xq", "--set=ON_ERROR_STOP=1", url], check=True,
                       input=gzip.decompress((RELEASE / "postgresql.sql.gz").read_bytes()),
                       stdout=subprocess.DEVNULL)
        postgres.sql(_shift_times(shift), url)

    def read_job(fields):
        job = ParseDict(fields, pb.Job())
        for field in fields.keys() & {"create_time", "start_time", "end_time"}:
            getattr(job, field).seconds += shift
        return job

    return ReleasedStore(
        url, {tenant: list(map(read_job, jobs)) for tenant, jobs in contents["jobs"].items()},
        contents["uploads"],
        {name: ParseDict(fields, pb.Recipe()) for name, fields in contents["recipes"].items()})
