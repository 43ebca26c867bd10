"""Scores texsynth's pictures, and prints a table for each line. Flags after `--` go to every
`texsynth run`.

usage and likeness take real textures from the folder that TEXSYNTH_CORPUS names, or else the
shipped samples. The other lines count broken cells on drawn samples, and warnings compares that
with each job's own report. The exit status is 2 if a run fails.
"""

import argparse
import os
import re
import sys
from pathlib import Path

from .images import SAMPLES
from .lines import (LINES, TEXTURE_LINES, Results, default_textures, run_cells, run_textures,
                    run_warnings)
from .program import Program, RunFailed
from .sheets import write_sheets


def _seeds(text: str) -> range:
    match = re.fullmatch(r"(\d+):(\d+)", text)
    if not match or not (seeds := range(int(match[1]), int(match[2]))):
        raise argparse.ArgumentTypeError(f"'{text}' is not a range such as 0:6")
    return seeds


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/quality", description=__doc__)
    parser.add_argument("lines", nargs="*", default=LINES, help="default: " + " ".join(LINES))
    parser.add_argument("--seeds", type=_seeds, metavar="FIRST:END",
                        help="END is left out; default: 0:6 for cells, 0:2 for warnings, else 0:1")
    parser.add_argument("--textures", type=Path, nargs="+", metavar="IMAGE",
                        help="for usage and likeness, in place of the corpus")
    parser.add_argument("--sheets", type=Path, metavar="FOLDER", help="write contact sheets there")
    parser.add_argument("--program", type=Path, default=SAMPLES.parent / "build/bin/texsynth",
                        help="default: build/bin/texsynth")
    split = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_args(words[:split], argparse.Namespace(flags=words[split + 1:]))
    for line in set(arguments.lines) - set(LINES):
        parser.error(f"no line is named '{line}'; the lines are {', '.join(LINES)}")
    if not arguments.program.is_file():
        parser.error(f"{arguments.program} does not exist; build it, or give --program")
    return arguments


def _run(line: str, arguments: argparse.Namespace) -> Results:
    program = Program(arguments.program.resolve(), arguments.flags)
    if line == "warnings":
        return run_warnings(program, arguments.seeds or range(2))
    if line not in TEXTURE_LINES:
        return run_cells(line, program, arguments.seeds or range(6))
    corpus = os.environ.get("TEXSYNTH_CORPUS")
    paths = arguments.textures or default_textures(line, Path(corpus) if corpus else None)
    return run_textures(line, program, arguments.seeds or range(1), paths)


def _table(line: str, results: Results) -> str:
    rows = [*results.rows.items(), ("all", results.overall)]
    width = max(len(name) for name in (line, *results.rows)) + 2
    text = line.ljust(width) + "".join(f"{score:>10}" for score in results.overall) + "\n"
    for name, scores in rows:
        text += name.ljust(width) + "".join(f"{value:10.3f}" for value in scores.values()) + "\n"
    return text


def main() -> int:
    arguments = _parse(sys.argv[1:])
    try:
        for line in arguments.lines:
            results = _run(line, arguments)
            print(_table(line, results), flush=True)
            if arguments.sheets:
                write_sheets(arguments.sheets, line, results.trials)
    except (RunFailed, OSError, ValueError) as error:
        print(f"quality: {error}", file=sys.stderr)
        return 2
    return 0
