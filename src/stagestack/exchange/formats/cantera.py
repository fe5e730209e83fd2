"""The maps of the Cantera variant of T-MATS: two counts, the R values, then four lines for each speed."""

import re

from stagestack.exchange.formats.source import Format, RawLine, Source, build_map
from stagestack.exchange.grid_map import GridMap


def recognises(source: Source) -> bool:
    lines = source.numbered_lines()
    counts, second = next(lines, (0, ""))[1], next(lines, (0, ""))[1]
    return bool(re.fullmatch(r"[0-9]{1,6}\s+[0-9]{1,6}", counts)) and (counts[:2] != "99" or second[:1].isdigit())


def read(source: Source) -> GridMap:
    lines = source.numbered_lines()
    start, counts = next(lines)
    width, speeds = map(int, counts.split())
    if width < 2 or speeds < 1:
        raise source.error(start, f"{width} R-lines by {speeds} speeds is not a map")

    def take(count: int, what: str) -> tuple[int, list[float]]:
        number, text = next(lines, (source.last_line, ""))
        if not text:
            raise source.error(number, f"the file ends before the {what}; line {start} promises {speeds} speeds")
        values = [source.number(word, number) for word in text.split()]
        if len(values) != count:
            raise source.error(number, f"expected {count} for the {what}, but there are {len(values)} numbers")
        return number, values

    axis = take(width, "R values")[1]
    raws = []
    for _ in range(speeds):
        at, (speed,) = take(1, "next speed")
        flow, efficiency, ratio = (take(width, what)[1] for what in ("flows", "efficiencies", "pressure ratios"))
        raws.append(RawLine(at, 0.0, speed, axis, flow, ratio, efficiency))
    if extra := next(lines, None):
        raise source.error(extra[0], f"there is more here than the {speeds} speeds that line {start} promises")
    return build_map(source, raws, source.flow_factor("lbm/s"), stall_line=1.0)


FORMAT = Format("tmats", "a T-MATS Cantera map", "lbm/s", recognises, read)
