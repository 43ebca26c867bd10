"""The Compose file and the Kubernetes overlays: rendered by the real tools, checked against their
schemas, and their flags and variables given to a real texsynthd. No container or cluster runs.
"""
import contextlib
import copy
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

import s3
from harness import BIN, ROOT, TIMEOUT, recipe
from http_client import Http
from key_service import KeyService

OVERLAYS = sorted(path.name for path in (ROOT / "deploy/kubernetes/overlays").iterdir())
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(TEXSYNTH_\w+)=(\S+)", DOCKERFILE))
# The key of each Secret that the manual has an operator create, by the name of its volume.
SECRET_KEYS = {"store": "password", "tokens": "tokens", "s3": "credentials"}


def output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=TIMEOUT,
                          **options).stdout


@pytest.fixture(scope="module")
def deploy(tmp_path_factory):
    """A copy of deploy/, with secrets made as the manual says."""
    folder = tmp_path_factory.mktemp("checkout") / "deploy"
    shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns("secrets"))
    for place in ("compose", "kubernetes/overlays/trial"):
        output(folder / "make-secrets", folder / place)
    return folder


@pytest.fixture(scope="module")
def overlays(deploy):
    kustomize = shutil.which(ROOT / "build/kustomize/bin/kustomize") or shutil.which("kustomize")
    if not kustomize:
        pytest.skip("needs Kustomize 5 on PATH, or micromamba for scripts/test to install it with")
    folder = deploy / "kubernetes/overlays"
    rendered = {name: list(yaml.safe_load_all(output(kustomize, "build", folder / name)))
                for name in OVERLAYS}
    # Kustomize breaks base64 into lines, which Kubernetes accepts and the schema does not.
    for secret in of_kind(sum(rendered.values(), []), "Secret"):
        secret["data"] = {key: text.replace("\n", "") for key, text in secret["data"].items()}
    return rendered


@pytest.fixture(params=OVERLAYS)
def objects(request, overlays):
    return overlays[request.param]


@pytest.fixture
def start_like(start_server, deploy, postgres, request, tmp_path):
    """Starts texsynthd with a container's settings, but for its addresses and mounted paths."""
    help_text = output(BIN / "texsynthd", "--help")
    (deploy / "compose/secrets/credentials").write_text(
        f"[default]\naws_access_key_id={s3.ACCESS_KEY}\naws_secret_access_key={s3.SECRET}\n")

    def start(flags, variables, mounted):
        variables = {**IMAGE_VARIABLES, **variables}
        # The server refuses an unknown flag itself, but cannot know a misspelt variable.
        assert set(variables) <= {*re.findall(r"TEXSYNTH_\w+", help_text), *s3.variables("")}
        settings = {**variables, **dict(flag.split("=", 1) for flag in flags)}
        assert settings.get("--store", settings.get("TEXSYNTH_STORE")).startswith("postgresql://")
        for name, value in settings.items():
            if value.startswith("/"):
                assert value in mounted
                settings[name] = str(deploy / "compose/secrets" / Path(value).name)
            elif value.startswith("dir:"):
                assert value.removeprefix("dir:") in mounted
                settings[name] = f"dir:{tmp_path}"
        if settings.get("TEXSYNTH_FILES", "").startswith("s3://"):
            stand_in = request.getfixturevalue("s3")
            settings = {**stand_in.env, "AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "",
                        **settings, "TEXSYNTH_FILES": f"s3://{stand_in.new_bucket()}/texsynth"}
        if settings.get("AWS_WEB_IDENTITY_TOKEN_FILE"):
            assert settings["AWS_ROLE_ARN"] and not settings["AWS_SHARED_CREDENTIALS_FILE"]
            sts = stack.enter_context(KeyService(tmp_path / "token"))
            settings.update(sts.variables("web identity"))
        if "--http-listen" in settings:
            settings["--http-listen"] = "127.0.0.1:0"
        settings["--store"] = postgres.new_store()
        password = deploy / "password"
        password.write_text(re.search(r":([^:]+)@", settings["--store"])[1])
        settings["--store-password-file"] = password
        server = start_server(*(f"{k}={v}" for k, v in settings.items() if k.startswith("--")),
                              "--drain-delay-seconds=0",
                              env={k: v for k, v in settings.items() if not k.startswith("--")})
        drain = max(float(settings.get("--drain-seconds", 20)),
                    float(settings.get("--drain-delay-seconds", 0)))
        return server, drain + 10

    with contextlib.ExitStack() as stack:
        yield start


def of_kind(objects, *kinds):
    return [one for one in objects if one["kind"] in kinds]


def schema_faults(objects):
    return json.loads(output("node", Path(__file__).with_name("kubernetes_schemas.js"),
                             input=json.dumps(objects)))


def test_every_object_fits_its_schema(objects):
    assert schema_faults(objects) == []


