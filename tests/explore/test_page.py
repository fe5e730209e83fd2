"""The explorer in a real browser, served on loopback. What it shows is held to what `point` prints."""

import http.client
import json
import tomllib
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import tomlkit

pytest.importorskip("waitress")

from stagestack import load_machine
from support.commands import table
from support.explorer import chromium_path, move, serving, settle
from support.machines import matched_data

pytestmark = pytest.mark.system

NAME = '<img src=x onerror="alert(1)"> & <b>Co</b>'
VANE = "<i>igv</i>"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("machine") / "rig.toml"
    vanes = [
        {"name": VANE, "before_stage": 1, "angle": {"speed": [60, 100], "value": [20, 0]}},
        {"name": "s1", "before_stage": 2, "follows": VANE, "ratio": 0.5},
    ]
    valve = {"name": "valve", "after_stage": 1, "fraction": 0, "positions": [0, 0.04, 0.12]}
    keys = matched_data(2, name=NAME, description=NAME, vane=vanes, bleed=[valve])
    path.write_text("# My own remark\n" + tomlkit.dumps(keys), "utf-8")
    return path


@pytest.fixture(scope="module")
def address(source):
    with serving(source) as address:
        yield address


@pytest.fixture(scope="module")
def window(address):
    """The page, which must ask nothing of any other address and meet no error."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not chromium_path():
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium_path())
        page, faults = browser.new_page(viewport={"width": 1366, "height": 700}, reduced_motion="reduce"), []
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        page.on("console", lambda message: "status of 422" in message.text or faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.goto(address)
        yield page
        browser.close()
    assert faults == []


@pytest.fixture
def page(window):
    window.wait_for_selector("body[data-point=ready]")
    window.dispatch_event("#unpin", "click")
    window.dispatch_event("#reset", "click")
    window.wait_for_selector("body[data-point=ready]")
    return window


def shown(page, selector):
    return float(page.inner_text(selector).replace("−", "-").removesuffix(" %"))


def typed(page, label):
    return page.get_by_label(f"{label}, typed")


def type_in(page, label, text):
    typed(page, label).fill(text)
    typed(page, label).press("Enter")
    page.wait_for_selector("body[data-point=ready]")


@contextmanager
def held_back(page, call):
    """Keep the page's requests for a call from the server until the block ends."""
    page.evaluate(
        """(call) => {
            const real = fetch, gate = new Promise((go) => (window.letGo = () => go((window.fetch = real) && null)));
            window.fetch = async (url, options) => (url.endsWith(call) && (await gate), real(url, options));
        }""",
        call,
    )
    try:
        yield
    finally:
        page.evaluate("letGo()")


def axes(page):
    return page.evaluate("[map.layout.xaxis.range, map.layout.yaxis.range]")


def test_sliders_give_the_numbers_of_point(page, source, tmp_path):
    move(page, "Corrected speed", 85)
    move(page, "Throttle", 96)
    move(page, VANE, 12)
    move(page, "valve", 1)
    type_in(page, "Inlet temperature", "40 degC")
    options = ["--set", f"{VANE}=12", "--set", "valve=0.04", "--inlet-temperature", 313.15]
    working = table("map", source, "--speeds", 85, "--points", 2, "-o", tmp_path / "map.h5", *options)
    point = ["point", source, "--speed", 85, "--exit-flow", 0.96 * working["exit_flow"][0], *options]
    expected = table(*point).row(0, named=True)
    for column, last_digit in {"flow": 0.01, "pressure_ratio": 1e-3, "efficiency": 1e-4, "mass_flow": 0.01}.items():
        assert shown(page, f"#figure-{column} .value") == pytest.approx(expected[column], abs=0.51 * last_digit)
    assert shown(page, ".margin strong") == pytest.approx(expected["surge_margin_constant_speed"], abs=0.051)
    low, high = (f"{expected[f'surge_margin_constant_speed_{end}']:.1f}".replace("-", "−") for end in ("low", "high"))
    assert f"{low} to {high} %, {expected['evidence']} the evidence" in page.inner_text(".margin .note")
    for number, stage in enumerate(table(*point, "--table", "stages").iter_rows(named=True), start=1):
        row = f"#stages tbody tr:nth-child({number})"
        assert shown(page, f"{row} td:nth-child(3)") == pytest.approx(100 * stage["stall_room"], abs=0.051)
        assert shown(page, f"{row} td:nth-child(4)") == pytest.approx(100 * stage["choke_room"], abs=0.051)


