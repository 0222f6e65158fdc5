"""The description of the API, against the daemon that serves it."""

import json
import re
import subprocess
import sys
import urllib.request

import fmmd


def test_it_describes_every_route_and_field(guarded, root):
    with urllib.request.urlopen(f"{guarded}/openapi.json") as reply:
        document = json.load(reply)
    described = {
        (method.upper(), path.replace("{id}", "*"))
        for path, item in document["paths"].items()
        for method in item
        if method != "parameters"
    }
    served = set(re.findall(r'\{"(\w+)", "(/[^"]*)"', (root / "src/daemon/routes.c").read_text()))
    assert served - described == {("GET", "/"), ("GET", "/page/*"), ("GET", "/openapi.json")}
    schemas = document["components"]["schemas"]
    assert set(schemas["PlanFields"]["properties"]) == {
        "sources",
        "targets",
        *fmmd.Options.__annotations__,
    }
    assert schemas["Kernel"]["enum"] == ["laplace", "yukawa", "helmholtz", "stokes"]
    assert document["info"]["version"] == fmmd.__version__


def test_schemathesis_finds_no_fault(tmp_path):
    """No schema can say that there are as many charges as sources, so valid data may be refused.

    The tight limits turn costly orders into quick refusals.
    """
    (tmp_path / "token").write_text("sesame")
    with fmmd.daemon(
        listen="127.0.0.1:0", token_file=tmp_path / "token", max_seconds=1, max_memory="32M"
    ) as client:
        flags = "--checks all --exclude-checks positive_data_acceptance --max-examples 15"
        flags += " --seed 1 --generation-database none --suppress-health-check all"
        command = [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{client.url}/openapi.json",
            "--url",
            client.url,
        ]
        command += ["--header", "Authorization: Bearer sesame", *flags.split()]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert int(re.search(r"(\d+) generated", run.stdout)[1]) > 300
