"""The manual's `sh` examples run as printed, its links lead somewhere, and its flags exist."""
import re
import subprocess
from pathlib import Path

import pytest

from command_line import texsynth_json
from harness import BIN, ROOT, SAMPLES
from manual import examples, run_commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "sh")],
                         ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run_commands("".join(examples(page, "sh")), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_flags_in_the_prose_exist() -> None:
    manuals = "".join(subprocess.check_output([BIN / program, "--generate", "bash"], text=True)
                      for program in ("texsynth", "texsynthd"))
    # These are other programs'.
    foreign = {"--amend", "--cacert", "--grpc_out", "--header", "--http2-prior-knowledge",
               "--no-build-isolation", "--no-isolation", "--oauth2-bearer",
               "--system-site-packages"}
    for page in PAGES:
        if page.name not in ("performance.md", "quality.md"):  # They describe scripts.
            named = set(re.findall(r"`(--\w+(?:-\w+)*)[` =]", page.read_text()))
            assert named - foreign <= set(re.findall(r"--[\w-]+", manuals)), page.name


def test_every_page_and_picture_is_linked() -> None:
    links = set(re.findall(r"\]\((?:docs/)?([^)#]+)", "".join(page.read_text() for page in PAGES)))
    docs = ROOT / "docs"
    assert {str(path.relative_to(docs)) for path in docs.rglob("*.*")} <= links


def test_the_demo_runs_the_readmes_command() -> None:
    [command] = examples("README.md", "sh")
    demo = (ROOT / "scripts/demo").read_text().replace("\\\n", "").replace("demo/", "")
    assert " ".join(command.split()) in " ".join(demo.split())


def test_the_readmes_photograph_becomes_a_material_of_stones(tmp_path: Path) -> None:
    job = texsynth_json("run", SAMPLES / "stones.jpg", "--photo", "--derive", "all",
                        "--size", "512", "-o", tmp_path)
    assert job["report"]["samples"][0]["structure"] == "cells"
    assert {output["role"] for output in job["outputs"]} == {
        "ROLE_BASE_COLOR", "ROLE_NORMAL_GL", "ROLE_HEIGHT", "ROLE_OCCLUSION", "ROLE_ROUGHNESS"}


def test_pages_that_the_sources_name_exist() -> None:
    sources = [path for folder in ("client", "cmake", "deploy", "engine", "scripts", "server")
               for path in (ROOT / folder).rglob("*") if path.is_file() and path.suffix != ".pyc"]
    named = {page.decode() for path in sources
             for page in re.findall(rb"\bdocs/[\w-]+\.md", path.read_bytes())}
    assert named and not {page for page in named if not (ROOT / page).exists()}


@pytest.mark.parametrize("sample, flags, structure", [
    ("wall.jpg", [], "lattice"), ("paving", [], "cells"), ("photo.jpg", ["--photo"], "courses")])
def test_the_manuals_samples_are_understood(sample: str, flags: list[str], structure: str,
                                            tmp_path: Path) -> None:
    job = texsynth_json("run", SAMPLES / sample, *flags, "--size", "512", "-o", tmp_path)
    assert job["report"]["samples"][0]["structure"] == structure
    assert (job["warnings"], job["report"]["broken_share"]) == ([], 0)
