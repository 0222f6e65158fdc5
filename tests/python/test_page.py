"""The page, in headless Chromium. With FMMD_SCREENSHOT=FILE, it also takes the README's picture."""

import json
import os
import re
import shutil
import subprocess

import fmmd
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from shell import OPTIONS, Shell

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium-headless-shell", "chromium", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=120_000)
PICTURE = "document.getElementById('view').toDataURL()"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Policy" in message.text and faults.append(message.text))
        yield page
    assert not faults


def evaluate(page, **choices):
    for name, value in choices.items():
        page.select_option(f"[name={name}]", value)
    page.click("#problem button")
    expect(page.locator("#problem button")).to_be_enabled()
    expect(page.locator("#progress")).to_contain_text("direct sum")
    for figure in ("#error", "#estimate"):
        assert float(page.inner_text(figure)) <= float(page.input_value("[name=tolerance]"))


def test_with_a_token(page, guarded, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(guarded)
    for token, sign in (("barley", "#trouble"), ("sesame", "main")):
        page.fill("#token", token)
        page.press("#token", "Enter")
        expect(page.locator(sign)).to_be_visible()
    evaluate(page, count="10000", tolerance="1e-3")
    expect(page.locator("#plans")).to_contain_text("10,000")
    expect(page.locator("#operators")).to_contain_text("laplace")
    expect(page.locator("#memory-text")).to_have_text(re.compile(r"\d \w+ of \d"))
    assert page.locator("#recent .p2p").bounding_box()["width"] > 1

    before = page.evaluate(PICTURE)
    while page.evaluate(PICTURE) == before:  # It turns by itself.
        page.wait_for_timeout(50)
    page.press("#view", "ArrowUp")
    held = page.evaluate(PICTURE)
    page.press("#view", "ArrowLeft")
    assert page.evaluate(PICTURE) != held and len(held) > 50_000

    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "request.frame")
    environment = os.environ | {"FMMD_TOKEN": "sesame", "no_proxy": "*"}
    subprocess.run(page.inner_text("#curl"), shell=True, check=True, cwd=tmp_path, env=environment)
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["plan"]["cache"]["plan"] == "memory"
    assert np.percentile(np.abs(result["potential"]), 99.9) == pytest.approx(
        float(page.inner_text("#high")), rel=0.2
    )
    assert "sesame" not in page.content() + "".join(requests)
    assert all(url.removeprefix("blob:").startswith(guarded) for url in requests)


def test_a_miss_is_marked_among_the_recent_applies(page):
    shell = Shell(48)
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        plan = client.plan(shell.sources, shell.targets, **OPTIONS)
        with pytest.warns(fmmd.ToleranceWarning):
            plan.apply(shell.charges)
        plan.apply(shell.charges, refine=True)
        plan.apply(shell.charges, estimate=False)
        page.goto(client.url)
        expect(page.locator("#recent td:nth-child(4)")).to_have_text(
            ["not checked", re.compile(r"^\d\.\de-\d+$"), re.compile(r"\d, tolerance missed$")]
        )


def test_a_periodic_sum_is_offered_where_the_kernel_has_one_and_is_marked(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        page.goto(client.url)
        evaluate(page, count="1000", tolerance="1e-3")
        evaluate(page, axes="2")
        evaluate(page, axes="3", count="10000")
        expect(page.locator("#plans td:nth-child(2)")).to_have_text(
            ["laplace periodic in 3D", "laplace periodic in 2D", "laplace"]
        )
        table = page.locator("#operators tr", has_text="far images").first
        expect(table.locator("td:nth-child(3), td:nth-child(4)")).to_have_text(["\N{EN DASH}"] * 2)
        for kernel, offered, chosen in (
            ("stokes", ["no", "in x, y, z"], "3"),
            ("helmholtz", ["no"], "0"),
        ):
            page.select_option("[name=kernel]", kernel)
            expect(page.locator("[name=axes] option:enabled")).to_have_text(offered)
            expect(page.locator("[name=axes]")).to_have_value(chosen)


def test_the_kernels_of_currents(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        page.goto(client.url)
        for kernel in ("biot_savart", "maxwell"):
            evaluate(page, kernel=kernel, count="1000", tolerance="1e-3")
            expect(page.locator("#quantity")).to_have_text("size of the field")
        expect(page.locator("#plans td:nth-child(2)")).to_have_text(["maxwell", "biot_savart"])
        assert [plan["inputs"] for plan in client.plans()] == [["currents"]] * 2


def test_softening_is_offered_where_the_kernel_takes_it(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        page.goto(client.url)
        evaluate(page, count="1000", tolerance="1e-3")
        evaluate(page, softening="0.05")
        expect(page.locator("#quantity")).to_have_text("potential, softened within 0.05")
        evaluate(page, axes="3")
        expect(page.locator("#plans td:nth-child(2)")).to_have_text(
            ["laplace periodic in 3D, softening 0.05", "laplace softening 0.05", "laplace"]
        )
        page.select_option("[name=kernel]", "stokes")
        expect(page.locator("[name=softening] option:enabled")).to_have_text(["none"])
        expect(page.locator("[name=softening]")).to_have_value("0")


def test_every_kernel_and_shape_and_a_daemon_that_stops(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        page.goto(client.url)
        for kernel, shape in zip(
            ("laplace", "yukawa", "helmholtz", "stokes"), ("cube", "cluster", "sphere", "knot")
        ):
            evaluate(page, kernel=kernel, shape=shape, count="1000")
        expect(page.locator("#quantity")).to_have_text("size of the velocity")
        expect(page.locator("#recent tr")).to_have_count(4)
        if picture := os.environ.get("FMMD_SCREENSHOT"):
            evaluate(page, kernel="laplace", shape="cube", count="1000000")
            evaluate(page, shape="knot", count="100000")
            expect(page.locator("#recent tr")).to_have_count(6)
            page.screenshot(path=picture, full_page=True)
        page.set_viewport_size({"width": 380, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    expect(page.locator("#trouble")).to_contain_text("does not answer")
