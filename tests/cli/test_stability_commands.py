import pytest

from stagestack import load_machine, load_result, solve_surge
from stagestack.stability import surge_figure
from stagestack.stability.surge import surge_verdict
from support.commands import run, table

FAN = "nasa-two-stage-fan-design-point"
RUNS = {
    "surge": ("--speed", 100, "--exit-flow", 16.5, "--plenum-volume", "100 ft^3", "--duct-length", 2),
    "transient": ("--start", 80, "--end", 100, "--ramp", 10),
    "audit": ("--speeds", "80,100"),
}
COLUMNS = {
    "surge": ("b_parameter", "helmholtz_frequency", "outcome"),
    "transient": ("time", "speed", "flow", "status", "surge_margin_constant_flow", "choke_margin_exit_flow"),
    "audit": ("speed", "remaining_margin"),
}


@pytest.mark.parametrize("command", RUNS)
def test_each_command_prints_a_table_and_stores_what_plot_draws(command, tmp_path):
    printed = table(command, FAN, *RUNS[command], "-o", tmp_path / "run.h5")
    assert set(COLUMNS[command]) <= set(printed.columns)
    assert load_result(tmp_path / "run.h5").kind == command
    run("plot", tmp_path / "run.h5", "-o", tmp_path / "run.svg", "--units", "us")
    words = {"surge": "Post-stall curve (stages)", "transient": "Least margin", "audit": "Fouling"}
    assert words[command] in (tmp_path / "run.svg").read_text(encoding="utf-8")


def test_a_stable_point_is_placed_against_stall_and_drawn_without_its_rounding_error():
    result = solve_surge(load_machine(FAN), speed=100, exit_flow=19, plenum_volume=1, duct_length=2)
    assert f"{result['summary']['stall_exit_flow'][0]:.4g} kg/s" in surge_verdict(result).head[0]
    low, high = surge_figure.draw(result).axes[2].get_ylim()
    assert high - low > 0.01


def test_a_fuel_file_is_read_with_its_units_and_is_never_overwritten(tmp_path):
    fuel = tmp_path / "fuel.csv"
    fuel.write_text("Time [s];Wf [kg/h]\n0;1800\n1,5;2160\n")
    assert table("transient", FAN, "--fuel", fuel)["fuel_flow"][[0, -1]].to_list() == pytest.approx([0.5, 0.6])
    run("transient", FAN, "--fuel", fuel, "-o", fuel, status=2)
    assert fuel.read_text().startswith("Time")


def test_a_transient_states_its_assumptions_and_a_surge_is_an_answer():
    text = run("transient", FAN, "--start", 60, "--end", 100, "--ramp", 0.05).stdout
    assert "surges at 0 s" in text
    assert "Assumed an inertia" in text
