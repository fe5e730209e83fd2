"""Machines' stages as the lines of a spreadsheet."""

import numpy as np


def blade_lines(data):
    """A heading and a line for each stage, row and section of a machine file's data. Single values stand once."""
    rows = [(1, "igv", data["igv"])] if "igv" in data else []
    rows += [(n, row, stage[row]) for n, stage in enumerate(data["stage"], 1) for row in ("rotor", "stator")]
    keys = list(dict.fromkeys(key for _, _, row in rows for key in row))
    lines = [["stage", "row", *keys]]
    for number, name, row in rows:
        for section in range(len(row["inlet_radius"])):
            values = (np.atleast_1d(row.get(key, "")).tolist() for key in keys)
            lines.append([number, name, *(value[section] if section < len(value) else "" for value in values)])
    return lines


def as_text(lines, delimiter=","):
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def write_workbook(path, **sheets):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for index, line in enumerate(lines):
                sheet.write_row(index, 0, line)
