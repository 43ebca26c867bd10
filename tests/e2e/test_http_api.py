"""The API as JSON: its calls, downloads and events."""
import base64
import hashlib
import json
import re
import subprocess
import urllib.parse
from concurrent.futures import ThreadPoolExecutor

import pytest
from google.protobuf import json_format

from command_line import material
from conftest import supervised
from harness import (BIN, ROOT, SAMPLES, Server, image, large_recipe, pb, recipe, slow_recipe,
                     wait_until)
from http_client import Http, events_of, submission


@pytest.fixture(scope="module")
def web_server(tmp_path_factory):
    log = tmp_path_factory.mktemp("web") / "texsynthd.log"
    with supervised(Server(log, "--drain-seconds=0", "--http-listen=127.0.0.1:0")) as shared:
        yield shared


@pytest.fixture
def http(web_server):
    return Http(web_server.http_address)


@pytest.fixture(scope="module")
def large(web_server):
    """The path of an output of several chunks, and its bytes as gRPC gives them."""
    job = web_server.client().run(large_recipe())
    return f"/v1/jobs/{job.id}/outputs/{job.outputs[0].name}", web_server.client().download(job.id)


def test_it_is_off_by_default_and_no_part_of_the_command_line(server):
    assert server.http_address == "none"
    needs = {name: subprocess.check_output(["readelf", "-d", BIN / name], text=True)
             for name in ("texsynth", "texsynthd")}
    assert "microhttpd" in needs["texsynthd"]
    assert not re.search("microhttpd|gnutls", needs["texsynth"])


def test_the_manual_has_a_working_route_for_every_rpc(http):
    rows = re.findall(r"(?m)^\| `([A-Z]+) (/v1/[^`]*)` \| `(\w+)`",
                      (ROOT / "docs/http.md").read_text())
    service = pb.SubmitJobRequest.DESCRIPTOR.file.services_by_name["SynthesisService"]
    assert {rpc for _, _, rpc in rows} == set(service.methods_by_name)
    for method, path, _ in rows:
        reply = http.send(method, path)
        assert reply.code in (200, 400, 404) and b"the API has no" not in reply.body, reply


def test_responses_are_those_of_grpc_in_the_json_mapping(http, web_server):
    job_id = http.run(recipe(), labels={"test": "mapping"})["id"]
    for path, rpc, fields in [("methods", "ListMethods", {}), ("usage", "GetUsage", {}),
                              ("images?pageSize=1", "ListImages", {"page_size": 1}),
                              (f"jobs/{job_id}", "GetJob", {"job_id": job_id})]:
        expected = web_server.client().call(rpc, **fields)
        assert json_format.Parse(http.get(f"/v1/{path}").body, type(expected)()) == expected


def test_an_upload_is_the_file_whole_or_in_chunks(http):
    data = bytes(range(256)) * 12_000
    digest = hashlib.sha256(data).hexdigest()
    for body in (data, iter([data[:7], data[7:]])):
        assert http.post("/v1/images:findMissing", {"digests": [digest]}).json["digests"]
        assert http.post("/v1/images", body).json == {"digest": digest, "size_bytes": "3072000"}
        assert not http.post("/v1/images:findMissing", {"digests": [digest]}).json["digests"]
        assert http.send("DELETE", f"/v1/images/{digest}").json == {}
    http.post("/v1/images", data, Content_Type="multipart/form-data").refused(400, "a form")


def test_an_upload_that_breaks_off_stores_nothing(http):
    before = http.get("/v1/usage").json["stored_bytes"]
    connection = http.connect()
    connection.request("POST", "/v1/images", bytes(3 << 20), {"Content-Length": str(9 << 20)})
    wait_until(lambda: http.get("/v1/usage").json["stored_bytes"] != before)
    connection.close()
    wait_until(lambda: http.get("/v1/usage").json["stored_bytes"] == before)


@pytest.mark.parametrize("header, part", [
    ("bytes=0-0", slice(0, 1)), ("bytes=10-19", slice(10, 20)),
    ("bytes=999999-3000000", slice(999999, 3000001)), ("bytes=2000000-", slice(2000000, None)),
    ("bytes=-5", slice(-5, None)), ("bytes=-99999999", slice(None)),
    ("bytes=7-99999999999999999999999", slice(7, None))])
