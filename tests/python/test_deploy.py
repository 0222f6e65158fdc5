"""The deployment files that no test can run, against their schemas."""

import shutil
import subprocess
import sys

import fmmd
import kubernetes_validate
import pytest
import yaml


def test_compose(root):
    command = sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"
    assert subprocess.run([*command, root / "deploy/compose.yaml"]).returncode == 0


def test_kubernetes(root):
    documents = list(yaml.safe_load_all((root / "deploy/kubernetes.yaml").read_text()))
    for document in documents:
        kubernetes_validate.validate(
            document, kubernetes_validate.utils.latest_version(), strict=True
        )
    (container,) = documents[-1]["spec"]["template"]["spec"]["containers"]
    assert container["image"] == f"fmmd:{fmmd.__version__}"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd(root, tmp_path):
    unit = (root / "deploy/fmmd.service").read_text().replace("/usr/bin/fmmd", shutil.which("fmmd"))
    (tmp_path / "fmmd.service").write_text(unit)
    run = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", tmp_path / "fmmd.service"],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and "fmmd.service" not in run.stderr


def test_the_package_has_the_version(root):
    assert (root / "deploy/debian/changelog").read_text().startswith(f"fmmd ({fmmd.__version__}-")
