"""`texsynth batch`: manifests, skipping, failures, interruption and the report."""
import json
import os
import re
import shutil
import signal
import subprocess
from urllib.parse import unquote

import pytest

from command_line import (MAPS, describe, finish, material, sample, start, texsynth, texsynth_json,
                          tree)
from faulty_proxy import FaultyProxy
from harness import SAMPLES, TIMEOUT, slow_recipe
from postgres import free_port, wait_until

DEFAULTS = {"method": "quilt", "size": 96}
TWO = [{"sample": "in/a.png", "output": "out/a.png"},
       {"sample": "in/b.png", "output": "out/é/b.png"}]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """The manifest's folder, which is not the working one."""
    monkeypatch.chdir(tmp_path)
    sample(tmp_path / "project" / "in" / "a.png")
    sample(tmp_path / "project" / "in" / "b.png", corner=64)
    return tmp_path / "project"


def write(project, jobs, **defaults):
    text = json.dumps({"defaults": {**DEFAULTS, **defaults}, "jobs": jobs}, ensure_ascii=False)
    (project / "jobs.json").write_text(text, "utf-8")


def states(*flags, **options):
    result = texsynth_json("batch", "project/jobs.json", *flags, **options)
    return [entry["state"] for entry in result["entries"]]


def test_an_entry_gives_the_bytes_of_run(project):
    material(project / "rock")
    write(project, [
        {"sample": ["in/a.png", "in/b.png"], "output": "out/mix.png", "size": [80, 48.0],
         "no_tile": True, "set": {"tolerance": 0.5}, "seed": 2**63 + 1, "method": "quilt"},
        {"sample": "rock", "output": "out/rock", "size": None, "preview": "look/rock.png"},
    ], set={"patch_size": 20}, tile="x")
    assert texsynth("batch", "project/jobs.json").stdout == "2 made, 0 up to date, 0 failed\n"
    texsynth(*"run in/a.png in/b.png -o mix.png --size 80x48 --no-tile --method quilt --set"
             " patch_size=20 --set tolerance=0.5 --seed".split(), 2**63 + 1, cwd=project)
    assert (project / "out/mix.png").read_bytes() == (project / "mix.png").read_bytes()
    assert sorted(tree(project / "out/rock")) == MAPS and (project / "look/rock.png").exists()
    assert describe(project / "out/rock" / MAPS[0]) == ("PNG", (128, 128))


def test_up_to_date_goes_by_content(project):
    write(project, TWO)
    assert states() == ["made", "made"]
    os.utime(project / "in/a.png", (2e9, 2e9))
    write(project, TWO[::-1], priority=5)
    assert states() == ["up_to_date", "up_to_date"]
    write(project, TWO)
    sample(project / "in/a.png", corner=7)
    assert states() == ["made", "up_to_date"]
    (project / "out/é/b.png").write_bytes(b"edited")
    assert states() == ["up_to_date", "made"]
    (project / "out/a.png").unlink()
    assert states() == ["made", "up_to_date"]
    write(project, [TWO[0], {**TWO[1], "seed": 1}])
    assert states() == ["up_to_date", "made"]
    records = (project / ".jobs.json.texsynth").iterdir()
    assert sorted(path.suffix for path in records) == [".job", ".job", ".recipe", ".recipe"]
    assert states("--force") == ["made", "made"]


def test_an_entry_may_read_an_earlier_ones_output(project):
    write(project, [TWO[0], {"sample": "out/a.png", "output": "again.png"}])
    assert states() == ["made", "made"]


def test_failures_stop_no_other_entry(project):
    sample(project / "other" / "a.png", corner=9)
    write(project, [{"sample": "in/gone.png", "output": "gone.png"},
                    {**TWO[1], "set": "patch_size=500"},
                    {"sample": "in/a.png", "output": "out/"},
                    {"sample": "other/a.png", "output": "out/"}])
    result = texsynth("batch", "project/jobs.json", "--jobs=1", code=1)
    assert result.stdout == "1 made, 0 up to date, 3 failed\n"
    for pattern in (r"entry 1 \(gone.png\): .*No such file", r"entry 2 .*patch_size",
                    r"entry 4 .*entry 3 writes .*a.png too", "3 of 4 entries failed"):
        assert re.search(pattern, result.stderr)
    assert list(tree(project / "out")) == ["a.png"]


