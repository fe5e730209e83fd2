import re
import shutil
from dataclasses import replace
from datetime import date
from hashlib import sha256
from html import unescape

import polars as pl
import pytest
from pypdf import PdfReader

from stagestack.figures.subjects import Subject, load_subjects
from stagestack.files.machine_file import load_machine
from stagestack.machine.marks import mark_inferred
from stagestack.maps.points import solve_points
from stagestack.maps.solve import solve_map
from stagestack.report import write_report
from stagestack.report.analyses import usual_audit
from stagestack.report.blocks import Cards, Facts, Picture, Points, Table, Text, table_blocks
from stagestack.report.content import build_report
from stagestack.report.fit_history import fit_sentence, origin_sentences
from stagestack.report.html import as_html
from stagestack.report.measured import surge_comparison
from stagestack.report.pdf import as_pdf
from stagestack.report.title_block import TitleBlock, inputs_digest
from stagestack.report.verdict import change_blocks, verdict_of
from stagestack.results.hdf5 import save_result
from stagestack.schedules.sweep import sweep_control
from stagestack.stability.audit import audit_margin
from stagestack.studies.run import run_study
from stagestack.validation.cases import validation_cases
from support.commands import run
from support.figures import controlled_data, solved
from support.machines import matched, matched_data
from support.map_files import GASTURB, POUND

MARGIN = "surge_margin_constant_speed"
NAME = "</script><img src=x onerror=alert(1)> $a$ &amp; Ротор {{ 7*7 }} \u0378"
CONTROL = "<b>power</b>"


@pytest.fixture(scope="module")
def result():
    measured = {"speed": [100] * 3, "flow": [33, 32, 31], "pressure_ratio": [2.0, 2.2, 2.25], "efficiency": [0.85] * 3}
    data = controlled_data(name=NAME, measured=measured)
    data["bleed"][0]["name"] = CONTROL
    data["provenance"] = {"blades": "generated"}
    return replace(solve_map(load_machine(data), speeds=[30, 80, 100], points=12), warnings=(NAME[:-1],))


@pytest.fixture(scope="module")
def report(result):
    return build_report(load_subjects(result), "us", TitleBlock(None, "<i>Test bed 4</i>", "B", date(2031, 5, 6)))


@pytest.fixture(scope="module")
def small():
    return solve_map(matched(1, "table", surge_criterion="first-stall"), speeds=[100], points=4)


def blocks_of(report, title, kind):
    (section,) = (section for section in report.sections if section.title == title)
    return [block for block in section.blocks if isinstance(block, kind)]


def test_the_report_opens_with_the_verdict_and_has_every_part(report, result):
    assert [section.title.split(",")[0] for section in report.sections] == [
        *("Verdict", "Map", "Efficiency", "Margins", "Start-up", "Stage matching", "Schedules"),
        *("Measured against predicted", "Margin audit", "Tables", "Inputs", "Assumptions"),
    ]
    least = result["fine_working_line"].filter(pl.col("speed").is_between(50, 100)).sort(MARGIN).row(0, named=True)
    margin, starts, *_ = blocks_of(report, "Verdict", Cards)[0].cards
    interval = f"90 % interval {least[MARGIN + '_low']:.1f} to {least[MARGIN + '_high']:.1f} %, outside the evidence"
    assert margin[1:3] == (f"{least[MARGIN]:.1f} %", f"at {least['speed']:g} % speed; {interval}")
    assert starts.value == "Clear"
    verdict = " ".join(blocks_of(report, "Verdict", Points)[0].sentences)
    assert f"set by stage {least['surge_stage']}" in verdict and verdict.count("margin at constant speed") == 1
    assert "blades were generated" in verdict and "did not help to fit" in verdict
    assert blocks_of(report, "Verdict", Text)[0] == Text(f"Warning: {NAME[:-1]}", "warning")


