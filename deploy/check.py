"""Checks the files here against their tools' own schemas. It starts no container."""

import inspect
import re
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jsonschema
import kubernetes_validate
from prefect.cli.deploy._models import PrefectYamlModel
from prefect.flows import load_flow_from_entrypoint
from ruamel.yaml import YAML

HERE, TOOLS = Path(__file__).parent, Path(sys.executable).parent


def load(path: Path) -> list[Any]:
    return list(YAML(typ="safe").load_all(path))


def closed(schema: Any) -> Any:
    """Kubernetes drops unknown keys without a word, so refuse them here."""
    if not isinstance(schema, dict):
        return schema
    result = {key: closed(value) for key, value in schema.items()}
    if schema.get("type") == "object" and "properties" in schema:
        result["additionalProperties"] = False
    return result


def check_kubernetes() -> None:
    spec = find_spec("dask_kubernetes")
    assert spec and spec.origin
    definitions = Path(spec.origin).parent / "operator/deployment/helm/dask-kubernetes-operator/crds"
    for manifest in (each for path in sorted((HERE / "kubernetes").glob("*.yaml")) for each in load(path)):
        if manifest["apiVersion"].startswith("kubernetes.dask.org"):
            (definition,) = load(definitions / f"{manifest['kind'].lower()}.yaml")
            schema = definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
            jsonschema.Draft4Validator(closed(schema)).validate(manifest["spec"])
        else:
            kubernetes_validate.validate(manifest, "1.33", strict=True)


def check_compose() -> None:
    path = HERE / "compose.yaml"
    subprocess.run([TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", path], check=True)
    services = load(path)[0]["services"]
    (built,) = [service["image"] for service in services.values() if "build" in service]
    texts = [each.read_text() for each in (path, HERE / "Dockerfile", *(HERE / "kubernetes").glob("*.yaml"))]
    tags = {tag for text in texts for tag in re.findall(r"(?:image:|--tag) (enersweep\S*)", text)}
    assert tags == {built} == {f"enersweep:{version('enersweep')}"}, f"the image has several tags: {tags}"
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), "a port is open beyond loopback"
        for name, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|SECRET|AUTH", name) or ":?" in value, f"{name} has a default"


def check_prefect() -> None:
    (content,) = load(HERE / "prefect.yaml")
    PrefectYamlModel.model_validate(content)
    for deployment in content["deployments"]:
        inspect.signature(load_flow_from_entrypoint(deployment["entrypoint"]).fn).bind(**deployment["parameters"])


def check_scripts() -> None:
    subprocess.run([TOOLS / "hadolint", HERE / "Dockerfile"], check=True)
    subprocess.run([TOOLS / "shellcheck", *HERE.rglob("*.sh"), HERE.parent / ".ci/run"], check=True)
    assert re.findall(r"(?m)^USER (\S+)", (HERE / "Dockerfile").read_text())[-1] not in ("root", "0")


if __name__ == "__main__":
    for check in (check_kubernetes, check_compose, check_prefect, check_scripts):
        check()
    print("deploy/ matches its schemas")