def test_a_vane_follows_its_schedule_until_it_is_held_and_again_once_released(page):
    def angles():
        return [typed(page, name).input_value() for name in (VANE, "s1")]

    move(page, "Corrected speed", 80)
    assert angles() == ["10", "5"]
    move(page, VANE, 3)
    move(page, "Corrected speed", 70)
    assert angles() == ["3", "1.5"]
    page.get_by_role("button", name="Release").click()
    page.wait_for_selector("body[data-point=ready]")
    assert angles() == ["15", "7.5"]


def test_a_click_on_the_map_goes_to_that_point(page, source):
    settle(page)
    wanted = table("point", source, "--speed", 77, "--pressure-ratio", 1.25).row(0, named=True)
    (left, right), (foot, top) = axes(page)
    area = page.locator("#map .nsewdrag").bounding_box()
    with page.expect_response("**/api/nearest"):
        page.mouse.click(
            area["x"] + area["width"] * (wanted["flow"] - left) / (right - left),
            area["y"] + area["height"] * (top - wanted["pressure_ratio"]) / (top - foot),
        )
    settle(page)
    assert float(typed(page, "Corrected speed").input_value()) == pytest.approx(77, abs=0.5)
    assert shown(page, "#figure-flow .value") == pytest.approx(wanted["flow"], rel=0.005)
    assert shown(page, "#figure-pressure_ratio .value") == pytest.approx(1.25, abs=0.005)


def test_a_quick_drag_asks_for_its_first_and_last_positions_only(page):
    asked = []

    def note(request):
        if request.url.endswith("/point"):
            asked.append(request.post_data_json["settings"]["speed"])

    page.on("request", note)
    page.get_by_label("Corrected speed", exact=True).evaluate(
        """(slider) => {
            for (let speed = 99; speed >= 60; speed--) {
                slider.value = speed;
                slider.dispatchEvent(new Event("input"));
            }
        }"""
    )
    page.wait_for_selector("body[data-point=ready]")
    page.remove_listener("request", note)
    assert asked == [99, 60]
    assert "--speed 60 " in page.inner_text("#command")


def test_a_pinned_case_stays_for_comparison(page):
    before = shown(page, "#figure-flow .value")
    page.click("#pin")
    move(page, "Corrected speed", 90)
    assert shown(page, "#figure-flow .was") == before
    change = shown(page, "#figure-flow .value") - before
    assert shown(page, "#figure-flow .change") == pytest.approx(change, abs=0.011) and change < -1
    page.wait_for_selector("#margins .shift:has-text('Change of margin from the pinned case')")
    page.click("#recall")
    page.wait_for_selector("body[data-point=ready]")
    assert shown(page, "#figure-flow .value") == before
    page.click("#unpin")
    assert page.locator("#figures .was").count() == 0


def test_pin_during_a_solve_takes_the_typed_speed_and_not_what_is_set_next(page, source):
    with held_back(page, "point"):
        typed(page, "Corrected speed").fill("85")
        page.click("#pin")
        assert page.get_attribute("body", "data-point") == "solving" and page.is_hidden("#pinned")
        page.get_by_label("Corrected speed", exact=True).fill("95")
    settle(page)
    assert page.inner_text("#pinned") == (
        f"Pinned: 85 % speed, throttle 100 %, inlet 288.15 K, {VANE} 7.5°, s1 3.75°, valve 0 %"
    )
    assert typed(page, "Corrected speed").input_value() == "95" and shown(page, "#figure-flow .change") > 1
    assert shown(page, "#figure-rpm .was") == pytest.approx(0.85 * load_machine(source).design.rpm, abs=0.51)


def test_pin_after_a_refused_value_pins_nothing(page):
    typed(page, "Corrected speed").fill("850")
    page.click("#pin", delay=300)
    settle(page)
    assert page.inner_text("#message").startswith("Nothing was pinned: speed = 850") and page.is_hidden("#pinned")


def test_a_refused_value_does_not_spoil_the_next(page):
    with held_back(page, "point"):
        typed(page, "Corrected speed").fill("850")
        typed(page, "Throttle").fill("105")
        typed(page, "Throttle").press("Enter")
    settle(page)
    assert [typed(page, name).input_value() for name in ("Corrected speed", "Throttle")] == ["100", "105"]


