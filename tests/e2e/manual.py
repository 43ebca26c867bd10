"""The examples in the manual's pages."""
import re
import shutil
import subprocess

from harness import BIN, ROOT, SAMPLES, environment


def examples(page, language):
    """The code blocks in `language` of a page, whose path may be relative to the checkout."""
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_commands(script, folder):
    """Runs shell commands in `folder`, beside a copy of the samples; all must succeed."""
    shutil.copytree(SAMPLES, folder / "samples")
    shutil.copytree(ROOT / "examples", folder / "examples")
    result = subprocess.run(["bash", "-euxo", "pipefail", "-c", script], cwd=folder,
                            env=environment(PATH=f"{BIN}:/usr/bin:/bin"), stdin=subprocess.DEVNULL,
                            capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
