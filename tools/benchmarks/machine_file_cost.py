"""What reading a machine's tables costs as they grow tenfold, and what refusing 5,000 stages costs, in CPU time."""

import tempfile
import time
import tracemalloc
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from stagestack import InputError, load_machine

DESIGN = "[design]\nrpm = 10000\nflow = 27\n"
ANNULUS = "hub_radius = 0.17\ntip_radius = 0.3\n"
TABLE_STAGE = f'[[stage]]\nmodel = "table"\n{ANNULUS}characteristic = "table.csv"\n'
STAGE_TABLE = f'stage_table = "table.csv"\n{DESIGN}'


def blades(sections, stages=5):
    lines = ["stage,row,blades,profile,inlet_radius [mm],exit_radius [mm],inlet_angle,exit_angle,chord,thickness"]
    for stage in range(1, stages + 1):
        for row, angles in (("rotor", "55,40"), ("stator", "40,5")):
            lines += [f"{stage},{row},30,dca,{r},{r},{angles},0.06,0.003" for r in np.linspace(170, 300, sections)]
    return STAGE_TABLE, "\n".join(lines)


def schedule(rows):
    stage = f'[[stage]]\nmodel = "design-point"\n{ANNULUS}pressure_ratio = 1.3\nefficiency = 0.88\n'
    vane = '[[vane]]\nname = "igv"\nbefore_stage = 1\nangle = "table.csv"\n'
    return DESIGN + stage + vane, "speed,angle\n" + "".join(
        f"{n},{(100 - n) / 3}\n" for n in np.linspace(100, 10, rows)
    )


def traced(rows):
    flows = enumerate(np.linspace(0.4, 0.7, rows))
    lines = (f"{phi},{0.5 - phi**2 / 2}," if index % 2 else f"{phi},,{0.9 - (phi - 0.5) ** 2}" for index, phi in flows)
    return DESIGN + TABLE_STAGE, "phi,psi_isentropic,eta\n" + "\n".join(lines)


def cost(machine, table, refused=False):
    """The least CPU time of three loads, and the peak of Python's memory in one."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "machine.toml").write_text(machine)
        Path(folder, "table.csv").write_text(table)

        def load():
            start = time.process_time()
            with suppress(*[InputError] * refused):
                load_machine(Path(folder, "machine.toml"))
                assert not refused
            return time.process_time() - start

        seconds = min(load() for _ in range(3))
        tracemalloc.start()
        load()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([seconds, peak])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, make, size in (("blade rows", blades, 20), ("schedule", schedule, 100), ("traced curves", traced, 2000)):
        seconds, memory = cost(*make(10 * size)) / cost(*make(size))
        print(f"{name}: ten times the rows costs {seconds:.1f} times the time and {memory:.1f} times the memory")
    sound = cost(*blades(20))[0]
    for name, machine, table in (
        ("in TOML", DESIGN + TABLE_STAGE * 5000, traced(10)[1]),
        ("in a table", STAGE_TABLE, "hub_radius,tip_radius,PR,efficiency\n" + "0.17,0.3,1.01,0.88\n" * 5000),
        ("of blades in a table", *blades(11, 5000)),
    ):
        seconds = cost(machine, table, refused=True)[0]
        print(f"refusing 5,000 stages {name}: {seconds / sound:.2f} times the loading of five stages ({seconds:.3f} s)")
