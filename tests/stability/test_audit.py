import numpy as np
import polars as pl
import pytest

from stagestack import InputError, load_machine, solve_map
from stagestack.machine.validation import machine_to_data
from stagestack.stability.audit import THREATS, audit_margin, audit_verdict
from stagestack.stability.transient import MARGIN, solve_transient
from support.engines import engine, steady_margin, two_spools

NONE = {"excess_power": 0} | dict.fromkeys(THREATS[1:], 0)
VANE = {"name": "igv", "before_stage": 1, "angle": 0}


def cost(machine, threat, size, **more):
    sizes = {name: 0 for name in NONE if not (threat == "acceleration" and name == "excess_power")}
    table = audit_margin(machine, speeds=[90], **sizes | {threat: size} | more)["audit"]
    return table[f"{threat}_margin_cost"][0]


def margin(machine):
    return steady_margin(machine, 90).item()


def test_what_is_left_is_the_margin_less_every_cost_and_what_is_not_counted_is_named():
    result = audit_margin(engine(), speeds=[90])
    row = result["audit"].row(0, named=True)
    costs = [row[f"{threat}_margin_cost"] for threat in THREATS]
    assert [value is None for value in costs] == [False, True, False, True, False, False]
    assert row["remaining_margin"] == pytest.approx(margin(engine()) - sum(filter(None, costs)))
    assert "Not counted: clearance, rigging." in audit_verdict(result)


def test_acceleration_costs_what_a_transient_loses():
    first = solve_transient(engine(), start=90, end=100, ramp=1, tolerance=1e-2)["transient"][MARGIN][0]
    assert cost(engine(), "acceleration", 10) == pytest.approx(margin(engine()) - first)


def test_rigging_costs_the_worse_of_holding_the_vanes_open_and_closed():
    machine = engine(vane=[VANE])
    worst = min(margin(load_machine(machine, hold={"igv": angle})) for angle in (-3, 3))
    assert cost(machine, "rigging", 3) == pytest.approx(margin(machine) - worst)


@pytest.mark.parametrize("name", ["nasa-stage-35", "nasa-cc3"])
def test_clearance_costs_what_a_wider_gap_does_on_the_same_working_line(name):
    data = machine_to_data(load_machine(name))
    row = data["stage"][0].get("rotor") or data["stage"][0]["impeller"]
    row["clearance"] = 3e-4
    exit_flow = solve_map(load_machine(data), speeds=[90], points=2)["working_line"]["exit_flow"][0]
    data["working_line"] = {"model": "table", "points": {"speed": [80, 100], "exit_flow": [exit_flow] * 2}}
    machine = load_machine(data)
    row["clearance"] += 0.01 * (row.get("exit_width") or (np.ptp(row["inlet_radius"]) + np.ptp(row["exit_radius"])) / 2)
    assert cost(machine, "clearance", 0.01) == pytest.approx(margin(machine) - margin(load_machine(data)), abs=0.01)


def test_pressure_distortion_on_a_steep_line_costs_about_the_pressure_that_the_sector_lacks():
    machine = engine(10, surge_criterion="first-stall")
    table = audit_margin(machine, speeds=[105], **NONE | {"pressure_distortion": 0.1})["audit"]
    # An axial Mach number of about 0.46 has a dynamic head of 0.128 of the total pressure.
    assert table["pressure_distortion_margin_cost"][0] == pytest.approx(0.0128 * (100 + table[MARGIN][0]), rel=0.2)


@pytest.mark.parametrize("threat", ["fouling", "pressure_distortion", "temperature_distortion"])
def test_a_cost_grows_from_nothing_with_its_threat(threat):
    tiny, small, large = (cost(engine(), threat, size) for size in (1e-6, 0.01, 0.03))
    assert 0 < tiny < 0.01 * small < 0.01 * large


def test_flutter_margin_is_taken_at_equal_flow_and_is_empty_beyond_the_boundary():
    flow = engine().design.flow
    machine = engine(flutter={"flow": [1.1 * flow, 0.9 * flow], "pressure_ratio": [3.2, 2.8]})
    ratio = solve_map(machine, speeds=[100], points=2)["working_line"]["pressure_ratio"][0]
    found = audit_margin(machine, speeds=[50, 100], **NONE)["audit"]["flutter_margin"].to_list()
    assert found == [None, pytest.approx(100 * (3 / ratio - 1))]


def test_each_spool_is_audited():
    table = audit_margin(two_spools(), speeds=[100])["audit"]
    assert table["spool"].to_list() == ["low", "high"]
    assert table.select(pl.col("remaining_margin") < pl.col(MARGIN)).to_series().all(ignore_nulls=False)


def test_speeds_beyond_a_tabulated_working_line_have_a_status():
    line = {"model": "table", "points": {"speed": [80, 100], "exit_flow": [15, 15]}}
    result = audit_margin(engine(working_line=line), speeds=[50, 90])
    assert result["audit"]["audit_status"][0] == "no-working-point"
    assert result["audit"]["remaining_margin"].is_null().to_list() == [True, False]


@pytest.mark.parametrize("sizes", [{"fouling": 2}, {"rigging": float("nan")}, {"acceleration": 1, "excess_power": 0.1}])
def test_bad_sizes_are_named(sizes):
    with pytest.raises(InputError, match=next(iter(sizes))):
        audit_margin(engine(), **sizes)


def test_only_default_sizes_are_called_placeholders():
    own = dict.fromkeys(THREATS[1:], 0) | {"acceleration": 3}
    assert "placeholders" not in audit_verdict(audit_margin(engine(), speeds=[90], **own))[-1]
    assert "placeholders" in audit_verdict(audit_margin(engine(), speeds=[90], acceleration=3))[-1]


def test_guide_vanes_ahead_of_a_rotor_do_not_hide_its_clearance():
    machine = load_machine("pw-3s1")
    assert machine.igv
    assert cost(machine, "clearance", 0.01) > 0


def test_an_impellers_clearance_is_said_to_add_only_loss():
    threats = audit_margin(load_machine("nasa-cc3"), speeds=[90], **NONE | {"clearance": 0.01})["threats"]
    assert "only adds loss" in threats.filter(threat="clearance")["description"][0]
