"""The commands in docs/api.md and docs/http.md, run as they are printed."""
import os
import re
import shutil
import subprocess

import PIL.Image
import pytest

from harness import ROOT, TIMEOUT, environment
from manual import examples

PATH = f"{ROOT / 'node_modules' / '.bin'}:{os.environ['PATH']}"


def run_example(word, folder, address="", page="docs/api.md"):
    blocks = examples(page, "console")
    script = re.sub(r"(?m)^\$ ", "", next(block for block in blocks if word in block))
    for name in ("samples", "proto"):
        (folder / name).symlink_to(ROOT / name)
    return subprocess.run(["bash", "-eo", "pipefail", "-c",
                           re.sub(r"127.0.0.1:(50051|8080)", address, script)],
                          cwd=folder, env=environment(PATH=PATH), stdout=subprocess.PIPE, text=True,
                          check=True, timeout=TIMEOUT).stdout


@pytest.mark.skipif(not shutil.which("buf", path=PATH), reason="buf is not installed")
def test_a_raw_call_through_reflection_makes_a_texture(server, tmp_path):
    assert '"name": "quilt"' in run_example("buf curl", tmp_path, server.address)
    assert PIL.Image.open(tmp_path / "texture.png").convert("RGB").size == (512, 512)


def test_three_curl_commands_make_a_texture(start_server, tmp_path):
    server = start_server("--http-listen=127.0.0.1:0")
    run_example("--data-binary", tmp_path, server.http_address, "docs/http.md")
    assert PIL.Image.open(tmp_path / "wall.png").convert("RGB").size == (1024, 1024)


def test_messages_for_c_sharp_are_generated(tmp_path):
    run_example("csharp", tmp_path)
    code = (tmp_path / "Generated" / "Service.cs").read_text()
    assert "namespace Texsynth.V1" in code and "class SynthesizeRequest" in code
