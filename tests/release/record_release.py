"""Records a release in a folder named as its version. Run it once, when the release is made:

    TEXSYNTH_BIN=/the/release/bin PYTHONPATH=tests/e2e /usr/bin/python3 \\
        tests/release/record_release.py COMMIT

Then write a client_calls.py there for what its Python package has added, and a test in a new
headers_*_test.cc for its structs.
"""
import contextlib
import gzip
import io
import json
import re
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from google.protobuf.json_format import MessageToDict
from PIL import Image

from command_line import tree
from harness import BIN, ROOT, SAMPLES, Server, image, recipe, slow_recipe
from manual import examples, run_commands
from mappings import record_mappings
from postgres import Postgres, tool
from releases import unpack
from replies import command_replies, http_replies
from stock_stubs import pb
from stores import TOKENS, as_dict, list_jobs, write_tokens


def crop(name, side=24):
    file = io.BytesIO()
    with Image.open(SAMPLES / name) as whole:
        whole.crop((0, 0, side, side)).save(file, "PNG")
    return file.getvalue()


def fill_store(server):
    """Gives two tenants jobs in every state, and returns what the API then says of them."""
    clients = {tenant: server.client(token) for tenant, token in TOKENS.items()}
    art, tools = clients["art"], clients["tools"]
    uploads = {"art": {}, "tools": {}}
    recipes = {}

    def upload(tenant, name, data):
        uploads[tenant][name] = clients[tenant].upload(data)
        return pb.Image(name=name, digest=uploads[tenant][name])

    def submit(client, name, job_recipe, **settings):
        recipes[name] = MessageToDict(job_recipe)
        return client.submit(job_recipe, request_id=name, **settings).id

    # This file is stored once for each tenant. Its zeros make it two rows long, and compress well.
    padded = crop("water.png", 32) + bytes(9000)
    water = upload("art", "water.png", padded)
    upload("tools", "water.png", padded)
    upload("art", "unused.png", crop("grass.png"))
    material = pb.Recipe(
        samples=[pb.Sample(maps=[
            pb.Map(image=upload("art", "Hedge_Color.png", crop("herbs.png"))),
            pb.Map(image=upload("art", "Hedge_Height.png", crop("gravel.png")),
                   format=pb.FORMAT_EXR)])],
        size=pb.Size(width=32, height=24), variants=2, seed=5, save_mapping=True,
        weights=[pb.RoleWeight(role=pb.ROLE_HEIGHT, weight=2)])
    castle = {"level": "castle", "künstler": "Zoë's \"dry\" wall"}

    plain = recipe(water, 32, tiled_preview=True)
    art.wait(submit(art, "plain", plain, labels=castle, priority=7))
    art.wait(submit(art, "cached", plain, labels={"level": "cave"}))
    made = art.wait(submit(art, "material", material, labels={"level": "castle"}))
    mapping = image("saved.mapping", art.download(made.id, made.attachments[0].name))
    cut_out = image("plant.png", crop("plant.png", 32))
    tools.wait(submit(tools, "warned", recipe(cut_out, 32, format=pb.FORMAT_JPEG,
                                              method=pb.Method()), labels=castle))
    tools.wait(submit(tools, "damaged", recipe(image("cut.png", crop("herbs.png")[:-200]))))
    gravel = upload("art", "gravel.png", crop("gravel.png", 96))
    endless = slow_recipe().method
    art.wait(submit(art, "late", recipe(gravel, 4096, method=endless), time_limit={"nanos": 10**7}))
    art.call("DeleteJob", job_id=art.run(recipe(water, 64)).id)

    # Long enough to be caught running, and short enough for a test to finish.
    running = submit(art, "running", recipe(gravel, 448, method=endless), previews=True)
    art.wait(running, lambda job: job.attempts > 0)
    art.call("CancelJob", job_id=submit(art, "cancelled", recipe(water, 80), labels=castle))
    material.seed = 6
    submit(art, "queued-material", material, priority=-3, labels=castle)
    submit(art, "queued-mapping", pb.Recipe(samples=material.samples, mapping=mapping))
    submit(tools, "queued-inline", recipe(image("herbs.png", crop("herbs.png")), 64))

    jobs = {tenant: list_jobs(client) for tenant, client in clients.items()}
    server.kill()
    states = {job.state for listed in jobs.values() for job in listed}
    assert len(states) == 5 and not server.events("job succeeded", job=running)
    return {"time": int(time.time()), "uploads": uploads, "recipes": recipes,
            "jobs": {tenant: list(map(as_dict, listed)) for tenant, listed in jobs.items()}}


