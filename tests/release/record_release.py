"""Records a release's stores and flags in a folder named as its version. Run it once, when the
release is made:

    TEXSYNTH_BIN=/the/release/bin PYTHONPATH=tests/e2e /usr/bin/python3 \
        tests/release/record_release.py
"""
import contextlib
import gzip
import io
import json
import re
import sqlite3
import subprocess
import tempfile
import time
from pathlib import Path

from google.protobuf.json_format import MessageToDict
from PIL import Image

from harness import BIN, SAMPLES, Server, image, recipe, slow_recipe
from postgres import Postgres, tool
from stock_stubs import pb
from stores import TOKENS, as_dict, list_jobs, write_tokens


def crop(name, side=48):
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

    # This file is stored in two rows, and once for each tenant.
    water = upload("art", "water.png", image().data)
    upload("tools", "water.png", image().data)
    upload("art", "unused.png", crop("grass.png"))
    material = pb.Recipe(
        samples=[pb.Sample(maps=[
            pb.Map(image=upload("art", "Hedge_Color.png", crop("herbs.png"))),
            pb.Map(image=upload("art", "Hedge_Height.png", crop("gravel.png")),
                   format=pb.FORMAT_EXR)])],
        size=pb.Size(width=48, height=32), variants=2, seed=5,
        weights=[pb.RoleWeight(role=pb.ROLE_HEIGHT, weight=2)])
    castle = {"level": "castle", "künstler": "Zoë's \"dry\" wall"}

    art.wait(submit(art, "plain", recipe(water, tiled_preview=True), labels=castle, priority=7))
    art.wait(submit(art, "cached", recipe(water, tiled_preview=True), labels={"level": "cave"}))
    art.wait(submit(art, "material", material, labels={"level": "castle"}))
    cut_out = image("plant.png", crop("plant.png", 32))
    tools.wait(submit(tools, "warned", recipe(cut_out, 32, format=pb.FORMAT_JPEG,
                                              method=pb.Method()), labels=castle))
    tools.wait(submit(tools, "damaged", recipe(image("cut.png", crop("herbs.png")[:-200]))))
    herbs = upload("art", "herbs.png", crop("herbs.png", 96))
    endless = slow_recipe().method
    art.wait(submit(art, "late", recipe(herbs, 4096, method=endless), time_limit={"nanos": 10**7}))
    art.call("DeleteJob", job_id=art.run(recipe(water, 64)).id)

    # Long enough to be caught running, and short enough for a test to finish.
    running = submit(art, "running", recipe(herbs, 640, method=endless), previews=True)
    art.wait(running, lambda job: job.attempts > 0)
    art.call("CancelJob", job_id=submit(art, "cancelled", recipe(water, 80), labels=castle))
    material.seed = 6
    submit(art, "queued-material", material, priority=-3, labels=castle)
    submit(tools, "queued-inline", recipe(image("herbs.png", crop("herbs.png", 40)), 64))

    jobs = {tenant: list_jobs(client) for tenant, client in clients.items()}
    server.kill()
    states = {job.state for listed in jobs.values() for job in listed}
    assert len(states) == 5 and not server.events("job succeeded", job=running)
    return {"time": int(time.time()), "uploads": uploads, "recipes": recipes,
            "jobs": {tenant: list(map(as_dict, listed)) for tenant, listed in jobs.items()}}


def record_store(folder, kind, store, scratch):
    with Server(scratch / f"{kind}.log", "--workers=1", "--tokens", write_tokens(scratch),
                store=store) as server:
        contents = fill_store(server)
    (folder / f"{kind}.json").write_text(json.dumps(contents, indent=1) + "\n")


def record_stores(folder, scratch):
    path = scratch / "store.db"
    record_store(folder, "sqlite", f"sqlite:{path}", scratch)
    # Closing moves the write-ahead log into the file.
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA wal_checkpoint")
    (folder / "sqlite.db.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))

    with Postgres(fsync="off") as postgres:
        record_store(folder, "postgresql", postgres.url(), scratch)
        dump = subprocess.check_output([tool("pg_dump"), "--no-owner", postgres.url()])
    # Only some versions of psql know these commands.
    dump = re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump)
    (folder / "postgresql.sql.gz").write_bytes(gzip.compress(dump, mtime=0))


def help_words(command):
    """The flags and the variables that a command's help names."""
    program, *words = command.split()
    text = subprocess.check_output([BIN / program, *words, "--help"], text=True)
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*\b(?!-)|TEXSYNTH_[A-Z_]+", text)))


def main():
    version = subprocess.check_output([BIN / "texsynth", "--version"], text=True).split()[-1]
    folder = Path(__file__).parent / version
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        record_stores(folder, Path(scratch))
    overview = subprocess.check_output([BIN / "texsynth", "--help"], text=True)
    commands = re.findall(r"(?m)^  ([a-z]+)  ", overview)
    flags = {command: " ".join(help_words(command))
             for command in ["texsynthd", *(f"texsynth {name}" for name in commands)]}
    (folder / "flags.json").write_text(json.dumps(flags, indent=1) + "\n")


if __name__ == "__main__":
    main()