def test_a_range_gives_that_part(http, large, header, part):
    path, data = large
    reply = http.get(path, Range=header)
    begin, end, _ = part.indices(len(data))
    assert (reply.code, reply.headers["Content-Range"]) == (
        206, f"bytes {begin}-{end - 1}/{len(data)}")
    assert reply.body == data[part]


def test_a_range_that_cannot_be_used_gives_the_whole_file_or_an_error(http, large):
    path, data = large
    tag = f'"{hashlib.sha256(data).hexdigest()}"'
    for headers in [{}, *({"Range": text} for text in (
            "bytes=5-2", "bytes=0-1,5-6", "bytes=-", "bytes=1-x", "rows=1-2")),
            {"Range": "bytes=1-2", "If_Range": '"another"'}]:
        reply = http.get(path, **headers)
        assert (reply.code, reply.headers["ETag"]) == (200, tag) and reply.body == data
    assert http.get(path, Range="bytes=1-2", If_Range=tag).code == 206
    for text in (f"bytes={len(data)}-", "bytes=-0"):
        reply = http.get(path, Range=text)
        reply.refused(416, "Range")
        assert reply.headers["Content-Range"] == f"bytes */{len(data)}"
    head = http.send("HEAD", path)
    assert (head.body, head.headers["Content-Length"]) == (b"", str(len(data)))


def test_an_output_may_have_any_name(http):
    job = http.run(recipe(image("\u6728 50%+#1.png", image().data)))
    name = urllib.parse.quote(job["outputs"][0]["name"])
    reply = http.get(f"/v1/jobs/{job['id']}/outputs/{name}")
    assert reply.headers["Content-Type"] == "image/png"
    assert reply.headers["Content-Disposition"] == (
        "attachment; filename=\"_ 50_+#1.png\"; filename*=UTF-8''%E6%9C%A8%2050%25%2B%231.png")