def test_a_reload_keeps_the_settings_the_holds_and_the_pin(page, address):
    assert page.url == address
    move(page, VANE, 12)
    move(page, "Corrected speed", 85)
    page.click("#pin")
    move(page, "valve", 2)
    move(page, "Throttle", 104)
    type_in(page, "Inlet temperature", "30 degC")
    parts = ("#command", "#figures", "#pinned", "#sliders")
    before = [page.inner_text(part) for part in parts]
    page.reload()
    settle(page)
    assert [page.inner_text(part) for part in parts] == before and f"{VANE} 12° (held)" in before[2]
    assert page.get_by_role("button", name="Release").count() == 2 and page.is_hidden("#message")


@pytest.mark.parametrize("reload", [False, True])
def test_a_stale_address_is_named_and_the_rest_of_it_is_used(page, address, reload):
    stale = address + "#speed=80&throttle=%3Cb%3Ex&hold.gone=3&hold.s1=4&spede=1&pinned.speed=90&pinned.hold.s1=99"
    page.goto(stale)
    if reload:
        page.reload()
    page.wait_for_selector("#message")
    settle(page)
    for cause in ("throttle = <b>x", "named 'gone'", "no setting 'spede'", "in the pinned case, s1 = 99°"):
        assert cause in page.inner_text("#message")
    assert [typed(page, name).input_value() for name in ("Corrected speed", "Throttle", "s1")] == ["80", "100", "4"]
    assert page.inner_text("#pinned").startswith("Pinned: 90 % speed") and page.url == stale
    move(page, "Throttle", 102)
    assert "#speed=80&throttle=102&" in page.url and "gone" not in page.url


def test_a_click_lands_where_it_is_made_however_lately_the_pointer_came(page):
    settle(page)
    (left, right), (foot, top) = axes(page)
    area = page.locator("#map .nsewdrag").bounding_box()
    with page.expect_request("**/api/nearest") as asked:
        page.locator("#map .nsewdrag").evaluate(
            """(node, { x, y, width, height }) => {
                const send = (type, at) => ["pointer", "mouse"].forEach((kind) => node.dispatchEvent(new PointerEvent(
                    kind + type, { bubbles: true, isPrimary: true, clientX: x + at * width, clientY: y + height / 2 },
                )));
                send("move", 0.2);
                for (const type of ["move", "down", "up"]) send(type, 0.75);
            }""",
            area,
        )
    sent = asked.value.post_data_json
    assert (sent["flow"] - left) / (right - left) == pytest.approx(0.75, abs=0.005)
    assert (sent["pressure_ratio"] - foot) / (top - foot) == pytest.approx(0.5, abs=0.005)


