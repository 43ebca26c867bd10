"""The help, and the man pages and completion that the build makes from the same flags."""
import re
import subprocess
import textwrap

import pytest

from command_line import texsynth
from harness import BIN

SHARE = BIN.parent / "share"
COMMANDS = ("run convert apply inspect batch submit watch get cancel delete list usage images "
            "delete-image methods health").split()


def output(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stderr == ""
    return result.stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_an_example(command):
    assert re.search(f"Examples:\n.*texsynth {command}", texsynth(command, "--help").stdout)


@pytest.mark.parametrize("program, commands", [("texsynth", COMMANDS), ("texsynthd", [])])
def test_every_flag_is_in_the_man_page_and_both_completions(program, commands):
    helps = "".join(output(BIN / program, *command, "--help")
                    for command in [[], *([name] for name in commands)])
    flags = set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", helps, re.MULTILINE)) - {"--version"}
    assert len(flags) > 20
    for text in (output("man", "--warnings", "-E", "ascii", "-l", SHARE / f"man/man1/{program}.1"),
                 (SHARE / "bash-completion/completions" / program).read_text(),
                 (SHARE / "zsh/vendor-completions" / f"_{program}").read_text()):
        assert flags <= set(re.findall(r"--[\w-]+", text))


@pytest.mark.parametrize("line, expected", [
    ("texsynth ba", ["batch"]),
    ("texsynth run a.png --make", ["--make-tileable"]),
    ("texsynth run --method g", ["gibbs", "guided"]),
    ("texsynth submit --format = t", ["tga", "tiff"]),
    ("texsynth list --state c", ["cancelled"]),
    ("texsynth list --si", []),
    ("texsynth run --size N", []),
    ("texsynth run --rotate 9", ["90"]),
    ("texsynthd --log-level w", ["warning"]),
    ("texsynthd --role w", ["worker"]),
])
def test_bash_completes(line, expected):
    program, *words = line.split()
    script = (f'source "$0"; COMP_WORDS=("$@"); COMP_CWORD={len(words)}; _{program};'
              ' echo "${COMPREPLY[@]}"')
    completion = SHARE / "bash-completion/completions" / program
    assert output("bash", "-c", script, completion, program, *words).split() == expected


def test_an_unknown_kind_of_page_is_refused() -> None:
    result = subprocess.run([BIN / "texsynth", "--generate", "fish"], capture_output=True,
                            text=True, check=False)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--generate is fish; give man, bash or zsh" in result.stderr


@pytest.mark.parametrize("source", ["help", "man page"])
def test_the_flags_of_run_are_grouped_by_task(source: str) -> None:
    if source == "help":
        text = texsynth("run", "--help").stdout
    else:
        page = output("man", "-E", "ascii", "-l", SHARE / "man/man1/texsynth.1")
        text = textwrap.dedent(re.split(r"(?m)^   (?:run|convert)$", page)[1])
    _, *parts = re.split(r"(?m)^(\w[\w ,-]*):$", text)
    groups = {heading: re.findall(r"(?m)^ {0,2}(?:-\w, ?)?(--[\w-]+)", body)
              for heading, body in zip(parts[::2], parts[1::2])}
    assert {"--photo", "--derive"} <= set(groups["Make a material from a photograph"])
    assert {"--output", "--preview"} <= set(groups["Save the result"])
    assert {"--pack", "--format"} <= set(groups["Export to an engine"])
    assert set(groups.get("Options", [])) <= {"--help", "--json", "--quiet"}
    assert max(map(len, groups.values())) <= 12
