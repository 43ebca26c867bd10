"""What a program sees of the HTTP routes and of `texsynth --json`: codes, keys and types.

Each function returns a list of facts for each of its calls. A later release may add facts, and must
keep every one. Calls may be added here, but none may change.
"""
import hashlib
import json

from command_line import material, sample, texsynth
from harness import image, recipe, slow_recipe
from http_client import Http, events_of, submission


def _shape(value, path=""):
    """Such as {".job.outputs[].name str"}."""
    if isinstance(value, dict):
        return {fact for key, part in value.items() for fact in _shape(part, f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path} list"}.union(*(_shape(part, f"{path}[]") for part in value))
    return {f"{path} {'number' if type(value) in (int, float) else type(value).__name__}"}


def http_replies(server):
    """The server must be new, with an HTTP port and one worker."""
    http, facts = Http(server.http_address), {}

    def call(name, method, path, body=None, **headers):
        reply = http.send(method, f"/v1/{path}", body, **headers)
        kind = reply.headers["Content-Type"]
        value = json.loads(reply.body) if kind == "application/json" else {}
        named = {f"header {header}" for header in ("ETag", "Content-Range", "Accept-Ranges")
                 if header in reply.headers}
        facts[name] = sorted({f"code {reply.code}", f"type {kind}", *named, *_shape(value)})
        return value

    def stream(name, method, path, body=None):
        with http.open(method, f"/v1/{path}", body) as response:
            facts[name] = sorted(set().union(*map(_shape, events_of(response))))

    data = image().data
    digest = hashlib.sha256(data).hexdigest()
    call("methods", "GET", "methods")
    call("find missing", "POST", "images:findMissing", {"digests": [digest]})
    call("upload", "POST", "images", data)
    call("list images", "GET", "images?page_size=5")
    call("read folder", "POST", "folders:read",
         {"path": "rock", "entries": [{"name": "Rock_Color.png"}, {"name": "Rock_Height.png"}]})

    request = {"recipe": {"samples": [{"maps": [{"image": {"name": "a.png", "digest": digest}}]}],
                          "size": {"width": 96, "height": 64}, "seed": "3", "saveMapping": True,
                          "tiling": "TILING_HORIZONTAL", "tiled_preview": True},
               "settings": {"request_id": "first", "labels": {"level": "castle"}}}
    job = "jobs/" + http.post("/v1/jobs", request).json["job"]["id"]
    call("first output", "GET", f"{job}/output?wait=true")
    # Once the job has ended, no reply depends on how far it had come.
    call("submit", "POST", "jobs", request)
    call("get", "GET", job)
    stream("events", "GET", f"{job}/events")
    call("range", "GET", f"{job}/outputs/a.png", Range="bytes=10-")
    call("range past the end", "GET", f"{job}/outputs/a.png", Range="bytes=9999999-")
    call("list jobs", "GET", "jobs?page_size=5&state=JOB_STATE_SUCCEEDED&labels.level=castle")
    call("usage", "GET", "usage")
    with http.open("POST", "/v1/synthesize", submission(recipe())) as response:
        facts["synthesize"] = sorted(_shape(list(events_of(response))[-1]))

    # The only worker is busy with the first of these, so the second never starts.
    busy, waiting = (http.submit(slow_recipe(seed=seed))["id"] for seed in (1, 2))
    call("cancel", "POST", f"jobs/{waiting}/cancel")
    call("output of a cancelled job", "GET", f"jobs/{waiting}/output")
    call("delete", "DELETE", f"jobs/{busy}")
    call("unknown job", "GET", f"jobs/{busy}")
    call("request id taken", "POST", "jobs", submission(recipe(), request_id="first"))
    call("unknown field", "POST", "jobs", {"no_such_field": 1})
    call("wrong method", "PUT", "jobs")
    call("other site", "GET", "usage", Origin="http://example.invalid")
    call("delete image", "DELETE", f"images/{digest}")
    return facts


def command_replies(server, folder):
    """The server must be new, and the folder empty."""
    facts = {}

    def run(line, *flags, code=0):
        printed = texsynth(*line.split(), *flags, "--json", code=code, cwd=folder).stdout
        facts[line] = sorted(_shape(json.loads(printed)))

    sample(folder / "a.png")
    material(folder / "rock")
    (folder / "jobs.json").write_text('{"jobs": [{"sample": "a.png", "output": "batch.png"}]}')
    run("run a.png -o b.png --size 96 --save-mapping b.mapping --preview look.png")
    run("apply b.mapping rock -o applied/")
    run("run a.png -o b.png --size 0", code=2)
    run("inspect rock")
    run("batch jobs.json")
    run("methods")
    for line in ("run a.png -o served.png --label level=castle", "list", "usage"):
        run(line, "--server", server.address)
    run("get no-such-job -o b.png", "--server", server.address, code=2)
    return facts
