"""Fit each measured machine to one line and to two, score its other lines, and store the figures."""

import sys
from itertools import product
from pathlib import Path

import polars as pl

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from support import learning

if __name__ == "__main__":
    jobs = product(learning.GIVEN, (False, True), learning.every_case())
    rows = [
        learning.learnt(case, given, out)
        for given, out, case in jobs
        if learning.given_lines(case, learning.GIVEN[given])
    ]
    cases = learning.by_case(pl.concat(rows))
    cases.write_csv(learning.STORED)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=2):
        print(learning.means(cases, "given", "left_out"))
        print(learning.means(cases.filter("left_out"), "given", "length", "model"))
