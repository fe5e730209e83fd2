"""The library as a notebook uses it."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import stagestack
from stagestack import InputError, change_machine, draw_figure, load_machine, save_result, solve_map
from support.machines import matched, matched_data, parabola

NOTEBOOK = Path(__file__).parents[1] / "docs" / "tutorials" / "notebook.ipynb"
HOSTILE = '<img src=x onerror="alert(1)">\x1b[2J'
VANES = [
    {"name": "igv", "before_stage": 1, "angle": {"speed": [60, 100], "value": [20, 0]}, "limits": [0, 30]},
    {"name": HOSTILE, "before_stage": 2, "follows": "igv", "ratio": 0.5},
]


@pytest.fixture(scope="module")
def machine():
    return matched(2, name=HOSTILE, description=HOSTILE, vane=VANES)


@pytest.fixture(scope="module")
def result(machine):
    return solve_map(machine, speeds=np.array([80, 100]), points=np.int64(8))


@pytest.mark.manual
def test_the_manuals_notebook_runs_and_shows_its_figures(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 2
    assert "working_line" in "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert "Warning" not in json.dumps([output for output in outputs if output["output_type"] == "stream"])


def test_a_machine_and_a_result_print_briefly_and_keep_names_as_text(machine, result):
    largest = matched(100, psi=0.05, bleed=[{"name": f"{n}" * 60, "after_stage": 1, "fraction": 0} for n in range(200)])
    assert len(repr(largest)) < 700
    assert "2 design-point" in str(machine)
    for shown in (machine, result):
        assert "\x1b" not in repr(shown) + str(shown) + shown._repr_html_()
        assert "<img" not in shown._repr_html_()
        assert "&lt;img src=x" in shown._repr_html_()
    assert f"{result['working_line']['surge_margin_constant_speed'][0]:.2f}" in result._repr_html_()


def test_a_result_iterates_as_a_dict_of_its_tables(result):
    assert list(result) == list(result.keys()) == list(result.tables)
    assert len(result) == len(result.values())
    assert dict(result)["limits"] is dict(result.items())["limits"] is result["limits"]


def test_a_figure_is_drawn_on_the_users_axes_and_on_no_others(result):
    own, figure = draw_figure(result), Figure()
    left, right = figure.subplots(1, 2)
    assert draw_figure(result, ax=right) is figure
    assert figure.axes == [left, right]
    assert not left.lines
    assert [line.get_xydata().tobytes() for line in right.lines] == [
        line.get_xydata().tobytes() for line in own.axes[0].lines
    ]
    assert [text.get_text() for text in right.get_legend().texts] == own.axes[0].get_legend_handles_labels()[1]
    assert right.get_title() == own.get_suptitle()
    with pytest.raises(InputError, match="ax must be Matplotlib axes"):
        draw_figure(result, ax=figure)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_panels_take_as_many_axes_as_are_given(result, count):
    panels = Figure().subplots(count)
    draw_figure(result, kind="margins", ax=panels)
    drawn = [bool(axes.lines and axes.get_xlabel()) for axes in np.ravel(panels)]
    assert drawn == [True, True, False][:count]


def test_a_figure_can_be_shown_by_pyplot(machine, monkeypatch):
    from matplotlib import pyplot

    shown, figure = [], draw_figure(machine, kind="annulus")
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]


def test_a_changed_machine_is_the_machine_of_the_edited_file(machine):
    data = matched_data(2, name="Hot", description=HOSTILE, inlet={"temperature": 313.15})
    data["vane"] = [VANES[0] | {"angle": 5}, {"name": HOSTILE, "before_stage": 2, "angle": VANES[0]["angle"]}]
    data["stage"] = [stage | {"efficiency": 0.85} for stage in data["stage"]]
    values = {"name": "Hot", "inlet.temperature": "40 degC", "stage[*].efficiency": np.float64(0.85)}
    schedule = {"speed": np.array([60, 100]), "value": np.array([20, 0])}
    assert change_machine(machine, values | {"vane[igv].angle": 5, "vane[2].angle": schedule}) == load_machine(data)
    assert machine.name == HOSTILE


def test_adding_and_scaling_reach_every_speed_and_section(machine):
    moved = change_machine(machine, {"vane[igv].angle": -2, "inlet.temperature": "18 degF"}, change="add")
    assert (*moved.vane[0].angle.value, moved.inlet.temperature) == pytest.approx((18, -2, 298.15))
    chords = np.array(load_machine("nasa-stage-35").stage[0].rotor.chord)
    longer = change_machine("nasa-stage-35", {"stage[1].rotor.chord": 1.1}, change="scale")
    assert longer.stage[0].rotor.chord == pytest.approx(1.1 * chords)


@pytest.mark.parametrize(
    ("values", "change", "message"),
    [
        ({"stage[1].eficiency": 0.8}, "set", "did you mean 'efficiency'"),
        ({"stage[3].efficiency": 0.8}, "set", "a number from 1 to 2"),
        ({"stage[1].efficiency": 80}, "set", "a fraction, not percent"),
        ({"stage[1].stall_phi": 0.1}, "add", "has no value to change"),
        ({"vane": None, "vane[1].angle": 1}, "set", "what an earlier key replaces"),
        ({"design.flow": 10}, "scale", "times what the annulus"),
        ({"design.flow": 1}, "times", "change = 'times'"),
    ],
)
def test_a_change_that_cannot_be_made_is_named(machine, values, change, message):
    with pytest.raises(InputError, match=message):
        change_machine(machine, values, change=change)


def test_a_machine_may_be_given_with_arrays_and_data_frames():
    data = matched_data(1, "table", vane=[VANES[0]])
    data["stage"][0]["characteristic"] = table = parabola(rows=9)
    expected = load_machine(data)
    data["vane"] = [VANES[0] | {"before_stage": np.int64(1), "limits": np.array([0, 30])}]
    for given in (pl.DataFrame(table), {name: np.array(column) for name, column in table.items()}):
        data["stage"][0]["characteristic"] = given
        assert load_machine(data) == expected


SPEEDS = np.array([90, 100])


@pytest.mark.parametrize(
    "call",
    [
        lambda machine: stagestack.solve_points(machine, speed=SPEEDS, exit_flow=np.full(2, 22, dtype=np.float32)),
        lambda machine: stagestack.solve_startup(machine, speeds=SPEEDS),
        lambda machine: stagestack.sweep_control(machine, name="igv", values=np.arange(2), speeds=SPEEDS),
        lambda machine: stagestack.audit_margin(machine, speeds=SPEEDS),
        lambda machine: stagestack.run_study(
            {
                "machine": machine,
                "speeds": SPEEDS,
                "vary": [{"key": "inlet.temperature", "change": "add", "values": np.arange(2)}],
            }
        ),
    ],
    ids=["points", "startup", "sweep", "audit", "study"],
)
def test_an_analysis_takes_arrays_and_its_result_can_be_stored(machine, tmp_path, call):
    result = call(machine)
    save_result(result, tmp_path / "result.h5")
    assert stagestack.load_result(tmp_path / "result.h5").options == result.options
    assert "<table>" in result._repr_html_()
