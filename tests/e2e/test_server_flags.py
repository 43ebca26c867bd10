"""How texsynthd starts, and how it refuses to."""
import re
import secrets
import sqlite3
import subprocess
from contextlib import closing

import pytest

from conditions import needs_ipv6
from harness import BIN, TIMEOUT, certificates, environment, recipe, wait_until
from postgres import PASSWORD, free_port


def texsynthd(*flags, **variables):
    """Runs a texsynthd that is expected to end by itself."""
    return subprocess.run([BIN / "texsynthd", "--listen=127.0.0.1:0", "--store=memory", *flags],
                          env=environment(**variables), capture_output=True, text=True,
                          timeout=TIMEOUT)


def test_every_flag_has_a_variable():
    help_text = texsynthd("--help").stdout
    flags = set(re.findall(r"^  --([a-z-]+)", help_text, re.MULTILINE)) - {"version"}
    assert len(flags) > 20 and "Examples:" in help_text
    for flag in flags:
        assert "TEXSYNTH_" + flag.upper().replace("-", "_") in help_text
    assert re.fullmatch(r"texsynthd \d+\.\d+\.\d+\n", texsynthd("--version").stdout)


def test_variables_configure_it_and_flags_override_them(start_server):
    variables = {"TEXSYNTH_MAX_MAPS": "3", "TEXSYNTH_MAX_SAMPLES": "3"}
    limits = start_server("--max-samples=5", env=variables).client().call("ListMethods").limits
    assert (limits.max_maps, limits.max_samples) == (3, 5)
    assert texsynthd(TEXSYNTH_WORKERS="many").returncode == 2


def test_by_default_the_store_is_in_the_state_folder_and_the_log_is_text(tmp_path):
    log = tmp_path / "log"
    with open(log, "w") as file, subprocess.Popen(
            [BIN / "texsynthd", "--listen=127.0.0.1:0"], stderr=file,
            env=environment(XDG_STATE_HOME=str(tmp_path / "state"))) as process:
        try:
            wait_until(lambda: re.search(r"Z info serving listen=127.0.0.1:[1-9]", log.read_text()))
        finally:
            process.terminate()
    assert process.returncode == 0 and (tmp_path / "state" / "texsynth" / "store.db").exists()


@pytest.mark.parametrize("flags, named", [
    (["--lsten=x"], "--lsten"),
    (["--workers=-1"], "--workers is -1"),
    (["--memory-budget=lots"], "--memory-budget is lots"),
    (["--role=boss"], "--role"),
    (["--role=api"], "not memory"),
    (["--listen=50051"], "HOST:PORT"),
    (["--listen=0.0.0.0:0"], "--allow-unauthenticated"),
    (["--http-listen=8080"], "--http-listen is"),
    (["--http-listen=0.0.0.0:0"], "--http-listen 0.0.0.0:0 lets other machines in"),
    (["--listen=0.0.0.0:0", "--allow-unauthenticated=false"], "--allow-unauthenticated"),
    (["--store=jobs.db"], "sqlite:FILE"),
    (["--store=postgresql://127.0.0.1:1/a?sslmode=require&pool_size=5"], "pool_size"),
    (["--store=postgresql://127.0.0.1:1/a?options=-csearch_path=a"], "options"),
    (["--store=sqlite:/no/such/folder/jobs.db"], "/no/such/folder"),
    (["--tokens=/no/such/file"], "No such file"),
    (["--tokens=/dev/null"], "no tokens"),
    (["--tls-cert=/dev/null"], "--tls-key"),
    (["--tls-cert=/dev/null", "--tls-key=/dev/null"], "no usable certificate"),
])
def test_bad_usage_is_named_and_exits_with_2(flags, named):
    result = texsynthd(*flags)
    assert result.returncode == 2 and named in result.stderr, result.stderr


def test_a_key_of_another_certificate_is_refused(tmp_path):
    folder = certificates(tmp_path)
    result = texsynthd("--tls-cert", folder / "server.pem", "--tls-key", folder / "client.key")
    assert result.returncode == 2 and "client.key is not" in result.stderr


@pytest.mark.parametrize("flag", ["--listen", "--ops-listen"])
def test_a_taken_port_is_refused_and_its_owner_goes_on(server, flag):
    result = texsynthd(flag, server.address)
    assert result.returncode == 2 and "already in use" in result.stderr and flag in result.stderr
    assert server.client().serving()


@needs_ipv6
@pytest.mark.parametrize("host, reached", [("[::1]", ["[::1]"]), ("[::]", ["[::1]", "127.0.0.1"])])
def test_both_ports_answer_on_ipv6(start_server, tmp_path, host, reached):
    (tmp_path / "tokens").write_text(f"art {secrets.token_hex()}")
    server = start_server(f"--listen={host}:0", f"--ops-listen={host}:0",
                          "--tokens", tmp_path / "tokens")
    addresses = server.address, server.ops_address
    for address in reached:
        server.address, server.ops_address = (one.replace(host, address) for one in addresses)
        assert server.http("/readyz")[0] == 200 and server.client().serving()


def test_a_newer_or_foreign_store_is_refused_untouched(tmp_path):
    newer, foreign = tmp_path / "newer.db", tmp_path / "notes.txt"
    with closing(sqlite3.connect(newer)) as database:
        database.executescript("CREATE TABLE texsynth_schema AS SELECT 999 AS version")
    foreign.write_text("Not a database. " * 100)
    for path, named in [(newer, "schema version 999"), (foreign, "not a database")]:
        before = path.read_bytes()
        result = texsynthd(f"--store=sqlite:{path}")
        assert result.returncode == 1 and named in result.stderr, result.stderr
        assert path.read_bytes() == before


def test_the_database_password_is_never_logged(start_server, postgres, tmp_path):
    place = f"127.0.0.1:{postgres.port}/postgres"
    for flag in [f"--store=postgresql://texsynth:hush@{place}",
                 f"--store=postgresql://texsynth:hush@127.0.0.1:{free_port()}/postgres",
                 f"--store=postgresql://texsynth:hush%zz@{place}",
                 f"--store=postgresql://texsynth:a@hush@{place}",
                 f"--store=postgresql://127.0.0.1:hush/a@{place}",
                 f"--store=postgresql://texsynth:1/a?hush=@{place}",
                 f"--store=postgresql://texsynth@{place}?password=a&hush",
                 f"--store=postgresq://texsynth:hush@{place}",
                 f"--stor=postgresql://texsynth:hush@{place}"]:
        result = texsynthd(flag)
        assert result.returncode in (1, 2) and "hush" not in result.stderr, result.stderr

    (tmp_path / "password").write_text(PASSWORD + "\n")
    server = start_server("--store-password-file", tmp_path / "password", "--log-level=debug",
                          store=postgres.new_store().replace(f":{PASSWORD}", ""))
    server.client().run(recipe())
    assert PASSWORD not in server.log()
