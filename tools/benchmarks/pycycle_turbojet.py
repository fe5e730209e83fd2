"""A turbojet in pyCycle on a given compressor map. `pycycle_check.py` runs this in an environment of its own.

Arguments: the map, the design flow (lbm/s), pressure ratio and efficiency, and the JSON file for the answers.
"""

import json
import runpy
import sys
from pathlib import Path

import openmdao.api as om
import pycycle.api as pyc

DESIGN_RPM, DESIGN_T4 = 10_000.0, 2400.0
POINTS = {"design": (0.0, 1e-6, DESIGN_T4), "throttled": (0.0, 1e-6, 2200.0), "climb": (10_000.0, 0.4, 2150.0)}
"""Altitude (ft), Mach number and turbine inlet temperature (degR)."""


class Turbojet(pyc.Cycle):
    def initialize(self):
        self.options.declare("compressor_map")
        super().initialize()

    def setup(self):
        self.options["thermo_method"] = "TABULAR"
        self.options["thermo_data"] = pyc.AIR_JETA_TAB_SPEC
        self.add_subsystem("flight", pyc.FlightConditions())
        self.add_subsystem("inlet", pyc.Inlet())
        compressor = pyc.Compressor(map_data=self.options["compressor_map"], map_extrap=True)
        self.add_subsystem("compressor", compressor, promotes_inputs=["Nmech"])
        self.add_subsystem("burner", pyc.Combustor(fuel_type="FAR"))
        self.add_subsystem("turbine", pyc.Turbine(map_data=pyc.LPT2269, map_extrap=True), promotes_inputs=["Nmech"])
        self.add_subsystem("nozzle", pyc.Nozzle(nozzType="CD", lossCoef="Cv"))
        self.add_subsystem("shaft", pyc.Shaft(num_ports=2), promotes_inputs=["Nmech"])
        self.pyc_connect_flow("flight.Fl_O", "inlet.Fl_I", connect_w=False)
        path = ("inlet", "compressor", "burner", "turbine", "nozzle")
        for index in range(len(path) - 1):
            self.pyc_connect_flow(f"{path[index]}.Fl_O", f"{path[index + 1]}.Fl_I")
        self.connect("compressor.trq", "shaft.trq_0")
        self.connect("turbine.trq", "shaft.trq_1")
        self.connect("flight.Fl_O:stat:P", "nozzle.Ps_exhaust")

        balances = self.add_subsystem("balance", om.BalanceComp())

        def balance(name, drives, until, **options):
            balances.add_balance(name, **options)
            self.connect(f"balance.{name}", drives)
            self.connect(until, f"balance.lhs:{name}")

        balance("FAR", "burner.Fl_I:FAR", "burner.Fl_O:tot:T", val=0.017, lower=1e-4, eq_units="degR", rhs_name="T4")
        if self.options["design"]:
            balance("expansion", "turbine.PR", "shaft.pwr_net", val=3.0, lower=1.001, upper=10, eq_units="hp")
        else:
            balance("rpm", "Nmech", "shaft.pwr_net", val=DESIGN_RPM, lower=500.0, units="rpm", eq_units="hp")
            balance("W", "inlet.Fl_I:stat:W", "nozzle.Throat:stat:area", lower=0.01, units="lbm/s", eq_units="inch**2")

        self.nonlinear_solver = om.NewtonSolver(
            atol=1e-7, rtol=1e-12, maxiter=50, solve_subsystems=True, max_sub_solves=100, err_on_non_converge=True
        )
        self.nonlinear_solver.linesearch = om.BoundsEnforceLS(bound_enforcement="scalar")
        self.linear_solver = om.DirectSolver()
        super().setup()


def load(path):
    """By the two documented ways."""
    if path.endswith(".py"):
        return runpy.run_path(path)["MAP"]
    from stagestack.exchange.formats import pycycle_map

    return pycycle_map(path)


def build(compressor_map):
    model = pyc.MPCycle()
    for name in POINTS:
        model.pyc_add_pnt(name, Turbojet(design=name == "design", compressor_map=compressor_map))
    for part, mach in (("inlet", 0.5), ("compressor", 0.05), ("burner", 0.05), ("turbine", 0.4)):
        model.set_input_defaults(f"design.{part}.MN", mach)
    model.set_input_defaults("design.Nmech", DESIGN_RPM, units="rpm")
    model.set_input_defaults("design.inlet.Fl_I:stat:W", 1.0, units="lbm/s")
    model.pyc_add_cycle_param("burner.dPqP", 0.04)
    model.pyc_add_cycle_param("nozzle.Cv", 0.99)
    model.pyc_use_default_des_od_conns()
    model.pyc_connect_des_od("nozzle.Throat:stat:area", "balance.rhs:W")
    problem = om.Problem(model, reports=False)
    problem.setup()
    return problem


def main(path, flow, pressure_ratio, efficiency, answers):
    problem = build(load(path))
    problem.set_val("design.inlet.Fl_I:stat:W", float(flow), units="lbm/s")
    problem.set_val("design.compressor.PR", float(pressure_ratio))
    problem.set_val("design.compressor.eff", float(efficiency))
    problem.set_val("design.turbine.eff", 0.88)
    for name, (altitude, mach, temperature) in POINTS.items():
        problem.set_val(f"{name}.flight.alt", altitude, units="ft")
        problem.set_val(f"{name}.flight.MN", mach)
        problem.set_val(f"{name}.balance.T4", temperature, units="degR")
        if name != "design":
            problem.set_val(f"{name}.balance.W", float(flow) * (0.7 if altitude else 0.9))
            problem.set_val(f"{name}.balance.rpm", 0.96 * DESIGN_RPM)
    problem.set_solver_print(-1)
    problem.run_model()  # raises unless every point converges
    outputs = ("map.NcMap", "map.RlineMap", "map.WcMap", "map.PRmap", "SMN", "SMW")
    found = {
        name: {output.removeprefix("map."): problem.get_val(f"{name}.compressor.{output}").item() for output in outputs}
        for name in POINTS
    }
    Path(answers).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
