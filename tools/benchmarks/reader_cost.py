"""How the time and memory of reading grow with the rows, and how soon a file past the limit is refused."""

import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from stagestack import InputError, read_map

POINTS = 50
FEW, MANY, TOO_MANY = 40, 400, 6500
"""Speed lines."""


def blocks(lines: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Percent speeds, then flow, pressure ratio and efficiency with a row for each."""
    speed, place = np.linspace(0.5, 1.1, lines)[:, None], np.linspace(0, 1, POINTS)
    return (
        100 * speed[:, 0],
        20 * speed + 4 * place,
        1 + speed**2 * (1 - 0.4 * place**2),
        0.85 - 0.1 * place + 0 * speed,
    )


def rows(values: Iterable[Iterable[float]], gap: str = ",") -> str:
    return "".join(gap.join(f"{value:.6g}" for value in row) + "\n" for row in values)


def rig_log(lines: int) -> str:
    speed, flow, ratio, _ = blocks(lines)
    speed, ones = np.repeat(speed, POINTS), np.ones(flow.size)
    columns = (speed, 100 * speed, flow.ravel(), 98 * ones, 98 * ratio.ravel(), 300 * ones)
    return "nominal_speed,rpm,mdot,p1 [kPa],p2 [kPa],T1\n" + rows(zip(*columns, strict=True))


def curves(lines: int) -> str:
    speeds, flow, ratio, _ = blocks(lines)
    return "".join(f"x,{speed:.6g}\n" + rows(zip(flow[n], ratio[n], strict=True)) for n, speed in enumerate(speeds))


def matrices(lines: int, title: str) -> str:
    speeds, *tables = blocks(lines)
    border = [0, *range(1, POINTS + 1)]
    return "".join(
        title.format(name, lines + 1, POINTS + 1) + rows([border, *np.column_stack([speeds, table])])
        for name, table in zip(("flow", "PR", "eta"), tables, strict=True)
    )


def script(lines: int) -> str:
    speeds, *tables = blocks(lines)
    named = zip(("Nc", "Rline", "Wc", "PR", "eta"), ([speeds], [range(POINTS)], *tables), strict=True)
    return "".join(f"{name} = [{rows(values, ' ')}];\n" for name, values in named)


def module(lines: int) -> str:
    speeds, *tables = blocks(lines)
    named = zip(("NcMap", "RlineMap", "WcMap", "PRmap", "effMap"), (speeds, np.arange(POINTS), *tables), strict=True)
    return "M = MapData()\n" + "".join(f"M.{name} = np.array({values.round(5).tolist()})\n" for name, values in named)


KINDS: dict[str, Callable[[int], str]] = {
    "Rig log": rig_log,
    "Digitised curves": curves,
    "Modelica tables": lambda lines: matrices(lines, "double {}({},{})\n"),
    "Matrices under titles": lambda lines: matrices(lines, "{}\n"),
    "MATLAB script": script,
    "pyCycle module": module,
}


def cost(path: Path) -> tuple[float, int]:
    """CPU seconds, and the peak of Python's memory in bytes."""
    start = time.process_time()
    read_map(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    read_map(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    warnings.simplefilter("error")
    print(f"| Kind | Time, {MANY // FEW} times the points | Memory | Refusing {TOO_MANY * POINTS:,} points |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "map.txt"
        for name, make in KINDS.items():
            costs = []
            for lines in (FEW, FEW, MANY):  # the first warms up
                path.write_text(make(lines))
                costs.append(cost(path))
            path.write_text(make(TOO_MANY))
            start = time.process_time()
            try:
                read_map(path)
            except InputError:
                refusal = f"{(time.process_time() - start) / costs[2][0]:.2f} of reading {MANY * POINTS:,}"
            else:
                raise SystemExit(f"{name}: a map past the limit was read")
            print(
                f"| {name} | {costs[2][0] / costs[1][0]:.1f} | {costs[2][1] / costs[1][1]:.1f} | {refusal} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
