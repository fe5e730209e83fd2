import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_hex

from stagestack.drawing import style
from stagestack.errors import InputError
from stagestack.figures.annulus import flow_path
from stagestack.figures.blade_rows import rotor_triangles
from stagestack.figures.matching import working_stages
from stagestack.figures.plots import KINDS, draw_figure
from stagestack.figures.subjects import load_subjects, nominal_speeds
from stagestack.files.machine_file import load_machine
from stagestack.maps.characteristics import stage_characteristics
from stagestack.maps.points import solve_points
from stagestack.maps.solve import solve_map
from stagestack.results.hdf5 import save_result
from stagestack_cli.commands import plot
from support.commands import run
from support.figures import legend_of, lines_named, shown_labels, solved, two_spool_data
from support.machines import matched, matched_data
from support.map_files import GASTURB, POUND

FAN = "nasa-two-stage-fan"


def passes_through(line, points):
    return all(np.isclose(line.get_xydata(), point).all(axis=1).any() for point in points)


def test_the_map_draws_the_tables_in_the_units_asked_for():
    result = solved(FAN)
    figure = draw_figure(result, units="us")
    in_pounds = np.array([1 / POUND, 1])
    surge = result["limits"]["surge_flow", "surge_pressure_ratio"].to_numpy() * in_pounds
    working = result["working_line"]["flow", "pressure_ratio"].to_numpy() * in_pounds
    assert passes_through(*lines_named(figure, "Surge line"), surge)
    assert passes_through(*lines_named(figure, "Working line"), working)
    assert figure.axes[0].get_xlabel() == "Corrected flow (lbm/s)"
    assert {"Stall onset", "Choke line"} < set(legend_of(figure))
    assert {"60 %", "80 %", "100 %", "0.86"} < set(shown_labels(figure))
    symbols = [line for line in figure.axes[0].lines if line.get_label().startswith("Measured")]
    assert {line.get_markerfacecolor() for line in symbols} == {"none"}
    assert sorted(x for line in symbols for x in line.get_xdata()) == pytest.approx(
        np.sort(result.machine.measured.flow) / POUND
    )


def test_a_band_holds_the_surge_line_and_says_where_it_is_outside_the_evidence():
    figure = draw_figure(solved(FAN))
    (band,) = (patch for patch in figure.axes[0].patches if patch.get_label() == "90 % interval")
    surge = solved(FAN)["limits"].filter(speed=80)["surge_flow", "surge_pressure_ratio"].row(0)
    assert band.get_path().contains_point(surge) and not figure.axes[0].child_axes
    assert "90 % interval, outside the evidence" in legend_of(draw_figure(solved("controlled"), kind="margins"))


def test_the_slow_lines_of_a_high_ratio_map_are_enlarged():
    figure = draw_figure(solve_map(matched(14, "table"), speeds=[40, 50, 100], points=6))
    (inset,) = figure.axes[0].child_axes
    assert {text.get_text() for text in inset.texts} == {"40 %", "50 %"}
    assert inset.get_ylim()[1] < 0.3 * figure.axes[0].get_ylim()[1]


def test_no_label_lies_on_another_however_many_speeds_there_are():
    labels = shown_labels(draw_figure(solve_map(matched(6, "table"), speeds=range(50, 106), points=8)))
    assert {"50 %", "100 %"} < set(labels)


def test_test_points_are_grouped_by_the_line_they_were_taken_on():
    assert nominal_speeds(pl.DataFrame({"speed": [100.3, 69.8, 99.9, 70.1, 95.0]})).tolist() == [100, 70, 100, 70, 95]


def test_efficiency_follows_from_measured_temperature():
    points = pl.DataFrame({"speed": [100.0], "flow": [30.0], "pressure_ratio": [2.0], "temperature_ratio": [1.25]})
    (symbol,) = lines_named(draw_figure(solved("controlled"), kind="efficiency", measured=points), "Measured, 100 %")
    assert symbol.get_ydata() == pytest.approx([(2 ** (1 / 3.5) - 1) / 0.25])


def test_each_spool_has_a_panel_with_its_own_lines():
    result = solved("two spools")
    figure = draw_figure(result)
    assert [axes.get_title() for axes in figure.axes] == ["Spool LP", "Spool HP"]
    rear = result["working_line"].filter(spool="HP")
    assert passes_through(lines_named(figure, "Working line")[1], rear["flow", "pressure_ratio"].to_numpy())
    (only,) = draw_figure([result, solved(FAN)], kind="efficiency", spool="HP").axes
    assert only.get_title() == "Spool HP"