def test_the_least_margin_is_found_between_the_speed_lines_and_a_start_has_its_own_line():
    dips = {"speed": [36, 37, 38, 72, 73, 74], "value": [0.3, 0, 0.3, 0.3, 0.1, 0.3]}
    machine = matched(4, "table", bleed=[{"name": "b", "after_stage": 4, "fraction": dips}])
    (subject,) = load_subjects(solve_map(machine, speeds=[30, 60, 100], points=2))
    least, start, audit, *_ = verdict_of(subject, usual_audit(subject))
    assert re.match(r"Least surge margin at constant speed: \S+ % at 73 % speed", least)
    assert re.search(r"below idle is \S+ % at 37 % speed", start)
    assert re.match(r"Least margin left after .*: \S+ % at 73 % speed", audit)


def test_the_verdict_owns_up_to_an_audit_that_leaves_less_than_nothing_or_skips_the_worst_speed():
    (subject,) = load_subjects(solve_map(matched(2, "table"), speeds=[100], points=2))
    for surplus, speed, told in ((0.01, 90, False), (0.6, 100, True)):
        audit = Subject("given", audit_margin(subject.machine, speeds=[speed], excess_power=surplus))
        said = " ".join(verdict_of(subject, audit))
        assert ("take more than the whole margin at 100 % speed" in said) == told
        assert ("The audit was not made at 100 % speed" in said) != told


def test_predicted_surge_is_set_beside_the_last_stable_point(report, result):
    (row,) = surge_comparison(load_subjects(result)[0]).iter_rows(named=True)
    surge, working = (result[name].row(-1, named=True) for name in ("limits", "working_line"))
    beyond = 100 * (surge["surge_pressure_ratio"] / surge["surge_flow"] / (2.25 / 31) - 1)
    assert row["surge_point_error"] == pytest.approx(beyond) and beyond > 0
    assert row["tested_margin"] == pytest.approx(100 * (2.25 / 31 * working["flow"] / working["pressure_ratio"] - 1))
    assert f"beyond the last measured stable point, by up to {beyond:.1f} %" in " ".join(report.findings)


def test_whether_a_machine_helped_to_fit_the_model_follows_from_its_stages_and_not_its_name():
    stage = load_machine("nasa-stage-35")
    assert fit_sentence(stage.model_copy(update={"name": "Mine"}))[0].startswith("This machine helped to fit")
    assert "none of the measured" in fit_sentence(matched(1, name=stage.name))[0]
    assert "is in no fit" in fit_sentence(validation_cases(["ge-j47"])[0].machine)[0]
    opened = stage.stage[0].model_copy(update={"blockage": 0.05})
    assert "size, speed and flow of nasa-stage-35" in fit_sentence(stage.model_copy(update={"stage": (opened,)}))[0]


def test_an_inferred_machine_says_what_it_was_inferred_from():
    machine = mark_inferred(matched(1), source="map", name="vendor.csv", least_speed=70, flow_error=1.23)
    (sentence,) = origin_sentences(machine)
    assert "from a map (vendor.csv) that covers 70 to 100 % speed and gives no surge point" in sentence
    assert "flow 1.2 %" in sentence


def test_the_digest_follows_the_values_and_not_their_spelling(result):
    def digest(**keys):
        return inputs_digest(load_subjects(replace(result, machine=matched(1, "table", **keys))))

    assert digest() == digest(inlet={"temperature": "15 degC"}) != digest(inlet={"temperature": 289})


def test_tables_are_in_engineering_units():
    (table,) = table_blocks("", pl.DataFrame({"shaft_power": [28.5e6, 4e5], "torque": [900.0, 20.0]}), "si")
    assert [column[1:3] for column in table.columns] == [("MW", ["28.5", "0.4"]), ("N m", ["900", "20"])]


def test_inputs_and_settings_are_in_the_units_asked_for(report, result):
    facts = dict(blocks_of(report, "Inputs", Facts)[0].pairs)
    assert f"flow {result.machine.design.flow / POUND:.6g} lbm/s" in facts["Design"]
    assert "518.67 degR" in facts["Inlet"]
    assert "20, 0 deg at 60, 100 % speed" in facts["Vane igv"]
    (settings,) = blocks_of(report, "Schedules", Table)
    assert settings.columns[1][:3] == (CONTROL, "", ["0.1", "0.0", "0.0"])