@pytest.mark.parametrize("number, code", [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_batch_resumes(project, number, code):
    slow = {"sample": str(SAMPLES / "gravel.png"), "output": "slow.png", "size": 2048,
            "set": {"patch_size": 8, "overlap": 3, "exhaustive": True}}
    write(project, [TWO[0], slow, TWO[1]])
    process = start("batch", "project/jobs.json", "--jobs=1")
    first = next(line for line in process.stderr if not line.startswith("warning:"))
    assert first.startswith("[1/3] out/a.png")
    process.send_signal(number)
    finish(process, code)
    write(project, [TWO[0], {**slow, "size": 16}, TWO[1]])
    assert states() == ["up_to_date", "made", "made"]


def test_on_a_server_it_waits_for_the_queue_and_uploads_once(project, start_server):
    server = start_server("--workers=1", "--threads=1", "--max-queued-jobs=2")
    client = server.client()
    blocker = client.start(slow_recipe())
    write(project, [{"sample": "in/a.png", "output": f"{n}.png", "seed": n} for n in range(4)])
    with FaultyProxy(server) as proxy:
        process = start("batch", "project/jobs.json", "--server", proxy.address, "--retry-for=0")
        wait_until(lambda: len(proxy.requests["SubmitJob"]) > 4 or process.poll() is not None)
        client.call("CancelJob", job_id=blocker.id)
        assert finish(process).stdout.startswith("4 made")
    assert len(proxy.requests["UploadImage"]) == 1


def test_no_server_is_exit_3(project):
    write(project, TWO)
    texsynth("batch", "project/jobs.json", "--server", f"127.0.0.1:{free_port()}", code=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_manifest_from_windows_means_the_same(project, encoding):
    write(project, TWO)
    states()
    text = json.dumps({"defaults": DEFAULTS, "jobs": TWO}, ensure_ascii=False, indent=2)
    (project / "jobs.json").write_text(text.replace("/", "\\\\") + "\n// The end.\n", encoding,
                                       newline="\r\n")
    assert states() == ["up_to_date", "up_to_date"]


@pytest.mark.parametrize("entry, words", [
    (b'{"sample": "a", "output": "b.png", "sise": 1}', 'entry 2: the key "sise" is unknown (did'),
    (b'{"sample": "a", "output": "b.png", "size": "big"}', 'entry 2: "size": "big"'),
    (b'{"sample": "a", "output": "b.png", "seed": 1.5}', 'entry 2: "seed"'),
    (b'{"sample": "a", "output": "b.png", "no-tile": "perhaps"}', 'entry 2: "no-tile"'),
    (b'{"sample": "a", "output": "b.png", "set": {"x": 1}}', 'entry 2: "set"'),
    (b'{"sample": "a", "output": "b.png", "threads": 1}', 'entry 2: "threads" holds for the whole'),
    (b'{"sample": 7, "output": "b.png"}', 'entry 2: "sample": 7 is not a path'),
    (b'{"sample": "a"}', 'entry 2: "output" is missing'),
    (b'{"output": "b.png"}', 'entry 2: "sample" is missing'),
    (b'{"sample": "a", "output": "./out/a.png"}', 'entry 2: "output": entry 1 has it too'),
    (b'{"sample": "a", "sample": "b"}', 'entry 2: "sample" is given twice'),
    (rb'{"sample": "in\brick.png", "output": "b.png"}', 'entry 2: "sample": the path holds a'),
    (rb'{"sample": "in\grass.png", "output": "b.png"}', "write each backslash as"),
    (rb'{"sample": "a", "output": "C:\\b.png"}', 'entry 2: "output": C:\\b.png is on a Windows'),
    (b'{"sample": "caf\xe9.png"}', "line 2 is not Unicode"),
    (b'"a.png"', "entry 2: expected an object"),
    (b"", "a comma too many"),
    (b"{1}", "line 2, column 2"),
    pytest.param(b"[" * 100000 + b"]" * 100000, "nested too deeply", id="deep"),
])
def test_a_mistake_is_named_and_nothing_runs(project, entry, words):
    (project / "jobs.json").write_bytes(
        b'{"jobs": [%s,\n%s]}' % (json.dumps(TWO[0]).encode(), entry))
    assert words in texsynth("batch", "project/jobs.json", code=2).stderr
    assert not (project / "out").exists()


def test_a_mistake_in_the_defaults_is_laid_at_their_door(project):
    write(project, TWO, size="big")
    error = texsynth("batch", "project/jobs.json", code=2).stderr
    assert '"defaults": "size"' in error and "entry" not in error


def test_a_report_touches_no_file_that_is_up_to_date(project, tmp_path):
    write(project, TWO)
    states()
    inode = (project / "out/a.png").stat().st_ino
    for name in ("first.html", "second.html"):
        assert states("--report", name) == ["up_to_date", "up_to_date"]
        assert (tmp_path / name).read_text().count('src="data:image/') == 4
    assert (project / "out/a.png").stat().st_ino == inode


def test_the_report_is_compact_and_shows_every_variant(project, tmp_path):
    write(project, [{"sample": str(SAMPLES / "gravel.png"), "output": "out/v.png", "variants": 3}],
          size=256, method="auto")
    states("--report", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert re.findall('<img src="data:[^"]*" alt="([^"]*)"', page) == [
        "gravel.png", "v_1.png", "v_2.png", "v_3.png"]
    assert max(map(len, re.findall('"data:[^"]*"', page))) < 25_000


# A page of ours that frames the report, since the report's own policy lets no script run in it.
INSPECTOR = """<meta charset="utf-8"><iframe src="report/index.html"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify({
    tags: all("*").map((element) => element.localName),
    texts: all("h2, figcaption").map((element) => element.textContent),
    errors: all(".error").map((element) => element.textContent),
    images: all("img").map((image) => [image.src.slice(0, 5), image.naturalWidth > 0]),
  }));
};</script>"""


def test_a_browser_shows_the_pictures_and_names_as_text(project, tmp_path):
    name = '<b>"<img src=x onerror=alert(1)>&amp; 岩'
    sample(project / f"{name}.tga")
    material(project / "rock")
    write(project, [{"sample": f"{name}.tga", "output": f"out/{name}.png"},
                    {"sample": "rock", "output": "out/rock"},
                    {"sample": "<script>.png", "output": "gone.png"}])
    states("--report", "report/index.html", code=1)
    (tmp_path / "inspector.html").write_text(INSPECTOR)
    browser = subprocess.run(
        [shutil.which("chromium"), "--headless", "--disable-gpu", "--disable-quic",
         "--no-first-run", "--disable-background-networking", "--disable-component-update",
         "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
         "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}",
         *(["--no-sandbox"] if os.geteuid() == 0 else []),
         "--dump-dom", (tmp_path / "inspector.html").as_uri()],
        capture_output=True, text=True, check=True, timeout=TIMEOUT)
    page = json.loads(unquote(re.search("<pre>(.*)</pre>", browser.stdout)[1]))
    assert page["images"] == [["data:", True]] * 4
    assert {f"1. out/{name}.png", f"{name}.tga", MAPS[0]} <= set(page["texts"])
    assert "<script>.png" in page["errors"][0] and not {"b", "script"} & set(page["tags"])


def test_a_dry_run_says_what_would_be_made_and_why(project):
    def forecast(code=0):
        before = tree(project)
        result = texsynth_json("batch", "project/jobs.json", "--dry-run", code=code)
        assert tree(project) == before
        return [f"{entry['state']}: {entry['reason']}" for entry in result["entries"]]

    jobs = [*TWO, {"sample": "out/a.png", "output": "out/c.png"}]
    write(project, jobs)
    assert [line.split(":")[0] for line in forecast()] == ["would_make"] * 3
    states()
    assert forecast() == ["up_to_date: "] * 3
    sample(project / "in" / "a.png", corner=128)
    (project / "out" / "é" / "b.png").unlink()
    assert forecast() == ["would_make: a.png has changed", "would_make: out/é/b.png is missing",
                          "would_make: it needs entry 1 (out/a.png), which would be made first"]
    states()
    write(project, [{**jobs[0], "seed": 5}, jobs[1]])
    assert texsynth("batch", "project/jobs.json", "--dry-run").stdout == (
        "entry 1 (out/a.png) would be made: seed has changed\n"
        "1 would be made, 1 up to date, 0 would fail\n")
    write(project, [{"sample": "in/none.png", "output": "out/d.png"}])
    assert forecast(code=1)[0].startswith("would_fail")


def test_variants_that_are_no_longer_made_are_named_and_kept(project):
    def left_over(variants):
        write(project, TWO[:1], method="auto", variants=variants)
        return re.findall(r"out/(a\w*\.png)[,;]", texsynth("batch", "project/jobs.json").stderr)

    assert left_over(3) == []
    assert left_over(2) == left_over(2) == ["a_3.png"]
    assert left_over(1) == ["a_1.png", "a_2.png", "a_3.png"]
    assert len(list((project / "out").iterdir())) == 4
    (project / "out" / "a_3.png").unlink()
    assert left_over(2) == ["a.png"]
