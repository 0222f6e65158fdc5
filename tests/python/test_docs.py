"""The examples of the manual, run as they stand but for the daemon's address."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import fmmd
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture(scope="module")
def url():
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        yield client.url


def run(command, url, folder):
    environment = os.environ | {"FMMD_URL": url, "no_proxy": "*"}
    command = [str(word).replace("http://127.0.0.1:8642", url) for word in command]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pages_with("sh")
def test_shell(page, url, tmp_path):
    shutil.copy(ROOT / "clients/examples/salt.csv", tmp_path)
    (tmp_path / "charges.f64").write_bytes(bytes(16))
    strict = 'set -euo pipefail; curl() { command curl --fail "$@"; }\n'
    output = run(["bash", "-c", strict + "".join(blocks(page, "sh"))], url, tmp_path)
    for shown in blocks(page, "text"):
        assert shown in output


@pages_with("python")
def test_python(page, url, tmp_path):
    run([sys.executable, "-c", "".join(blocks(page, "python"))], url, tmp_path)


@pytest.mark.parametrize(
    ("page", "library", "printed"),
    [
        ("c-engine.md", "fmmd", "0.119366 0.0397887\n"),
        ("c-client.md", "fmmd-client", "0.079577 0.039789\n"),
    ],
)
def test_c(page, library, printed, url, tmp_path):
    (tmp_path / "a.c").write_text(blocks(ROOT / "docs" / page, "c")[0])
    folder = Path.cwd() / ".libs"
    run(
        [
            "cc",
            "-Wall",
            "-Werror",
            "a.c",
            f"-I{ROOT}/include",
            f"-L{folder}",
            f"-Wl,-rpath,{folder}",
            f"-l{library}",
        ],
        url,
        tmp_path,
    )
    assert run(["./a.out"], url, tmp_path) == printed


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