def test_a_wide_table_goes_on_in_pieces_and_loses_no_column():
    pieces = table_blocks("Wide", pl.DataFrame({f"c{n}": [n, n] for n in range(30)}), "si")
    assert [column.heading for piece in pieces for column in piece.columns[1:]] == [f"c{n}" for n in range(1, 30)]
    assert {piece.columns[0].heading for piece in pieces} == {"c0"} and len(pieces) == 3


def test_the_pdf_shows_users_text_as_typed_and_owns_up_to_what_it_cannot(report, tmp_path):
    data, (note,) = as_pdf(report)
    (tmp_path / "a.pdf").write_bytes(data)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "a.pdf").pages).split())
    assert NAME.replace("\u0378", "[U+0378]") in text
    assert "U+0378" in note and "No usable font" in text
    assert all(section.title in text for section in report.sections)
    assert "Corrected flow (lbm/s)" in text
    assert "Author <i>Test bed 4</i> Revision B Date 2031-05-06" in text


@pytest.fixture(scope="module")
def page(report, tmp_path_factory):
    """The report open in Chromium, which must load nothing else and meet no error."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(as_html(report), "utf-8")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page, events = browser.new_page(viewport={"width": 1000, "height": 900}), []
        for event in ("request", "console", "pageerror", "dialog"):
            page.on(event, lambda what: events.append(getattr(what, "url", what)))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert events == [path.as_uri()]


@pytest.mark.system
def test_the_page_shows_users_text_as_typed(page):
    assert page.inner_text("h1") == page.title() == NAME
    assert page.inner_text(".issue dd") == "<i>Test bed 4</i>"
    assert page.locator("img, b, i").count() == 0
    assert (
        page.locator("th", has_text=CONTROL).count()
        == page.locator("svg text", has_text=f"{CONTROL} (after").count()
        == 1
    )


@pytest.mark.system
def test_pointing_at_a_working_point_shows_its_values_and_stages(page, result):
    tooltip = page.locator("#tooltip")
    assert tooltip.is_hidden()
    for index, row in enumerate(result["working_line"].iter_rows(named=True)):
        page.locator(".spot.working").nth(index).hover()
        shown = dict(line.split("\n") for line in tooltip.locator("p:has(span)").all_inner_texts())
        assert float(shown["Flow"].removesuffix("lbm/s")) == pytest.approx(row["flow"] / POUND, abs=0.01)
        assert float(shown["Pressure ratio"]) == pytest.approx(row["pressure_ratio"], abs=1e-4)
        stages = result["working_stages"].filter(point=row["point"])
        assert tooltip.locator(".state").all_inner_texts() == [f"{n} {s}" for n, s in stages["stage", "state"].rows()]
    page.mouse.move(0, 0)
    assert tooltip.is_hidden()


@pytest.mark.system
def test_the_spots_lie_on_the_lines_that_are_drawn(page):
    assert (
        page.evaluate("""() => {
        const svg = document.querySelector("#map svg");
        const lines = [...svg.querySelectorAll('path[style*="stroke: #1c2733"]')];
        const on = (spot) => new DOMPoint(spot.cx.baseVal.value, spot.cy.baseVal.value);
        const spots = [...svg.querySelectorAll(".spot:not(.working)")];
        return spots.filter((spot) => lines.some((line) => line.isPointInStroke(on(spot)))).length;
    }""")
        == 3 * 12
    )


@pytest.mark.system
def test_the_keyboard_steps_through_the_points(page):
    page.focus("#map")
    page.keyboard.press("ArrowLeft")
    assert "100 %" in page.inner_text("#tooltip")
    page.keyboard.press("Escape")
    assert page.locator("#tooltip").is_hidden()


@pytest.mark.system
def test_the_page_fits_a_phone_and_a_printed_sheet(page):
    for media, width in (("screen", 380), ("print", 672)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 1000, "height": 900})


def test_several_inputs_are_compared(tmp_path):
    (tmp_path / "booster.map").write_text(GASTURB)
    report = build_report(load_subjects([solved("long"), solved("two spools"), tmp_path / "booster.map"]), "si")
    columns = {c.heading: c.cells for table in blocks_of(report, "Verdict", Table) for c in table.columns}
    assert columns["machine"] == ["Matched (1)", "Matched (2)"]
    assert columns["start"] == ["Blocked", "Clear"]
    assert any("Small booster" in table.caption for table in blocks_of(report, "Tables", Table))


def test_another_kind_of_result_adds_a_section_to_its_machine_s_report():
    report = build_report(load_subjects(solve_points(matched(1, "table"), speed=100, pressure_ratio=1.225)), "si")
    assert report.sections[1].title == "Map"
    assert "1.225" in blocks_of(report, "Points", Facts)[0].pairs[4][1]


def test_a_study_adds_its_bands_chance_and_causes(small):
    result = small
    vary = [{"key": "correction.stall", "name": "stall point", "change": "scale", "normal": [1, 0.02]}]
    study = run_study({"machine": result.machine, "speeds": [100], "samples": 16, "min_surge_margin": 30, "vary": vary})
    report = build_report(load_subjects([result, study]), "si")
    _, bands, causes = ({c.heading: c.cells for c in table.columns} for table in blocks_of(report, "Study", Table))
    assert float(bands["chance below"][0]) == pytest.approx(study["bands"]["chance_below"][0], abs=1e-4)
    assert float(bands["surge margin p05"][0]) == pytest.approx(study["bands"]["surge_margin_p05"][0], abs=0.01)
    assert causes["name"] == ["stall point"]
    assert len(blocks_of(report, "Study", Picture)) == 1
    assert blocks_of(report, "Verdict", Points)[-1].sentences[-1].startswith("Study. ")


def test_another_tool_s_map_has_a_short_report(tmp_path):
    (tmp_path / "booster.map").write_text(GASTURB)
    write_report(tmp_path / "booster.map", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == ["Map", "Efficiency", "Tables", "Inputs"]
    assert "://" not in page


def test_the_command_prints_the_verdict_and_refuses_other_formats(small, tmp_path):
    save_result(small, tmp_path / "a.h5")
    verdict = run("report", tmp_path / "a.h5", "-o", tmp_path / "a.html", "--title", "Review 3").stdout.splitlines()[0]
    assert "<title>Review 3</title>" in (tmp_path / "a.html").read_text("utf-8")
    assert sha256((tmp_path / "a.h5").read_bytes()).hexdigest()[:24] in (tmp_path / "a.html").read_text("utf-8")
    assert verdict.startswith("Least surge margin") and verdict in unescape((tmp_path / "a.html").read_text("utf-8"))
    assert ".html or .pdf" in run("report", tmp_path / "a.h5", "-o", tmp_path / "a.docx", status=2).stderr
    (tmp_path / "a.h5").rename(tmp_path / "b.pdf")
    assert "also an input" in run("report", tmp_path / "b.pdf", "-o", tmp_path / "b.pdf", status=2).stderr


def test_a_report_of_two_machines_gives_the_change_of_margin_with_the_interval_of_a_sweep():
    data = matched_data(2, bleed=[{"name": "port", "after_stage": 1, "fraction": 0}])
    shut, opened = (solve_map(load_machine(data, hold={"port": at}), speeds=[90], points=2) for at in (0, 0.05))
    points, table = change_blocks(load_subjects([shut, opened]), "si")
    gains = sweep_control(shut.machine, name="port", values=[0, 0.05], speeds=[90], points=2)["gains"]
    shown = [float(column.cells[0]) for column in table.columns[1:]]
    assert shown == pytest.approx(gains.select("^.*_change.*$").row(1), abs=0.01)
    assert "strength of a bleed" in str(points)
    other = solve_map(matched(1), speeds=[80, 100], points=2)
    assert "none of their errors is taken to cancel" in str(next(change_blocks(load_subjects([shut, other]), "si")))
