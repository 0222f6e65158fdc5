"""The description of the API, against the daemon that serves it."""

import json
import re
import subprocess
import sys
import urllib.request

import fmmd
import jsonschema
import numpy as np


def fits(document, name, value):
    schema = {"$ref": f"#/components/schemas/{name}", "components": document["components"]}
    return jsonschema.Draft202012Validator(schema).is_valid(value)


def test_it_describes_every_route(guarded, root):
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
    kernels = [kernel["name"] for kernel in fmmd.Client(guarded, token="sesame").info()["kernels"]]
    assert document["components"]["schemas"]["Kernel"]["enum"] == kernels
    assert document["info"]["version"] == fmmd.__version__


def test_it_agrees_with_the_tables_of_options_and_fields(client, root):
    """/v1/info is generated from the tables, and the document is written by hand."""
    info = client.info()
    schemas = json.loads((root / "src/page/openapi.json").read_text())["components"]["schemas"]

    def resolve(schema):
        return schemas[schema["$ref"].split("/")[-1]] if "$ref" in schema else schema

    def point_shape(field):
        """From the first alternative each time: real numbers, and one right-hand side."""
        point = resolve(resolve(field["anyOf"][0])["anyOf"][0])["items"]
        shape = []
        while (point := resolve(point))["type"] == "array":
            shape.append(point["maxItems"])
            point = point["items"]
        return shape

    choices = {option["name"]: option["choices"] for option in info["options"]}
    plan_fields = schemas["PlanFields"]["properties"]
    assert set(plan_fields) == {"sources", "targets", *choices}
    assert set(fmmd.Options.__annotations__) <= set(choices)
    for name in choices.keys() - {"kernel"}:  # The daemon fills in the kernels.
        schema = resolve(plan_fields[name])
        assert schema.get("items", schema).get("enum", []) == choices[name], name

    for schema, names in ("ApplyFields", choices["inputs"]), ("Result", choices["outputs"]):
        arrays = {k: v for k, v in schemas[schema]["properties"].items() if "anyOf" in v}
        described = {name: point_shape(field) for name, field in arrays.items()}
        assert described == {name: info["shapes"][name] for name in names}


def test_it_describes_a_periodic_plan_and_its_table(root):
    document = json.loads((root / "src/page/openapi.json").read_text())

    for cell in ([1, 2, 3], [[0, 0, 1]], np.eye(3).tolist()):
        assert fits(document, "PlanRequest", {"sources": [], "cell": cell})
    for cell in ([], [1, 2], [1, 2, 0], [[1, 0]], [[1, 0, 0]] * 4):
        assert not fits(document, "PlanRequest", {"sources": [], "cell": cell})

    points = np.random.default_rng(1).random((500, 3))
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        assert fits(document, "Info", client.info())
        assert fits(
            document, "Plan", client.plan(points, cell=[1, 1, 1], order=3, leaf_size=20).description
        )
        with urllib.request.urlopen(f"{client.url}/v1/operators") as reply:
            sets = json.load(reply)["operators"]
    assert any("-cell-" in listed["key"] for listed in sets)
    assert all(fits(document, "OperatorSet", listed) for listed in sets)


def test_it_describes_requests_and_results_with_matrices_and_complex_fields(root):
    document = json.loads((root / "src/page/openapi.json").read_text())
    points, matrices = np.eye(3)[:2].tolist(), np.ones((4, 2, 3, 3)).tolist()
    stokes = {"kernel": "stokes", "outputs": ["pressure", "velocity_gradient"]}
    maxwell = {"kernel": "maxwell", "wavenumber": 2, "outputs": ["field", "curl", "divergence"]}
    requests = [
        (stokes | {"stresslets": matrices}, "velocity_gradient", (4, 2, 3, 3)),
        (stokes | {"stresslets": matrices[0], "torques": points}, "pressure", (2,)),
        (maxwell | {"magnetic_currents": {"real": points, "imag": points}}, "curl", (2, 3)),
        ({"charges": [1, 2], "softening": 2}, "potential", (2,)),
    ]
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        for fields, output, shape in requests:
            request = fields | {"sources": points}
            body = json.dumps(request).encode()
            with urllib.request.urlopen(f"{client.url}/v1/evaluate", body) as reply:
                result = json.load(reply)
            assert fits(document, "EvaluateRequest", request) and fits(document, "Result", result)
            values = result[output]
            assert np.shape(values["imag"] if result["plan"]["complex"] else values) == shape
    assert not fits(document, "ApplyRequest", {"stresslets": points})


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
