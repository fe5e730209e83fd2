from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.optimize import brentq

from stagestack import InputError, load_machine, load_result, save_result, solve_map, solve_points, sweep_control
from stagestack.machine.validation import machine_to_data
from stagestack.maps.margins import MARGIN
from stagestack.stability.audit import THREATS, audit_margin, audit_verdict
from stagestack.stability.transient import solve_transient
from support.engines import engine, steady_margin, two_spools
from support.machines import matched_data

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
    assert [value is None for value in costs] == [False, True, False, True, False, False, False]
    assert row["remaining_margin"] == pytest.approx(margin(engine()) - sum(filter(None, costs)))
    assert "Not counted: clearance, since table stages have no tip clearance to open." in audit_verdict(result)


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


@pytest.mark.parametrize("threat", ["fouling", "pressure_distortion", "temperature_distortion", "heat_soak"])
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


@pytest.mark.parametrize(
    "sizes", [{"fouling": 2}, {"heat_soak": -0.1}, {"rigging": float("nan")}, {"acceleration": 1, "excess_power": 0.1}]
)
def test_bad_sizes_are_named(sizes):
    with pytest.raises(InputError, match=next(iter(sizes))):
        audit_margin(engine(), **sizes)


def test_only_default_sizes_are_called_placeholders():
    own = dict.fromkeys(THREATS[1:], 0) | {"acceleration": 3}
    assert "placeholders" not in " ".join(audit_verdict(audit_margin(engine(), speeds=[90], **own)))
    assert "placeholders" in audit_verdict(audit_margin(engine(), speeds=[90], acceleration=3)).tail[-1]


def test_guide_vanes_ahead_of_a_rotor_do_not_hide_its_clearance():
    machine = load_machine("pw-3s1")
    assert machine.igv
    assert cost(machine, "clearance", 0.01) > 0


def test_an_impellers_clearance_is_said_to_add_only_loss():
    threats = audit_margin(load_machine("nasa-cc3"), speeds=[90], **NONE | {"clearance": 0.01})["threats"]
    assert "only adds loss" in threats.filter(threat="clearance")["description"][0]


def test_a_design_point_stage_pays_for_clearance_about_as_its_real_blades_do():
    usual, real = (
        cost(load_machine(f"nasa-two-stage-fan{kind}"), "clearance", 0.005) for kind in ("-design-point", "")
    )
    assert real > 1
    assert usual == pytest.approx(real, rel=0.35)


def test_guide_vanes_ahead_of_a_design_point_stage_do_not_hide_its_clearance():
    igv = machine_to_data(load_machine("pw-3s1"))["igv"]
    data = matched_data(1, "design-point")
    ends = [data["stage"][0]["hub_radius"], data["stage"][0]["tip_radius"]]
    radii = np.linspace(*ends, len(igv["inlet_radius"])).tolist()
    machine = load_machine(data | {"igv": igv | {"inlet_radius": radii, "exit_radius": radii}})
    assert cost(machine, "clearance", 0.01) > 0


def test_stages_with_no_gap_are_named_when_the_others_are_counted():
    data = matched_data(3, "design-point")
    data["stage"][1] = matched_data(3, "table")["stage"][1]
    threats = audit_margin(load_machine(data), speeds=[90], **NONE | {"clearance": 0.01})["threats"]
    row = threats.filter(threat="clearance").row(0, named=True)
    assert (row["applied"], row["threat_status"]) == (True, "partly-counted")
    assert row["reason"].endswith("in stage 2")


def test_heat_soak_behind_one_stage_throttles_it_by_the_root_of_the_temperature():
    """The stage's own line and surge point stay, and the warmer air takes more of a fixed exit flow."""
    data, heat = matched_data(1, "table", surge_criterion="first-stall"), 0.2

    def point(machine, flow):
        return solve_points(machine, speed=90, flow=flow)["points"].row(0, named=True)

    clean = solve_map(load_machine(data), speeds=[90], points=2)["working_line"].row(0, named=True)
    line = {"model": "table", "points": {"speed": [80, 100], "exit_flow": [clean["exit_flow"]] * 2}}
    machine = load_machine(data | {"working_line": line})

    def excess(flow):
        at = point(machine, flow)
        ratio = 1 + (1 + heat) * (at["temperature_ratio"] - 1)
        return flow * np.sqrt(ratio) / at["pressure_ratio"] - clean["exit_flow"]

    hot = point(machine, brentq(excess, 0.95 * clean["flow"], clean["flow"]))
    kept = hot["flow"] / hot["pressure_ratio"] / (clean["flow"] / clean["pressure_ratio"])
    assert cost(machine, "heat_soak", heat) == pytest.approx((100 + clean[MARGIN]) * (1 - kept), rel=1e-4)


def test_each_threat_has_its_size_and_the_reason_if_it_was_not_counted():
    result = audit_margin(engine(), speeds=[90], acceleration=3, fouling=0, temperature_distortion=0.01)
    threats = result["threats"]
    assert threats.select("option", "size", "default_size", "threat_status").rows() == [
        ("acceleration", 3, False, "counted"),
        ("clearance", 0.002, True, "unknown"),
        ("fouling", 0, False, "left-out"),
        ("rigging", 2, True, "does-not-apply"),
        ("pressure_distortion", 0.05, True, "counted"),
        ("temperature_distortion", 0.01, False, "counted"),
        ("heat_soak", 0.03, True, "counted"),
    ]
    assert threats["reason"].is_null().to_list() == threats["applied"].to_list()
    assert "table stages" in threats["reason"][1]


def test_fouling_that_gains_margin_at_design_speed_is_said_and_earns_no_credit():
    machine = load_machine("nasa-two-stage-fan")
    result = audit_margin(machine, speeds=[70, 100], **NONE | {"fouling": 0.01})
    at_design = result["audit"].row(1, named=True)
    assert at_design["fouling_margin_cost"] < 0
    assert at_design["remaining_margin"] == at_design[MARGIN]
    assert any(line.startswith("Fouling gains margin at 100 % speed") for line in audit_verdict(result).head)


def test_an_audit_with_no_threats_is_stored_whole(tmp_path):
    result = audit_margin(two_spools(), speeds=[100], **NONE)
    save_result(result, tmp_path / "audit.h5")
    for name, table in load_result(tmp_path / "audit.h5").items():
        assert_frame_equal(table, result[name])


def test_an_audit_stored_before_heat_soak_has_no_cost_for_it():
    result = load_result(Path(__file__).parents[1] / "fixtures" / "release-0.1.0" / "audit.h5")
    assert result["audit"]["heat_soak_margin_cost"].to_list() == [None]
    assert audit_verdict(result).head[0].startswith("Least margin left")


def test_at_fixed_rpm_and_firing_the_cold_day_has_the_least_margin():
    """A choked turbine holds `PR sqrt(T1 / T4) / flow`, so colder air raises the working point."""
    days, speed = [253.15, 288.15, 313.15], ["3600 rpm"]
    swept = sweep_control(load_machine("invented-industrial"), name="inlet_temperature", values=days, points=2)["gains"]
    audits = pl.concat(
        audit_margin(load_machine("invented-industrial", inlet_temperature=day), speeds=speed)["audit"] for day in days
    )
    assert audits[MARGIN].to_numpy() == pytest.approx(swept[MARGIN].to_numpy(), abs=0.01)
    assert (np.diff(swept[MARGIN]) > 0).all()
    assert audits["remaining_margin"].arg_min() == 0
