"""Runs the real texsynth, and makes small inputs for it."""
import json
import subprocess
import sys

from PIL import Image

from harness import BIN, ROOT, SAMPLES, TIMEOUT, environment

PYTHON_PACKAGE = ROOT / "client" / "python"
sys.path.insert(0, str(PYTHON_PACKAGE))

# Flags for a job of a few milliseconds, and for one of many minutes on samples/gravel.png.
QUICK = ("--method", "quilt", "--size", "96")
SLOW = ("--method", "quilt", "--size", "2048", "--set", "patch_size=8", "--set", "overlap=3",
        "--set", "exhaustive=true")


def start(*arguments, env=None, under=(), **options):
    """`under` is a command such as nohup. A preexec_fn would need fork(), which gRPC can hang."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([*under, BIN / "texsynth", *map(str, arguments)],
                            stdin=subprocess.DEVNULL, env=environment(**(env or {})), text=True,
                            errors="surrogateescape", **options)


def finish(process, code=0):
    """Waits for the process, checks its exit code, and returns its stdout and stderr."""
    try:
        output = process.communicate(timeout=TIMEOUT)
    finally:
        process.kill()
    assert process.returncode == code, output
    return subprocess.CompletedProcess(process.args, code, *output)


def texsynth(*arguments, code=0, **options):
    return finish(start(*arguments, **options), code)


def texsynth_json(*arguments, **options):
    return json.loads(texsynth(*arguments, "--json", **options).stdout)


def sample(path, mode="RGB", corner=0, side=64):
    """Saves a piece of a shipped sample, in the format of the path's extension."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with Image.open(SAMPLES / "gravel.png") as image:
        image.crop((corner, corner, corner + side, corner + side)).convert(mode).save(path)
    return path


def material(folder):
    """A material as ambientCG ships one: three maps, and files that are not maps."""
    sample(folder / "Rock7_1K_Color.png")
    sample(folder / "Rock7_1K_Displacement.png", "L")
    sample(folder / "Rock7_1K_Roughness.png", "L", corner=64)
    sample(folder / "Rock7.png", side=32)
    sample(folder / "Rock7_PREVIEW.jpg", side=32)
    (folder / "Rock7.usda").write_text("#usda 1.0")
    (folder / "._Rock7_1K_Color.png").write_bytes(b"\0\5\26\7")
    (folder / "source").mkdir()
    return folder


MAPS = ["Rock7_1K_Color.png", "Rock7_1K_Displacement.png", "Rock7_1K_Roughness.png"]


def describe(path):
    with Image.open(path) as image:
        return image.format, image.size


def tree(folder):
    """Every file under `folder`, hidden ones too, with its bytes."""
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}
