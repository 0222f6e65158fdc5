"""deploy/nginx.conf, in a real nginx before a real daemon."""

import http.client
import os
import shutil
import socket
import ssl
import subprocess
from pathlib import Path
from types import SimpleNamespace

import fmmd
import numpy as np
import pytest
from callers import SUM, ask, wait_until

# scripts/deps unpacks nginx beside the build folders.
FOLDERS = os.environ["PATH"], "/usr/sbin", str(Path.cwd().parent / "nginx/usr/sbin")
NGINX = shutil.which("nginx", path=os.pathsep.join(FOLDERS))
pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx; run scripts/deps test")

TOKEN = {"Authorization": "Bearer sesame"}


def configure(folder, site, changes):
    """Writes a main file that keeps nginx within the folder, and includes the changed site."""
    for old, new in changes.items():
        assert old in site
        site = site.replace(old, new)
    (folder / "site.conf").write_text(site)
    kinds = "client_body", "proxy", "fastcgi", "scgi", "uwsgi"
    paths = "".join(f"{kind}_temp_path {folder}/{kind};\n" for kind in kinds)
    (folder / "main.conf").write_text(
        f"daemon off;\nmaster_process off;\npid {folder}/pid;\nerror_log stderr;\nevents {{}}\n"
        f"http {{\naccess_log off;\n{paths}include {folder}/site.conf;\n}}\n"
    )


@pytest.fixture(scope="module", params=["127.0.0.1:0", "unix:{}/s"], ids=["port", "socket"])
def proxy(request, root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nginx")
    (folder / "token").write_text("sesame")
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    certify += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)
    flags = {"listen": request.param.format(folder), "token_file": folder / "token"}
    with fmmd.daemon(**flags, max_body="8M") as daemon:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        changes = {
            "127.0.0.1:8642": daemon.url.removeprefix("http://"),
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/fmmd": str(folder),
        }
        configure(folder, (root / "deploy/nginx.conf").read_text(), changes)
        with subprocess.Popen([NGINX, "-p", folder, "-c", folder / "main.conf"]) as nginx:
            try:
                wait_until(lambda: (folder / "pid").exists() or nginx.poll() is not None)
                assert nginx.poll() is None
                yield SimpleNamespace(
                    port=port, url=f"https://127.0.0.1:{port}", ca_file=str(folder / "cert.pem")
                )
            finally:
                nginx.terminate()


def ask_through(proxy, *request):
    trust = ssl.create_default_context(cafile=proxy.ca_file)
    return ask(http.client.HTTPSConnection("127.0.0.1", proxy.port, context=trust), *request)


def test_a_sum_larger_than_nginx_allows_by_default(proxy):
    sources, charges = np.random.default_rng(1).random((100_000, 3)) + 1, np.ones(100_000)
    with fmmd.Client(proxy.url, token="sesame", ca_file=proxy.ca_file) as client:
        result = client.evaluate(sources, charges, targets=np.zeros((1, 3)), method="direct")
    exact = np.sum(1 / (4 * np.pi * np.linalg.norm(sources, axis=1)))
    assert result.potential == pytest.approx([exact], rel=1e-10)


def test_the_daemons_refusals_come_through(proxy):
    body = bytes(9 << 20)
    assert ask_through(proxy, "POST", "/v1/evaluate", body).status == 401
    reply = ask_through(proxy, "POST", "/v1/evaluate", body, TOKEN)
    assert reply.status == 413 and b"--max-body" in reply.body


def test_the_page_works_and_no_other_does(proxy):
    def post_from(origin):
        return ask_through(proxy, "POST", "/v1/evaluate", SUM, TOKEN | {"Origin": origin}).status

    assert b"page/main.js" in ask_through(proxy, "GET", "/").body
    assert post_from(proxy.url) == 200
    assert post_from("https://127.0.0.1:1") == post_from("https://other.invalid") == 403
