"""Real texsynthd processes on loopback, and a stock gRPC client for them.

The binaries come from TEXSYNTH_BIN, or else build/bin. Nothing here needs pytest.
"""
import contextlib
import hashlib
import json
import os
import re
import signal
import subprocess
import types
import urllib.error
import urllib.request
from pathlib import Path

import grpc

from postgres import wait_until
from stock_stubs import Stub, pb

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("TEXSYNTH_BIN", ROOT / "build" / "bin")).resolve()
SAMPLES = ROOT / "samples"
# In seconds. Only a hang comes near it, even on a loaded machine.
TIMEOUT = 120


def environment(**variables):
    """This process's variables, without those that would configure the programs under test."""
    return {**{name: value for name, value in os.environ.items()
               if not name.startswith("TEXSYNTH_") or name == "TEXSYNTH_ASSERTIONS"}, **variables}


def image(name="water.png", data=None):
    """An inline image: a shipped sample, or `data` under that name."""
    return pb.Image(name=name, data=(SAMPLES / name).read_bytes() if data is None else data)


def recipe(sample=None, size=96, **fields):
    """By default, a job of a few milliseconds."""
    fields.setdefault("method", pb.Method(quilt=pb.QuiltOptions()))
    return pb.Recipe(samples=[pb.Sample(maps=[pb.Map(image=sample or image())])],
                     size=pb.Size(width=size, height=size), **fields)


def large_recipe():
    """A quick job with an output of over 4 MiB."""
    options = pb.QuiltOptions(patch_size=200)
    return recipe(image("herbs.png"), 1200, format=pb.FORMAT_TGA, method=pb.Method(quilt=options))


def slow_recipe(size=2048, **fields):
    """A job of many minutes in little memory, to be stopped. Its time goes with its area."""
    options = pb.QuiltOptions(patch_size=8, overlap=3, exhaustive=True)
    return recipe(image("gravel.png"), size, method=pb.Method(quilt=options), **fields)


@contextlib.contextmanager
def refusal(code, text):
    """Expects a call to end with `code` and a message that has `text`. Keeps its `trailers`."""
    ending = types.SimpleNamespace()
    try:
        yield ending
    except grpc.RpcError as error:
        assert error.code() == code and text in error.details(), (error.code(), error.details())
        ending.trailers = error.trailing_metadata()
    else:
        raise AssertionError(f"the call did not end with {code}")


class Client:
    """The stock stub with default limits, and the steps that tests repeat."""

    def __init__(self, address, token=None, credentials=None):
        # Without its own pool, a channel inherits the backoff of earlier ones to that address.
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        self.channel = (grpc.secure_channel(address, credentials, options) if credentials
                        else grpc.insecure_channel(address, options))
        self.stub = Stub(self.channel)
        self.options = {"timeout": TIMEOUT,
                        "metadata": [("authorization", f"Bearer {token}")] if token else []}

    def call(self, rpc, **fields):
        """Such as call("GetJob", job_id=...)."""
        return getattr(self.stub, rpc)(getattr(pb, rpc + "Request")(**fields), **self.options)

    def submit(self, job_recipe, **settings):
        return self.call("SubmitJob", recipe=job_recipe, settings=pb.JobSettings(**settings)).job

    def get(self, job_id):
        return self.call("GetJob", job_id=job_id).job

    def wait(self, job_id, until=lambda job: False):
        """Watches until `until` holds or the job ends, and returns that state."""
        stream = self.call("WatchJob", job_id=job_id)
        for event in stream:
            if event.HasField("job") and until(job := event.job):
                stream.cancel()
                break
        return job

    def run(self, job_recipe, **settings):
        job = self.wait(self.submit(job_recipe, **settings).id)
        assert job.state == pb.JOB_STATE_SUCCEEDED, job
        return job

    def start(self, job_recipe, **settings):
        """Submits, and returns once a worker has the job."""
        job = self.wait(self.submit(job_recipe, **settings).id, lambda job: job.attempts > 0)
        assert job.state == pb.JOB_STATE_RUNNING, job
        return job

    def download(self, job_id, name=""):
        messages = list(self.call("DownloadOutput", job_id=job_id, name=name))
        data = b"".join(message.chunk.data for message in messages)
        assert hashlib.sha256(data).hexdigest() == messages[0].output.digest
        return data

    def upload(self, data, piece=1 << 20):
        pieces = (pb.UploadImageRequest(data=data[at:at + piece])
                  for at in range(0, len(data), piece))
        return self.stub.UploadImage(pieces, **self.options).digest

    def serving(self):
        """Asks the standard health service, whose messages are simple enough to spell out."""
        check = self.channel.unary_unary("/grpc.health.v1.Health/Check")
        return check(b"", timeout=TIMEOUT) == b"\x08\x01"