def test_the_schemas_catch_a_wrong_type_and_a_misspelt_field(overlays):
    wrong, misspelt = copy.deepcopy(of_kind(overlays["keda"], "ScaledObject", "Service"))
    wrong["spec"]["ports"][0]["port"] = "many"
    misspelt["spec"]["fallback"]["replica"] = 1
    first, second = schema_faults([wrong, misspelt])
    assert "/spec/ports/0/port" in first
    assert second == "ScaledObject/texsynth-worker.spec.fallback.replica is not a field"


def test_the_gateway_schemas_catch_a_misspelt_field(overlays):
    [route] = copy.deepcopy(of_kind(overlays["production"], "GRPCRoute"))
    route["spec"]["hostname"] = "texsynth.example.com"
    assert schema_faults([route]) == ["GRPCRoute/texsynth.spec.hostname is not a field"]


@pytest.mark.parametrize("kind, name", [("GRPCRoute", "grpc"), ("HTTPRoute", "http")])
def test_production_has_a_route_from_a_tls_listener_to_the_service(overlays, kind, name):
    gateway, route, service = (of_kind(overlays["production"], one)[0]["spec"]
                               for one in ("Gateway", kind, "Service"))
    # Two listeners that shared the certificate would lose HTTP/2 under Envoy Gateway.
    [listener] = gateway["listeners"]
    [port] = (one["port"] for one in service["ports"] if one["targetPort"] == name)
    assert listener["tls"]["certificateRefs"] == [{"name": "texsynth-tls"}]
    assert route["parentRefs"] == [{"name": "texsynth", "sectionName": listener["name"]}]
    [host] = route["hostnames"]
    routes = of_kind(overlays["production"], "GRPCRoute", "HTTPRoute")
    assert "hostname" not in listener
    assert sum(host in one["spec"]["hostnames"] for one in routes) == 1
    assert [rule["backendRefs"] for rule in route["rules"]] == [
        [{"name": "texsynth", "port": port}]]
    assert {"port": port} in [
        allowed for policy in of_kind(overlays["production"], "NetworkPolicy")
        for rule in policy["spec"].get("ingress", []) for allowed in rule["ports"]]
    assert (host, {"name": "texsynth", "port": {"name": name}}) in [
        (rule["host"], rule["http"]["paths"][0]["backend"]["service"])
        for ingress in of_kind(overlays["ingress"], "Ingress") for rule in ingress["spec"]["rules"]]


def test_an_overlay_has_either_a_gateway_or_ingresses(overlays):
    for name, expected in [("production", ["GRPCRoute", "Gateway", "HTTPRoute"]),
                           ("ingress", ["Ingress", "Ingress"])]:
        ways_in = of_kind(overlays[name], "Gateway", "GRPCRoute", "HTTPRoute", "Ingress")
        assert sorted(one["kind"] for one in ways_in) == expected


def test_production_keeps_files_in_a_bucket_that_its_pods_may_reach(overlays):
    [config] = of_kind(overlays["production"], "ConfigMap")
    assert config["data"]["TEXSYNTH_FILES"].startswith("s3://")
    assert {"ports": [{"port": 443}]} in [
        rule for policy in of_kind(overlays["production"], "NetworkPolicy")
        for rule in policy["spec"].get("egress", [])]


def test_the_connection_budget_counts_a_terminating_pod_for_each_new_one(overlays):
    def peak(objects):
        most = {one["spec"]["scaleTargetRef"]["name"]:
                one["spec"].get("maxReplicas") or one["spec"]["maxReplicaCount"]
                for one in of_kind(objects, "HorizontalPodAutoscaler", "ScaledObject")}
        total = 0
        for deployment in of_kind(objects, "Deployment"):
            [container] = deployment["spec"]["template"]["spec"]["containers"]
            flags = dict(flag.split("=") for flag in container["args"])
            pod = int(flags.get("--store-connections", default)) + 1
            total += 2 * most[deployment["metadata"]["name"]] * pod
        return total

    default = re.search(r"--store-connections N\W*(\d+)", output(BIN / "texsynthd", "--help"))[1]
    assert peak(overlays["trial"]) < 97  # What PostgreSQL leaves to other roles by default.
    manual = (ROOT / "docs/deployment.md").read_text()
    assert f"**{peak(overlays['production'])} connections**" in manual
    assert peak(overlays["keda"]) == peak(overlays["production"])


