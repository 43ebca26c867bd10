"""A plain HTTP client for the port of --http-listen, which repeats no request."""
import contextlib
import http.client
import json
from dataclasses import dataclass

from google.protobuf import json_format

from harness import TIMEOUT


@dataclass
class Reply:
    code: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        assert (self.code, self.headers["Content-Type"]) == (200, "application/json"), self
        return json.loads(self.body)

    def refused(self, code, words):
        error = json.loads(self.body)["error"]
        assert self.code == code and words in error["message"], self
        return error


def events_of(response):
    """The messages of a stream of server-sent events, as they come."""
    assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
    return (json.loads(line[len("data:"):]) for line in response if line.startswith(b"data:"))


def submission(recipe, **settings):
    return {"recipe": json_format.MessageToDict(recipe), "settings": settings}


class Http:
    """Keyword arguments are headers, with "_" for "-". `tls` is an SSLContext."""

    def __init__(self, address, token=None, tls=None, **headers):
        self.address, self.tls = address, tls
        self.headers = {**headers, **({"Authorization": f"Bearer {token}"} if token else {})}

    def connect(self):
        if self.tls:
            return http.client.HTTPSConnection(self.address, timeout=TIMEOUT, context=self.tls)
        return http.client.HTTPConnection(self.address, timeout=TIMEOUT)

    @contextlib.contextmanager
    def open(self, method, path, body=None, **headers):
        """Gives the response before its body is read. A dict is sent as JSON."""
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body,
                               {name.replace("_", "-"): value
                                for name, value in {**self.headers, **headers}.items()})
            with connection.getresponse() as response:
                yield response

    def send(self, method, path, body=None, **headers):
        with self.open(method, path, body, **headers) as response:
            return Reply(response.status, response.headers, response.read())

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def post(self, path, body=b"", **headers):
        return self.send("POST", path, body, **headers)

    def submit(self, recipe, **settings):
        return self.post("/v1/jobs", submission(recipe, **settings)).json["job"]

    def watch(self, job):
        return self.open("GET", f"/v1/jobs/{job['id']}/events")

    def run(self, recipe, **settings):
        with self.watch(self.submit(recipe, **settings)) as response:
            job = list(events_of(response))[-1]["job"]
        assert job["state"] == "JOB_STATE_SUCCEEDED", job
        return job