class Server:
    """One texsynthd, as a context manager. Later flags override earlier ones and the defaults.

    It takes free ports; to keep them over a restart, pass --listen with postgres.free_port().
    """

    def __init__(self, log_path, *flags, store="memory", env=None):
        self.log_path = Path(log_path)
        self.command = [str(BIN / "texsynthd"), "--listen=127.0.0.1:0", "--ops-listen=127.0.0.1:0",
                        "--log-format=json", f"--store={store}", *map(str, flags)]
        self.env = environment(**(env or {}))
        self.process = self.address = self.ops_address = self.http_address = None
        self._clients = []
        self._starts = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        for client in self._clients:
            client.channel.close()

    def launch(self):
        """Starts the process without waiting for it. The log goes on over restarts."""
        self.log_path.touch()
        self._starts = len(self.events("serving"))
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=self.env)

    def start(self):
        """Launches it if it is not running, and waits until it serves."""
        if not self.running():
            self.launch()

        def served():
            assert self.running(), f"texsynthd ended:\n{self.log()}"
            return self.events("serving")[self._starts:]

        line = wait_until(served, "texsynthd to start")[0]
        self.address, self.ops_address = line["listen"], line["ops_listen"]
        self.http_address = line.get("http_listen", "none")
        return self

    def running(self):
        return self.process is not None and self.process.poll() is None

    def stop(self):
        """Drains it, and returns its exit code."""
        self.process.terminate()
        return self.process.wait(TIMEOUT)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def client(self, token=None, credentials=None):
        self._clients.append(Client(self.address, token, credentials))
        return self._clients[-1]

    def log(self):
        return self.log_path.read_text(errors="replace")

    def events(self, message, **fields):
        """The lines of the JSON log that have this message and these fields."""
        lines = (json.loads(line) for line in re.findall(r"^\{.*\}\n", self.log(), re.MULTILINE))
        return [line for line in lines if {"message": message, **fields}.items() <= line.items()]

    def await_event(self, message, **fields):
        return wait_until(lambda: self.events(message, **fields), f"the log line '{message}'")[0]

    def http(self, path):
        """The status code and text of a page of the ops port."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{self.ops_address}{path}", timeout=TIMEOUT) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metrics(self):
        """Values by series, such as 'texsynth_jobs_failed_total{reason="time_limit"}'."""
        lines = self.http("/metrics")[1].splitlines()
        pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {series: float(value) for series, value in pairs}


def certificates(folder):
    """Makes ca.pem in `folder`, and signed by it, server and client .pem and .key for loopback."""
    def issue(name, *arguments):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", f"/CN={name}",
                        "-keyout", f"{name}.key", "-out", f"{name}.pem", *arguments],
                       cwd=folder, check=True, capture_output=True)

    Path(folder).mkdir(exist_ok=True)
    issue("ca", "-addext", "keyUsage=critical,keyCertSign")  # Python 3.13 insists on it.
    for name in ("server", "client"):
        issue(name, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE",
              "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1")
    return Path(folder)
