"""A client with a texsynthd of its own."""
import collections
import json
import logging
import os
import secrets
import shutil
import subprocess
import threading
import weakref
from typing import IO, Optional

from texsynth.client import Client
from texsynth.connection import Connection
from texsynth.errors import Unavailable
from texsynth.images import StrPath
from texsynth.v1 import job_pb2

_LOG = logging.getLogger("texsynth")

# The variables that the command line, too, reads when it has no server.
_INHERITED = ("TEXSYNTH_THREADS", "TEXSYNTH_MEMORY_BUDGET", "TEXSYNTH_MAX_")
# The server's store is memory, so of the jobs that have been fetched it keeps only the latest.
_KEPT_JOBS = 64
_KEPT_BYTES = 256 << 20
# In seconds.
_STOP_TIME = 10
_RETRY_TIME = 5


def _start(program: str, flags: list[str], token: str) -> "subprocess.Popen[bytes]":
    # Through a pipe, the token is neither on disk nor in the list of processes.
    tokens, writer = os.pipe()
    try:
        with open(writer, "w", encoding="ascii") as pipe:
            pipe.write(f"local {token}\n")
        return subprocess.Popen(
            [program, "--listen=127.0.0.1:0", "--store=memory", f"--tokens=/dev/fd/{tokens}",
             "--keep-images-seconds=60", "--drain-seconds=0", "--stop-with-stdin",
             "--log-format=json", *flags],
            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
            env={name: value for name, value in os.environ.items()
                 if not name.startswith("TEXSYNTH_") or name.startswith(_INHERITED)},
            # In a session of its own, it survives a Ctrl-C that the caller catches.
            pass_fds=[tokens], start_new_session=True)
    finally:
        os.close(tokens)


def _await_address(log: IO[bytes]) -> str:
    said = []
    for line in log:
        try:
            event = json.loads(line)
        except ValueError:
            event = {"message": line.decode(errors="replace").strip()}
        if event["message"] == "serving":
            return str(event["listen"])
        if event.get("level") != "info":
            said.append(event["message"])
    raise Unavailable(f"texsynthd did not start: {' '.join(said) or 'it gave no reason'}")


def _forward(log: IO[bytes]) -> None:
    with log:
        for line in log:
            _LOG.debug("texsynthd: %s", line.decode(errors="replace").rstrip())


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    # A forked child must leave its parent's server alone.
    if os.getpid() != owner:
        return
    process.terminate()
    try:
        process.wait(_STOP_TIME)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    if process.stdin:
        process.stdin.close()


class _LocalClient(Client):
    def __init__(self, program: str, flags: list[str]) -> None:
        token = secrets.token_hex(32)
        process = _start(program, flags, token)
        self._stop = weakref.finalize(self, _stop, process, os.getpid())
        assert process.stderr
        try:
            address = _await_address(process.stderr)
        except BaseException:
            self._stop()
            process.stderr.close()
            raise
        threading.Thread(target=_forward, args=[process.stderr], daemon=True).start()
        self._connection = Connection(address, token, None, "", "", "", _RETRY_TIME)
        self._lock = threading.Lock()
        # The bytes of their outputs by id, oldest first.
        self._kept: collections.OrderedDict[str, int] = collections.OrderedDict()

    def close(self) -> None:
        super().close()
        self._stop()

    def _on_fetched(self, job: job_pb2.Job) -> None:
        with self._lock:
            self._kept[job.id] = sum(output.size_bytes for output in job.outputs)
            while len(self._kept) > 1 and (len(self._kept) > _KEPT_JOBS
                                           or sum(self._kept.values()) > _KEPT_BYTES):
                self.delete(self._kept.popitem(last=False)[0])


def local(*, program: StrPath = "texsynthd", threads: Optional[int] = None,
          memory_budget: Optional[str] = None) -> Client:
    """Starts a server that no one else can use, and returns its client.

    The server ends when the client is closed or collected, or when this process ends in any way.
    `program` is looked for on PATH. `memory_budget` is a size such as "8GiB".
    """
    found = shutil.which(os.fspath(program))
    if found is None:
        raise Unavailable(f"cannot find the program {program}; install it, which needs Linux, or "
                          "use texsynth.Client with the address of a server")
    flags = {"--threads": threads, "--memory-budget": memory_budget}
    return _LocalClient(found, [f"{flag}={value}" for flag, value in flags.items()
                                if value is not None])
