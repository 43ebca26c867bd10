"""A real PostgreSQL on loopback, in a temporary folder, for root or any other user.

Run as a program, it prints its URL and serves until its standard output is closed.
"""
import contextlib
import itertools
import os
import pwd
import random
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

from local_service import LocalService, announce_and_wait

PASSWORD = "pw-5ecret-of-the-tests"


def free_port():
    """A port below the ephemeral range, so that no client takes it while its server restarts."""
    while True:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", random.SystemRandom().randrange(15000, 32000)))
            except OSError:
                continue
            return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what="a condition", timeout=120):
    """Polls for something that gives no signal, and returns its first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.01)
    return value


def tool(name):
    # Debian keeps the server's programs off the PATH.
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}")) or [
        shutil.which(name) or shutil.which(name, path="/usr/sbin")]
    if not found[-1]:
        raise FileNotFoundError(f"{name} is missing; run scripts/install-packages test s3")
    return str(found[-1])


class Postgres(LocalService):
    """A context manager. `settings` go to the server, such as fsync="off".

    With `primary`, it starts as a hot standby of that server, and has every commit that the
    primary has confirmed as durable.
    """

    def __init__(self, parent=None, primary=None, **settings):
        super().__init__("postgres", parent)
        self.port = free_port()
        self._primary = primary
        self.process = self.pooler_process = None
        self._settings = {"listen_addresses": "127.0.0.1", "port": self.port,
                          "unix_socket_directories": "", "max_connections": 200, **settings}
        self._names = itertools.count()
        self._as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            # Popen's own `user` needs fork(), which can hang in the handlers of Python's gRPC.
            self._as_user = ["setpriv", f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}",
                             "--clear-groups"]
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)

    def _set_up(self):
        if self._primary:
            self.follow(self._primary)
            return
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        self._run("initdb", "-U", "texsynth", "--pwfile=password", "--auth=scram-sha-256",
                  "--no-locale", "-E", "UTF8")
        self.start()

    def _kill(self):
        self.stop(crash=True)

    def start(self):
        command = [*self._as_user, tool("postgres"), "-D", "data"]
        command += [f"--{name}={value}" for name, value in self._settings.items()]
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.DEVNULL,
                                            stdout=log, stderr=log)
        wait_until(self._ready, "PostgreSQL to start")

    def stop(self, crash=False):
        """With `crash` it writes nothing more, and recovers from its log at the next start."""
        if self.process:
            self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self.process.wait()
            self.process = None

    def restart(self, crash=False):
        self.stop(crash)
        self.start()

    def follow(self, primary):
        """Starts afresh from a copy of `primary`, as its synchronous standby."""
        self.stop(crash=True)
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        self._run("pg_basebackup", "--dbname", primary.url(), "--write-recovery-conf",
                  "--checkpoint=fast", "--no-manifest")
        self.start()
        primary.configure("synchronous_standby_names", "*")
        wait_until(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == "sync",
                   "the standby to catch up")

    def promote(self):
        """Makes a standby the primary. Stop the old one first; it may then follow() this one."""
        self.configure("synchronous_standby_names", "")
        assert self.sql("SELECT pg_promote(wait_seconds => 120)") == "t"

    def configure(self, name, value):
        self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")

    def url(self, database="postgres", hosts=None):
        """`hosts` are the servers to try, in order; by default this one alone."""
        places = ",".join(f"127.0.0.1:{host.port}" for host in hosts or [self])
        return f"postgresql://texsynth:{PASSWORD}@{places}/{database}"

    def new_store(self, hosts=None):
        """The URL of an empty schema, which is much quicker to make than a database."""
        schema = f"store{next(self._names)}"
        self.sql(f"CREATE SCHEMA {schema}")
        return f"{self.url(hosts=hosts)}?options=-csearch_path%3D{schema}"

    @contextlib.contextmanager
    def pooler(self, **settings):
        """The port of a PgBouncer for all databases, which pools transactions."""
        port = free_port()
        settings = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": "",
                    "auth_type": "any", "pool_mode": "transaction", "default_pool_size": 2,
                    "server_login_retry": 1, **settings}
        file = self.folder / f"pooler{port}.ini"
        file.write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port} user=texsynth password={PASSWORD}\n"
            "[pgbouncer]\n" + "".join(f"{name} = {value}\n" for name, value in settings.items()))
        file.chmod(0o644)
        with subprocess.Popen([*self._as_user, tool("pgbouncer"), "--quiet", file]) as pooler:
            self.pooler_process = pooler
            try:
                wait_until(lambda: is_listening(port), "PgBouncer to listen")
                yield port
            finally:
                pooler.kill()

    @contextlib.contextmanager
    def pooled_store(self, **settings):
        """The URL of an empty database behind a pooler."""
        name = f"pooled{next(self._names)}"
        self.sql(f"CREATE DATABASE {name}")
        with self.pooler(**settings) as port:
            yield f"postgresql://texsynth@127.0.0.1:{port}/{name}"

    @contextlib.contextmanager
    def session(self, url):
        """A function like sql() that keeps one connection, and returns the rows as a list."""
        with subprocess.Popen([tool("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", url], text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as psql:
            def sql(statements):
                print(f"{statements};\n\\echo (end)", file=psql.stdin, flush=True)
                rows = []
                while (line := psql.stdout.readline()) != "(end)\n":
                    assert line, f"psql failed at {statements}"
                    rows.append(line.rstrip("\n"))
                return rows

            yield sql

    @contextlib.contextmanager
    def locked(self, table, url):
        """Keeps everyone else from reading or writing a table."""
        with self.session(url) as sql:
            sql(f"BEGIN; LOCK TABLE {table}")
            yield

    def log(self):
        return (self.folder / "log").read_text()

    def sql(self, statement, url=None):
        """The rows as text, with "|" between columns."""
        return subprocess.run([tool("psql"), "-XAtq", "-c", statement, url or self.url()],
                              stdout=subprocess.PIPE, text=True, check=True).stdout.strip()

    def _run(self, program, *arguments):
        subprocess.run([*self._as_user, tool(program), "-D", "data", "--no-sync", *arguments],
                       cwd=self.folder, stdout=subprocess.DEVNULL, check=True)

    def _ready(self):
        if self.process.poll() is not None:
            raise RuntimeError("PostgreSQL ended:\n" + self.log())
        # The last line of this file is the server's state.
        state = self.folder / "data" / "postmaster.pid"
        words = state.read_text().split() if state.exists() else []
        return words[:1] == [str(self.process.pid)] and words[-1] == "ready"


if __name__ == "__main__":
    with Postgres(fsync="off") as server:
        announce_and_wait(server.url())