def write_json(path, value):
    """One line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(part)}" for key, part in value.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def pack(folder, archive):
    with tarfile.open(archive, "w:gz", format=tarfile.GNU_FORMAT) as files:
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                entry = tarfile.TarInfo(str(path.relative_to(folder)))
                entry.size = path.stat().st_size
                files.addfile(entry, io.BytesIO(path.read_bytes()))


def record_store(folder, name, store, scratch):
    files = scratch / f"{name}-files"
    flags = [f"--files=dir:{files}"] if name.endswith("-folder") else []
    with Server(scratch / f"{name}.log", "--workers=1", "--tokens", write_tokens(scratch), *flags,
                store=store) as server:
        write_json(folder / f"{name}.json", fill_store(server))
    if flags:
        pack(files, folder / f"{name}.tar.gz")


def record_stores(folder, scratch):
    for name in ("sqlite", "sqlite-folder"):
        path = scratch / f"{name}.db"
        record_store(folder, name, f"sqlite:{path}", scratch)
        # Closing moves the write-ahead log into the file.
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA wal_checkpoint")
        (folder / f"{name}.db.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))

    for name in ("postgresql", "postgresql-folder"):
        with Postgres(fsync="off") as postgres:
            record_store(folder, name, postgres.url(), scratch)
            dump = subprocess.check_output([tool("pg_dump"), "--no-owner", postgres.url()])
        # Only some versions of psql know these commands.
        dump = re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump)
        (folder / f"{name}.sql.gz").write_bytes(gzip.compress(dump, mtime=0))


def record_replies(folder, scratch):
    with Server(scratch / "http.log", "--http-listen=127.0.0.1:0", "--workers=1") as server:
        write_json(folder / "http.json", http_replies(server))
    with Server(scratch / "commands.log") as server:
        write_json(folder / "commands.json", command_replies(server, scratch))


def files_of_examples(page, folder):
    """Runs the shell examples of a page of the manual, and names the files that they made."""
    run_commands("".join(examples(page, "sh")), folder)
    return sorted(name for name in tree(folder) if not re.match(r"samples/|\.", name))


def record_examples(folder, scratch):
    sources, made = unpack(folder / "sources.tar.gz", scratch / "sources"), {}
    for page in sorted(sources.rglob("*.md")):
        if examples(page, "sh"):
            made[str(page.relative_to(sources))] = files_of_examples(page, scratch / page.name)
    write_json(folder / "examples.json", made)


def help_words(command):
    """The flags and the variables that a command's help names."""
    program, *words = command.split()
    text = subprocess.check_output([BIN / program, *words, "--help"], text=True)
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*\b(?!-)|TEXSYNTH_[A-Z_]+", text)))


def main():
    version = subprocess.check_output([BIN / "texsynth", "--version"], text=True).split()[-1]
    folder = Path(__file__).parent / version
    folder.mkdir(exist_ok=True)
    subprocess.run(["git", "archive", "-9", f"--output={folder.resolve() / 'sources.tar.gz'}",
                    sys.argv[1], "README.md", "docs/*.md", "client/python/texsynth"],
                   cwd=ROOT, check=True)
    for record in (record_stores, record_replies, record_examples):
        with tempfile.TemporaryDirectory() as scratch:
            record(folder, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as mappings:
        record_mappings(Path(mappings), Path(scratch))
        pack(Path(mappings), folder / "mappings.tar.gz")
    overview = subprocess.check_output([BIN / "texsynth", "--help"], text=True)
    commands = re.findall(r"(?m)^  ([a-z]+)  ", overview)
    flags = {command: " ".join(help_words(command))
             for command in ["texsynthd", *(f"texsynth {name}" for name in commands)]}
    write_json(folder / "flags.json", flags)


if __name__ == "__main__":
    main()