def test_pods_start_with_their_settings_and_answer_their_probes(objects, start_like):
    [config] = of_kind(objects, "ConfigMap")
    for deployment in of_kind(objects, "Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        [container] = pod["containers"]
        assert container["envFrom"] == [{"configMapRef": {"name": config["metadata"]["name"]}}]
        secrets = {volume["name"]: volume["secret"]["secretName"] for volume in pod["volumes"]
                   if "secret" in volume}
        keys = {volume["name"]: SECRET_KEYS.get(volume["name"])
                or volume["projected"]["sources"][0]["serviceAccountToken"]["path"]
                for volume in pod["volumes"]}
        assert len(keys.keys() & {"s3", "identity"}) <= 1
        for secret in of_kind(objects, "Secret"):
            for volume in SECRET_KEYS.keys() & secrets.keys():
                if secret["metadata"]["name"].startswith(f"texsynth-{volume}"):
                    assert secrets[volume] == secret["metadata"]["name"]
                    assert SECRET_KEYS[volume] in secret["data"]
        mounted = [f"{mount['mountPath']}/{keys[mount['name']]}"
                   for mount in container["volumeMounts"]]

        server, seconds_to_stop = start_like(container["args"], config["data"], mounted)
        assert pod["terminationGracePeriodSeconds"] >= seconds_to_stop
        ports = {port["name"]: f"[::]:{port['containerPort']}" for port in container["ports"]}
        assert ports.get("grpc") == (None if server.address == "none"
                                     else IMAGE_VARIABLES["TEXSYNTH_LISTEN"])
        assert ("http" in ports) == ("grpc" in ports) == (server.http_address != "none")
        assert "http" not in ports or f"--http-listen={ports['http']}" in container["args"]
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            request = container[probe]["httpGet"]
            assert ports[request["port"]] == IMAGE_VARIABLES["TEXSYNTH_OPS_LISTEN"]
            assert server.http(request["path"])[0] == 200


def test_pods_are_confined_and_bounded(objects):
    for workload in of_kind(objects, "Deployment", "StatefulSet"):
        pod = workload["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert pod["automountServiceAccountToken"] is False
        for container in pod["containers"]:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False, "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]}}
            assert container["resources"]["requests"].keys() == {"cpu", "memory"}
            assert "memory" in container["resources"]["limits"]


def test_every_selector_finds_pods_and_every_deployment_has_one_autoscaler(objects):
    pods = [workload["spec"]["template"]["metadata"]["labels"]
            for workload in of_kind(objects, "Deployment", "StatefulSet")]
    for one in of_kind(objects, "Service", "PodDisruptionBudget", "NetworkPolicy", "Deployment"):
        selector = one["spec"].get("selector") or one["spec"]["podSelector"]
        wanted = selector.get("matchLabels", selector).items()
        found = sum(wanted <= labels.items() for labels in pods)
        assert found == 1 or (found > 1 and one["kind"] == "NetworkPolicy"), one
    scaled = [one["spec"]["scaleTargetRef"]["name"]
              for one in of_kind(objects, "HorizontalPodAutoscaler", "ScaledObject")]
    assert sorted(scaled) == [one["metadata"]["name"] for one in of_kind(objects, "Deployment")]


def test_keda_scales_on_metrics_that_an_api_replica_reports(overlays, start_server, postgres):
    [scaler] = of_kind(overlays["keda"], "ScaledObject")
    used = set(re.findall(r"texsynth_\w+", scaler["spec"]["triggers"][0]["metadata"]["query"]))
    assert "texsynth_queue_depth" in used
    assert used <= start_server("--role=api", store=postgres.new_store()).metrics().keys()


def test_compose_is_valid_and_its_replicas_start_with_their_settings(deploy, start_like):
    compose = yaml.safe_load(output("docker-compose", "config", cwd=deploy / "compose"))
    assert all(Path(secret["file"]).is_file() for secret in compose["secrets"].values())
    service = compose["services"]["texsynthd"]
    mounted = [f"/run/secrets/{secret['source']}" for secret in service["secrets"]]
    [mount] = service["volumes"]
    # Compose 1 prints the short form, and Compose 2 the long one.
    volume, folder = (mount.split(":")[:2] if isinstance(mount, str)
                      else (mount["source"], mount["target"]))
    assert volume in compose["volumes"] and f"VOLUME {folder}\n" in DOCKERFILE
    mounted.append(folder)
    server, seconds_to_stop = start_like(service["command"], service.get("environment", {}),
                                         mounted)
    assert float(service["stop_grace_period"].removesuffix("s")) >= seconds_to_stop
    _, program, *arguments = service["healthcheck"]["test"]
    output(BIN / program, *arguments, "--server", server.address)
    token = (deploy / "compose/secrets/token").read_text()
    server.client(token).run(recipe())
    assert Http(server.http_address, token).get("/v1/jobs").json["jobs"]
    haproxy = compose["services"]["haproxy"]
    assert "--http-listen=[::]:8080" in service["command"]
    assert haproxy["environment"] == {"HTTP_BIND": ":8080"} and "8080" in str(haproxy["ports"])
    assert server.events("serving")[0]["files"].startswith("dir:")


def test_secrets_are_random_private_and_never_replaced(deploy):
    ours, theirs = deploy / "compose/secrets", deploy / "kubernetes/overlays/trial/secrets"
    before = {path.name: path.read_text() for path in ours.iterdir()}
    assert len({before["password"], before["token"], (theirs / "token").read_text()}) == 3
    assert ours.stat().st_mode & 0o077 == 0
    output(deploy / "make-secrets", deploy / "compose")
    assert {path.name: path.read_text() for path in ours.iterdir()} == before
