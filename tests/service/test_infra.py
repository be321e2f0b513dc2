"""The deployment files, as far as they can be checked with no container engine or Kubernetes."""

import json
import os
import re
import subprocess
from importlib.metadata import distribution

import jsonschema
import pytest
import s3fs
import yaml

from tests import servers
from tests.service.stack import ROOT, SECRETS, compose_config

MANIFESTS = {
    document["kind"]: document
    for path in (ROOT / "infra/kubernetes").glob("*.yaml")
    for document in yaml.safe_load_all(path.read_text())
}


@pytest.fixture(scope="module")
def services():
    return json.loads(compose_config(**SECRETS).stdout)["services"]


@pytest.mark.parametrize("absent", SECRETS)
def test_compose_has_no_default_password(absent):
    result = compose_config(**{name: value for name, value in SECRETS.items() if name != absent})
    assert result.returncode != 0 and absent in result.stderr


def test_compose_publishes_on_loopback_only(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert {port["host_ip"] for port in ports} == {"127.0.0.1"}
    assert not any("network_mode" in service for service in services.values())


def test_the_image_is_built_from_the_lock_and_not_run_as_root():
    build, final = re.split(r"\nFROM ", (ROOT / "Dockerfile").read_text())[1:]
    assert "--constraint requirements.lock" in build
    assert int(re.search(r"\nUSER (\d+)\n", final)[1]) > 0
    allowed = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall(r"\nCOPY ([^-].*)", build + final):
        assert all((ROOT / name).exists() and f"!{name}" in allowed for name in line.split()[:-1])


def test_the_manifests_match_the_schemas_of_kubernetes_and_of_the_dask_operator():
    for name in ("prefect-worker", "network-policy"):
        path = ROOT / f"infra/kubernetes/{name}.yaml"
        subprocess.run([servers.BIN / "kubernetes-validate", "--strict", path], check=True)

    def strict(node):
        if isinstance(node, dict):
            node = {key: strict(value) for key, value in node.items()}
            if node.get("type") == "object" and "properties" in node:
                node.setdefault("additionalProperties", False)
        return node

    package = distribution("dask-kubernetes")
    [path] = [each for each in package.files if each.match("crds/daskcluster.yaml")]
    [version] = yaml.safe_load(path.read_text())["spec"]["versions"]
    schema = strict(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    assert MANIFESTS["DaskCluster"]["apiVersion"] == f"kubernetes.dask.org/{version['name']}"
    jsonschema.validate(MANIFESTS["DaskCluster"]["spec"], schema)


def test_kubernetes_starts_what_the_compose_stack_does(services):
    cluster = MANIFESTS["DaskCluster"]["spec"]
    pods = {"scheduler": cluster["scheduler"], "dask-worker": cluster["worker"]}
    pods["prefect-worker"] = MANIFESTS["Deployment"]["spec"]["template"]
    for name, pod in pods.items():
        command = " ".join(pod["spec"]["containers"][0]["args"])
        command = command.replace("$(DASK_SCHEDULER_ADDRESS)", "tcp://scheduler:8786")
        assert (
            command.removesuffix(" --name $(DASK_WORKER_NAME)").split() == services[name]["command"]
        )
    assert cluster["scheduler"]["service"]["type"] == "ClusterIP"


def test_the_bucket_policy_lets_each_role_do_its_work_and_no_more(study):
    [port], roles = servers.free_ports(1), ("runner", "pruner", "reader")
    keys = {role: {"key": f"dummy-{role}", "secret": f"dummy-{role}-secret"} for role in roles}
    identities = [
        {
            "name": f"windcloud-{role}",
            "credentials": [{"accessKey": each["key"], "secretKey": each["secret"]}],
        }
        for role, each in keys.items()
    ]
    endpoint = f"http://127.0.0.1:{port}"
    policy = (ROOT / "infra/bucket-policy.json").read_text()

    def windcloud(role, *arguments):
        env = os.environ | {"AWS_ENDPOINT_URL": endpoint}
        env |= {
            "AWS_ACCESS_KEY_ID": keys[role]["key"],
            "AWS_SECRET_ACCESS_KEY": keys[role]["secret"],
        }
        command = [servers.BIN / "windcloud", *arguments, "--store=s3://tests/store"]
        result = subprocess.run(command, env=env, capture_output=True, text=True)
        return result.returncode, result.stdout + result.stderr

    (study.folder / "s3").mkdir()
    with servers.seaweedfs(study.folder / "s3", port, identities):
        admin = s3fs.S3FileSystem(endpoint_url=endpoint, use_listings_cache=False)
        policy = policy.replace("BUCKET", "tests").replace("ACCOUNT", "000000000000")
        admin.call_s3("put_bucket_policy", Bucket="tests", Policy=policy)
        for hours in ("2020-01-10", "2020-01-05"):
            study.path.write_text(
                re.sub(
                    r"(paths.*\n)(period.*\n)?",
                    rf"\1period = [2020-01-01, {hours}]\n",
                    study.path.read_text(),
                )
            )
            status, printed = windcloud("runner", "run", study.path, "--workers=1")
            assert status == 0, printed
        assert admin.glob("tests/store/work/*/*") == admin.glob("tests/store/leases/*") == []
        assert windcloud("runner", "prune", "--keep=1", "--delete")[0] == 1
        assert windcloud("pruner", "prune", "--keep=1", "--delete")[0] == 0
        assert len(admin.glob("tests/store/products/energy/*.json")) == 2
        assert (
            windcloud("reader", "export", "test", "energy/bank/wide", study.folder / "a.csv")[0]
            == 0
        )

        [chunk, _] = admin.glob("tests/store/products/energy/*.zarr/power/c/0")
        [block] = admin.find("tests/store/blocks")
        collection = "tests/store/studies/test/collection.json"
        runner, pruner, reader = (
            s3fs.S3FileSystem(endpoint_url=endpoint, **keys[role]) for role in roles
        )
        for refused in (
            lambda: runner.rm_file(chunk),
            lambda: runner.rm_file(collection),
            lambda: runner.pipe_file("tests/elsewhere", b""),
            lambda: pruner.rm_file(collection),
            lambda: pruner.pipe_file(chunk, b""),
            lambda: reader.pipe_file(collection, b""),
            lambda: reader.cat_file(block),
        ):
            with pytest.raises(PermissionError):
                refused()
        admin.pipe_file(chunk, b"rot")
        assert "which repairs" in windcloud("runner", "verify")[1]
        assert len(admin.glob("tests/store/products/energy/*.json")) == 1
