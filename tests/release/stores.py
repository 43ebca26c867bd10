"""The stores that releases wrote, set up for today's server to open."""
import contextlib
import gzip
import json
import sqlite3
import subprocess
import time
import uuid
from typing import NamedTuple

from google.protobuf.json_format import MessageToDict, ParseDict

from postgres import tool
from releases import pinned, unpack
from stock_stubs import pb

# What the API said of each store. The database lies beside it, and so does its folder of files if
# its name ends with "-folder".
STORES = pinned("sqlite*.json") + pinned("postgresql*.json")
TOKENS = {"art": "token-of-the-art-tenant", "tools": "token-of-the-tools-tenant"}


class ReleasedStore(NamedTuple):
    # A value for --store.
    url: str
    # The other flags that the release's server had.
    flags: list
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


def _adjustments(version, seconds, files):
    """SQL that moves a store's times on by `seconds`, and its folder to `files`."""
    def shift(*columns):
        return ", ".join(f"{name} = {name} + {seconds * 10**6}" for name in columns)

    script = (f"UPDATE jobs SET {shift('created', 'started', 'ended', 'lease_end')};"
              f"UPDATE files SET {shift('keep_until')} WHERE keep_until > 0;")
    if version != "0.1.0":
        script += f"UPDATE workers SET {shift('seen', 'due')};"
        # A location ends with the 12 digits of the store's id.
        location = f"'dir:{files}/' || substr(location, length(location) - 11)"
        for table in ("files", "trash"):
            script += f"UPDATE {table} SET location = {location} WHERE location <> '';"
    return script


def restore(record, folder, postgres=None):
    """A fresh copy of one of STORES, as if its server was killed a minute ago.

    Its times are moved, so that nothing has expired whatever the date, but the lease has run out.
    """
    contents = json.loads(record.read_text())
    shift = int(time.time()) - 60 - contents["time"]
    files, flags = folder / "released-files", []
    if record.stem.endswith("-folder"):
        flags = [f"--files=dir:{unpack(record.with_suffix('.tar.gz'), files)}"]
    adjustments = _adjustments(record.parent.name, shift, files)
    if record.stem.startswith("sqlite"):
        path = folder / "released.db"
        path.write_bytes(gzip.decompress(record.with_suffix(".db.gz").read_bytes()))
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript(adjustments)
        url = f"sqlite:{path}"
    else:
        name = f"released_{uuid.uuid4().hex}"
        postgres.sql(f"CREATE DATABASE {name}")
        url = postgres.url(name)
        subprocess.run([tool("psql"), "-Xq", "--set=ON_ERROR_STOP=1", url], check=True,
                       input=gzip.decompress(record.with_suffix(".sql.gz").read_bytes()),
                       stdout=subprocess.DEVNULL)
        postgres.sql(adjustments, url)

    def read_job(fields):
        job = ParseDict(fields, pb.Job())
        for field in fields.keys() & {"create_time", "start_time", "end_time"}:
            getattr(job, field).seconds += shift
        return job

    return ReleasedStore(
        url, flags,
        {tenant: list(map(read_job, jobs)) for tenant, jobs in contents["jobs"].items()},
        contents["uploads"],
        {name: ParseDict(fields, pb.Recipe()) for name, fields in contents["recipes"].items()})
