"""The page, in headless Chromium. With FMMD_SCREENSHOT=FILE, it also takes the README's picture."""

import json
import os
import re
import shutil
import subprocess
import urllib.parse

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
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 667}
PICTURE = "document.getElementById('view').toDataURL()"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=DESKTOP) as context:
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


def open_page(page, url):
    """Returns once the opening sum is shown."""
    page.goto(url)
    expect(page.locator("#progress")).to_contain_text("direct sum")


def overflowing(page, selector):
    """The text of each such element that sticks out of the window, or scrolls sideways."""
    return page.eval_on_selector_all(
        selector,
        """all => all.filter(e => e.getBoundingClientRect().right > innerWidth
                               || e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)""",
    )


def test_it_opens_on_a_sentence_links_and_a_result_and_leaves_no_plan(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        open_page(page, client.url)
        expect(page.locator("#purpose")).to_contain_text("fast multipole")
        assert 0 < float(page.inner_text("#estimate")) <= 1e-6
        assert len(page.evaluate(PICTURE)) > 50_000
        for size in (DESKTOP, PHONE):
            page.set_viewport_size(size)
            for part in ("#purpose", "nav", "#estimate", "#view"):
                expect(page.locator(part)).to_be_in_viewport(ratio=0.99, timeout=5000)
        assert client.plans() == []

        evaluate(page)  # The same sum, whose plan is now the user's.
        open_page(page, client.url)
        assert [plan["n_sources"] for plan in client.plans()] == [10_000]


def test_a_refused_or_unanswered_opening_is_explained(page):
    with fmmd.daemon(listen="127.0.0.1:0", max_body="100K") as client:
        page.route("**/v1/info", lambda route: route.abort())
        page.goto(client.url)
        expect(page.locator("#trouble")).to_contain_text("nothing to show yet")
        expect(page.locator("#purpose")).to_be_visible()
        page.unroute("**/v1/info")
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        expect(page.locator("#progress")).to_contain_text("--max-body")
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator("#view")).to_be_hidden()
        evaluate(page, count="1000")
        expect(page.locator("#view")).to_be_visible()


def test_thousands_of_plans_make_a_short_table_that_fits_a_phone(page):
    with fmmd.daemon(listen="127.0.0.1:0") as client:
        for i in range(1999):
            client.plan([[0, 0, 0], [1, i, 0]])
        client.plan([[0, 0, 0], [0.5, 0, 0]], cell=[2, 2, 2], softening=0.05)
        ids = sorted(plan["id"] for plan in client.plans())
        listings = []
        page.on("response", lambda reply: "v1/plans?" in reply.url and listings.append(reply.url))
        page.set_viewport_size(PHONE)
        open_page(page, client.url)
        rows = page.locator("#plans tr")
        expect(page.locator("#plans-tally")).to_have_text("8 of 2,000")
        expect(rows).to_have_count(8)
        expect(rows.first).to_contain_text("periodic in 3D, softening 0.05")
        assert overflowing(page, "html, .card, td") == []
        label = "cell => getComputedStyle(cell, '::before').content"
        assert rows.first.locator("td").nth(2).evaluate(label) == '"Sources"'

        for shown in (50, 8):
            page.click("#plans-more")
            expect(rows).to_have_count(shown)
        for prefix in (ids[-1], "0", ids[1000][:3].upper()):
            page.fill("#find", prefix)
            found = [each[:12] for each in ids if each.startswith(prefix.lower())]
            expect(page.locator("#plans code")).to_have_text(found[:8])
        page.fill("#find", "<b>")
        expect(rows).to_have_text(["No plan has such an id"])
        assert max(int(re.search(r"limit=(\d+)", url)[1]) for url in listings) == 50


def test_the_links_work_under_a_prefix_and_without_the_token(page, guarded):
    def forward(route):
        assert route.request.url.startswith(f"{guarded}/prefix/")
        route.fulfill(response=route.fetch(url=route.request.url.replace("/prefix/", "/")))

    page.route("**/*", forward)
    page.set_viewport_size(PHONE)
    page.goto(f"{guarded}/prefix/")
    expect(page.locator("#token")).to_be_visible()
    assert page.evaluate("async () => (await fetch(document.links[3])).json()")["paths"]
    page.get_by_role("link", name="API", exact=True).click()
    expect(page.locator("#routes + div td").first).to_have_text("POST /v1/evaluate")
    assert overflowing(page, "html, article, .scrolls:has(.stacks)") == []
    page.get_by_role("link", name="Docs").click()
    expect(page.locator("#documentation")).to_be_in_viewport()
    page.get_by_role("link", name="Periodic cells").click()
    expect(page.locator("h1")).to_contain_text("Periodic")
    page.click(".name")
    expect(page.locator("#token")).to_be_visible()
    page.unroute_all(behavior="wait")


def test_the_whole_manual_is_served_and_rendered(page, guarded, root):
    page.goto(f"{guarded}/page/manual.html?absent")
    expect(page.locator("article")).to_contain_text("no page")
    render = """async text => {
        const article = document.querySelector("article");
        article.replaceChildren(...(await import("./markdown.js")).render(text));
        await Promise.all([...document.images].map(image => image.decode()));
        const all = (selector, name) => [...article.querySelectorAll(selector)].map(e => e[name]);
        return {text: article.innerText, ids: all("[id]", "id"), links: all("a", "href"),
                listings: all("pre", "textContent")};
    }"""
    pages = {}
    for path in [root / "README.md", root / "CONTRIBUTING.md", *root.glob("docs/*.md")]:
        text = page.request.get(f"{guarded}/page/{path.name}").text()
        assert text == path.read_text()
        made = pages[path.stem] = page.evaluate(render, text)
        for listing in re.findall(r"^```\w*\n(.*?)\n```", text, re.MULTILINE | re.DOTALL):
            assert listing in made["listings"]
        assert not re.search(r"```|\|---|\.md[#)]", made["text"]), path.name
    for name, made in pages.items():
        for link in map(urllib.parse.urlsplit, made["links"]):
            if link.scheme == "http":
                # A link within a page keeps the query of the address at hand.
                target = made if link.query == "absent" else pages[link.query]
                assert not link.fragment or link.fragment in target["ids"], (name, link)

    markup = "<img src=x> <script>1</script>"
    made = page.evaluate(render, f"{markup} [link](javascript:void)")
    assert (made["text"], made["links"]) == (f"{markup} link", [])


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
    expect(page.locator("#recent tr")).to_have_count(2)  # with the opening sum
    assert page.locator("#recent .p2p").first.bounding_box()["width"] > 1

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
        open_page(page, client.url)
        met = re.compile(r"^\d\.\de-\d+$")
        expect(page.locator("#recent td:nth-child(4)")).to_have_text(
            [met, "not checked", met, re.compile(r"\d, tolerance missed$")]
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
        expect(page.locator("#recent tr")).to_have_count(5)  # with the opening sum
        if picture := os.environ.get("FMMD_SCREENSHOT"):
            evaluate(page, kernel="laplace", shape="cube", count="1000000")
            evaluate(page, shape="knot", count="100000")
            expect(page.locator("#recent tr")).to_have_count(7)
            page.evaluate("scrollTo(0, 0)")
            page.screenshot(path=picture)
        for width in (1250, 645, 375):  # the narrowest for two columns, for tables, and a phone
            page.set_viewport_size({"width": width, "height": 800})
            assert overflowing(page, "html, .card, td") == []
    expect(page.locator("#trouble")).to_contain_text("does not answer")
