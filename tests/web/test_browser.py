import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.broker import Broker
from tests.support.browser import CHROMIUM, PHONE, chromium
from tests.support.fleet_plant import asset, due, fleet_process, retain, site, status
from tests.support.plant import MARKUP, action, alarm, rul
from wearwatch.core.quantities import DAY_S
from wearwatch.status.summary import summarise
from wearwatch.store.reader import StoreReader
from wearwatch.web.detail import Detail
from wearwatch.web.pages import report_page

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(unavailable):
    if CHROMIUM is None:
        unavailable("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """On a phone. `.complaints` holds script errors and breaches of the security policy."""
    page = browser.new_page(viewport=PHONE)
    page.complaints, page.requested = [], []
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", page.complaints.append)
    page.on("request", lambda request: page.requested.append(request.url))
    yield page
    page.close()


def add_worn(plant, name):
    events = alarm(name, message=name), action(name, message=name)
    plant.add(name, "degrading", *events, left=rul(6 * DAY_S), windows=300)


def test_from_the_overview_to_an_assets_charts(plant, serve, page):
    plant.add("fan")
    plant.add("pump", "degrading", alarm(), action(), left=rul(6 * DAY_S))
    url = serve().url
    page.goto(url)
    worst = page.locator("article").first
    for words in ("Plan work", "6 days", "3 to 12 days", "Replace within 3 days", "rough"):
        expect(worst).to_contain_text(words)

    worst.get_by_role("link", name="pump").click()
    for title, words in {
        "Health indicator": ["failure level 5 g", "90% range", "x.rms (g)", "Running time (days)"],
        "Remaining life": ["Life left (days)"],
        "x.rms": ["rough: warning at 1.5 g", "Time (UTC"],
        "Spectrum of x": ["Frequency (Hz, log scale)", "Peak amplitude (g)", "BPFO"],
        "Envelope spectrum of x": ["BPFO", "BPFI"],
    }.items():
        figure = page.locator(f"figure:has(svg[aria-label^='{title}'])")
        assert [word for word in words if word not in figure.text_content()] == []
    expect(page.locator(".log")).to_contain_text("Warning: rough")
    page.get_by_role("link", name="x.kurtosis").click()
    expect(page.locator("svg[aria-label^='x.kurtosis']")).to_be_in_viewport()
    assert page.complaints == []
    assert all(address.startswith(url) for address in page.requested)


@pytest.mark.parametrize("name", [MARKUP, "..", "W" * 100], ids=["markup", "dots", "long"])
def test_any_name_stays_text_and_fits_a_phone(plant, serve, page, name):
    add_worn(plant, name)
    page.goto(serve().url)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.get_by_role("link", name=name).click()
    expect(page.locator("h1")).to_have_text(name)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert page.locator(".plot text").first.bounding_box()["height"] >= 12
    assert page.locator("img").count() == 0
    assert page.complaints == []


def test_it_updates_in_place_and_says_when_the_gateway_is_lost(plant, serve, page):
    for number in range(12):
        plant.add(f"pump-{number}")
    server = serve()
    page.clock.install()
    page.goto(server.url)
    page.evaluate("scrollTo(0, 500)")

    def refreshed_until(locator, visible=True):
        deadline = time.monotonic() + 60
        while locator.is_visible() != visible:
            assert time.monotonic() < deadline
            page.clock.run_for(2000)
            time.sleep(0.1)

    plant.add("pump-11", "healthy", alarm(active=False, shelved_until="2026-03-02T08:00:00Z"))
    refreshed_until(page.get_by_text("Shelved: rough"))
    assert page.evaluate("scrollY") == 500

    notice = page.get_by_text("No contact with the gateway")
    server.stop()
    refreshed_until(notice)
    expect(notice).to_be_in_viewport()
    serve(port=urlsplit(server.url).port)
    refreshed_until(notice, visible=False)


def test_stale_data_is_marked(plant, serve, page):
    plant.add("pump", stale_after_s=0.001)
    page.goto(serve().url)
    expect(page.locator("article")).to_contain_text("Stale: no data for")
    expect(page.locator("article")).to_contain_text("Check data")


def test_a_report_needs_nothing_but_its_own_file(plant, daemon, page, tmp_path):
    add_worn(plant, MARKUP)
    with StoreReader(plant.state_dir) as reader:
        detail = Detail.read(reader, plant.infos[MARKUP], daemon.spectra(MARKUP), time.time())
        html = report_page(summarise(reader, time.time()), [detail], replayed=False)
    file = tmp_path / "report.html"
    file.write_text(html, encoding="utf-8")
    page.goto(file.as_uri())
    assert page.locator("figure").count() == 5
    assert page.locator("a, script, img").count() == 0
    assert (page.requested, page.complaints) == ([file.as_uri()], [])


def test_the_fleet_is_searched_paged_and_kept_fresh_on_a_phone(page, tmp_path):
    odd = asset(MARKUP, MARKUP, "degrading", alarm(MARKUP), due(-1, MARKUP))
    with Broker(tmp_path) as broker, fleet_process(tmp_path, broker.port) as fleet:
        retain(broker.port, [*site("north", 40), *site("south", 20), status(MARKUP), *odd])
        page.goto(fleet.url)
        expect(page.locator("h1")).to_have_text("13 of 61 assets need attention")
        expect(page.locator("article").first).to_contain_text(MARKUP)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert page.locator("img").count() == 0
        page.get_by_role("link", name="Next").click()
        expect(page.locator("article")).to_have_count(11)

        page.get_by_role("link", name="Assets").click()
        page.get_by_label("Search").fill("south")
        retain(broker.port, [status("south", "offline")])
        expect(page.get_by_text("Gateways in trouble: 1")).to_be_visible()
        page.keyboard.press("Enter")  # the refresh kept both the words and the focus
        expect(page.locator("h1")).to_have_text("20 assets found")
        expect(page.locator("article").last).to_contain_text("Last known: healthy")
        expect(page.locator("article").last).to_contain_text("Gateway offline")
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        assert len(download.value.path().read_text().splitlines()) == 1 + 4
        assert page.complaints == []