def test_margins_pass_through_the_working_line_table():
    result = solved("controlled")
    upper, lower = draw_figure(result, kind="margins").axes
    for axes, name in ((upper, "surge_margin_constant_speed"), (lower, "choke_margin_exit_flow")):
        assert any(passes_through(line, result["working_line"]["speed", name].to_numpy()) for line in axes.lines)


def test_a_table_stage_s_characteristic_is_its_table():
    curve = stage_characteristics(matched(2, "table"), [80]).filter(pl.col("phi").is_between(0.3, 0.8), stage=2)
    share = curve["phi"].to_numpy() / 0.55
    assert len(share) > 50
    assert curve["psi_isentropic"].to_numpy() == pytest.approx(
        1 - 0.67 * share - 0.33 * 0.11 - 1.8 * (share - 1) ** 2, abs=2e-4
    )


@pytest.mark.parametrize("name", [FAN, "two spools", "controlled"])
def test_each_working_point_lies_on_its_stage_s_characteristic(name):
    for axes in draw_figure(solved(name), kind="stages").axes:
        points = [line for line in axes.lines if line.get_marker() != "None" and len(line.get_xdata())]
        curves = [line for line in axes.lines if line.get_marker() == "None"]
        assert len(points) == 3
        assert all(any(passes_through(curve, point.get_xydata()) for curve in curves) for point in points)


def test_the_startup_chart_colours_every_stage_by_its_state():
    result = solved("long")
    figure = draw_figure(result, kind="startup")
    (mesh,) = figure.axes[1].collections
    states = result["startup"].sort("stage", "speed")["state"]
    assert states[0] == "stalled" and "normal" in states
    assert [to_hex(colour) for colour in mesh.to_rgba(mesh.get_array().ravel())] == [
        style.STATE_COLOURS[state] for state in states
    ]
    assert len(shown_labels(figure)) == len(states)


def test_schedules_show_ganged_vanes_and_bleed_in_percent():
    figure = draw_figure(solved("controlled").machine, kind="schedules")
    assert passes_through(*lines_named(figure, "s1 (before stage 2)"), [(10, 10), (80, 5), (100, 0)])
    assert passes_through(*lines_named(figure, "dump (after stage 2)"), [(60, 10), (70, 5)])


def test_the_triangles_of_a_blade_stage_do_its_work():
    (subject,) = load_subjects(solved(FAN))
    stages = working_stages(subject).filter(speed=100)
    rows = subject.tables["working_rows"].filter(point=stages["point"][0])
    for (inlet, outlet), psi in zip(rotor_triangles(subject, stages, rows), stages["psi"], strict=True):
        work = outlet.blade_speed * outlet.whirl - inlet.blade_speed * inlet.whirl
        assert work == pytest.approx(psi * inlet.blade_speed**2, rel=0.01)


def test_the_triangles_of_a_whole_stage_turn_with_its_vanes():
    figure = draw_figure(solved("controlled"), kind="triangles", speed=60, units="us")
    assert f"U {0.6 * 260 / 0.3048:.0f} ft/s" in figure.axes[0].get_xlabel()
    assert [
        f"α₁ {angle:.1f}°" in axes.get_xlabel() for axes, angle in zip(figure.axes, (30, 20, 10, 10), strict=True)
    ] == [True] * 4
    assert {"C₁", "C₂", "W₁", "W₂", "U"} == set(shown_labels(figure))


def test_the_causes_of_loss_stack_up_to_each_row_s_loss():
    result = solved(FAN)
    (axes,) = draw_figure(result, kind="losses", speed=80).axes
    point = result["working_line"].filter(speed=80)["point"][0]
    tops = [bar.get_y() + bar.get_height() for bar in axes.containers[-1]]
    assert tops == pytest.approx(result["working_rows"].filter(point=point)["loss"].to_list(), abs=1e-5)


def test_the_annulus_has_every_row_at_its_radii_and_in_order():
    machine = solved(FAN).machine
    parts = flow_path(machine)
    rows = [row for stage in machine.stage for row in (stage.rotor, stage.stator)]
    assert [part.casing[1, 0] for part in parts] == [row.inlet_radius[-1] for row in rows]
    assert (np.diff(np.concatenate([part.hub[0] for part in parts])) > 0).all()
    machine = load_machine("axi-centrifugal")
    (axes,) = draw_figure(machine, kind="annulus", units="us").axes
    assert axes.dataLim.y1 == pytest.approx(machine.stage[-1].diffuser.exit_radius / 0.0254)


