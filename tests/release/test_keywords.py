"""What the commands do with files, notes and adjustments, a program can do through the public names."""

from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import stagestack
from stagestack import InputError, Scalars, TableOptions, draw_figure, load_machine, map_margins, read_map, write_map
from stagestack.validation.tables import TABLES
from support import map_files, stored
from support.map_files import saved

MACHINE, RIG = stored.INPUTS / "tables.toml", stored.INPUTS / "rig.csv"
RELEASE = stored.RELEASES["0.2.0"]
NAMED = TableOptions({"flow": "FT101"})


@cache
def grid():
    return read_map(RELEASE / "map.h5")


def test_points_from_a_file_are_those_given_as_numbers(tmp_path):
    notes, path = [], saved(tmp_path, "speed,FT101\n80,20\n100,26\n", "duties.csv")
    found = stagestack.solve_points(MACHINE, file=path, options=NAMED, on_note=notes.append)["points"]
    expected = stagestack.solve_points(MACHINE, speed=[80, 100], flow=[20, 26])["points"]
    assert found["pressure_ratio"].to_list() == pytest.approx(expected["pressure_ratio"].to_list())
    assert "FT101" in " ".join(notes)


def test_a_comparison_reads_a_file_and_has_a_verdict(tmp_path):
    notes, path = [], saved(tmp_path, RIG.read_text().replace("flow", "FT101"), "rig.csv")
    table = stagestack.compare(MACHINE, path, options=NAMED, on_note=notes.append)
    assert_frame_equal(table, stagestack.compare(MACHINE, pl.read_csv(RIG)))
    assert f"over 8 points: flow {table['flow_error'].abs().mean():.2f} %" in str(stagestack.find_verdict(table))
    stagestack.load_test_data(path, MACHINE, options=NAMED, on_note=notes.append)
    assert sum("FT101" in note for note in notes) == 2


def test_a_post_stall_curve_and_a_fuel_history_may_be_files(tmp_path):
    curve = saved(tmp_path, "FT101,pressure_ratio\n-5,1.6\n0,1.4\n10,1.7\n", "curve.csv")
    surge = stagestack.solve_surge(MACHINE, speed=100, exit_flow=16, post_stall=curve, options=NAMED)
    assert surge.options["post_stall"] == {"flow": [-5, 0, 10], "pressure_ratio": [1.6, 1.4, 1.7]}
    fuel = saved(tmp_path, "time,WF [kg/h]\n0,1800\n0.1,1836\n", "fuel.csv")
    run = stagestack.solve_transient("nasa-two-stage-fan", fuel=fuel, options=TableOptions({"fuel_flow": "WF"}))
    assert run.options["fuel"]["fuel_flow"] == pytest.approx([0.5, 0.51])


def test_a_figure_solves_an_adjusted_machine_at_the_speeds_asked():
    def curves(source, **keywords):
        return [line.get_xydata().tobytes() for line in draw_figure(source, speeds=[90], **keywords).axes[0].lines]

    shut = curves(load_machine(MACHINE, hold={"igv": 10}))
    assert curves(MACHINE, hold={"igv": 10}) == curves(load_machine(MACHINE), hold={"igv": 10}) == shut
    assert curves(MACHINE) != shut


def test_a_figure_of_a_maps_file_is_saved_with_notes_and_never_over_it(tmp_path):
    notes, path = [], saved(tmp_path, map_files.LONG_CSV, "chart.svg")
    figure = draw_figure(path, reading={"flow_unit": "lb/s"}, output=tmp_path / "a.png", on_note=notes.append)
    most = max(max(line.get_xdata(), default=0) for line in figure.axes[0].lines)
    assert most == pytest.approx(0.23 * map_files.POUND, rel=0.01)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG") and notes[0].startswith(f"Read {path}")
    with pytest.raises(InputError, match="is also an input"):
        draw_figure(path, output=path)
    assert path.read_text() == map_files.LONG_CSV


def test_an_inferred_machine_has_a_figure_of_its_own():
    figure = draw_figure(stagestack.infer_machine(flow=20, pressure_ratio=1.3, rpm=12000, stages=1))
    (sheet,) = (line for line in figure.axes[0].lines if line.get_label() == "Data sheet")
    assert sheet.get_xydata()[0] == pytest.approx([20, 1.3], rel=0.01)