def test_curl_saves_an_output_under_the_plain_form_of_its_name(http, tmp_path):
    job = http.run(recipe(image('b\u00e9ton "brut";1.png', image().data)))
    subprocess.run(["curl", "-qsSfOJ", "--noproxy", "*",
                    f"http://{http.address}/v1/jobs/{job['id']}/output"], cwd=tmp_path, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["b_ton _brut__1.png"]


def test_events_follow_a_job_to_its_end_and_a_download_can_wait_for_it(http, web_server):
    job = http.submit(slow_recipe(), previews=True)
    path = f"/v1/jobs/{job['id']}"
    http.get(f"{path}/output").refused(400, "has not ended")
    with ThreadPoolExecutor() as pool, http.watch(job) as response:
        download = pool.submit(http.get, f"{path}/output?wait=true")
        events = events_of(response)
        preview = next(event["preview"] for event in events if "preview" in event)
        assert base64.b64decode(preview["png"]).startswith(b"\x89PNG")
        wait_until(lambda: web_server.metrics()["texsynth_watchers"] == 2)
        http.post(f"{path}/cancel")
        assert list(events)[-1]["job"]["state"] == "JOB_STATE_CANCELLED"
        download.result().refused(400, "it was cancelled")
    assert http.send("DELETE", path).json == {}
    http.get(f"{path}/events").refused(404, job["id"])


def test_synthesize_streams_the_job_and_its_output(http, web_server):
    with http.open("POST", "/v1/synthesize", submission(recipe(seed=5))) as response:
        events = list(events_of(response))
    data = b"".join(base64.b64decode(event["chunk"]["data"]) for event in events
                    if "chunk" in event)
    assert data == web_server.client().download(events[0]["job"]["id"])
    with http.open("POST", "/v1/synthesize",
                   submission(slow_recipe(), time_limit="0.05s")) as response:
        assert list(events_of(response))[-1]["error"]["status"] == "DEADLINE_EXCEEDED"


def test_jobs_are_listed_by_parameters(http):
    ids = [http.run(recipe(seed=seed), labels={"a.b": "c d"})["id"] for seed in (1, 2)]
    query = "/v1/jobs?labels.a.b=c+d&state=JOB_STATE_SUCCEEDED&page_size=1"
    first = http.get(query).json
    second = http.get(f"{query}&page_token={first['next_page_token']}").json
    assert [job["id"] for job in second["jobs"] + first["jobs"]] == ids


def test_a_folder_is_read_with_its_roles(http, tmp_path):
    files = sorted(path for path in material(tmp_path).iterdir() if path.is_file())
    entries = [{"name": path.name, "head": base64.b64encode(path.read_bytes()).decode()}
               for path in files]
    [found] = http.post("/v1/folders:read", {"entries": entries}).json["materials"]
    assert dict(zip((files[index].name for index in found["maps"]), found["roles"])) == {
        "Rock7_1K_Color.png": "ROLE_BASE_COLOR", "Rock7_1K_Displacement.png": "ROLE_HEIGHT",
        "Rock7_1K_Roughness.png": "ROLE_ROUGHNESS"}


def test_a_choice_is_spelled_in_json_as_the_page_spells_it(http):
    choices = [(method["name"], option["name"], choice)
               for method in http.get("/v1/methods").json["methods"]
               for option in method["options"] for choice in option["choices"]]
    assert choices
    for method, option, choice in choices:
        json_format.ParseDict({method.replace("-", "_"): {option: f"{option}_{choice}".upper()}},
                              pb.Method())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_may_be_as_windows_saves_it(http, encoding):
    text = json.dumps(submission(recipe(), labels={"by": "Ren\u00e9e"}), indent=2,
                      ensure_ascii=False).replace("\n", "\r\n")
    job = http.post("/v1/jobs", text.encode(encoding)).json["job"]
    assert job["settings"]["labels"] == {"by": "Ren\u00e9e"}


@pytest.mark.parametrize("method, path, body, code, words", [
    ("POST", "jobs", b"", 400, "sample"),
    ("POST", "jobs", b'{"recipe": ', 400, "SubmitJobRequest in JSON"),
    ("POST", "jobs", b'{"recipe": {"sede": 1}}', 400, "sede"),
    ("POST", "jobs", b'{"recipe": {"tiling": "sideways"}}', 400, "sideways"),
    ("POST", "jobs", b'{"recipe": {"size": {"width": -1}}}', 400, "width"),
    ("POST", "jobs", b"[" * 100_000, 400, "JSON"),
    ("POST", "jobs", b'{"recipe":' * 10_000, 400, "JSON"),
    ("POST", "jobs", (SAMPLES / "water.png").read_bytes(), 400, "not JSON"),
    ("POST", "jobs", b" " * (65 << 20), 400, "/v1/images"),
    ("GET", "jobs?state=done", None, 400, "JOB_STATE_QUEUED"),
    ("GET", "jobs?page_size=-1", None, 400, "page_size"),
    ("GET", "jobs?labels=a", None, 400, "labels.KEY"),
    ("GET", "jobs?colour=red", None, 400, "no parameter colour"),
    ("POST", "folders:read?entries=a", None, 400, "no parameter entries"),
    ("POST", "images?name=a.png", b"x", 400, "no parameter"),
    ("GET", "jobs/%ff", None, 400, "UTF-8"),
    ("GET", "jobs/none/output?offset=1", None, 400, "offset"),
    ("GET", "jobs/none/output?wait=true", None, 404, "none"),
    ("GET", "jbos", None, 404, "/v1/jobs"),
    ("PUT", "jobs", b"{}", 405, "POST or GET"),
], ids=lambda value: str(value)[:24])
def test_a_mistake_is_named(http, method, path, body, code, words):
    http.send(method, f"/v1/{path}", body).refused(code, words)


def test_the_page_and_every_sample_are_built_in(http):
    page = http.get("/")
    assert page.body == (ROOT / "server/http/page/index.html").read_bytes()
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and not re.search(r"unsafe|\*|http", policy)
    assert http.get("/", If_None_Match=page.headers["ETag"]).code == 304
    paths = http.get("/samples.json").json
    assert {str(path.relative_to(ROOT)) for path in SAMPLES.rglob("*.png")} <= set(paths)
    for path in paths:
        assert http.get(f"/{urllib.parse.quote(path)}").body == (ROOT / path).read_bytes()
    http.get("/samples/../CMakeLists.txt").refused(404, "the page is at /")