def test_a_drag_only_zooms_and_reset_brings_back_the_first_axes(page):
    settle(page)
    first = axes(page)
    move(page, VANE, -15)
    type_in(page, "Corrected speed", "140")
    settle(page)
    stretched, command = axes(page), page.inner_text("#command")
    assert stretched[1][1] > first[1][1]
    area = page.locator("#map .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 200, area["y"] + 200)
    page.mouse.down()
    page.mouse.move(area["x"] + 300, area["y"] + 300, steps=4)
    page.mouse.up()
    page.wait_for_selector("#whole-map")
    settle(page)
    assert axes(page) != stretched and page.inner_text("#command") == command
    page.click("#reset")
    settle(page)
    assert axes(page) == first and page.is_hidden("#whole-map")


def test_vanes_say_which_way_they_close_and_bleeds_are_in_percent(page):
    assert "Higher closes" in page.get_by_role("group", name="Vanes").inner_text()
    assert "percent of inlet flow" in page.get_by_role("group", name="Bleeds").inner_text()
    type_in(page, "valve", "4")
    assert "valve=0.04" in page.inner_text("#command")
    assert page.get_by_label("valve", exact=True).get_attribute("aria-valuetext") == "4 %"


def test_progress_shows_until_the_report_of_both_cases_has_come(page):
    page.click("#pin")
    typed(page, "Corrected speed").fill("90")
    with page.expect_download() as download, held_back(page, "report"):
        page.click("#report-html")
        assert "Making the report of both cases" in page.wait_for_selector("#progress").inner_text()
        assert page.is_disabled("#report-html") and page.is_disabled("#report-pdf")
    text = download.value.path().read_text("utf-8")
    assert "This case, 90 % speed" in text and "Pinned case, 100 % speed" in text and VANE not in text
    page.wait_for_selector("#progress", state="hidden")
    assert page.is_enabled("#report-html")


def test_a_choked_machine_with_a_stalled_stage_is_amber_and_a_missing_efficiency_is_a_dash(window):
    with serving("ge-e3-hpc-scheduled") as address:
        page = window.context.browser.new_page()
        page.set_default_timeout(120_000)
        page.route("**/api/map", lambda route: route.fulfill(json=[]))
        page.goto(address + "#speed=30&throttle=300")
        settle(page)
        assert page.inner_text(".margin .status") == "Choked, a stage stalled"
        assert page.locator(".margin strong").evaluate("(node) => getComputedStyle(node).color") == "rgb(154, 84, 0)"
        assert page.text_content("#stages tr.turbining td:last-child") == "–"
        page.close()


def test_the_saved_file_is_the_machine_with_its_settings(page, source, tmp_path):
    original = source.read_text("utf-8")
    move(page, VANE, 7.5)
    type_in(page, "Inlet temperature", "300")
    with page.expect_download() as download:
        page.click("#save")
    saved = tmp_path / download.value.suggested_filename
    download.value.save_as(saved)
    assert saved.name == "rig-explored.toml" and "# My own remark" in saved.read_text("utf-8")
    assert tomllib.loads(saved.read_text("utf-8"))["vane"][0]["angle"] == 7.5
    assert load_machine(saved) == load_machine(source, hold={VANE: 7.5}, inlet_temperature=300)
    assert source.read_text("utf-8") == original and list(source.parent.iterdir()) == [source]


def test_a_bad_value_gets_a_message_and_the_page_lives(page):
    before = page.inner_text("#figures")
    type_in(page, "Corrected speed", "<b>fast</b>")
    assert page.inner_text("#message").startswith("speed = <b>fast</b>: expected a number")
    assert typed(page, "Corrected speed").input_value() == "100" and page.inner_text("#figures") == before
    move(page, "Throttle", 110)
    assert page.is_hidden("#message") and page.inner_text("#figures") != before


def test_names_stay_text_and_the_page_fits_a_narrow_screen(page):
    assert page.text_content("h1") == page.text_content("#description") == NAME and page.title().startswith(NAME)
    assert page.locator("img, b, .slider i").count() == 0
    assert page.evaluate("document.documentElement.scrollHeight") <= 700
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.set_viewport_size({"width": 1366, "height": 700})


def ask(address, path, body=None, **headers):
    """The status and text of the answer of this module's own server."""
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    headers = {"Content-Type": "application/json"} | {key.replace("_", "-"): text for key, text in headers.items()}
    connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
    answer = connection.getresponse()
    found = answer.status, answer.read().decode()
    connection.close()
    return found


def test_only_its_own_host_name_and_page_are_answered(address):
    host, port, body = urlsplit(address).hostname, urlsplit(address).port, {"settings": {}}
    assert host == "127.0.0.1"
    assert ask(address, "/", Host=f"localhost:{port}")[0] == 200
    for name in (f"other.example:{port}", f"localhost.other.example:{port}", "localhost"):
        for path in ("/", "/api/machine"):
            status, text = ask(address, path, Host=name)
            assert status == 403 and "Co<" not in text
    assert ask(address, "/api/point", body, Origin=address.rstrip("/"))[0] == 200
    for origin in ("http://other.example", "null", "http://127.0.0.1"):
        assert ask(address, "/api/point", body, Origin=origin)[0] == 403
    assert ask(address, "/api/point", body, Content_Type="text/plain")[0] == 415


def test_no_path_that_a_request_names_is_read_or_written(address, source, tmp_path):
    for path in ("/../server.py", "/..%2fserver.py", "/static/page.js", str(source), f"/{source.name}"):
        assert ask(address, path)[0] == 404
    schedule = tmp_path / "igv.csv"
    schedule.write_text("speed,angle\n50,10\n100,0\n")
    status, text = ask(address, "/api/point", {"settings": {"hold": {VANE: str(schedule)}}})
    assert status == 422 and "expected a number" in text
    assert ask(address, "/api/machine-file", {"settings": {}, "path": str(tmp_path / "a.toml")})[0] == 200
    assert ask(address, "/api/report", {"settings": {}, "format": f"/../..{tmp_path}/a.html"})[0] == 422
    assert list(tmp_path.iterdir()) == [schedule]