def test_a_report_and_a_study_take_adjustments(tmp_path):
    said = stagestack.write_report(MACHINE, tmp_path / "a.html", speeds=[90, 100], hold={"igv": 7})
    assert any("igv" in sentence and "7" in sentence for sentence in said)
    study = stagestack.run_study(stored.INPUTS / "grid.toml", inlet_temperature="30 degC")
    assert study.machine.inlet.temperature == pytest.approx(303.15)


def test_the_validation_writes_every_table_and_its_figure(tmp_path):
    notes, folder = [], tmp_path / "new"
    tables = stagestack.validate_models(cases=["nasa-stage-37"], models=["blades"], output=folder, on_note=notes.append)
    assert {path.name for path in folder.iterdir()} == {"blades.png", *(f"{name}.csv" for name in tables)}
    assert set(tables) == set(TABLES)
    assert notes[-1] == f"Wrote to {folder}: {len(tables)} tables, blades.png"


def test_a_maps_file_is_converted_at_one_angle(tmp_path):
    write_map(RELEASE / "sweep.h5", tmp_path / "a.csv", to="csv", angle=10)
    expected = read_map(RELEASE / "sweep.h5").tables(angle=10)["points"]["flow"]
    assert pl.read_csv(tmp_path / "a.csv")["flow"].to_list() == pytest.approx(expected.to_list())


def test_curves_that_make_no_map_are_written_as_points(tmp_path):
    curves = saved(tmp_path, map_files.ENGAUGE_EFFICIENCY, "efficiency.csv")
    notes = write_map(curves, tmp_path / "a.csv", to="csv", reading={"flow_unit": "lb/s"})
    assert "they are not a map" in notes[-1]
    assert pl.read_csv(tmp_path / "a.csv")["flow"].max() == pytest.approx(170 * map_files.POUND)


def test_margins_of_a_file_of_points_and_of_a_results_working_line(tmp_path):
    path = saved(tmp_path, "speed,FT101\n100,26\n", "duties.csv")
    assert_frame_equal(map_margins(grid(), path, options=NAMED), map_margins(grid(), {"speed": 100, "flow": 26}))
    line = stagestack.load_result(RELEASE / "map.h5")["working_line"]
    assert map_margins(grid(), RELEASE / "map.h5")["flow"].to_list() == line["flow"].to_list()


def test_one_point_on_a_map_may_carry_units():
    notes = []
    row = map_margins(grid(), {"speed": "10000 rpm", "flow": "72000 m3/h"}, on_note=notes.append).row(0, named=True)
    assert (row["speed"], row["volume_flow"], row["flow"]) == pytest.approx((100, 20, 20 * 1.225), rel=1e-3)
    assert "the flow is 72000 m3/h" in notes[0]
    assert map_margins(grid(), {"speed": "100", "flow": "50 lb/s"})["flow"][0] == pytest.approx(50 * map_files.POUND)


def test_a_control_line_is_scaled_and_says_where_it_is_unreachable():
    plain, scaled = (stagestack.map_control_line(grid(), 5, scalars=each) for each in (None, Scalars(flow=2)))
    assert scaled["flow"].to_list() == pytest.approx((2 * plain["flow"]).to_list())
    stagestack.map_control_line(grid(), 500, on_note=(notes := []).append)
    assert len(notes) == 2 and "unreachable at 70 % speed" in notes[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: stagestack.solve_points(MACHINE, flow=20), "give speed"),
        (lambda: stagestack.solve_points(MACHINE, file=RIG, flow=20), "or else a file"),
        (lambda: stagestack.compare(MACHINE, pl.read_csv(RIG), options=NAMED), "measured names none"),
        (lambda: map_margins(grid(), RIG, spool="hp"), "only a results file has spools"),
        (lambda: map_margins(grid(), RELEASE / "map.h5", options=NAMED), "options are for a table"),
        (lambda: map_margins(RELEASE / "map.h5", RIG), "read_map makes one"),
        (lambda: stagestack.scale_map("a.map", flow=20), "read_map makes one"),
        (lambda: draw_figure(RELEASE / "map.h5", hold={"igv": 5}), "already solved"),
        (lambda: draw_figure(grid(), reading={"flow_unit": "lb/s"}), "already read"),
        (lambda: write_map(grid(), "a.csv", to="csv", reading={"flow_unit": "lb/s"}), "already read"),
    ],
)
def test_an_argument_that_would_go_unused_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
