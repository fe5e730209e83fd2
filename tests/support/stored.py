"""What stores a file, or prints a table, of every kind. The commands are run in a copy of `INPUTS`."""

from pathlib import Path

import stagestack

INPUTS = Path(__file__).parents[1] / "fixtures" / "release-inputs"
RELEASES = {version: INPUTS.parent / f"release-{version}" for version in ("0.1.0", "0.2.0", "0.3.0")}
STORING = {
    "map": "map tables.toml --speeds 70,100 --points 8 -o map.h5",
    "dynamic": "map tables.toml --speeds 100 --points 2 --surge-criterion dynamic -o dynamic.h5",
    "startup": "startup spools.toml --speeds 60,100 -o startup.h5",
    "points": "point axi-centrifugal --speed 90 --exit-flow 1 -o points.h5",
    "sweep": "sweep tables.toml --vary igv=0,10 --speeds 80,100 -o sweep.h5",
    "schedule": "schedule tables.toml --min-surge-margin 14 --speeds 90,100 --keep igv -o scheduled.toml "
    "--results schedule.h5",
    "surge": "surge tables.toml --speed 100 --exit-flow 14 --plenum-volume 2 --duct-length 1 -o surge.h5",
    "transient": "transient tables.toml --start 85 --end 90 --ramp 5 --actuator-lag 0.2 --tolerance 0.01 "
    "-o transient.h5",
    "audit": "audit tables.toml --speeds 100 -o audit.h5",
    "calibration": "calibrate tables.toml rig.csv --speeds 100 -o calibrated.toml --results calibration.h5",
    "study": "study monte-carlo.toml --workers 1 -o study.h5",
    "grid": "study grid.toml --workers 1 -o grid.h5",
    "trend": "trend tables.toml synthetic-log.csv -o trend.h5",
    "inference": "infer --flow 20 --pressure-ratio 2 --rpm 12000 --stages 3 -o inferred.toml",
    "characteristics": "characteristics nasa-two-stage-fan stages.csv -o characteristics.toml",
}
PRINTING = {
    "examples": "examples",
    "compare": "compare tables.toml rig.csv",
    "margin": "margin map.h5 --speed 90 --line 1.4",
    "triangles": "triangles --rpm 9000 --hub-radius 0.16 --tip-radius 0.24 --axial-velocity 150 "
    "--temperature-rise 20 --reaction 0.5 --solidity 1.2",
    "reciprocating": "reciprocating --free-air 0.2 --delivery-pressure 1.6e6 --max-temperature 420 --rpm 600",
    "validate": "validate --case nasa-stage-37 --model blades",
}
EXAMPLES = ("axi-centrifugal", "nasa-stage-35", "nasa-cc3", "ge-e3-hpc-scheduled", "two-spool")
"""Users start from copies of these. With the stored results, they hold every stage model and every kind of control."""


def design():
    """The one kind of result that no command stores."""
    return stagestack.design_compressor(flow=20, pressure_ratio=1.3, rpm=12000, stages=1)
