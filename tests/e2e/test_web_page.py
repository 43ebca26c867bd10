"""Runs the tests in tests/web/: the page's model in Node, and the page in Chromium.

WEB_TESTS is a pattern for the names of those to run, and WEB_PICTURES a folder for a screenshot of
each that fails. With WEB_BROWSER=firefox and under xvfb-run, "page" and "workbench" run in
firefox-esr.
"""
import os
import shutil
import subprocess

import pytest
from PIL import Image, ImageDraw

from command_line import material, sample
from harness import BIN, ROOT, SAMPLES, environment


def lay_out_inputs(folder):
    shutil.copytree(SAMPLES, folder / "samples")
    material(folder / "rock")
    sample(folder / "odd" / "<img src=x> it's $(here)_color.tga")
    sample(folder / "odd" / "<img src=x> it's $(here)_height.tif", "L")
    Image.new("RGB", (64, 64), (128, 218, 218)).save(folder / "leaning_normal.png")
    (folder / "broken.png").write_bytes((SAMPLES / "water.png").read_bytes()[:20])

    spotted = Image.open(SAMPLES / "water.png")
    ImageDraw.Draw(spotted).ellipse([58, 58, 70, 70], "white")
    spotted.save(folder / "spotted.png")

    Image.open(SAMPLES / "gravel.png").crop((0, 0, 96, 96)).save(folder / "stones.png")
    Image.open(SAMPLES / "paving/Paving_Color.jpg").resize((256, 256)).save(folder / "paving.png")
    Image.open(SAMPLES / "wall.jpg").resize((200, 200)).save(folder / "wall.png")
    stripes = Image.open(folder / "stones.png")
    for at in range(0, 96, 12):
        ImageDraw.Draw(stripes).line([0, at, 96, at], 0, 4)
    stripes.save(folder / "stripes.png")
    framed = Image.new("RGB", (112, 112), "white")
    framed.paste(Image.open(folder / "stones.png"), (8, 8))
    framed.save(folder / "framed.png")
    shutil.make_archive(folder / "deflated", "zip", folder, "rock")

    wall = Image.open(SAMPLES / "gravel.png")
    for at in range(0, 512, 40):
        ImageDraw.Draw(wall).line([at, 0, at, 512], 0, 5)
        ImageDraw.Draw(wall).line([0, at, 512, at], 0, 5)
    wall.transform((256, 256), Image.Transform.PERSPECTIVE, (1.2, 0.1, 10, 0, 1.3, 20, -0.0007, 0),
                   Image.Resampling.BILINEAR).save(folder / "photo.png")


@pytest.mark.parametrize("name", ["model", "advice", "page", "tablet",
                                  pytest.param("workbench", marks=pytest.mark.slow)])
def test_the_page(start_server, tmp_path, name):
    assert (ROOT / "node_modules/playwright-core").exists(), "run `npm ci` first"
    lay_out_inputs(tmp_path)
    (tmp_path / "tokens").write_text("art token-of-art\nci token-of-ci\n")
    server = start_server("--http-listen=127.0.0.1:0")
    guarded = start_server("--http-listen=127.0.0.1:0", "--tokens", tmp_path / "tokens")
    result = subprocess.run(
        ["node", "--test-reporter=tap",
         f"--test-name-pattern={os.environ.get('WEB_TESTS', '.')}",
         ROOT / f"tests/web/{name}.test.mjs"],
        cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=1200,
        env=environment(PATH=f"{BIN}:{os.environ['PATH']}",
                        WEB_URL=f"http://{server.http_address}/",
                        WEB_URL_WITH_TOKENS=f"http://{guarded.http_address}/",
                        WEB_OTHER_SITE=f"http://{server.ops_address}/healthz"))
    print(result.stdout)
    assert result.returncode == 0 and "\nok " in result.stdout
