"""Records the hashes of the golden cases' pixels, with the revisions that gave them.

Prints the cases that changed. If one of them has no raised revision, its method's or the
pipeline's, nothing is recorded and the exit status is 1.
"""
import argparse
import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

from command_line import texsynth_json
from format_cases import oiio_read
from golden_cases import CASES, write_inputs

RECORD = Path(__file__).with_name("golden.json")


def current_revisions():
    listing = texsynth_json("methods")
    # Release 0.1.0 does not report its pipeline's revision.
    return {"pipeline": listing.get("pipeline_revision", 1),
            **{method["name"]: method["revision"] for method in listing["methods"]}}


def run_case(name, folder):
    """Returns the hash of the decoded outputs, and the parts whose revisions cover them."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()
    job = texsynth_json("run", *CASES[name], "-o", "out/", cwd=folder)
    digest = hashlib.sha256()
    for path in sorted((folder / "out").iterdir()):
        if path.suffix == ".tsx":
            digest.update(path.read_bytes())
            continue
        pixels = oiio_read(path)[0]
        digest.update(f"{pixels.shape} {pixels.dtype}".encode() + pixels.tobytes())
    # `auto` may hand a job over to another method.
    [ran] = job["method"]
    return digest.hexdigest()[:24], {"pipeline", name.split("/")[0], ran.replace("_", "-")}


def raised(before, now):
    return {part for part in now if now[part] > before.get(part, 0)}


def update(record, revisions, results, amend):
    """Returns the new record, or None if it is refused, and a line for each difference.

    `results` has what run_case returns, by case.
    """
    allowed = raised(record["released" if amend else "revisions"], revisions)
    refusals = [f"refused  the revision of {part} went down"
                for part in sorted(raised(revisions, record["revisions"]) & set(revisions))]
    changes = [f"removed  {name}" for name in record["hashes"] if name not in results]
    for name, (digest, parts) in results.items():
        if name not in record["hashes"]:
            changes.append(f"new      {name}")
        elif digest != record["hashes"][name] and parts & allowed:
            changes.append(f"changed  {name}")
        elif digest != record["hashes"][name]:
            refusals.append(f"refused  {name} changed; raise the revision of "
                            + " or ".join(sorted(parts)))
    hashes = {name: digest for name, (digest, _) in results.items()}
    updated = {**record, "revisions": revisions, "hashes": hashes}
    return None if refusals else updated, changes + refusals


def main():
    parser = argparse.ArgumentParser(prog="scripts/record-golden", description=__doc__)
    parser.add_argument("--amend", action="store_true",
                        help="also accept a revision that was raised since the last release")
    amend = parser.parse_args().amend
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        results = {name: run_case(name, Path(scratch)) for name in CASES}
    record, lines = update(json.loads(RECORD.read_text()), current_revisions(), results, amend)
    print("\n".join(lines) or "no case changed")
    if record is None:
        sys.exit("nothing was recorded")
    RECORD.write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()