def test_a_machine_with_one_speed_and_no_working_point_is_still_drawn():
    data = matched_data(2)
    data["working_line"] = {"model": "table", "points": {"flow": [900, 1000], "pressure_ratio": [2, 3]}}
    result = solve_map(load_machine(data), speeds=[90], points=5)
    assert shown_labels(draw_figure(result)) == ["90 %"]
    assert "No working point" in legend_of(draw_figure(result, kind="startup"))
    with pytest.raises(InputError, match="no working point"):
        draw_figure(result, kind="triangles")


def test_a_result_without_the_tables_says_so():
    with pytest.raises(InputError, match="points result lacks the tables"):
        draw_figure(solve_points(matched(), speed=100, pressure_ratio=1.5))
    with pytest.raises(InputError, match="did you mean 'margins'"):
        draw_figure(solved(FAN), kind="margin")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    save_result(solved("controlled"), folder / "a.h5")
    shutil.copy(folder / "a.h5", folder / "b.h5")
    save_result(replace(solved("controlled"), kind="unheard-of"), folder / "other.h5")
    return folder


@pytest.fixture
def files(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path, dirs_exist_ok=True))
    (tmp_path / "booster.map").write_text(GASTURB)
    (tmp_path / "points.csv").write_text("N [%];Wc;PR\n100;29,5;2,1\n")
    (tmp_path / "negative.csv").write_text("speed,flow,pressure_ratio\n100,-29,2\n")
    (tmp_path / "text.h5").write_text("not results")
    return tmp_path


def test_results_and_foreign_maps_overlay_under_names_of_their_own(files):
    printed = run("plot", "a.h5", "b.h5", "booster.map", "--measured", "points.csv", "-o", "all.svg").stdout
    assert "GasTurb" in printed
    drawing = (files / "all.svg").read_text("utf-8")
    assert all(name in drawing for name in ("Matched (a.h5)", "Matched (b.h5)", "Small booster", "Measured, 100 %"))


def test_a_machine_is_solved_at_the_speed_asked_for(files):
    run("plot", "nasa-cc3", "--kind", "triangles", "--speed", "73", "-o", "a.svg")
    assert "at 73 % speed" in (files / "a.svg").read_text("utf-8")
    assert plot.KINDS == KINDS


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.h5", "no such file"),
        ("text.h5", "not an HDF5"),
        ("nasa-two-stage-fun", "did you mean"),
        ("other.h5", "lacks the tables"),
        ("booster.map --kind margins", "another tool's map"),
        ("a.h5 b.h5 --kind stages", "one input, not 2"),
        ("a.h5 --kind losses", "only in blades and centrifugal"),
        ("a.h5 --kind triangles --speed 75", "choose from 60, 80, 100"),
        ("a.h5 --speed 80", "speed goes only with"),
        ("a.h5 --set igv=5", "already solved"),
        ("a.h5 --flow-unit lbm/s", "another tool's map"),
        ("a.h5 --spool HP", "no spool 'HP'"),
        ("a.h5 --measured negative.csv", "negative.csv"),
        ("a.h5 --kind annulus --measured points.csv", "measured goes only with"),
        ("nasa-cc3 --kind schedules", "no schedules"),
    ],
)
def test_bad_input_names_its_cause_and_keeps_the_old_figure(files, arguments, cause):
    (files / "old.png").write_text("old")
    assert cause in run("plot", *arguments.split(), "-o", "old.png", status=2).stderr
    assert (files / "old.png").read_text() == "old"


def test_a_figure_never_replaces_an_input(files):
    (files / "booster.map").rename("map.svg")
    assert "also an input" in run("plot", "map.svg", "-o", "map.svg", status=2).stderr


def test_a_huge_margin_in_exit_flow_does_not_flatten_the_choke_margins():
    result = solve_map(matched(3, "table"), speeds=[50, 100], points=2)
    line = result["working_line"]
    axes = draw_figure(result, kind="margins").axes[1]
    values = [0, line["choke_margin"].max(), line["choke_margin_exit_flow"].max()]
    zero, inlet, outlet = (axes.transScale + axes.transLimits).transform([(100, value) for value in values])[:, 1]
    assert values[2] > 10 * values[1]
    assert zero + 0.2 < inlet < outlet < 1  # a linear axis would give it under a tenth of the height


def test_no_efficiency_is_drawn_where_a_spool_is_driven_by_the_flow():
    data = two_spool_data()
    data["spool"][1]["speed"] = 100
    result = solve_map(load_machine(data), speeds=[20, 100], points=5)
    assert result["working_line"]["pressure_ratio"].min() < 1
    (line,) = lines_named(draw_figure(result, kind="efficiency", spool="LP"), "Working line")
    assert np.nanmax(line.get_ydata()) < 1
