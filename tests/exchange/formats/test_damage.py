"""Seeded truncations and mutations: every reader gives a usable map, or an error with the line."""

import contextlib
import os
import random
import re
import zipfile

import numpy as np
import pytest
import xlsxwriter
from scipy.io import savemat

from stagestack import load_test_data
from stagestack.errors import InputError
from stagestack.exchange.formats import read_map, write_map
from stagestack.exchange.grid_margins import map_margins
from support import map_files as files
from support.machines import matched

TRIALS = int(os.environ.get("STAGESTACK_TRIALS", "40"))
SAMPLES = ["GASTURB", "NPSS", "NPSS_NESTED", "NPSS_BARE", "CANTERA", "LONG_CSV", "ENGAUGE", "WEBPLOTDIGITIZER"]
SAMPLES += ["MODELICA", "SIMSCAPE", "TITLED", "PYCYCLE_MODULE", "RIG_LOG", "HEAD_TABLE", "ISLANDS"]
SAMPLES += ["SAE", "ROW_BY_ROW", "WITH_TURBINE", "FIXED_SPEED"]
FORMATS = ("npss", "gasturb", "pycycle", "csv", "modelica", "simscape")
pytestmark = pytest.mark.filterwarnings("ignore::stagestack.errors.StagestackWarning")
WORDS = [
    *'{}()[]*;,="#-\n\t\x00',
    "",
    "/*",
    "//",
    "0",
    "-1",
    "1",
    "nan",
    "1e999",
    "1e-320",
    "9" * 30,
    "999.999",
    "x",
    "é",
]


def damaged(text, chance):
    kind = chance.randrange(5)
    if kind == 0:
        return text[: chance.randrange(len(text))]
    pieces = text.splitlines(keepends=True) if kind == 1 else list(text) if kind == 2 else re.split(r"([-\w.]+)", text)
    for _ in range(chance.randint(1, 2)):
        pieces[chance.randrange(len(pieces))] = chance.choice(chance.choice([WORDS, pieces]))
    return "".join(pieces)


def sample_text(sample, folder):
    if sample.isupper():
        return getattr(files, sample)
    if sample == "to rest":
        grid = files.loaded(folder, files.CANTERA, design_rpm=9000, fan_law_speeds=[0])
        write_map(grid, folder / "own", to="csv")
        return (folder / "own").read_text()
    write_map(files.loaded(folder, files.GASTURB), folder / "own", to=sample, lines=3 if sample == "pycycle" else None)
    return (folder / "own").read_text()


@pytest.mark.parametrize("sample", [*SAMPLES, "pycycle", "csv", "modelica", "to rest"])
def test_a_damaged_file_gives_a_usable_map_or_an_error_with_the_line(tmp_path, sample):
    text, chance, refused = sample_text(sample, tmp_path), random.Random(sample), 0
    for trial in range(TRIALS):
        path = files.saved(tmp_path, damaged(text, chance))
        try:
            grid = read_map(path)
        except InputError as error:
            assert str(error).startswith(str(path)) and re.search(r"line \d+|column '|--design-rpm", str(error)), (
                path.read_text()
            )
            refused += 1
            continue
        assert np.isfinite(grid.tables()["surge_line"].to_numpy()).all()
        assert map_margins(grid, {"speed": 90, "pressure_ratio": 2})["status"][0]
        with contextlib.suppress(InputError):
            write_map(grid, tmp_path / "out", to=FORMATS[trial % len(FORMATS)])
    assert TRIALS / 5 < refused < TRIALS


@pytest.mark.parametrize("sample", ["GASTURB", "NPSS", "CANTERA", "pycycle"])
def test_a_grid_map_that_has_lost_its_last_lines_is_never_accepted(tmp_path, sample):
    lines = sample_text(sample, tmp_path).rstrip().splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError, match=r"line \d+"):
            files.loaded(tmp_path, "".join(lines[:count]))


@pytest.mark.parametrize("sample", ["RIG_LOG", "STAGE_LOG"])
def test_damaged_test_data_give_finite_points_or_a_clear_error(tmp_path, sample):
    machine = matched(2, "table", vane=[{"name": "igv", "before_stage": 1, "angle": 0}])
    text, chance, refused = getattr(files, sample), random.Random(sample), 0
    for _ in range(TRIALS):
        path = files.saved(tmp_path, damaged(text, chance))
        try:
            assert np.isfinite(load_test_data(path, machine)["flow"][0])
        except InputError as error:
            assert str(error).startswith(str(path)), path.read_text()
            refused += 1
    assert TRIALS / 5 < refused < TRIALS


def test_a_damaged_workbook_gives_a_map_or_a_clear_error(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        for number, row in enumerate([("speed", "flow", "PR"), (1, 9, 1.8), (1, 10, 1.7)]):
            sheet.write_row(number, 0, row)
            sheet.write(number, 0, row[0], percent)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    chance, refused = random.Random(0), 0
    for _ in range(TRIALS):
        chosen = chance.choice(["xl/styles.xml", "xl/workbook.xml", "xl/worksheets/sheet1.xml"])
        with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, damaged(text, chance) if name == chosen else text)
        try:
            assert read_map(tmp_path / "b.xlsx").planes[0].speeds.size
        except InputError as error:
            assert str(error).startswith(str(tmp_path / "b.xlsx"))
            refused += 1
    assert TRIALS / 5 < refused < TRIALS


@pytest.mark.parametrize("saving", [{}, {"do_compression": True}, {"format": "4"}], ids=["5", "7", "4"])
def test_a_damaged_matlab_data_file_gives_a_map_or_a_clear_error(tmp_path, saving):
    arrays = {"Nc": [[0.9, 1]], "beta": [[1, 2.0]], "Wc": [[8, 9.0], [10, 11]], "PR": [[3, 2.5], [4, 3.5]], "name": "x"}
    savemat(tmp_path / "a.mat", arrays if "format" in saving else {"map": arrays, "notes": [{"a": 1}]}, **saving)
    whole, chance, refused = (tmp_path / "a.mat").read_bytes(), random.Random(0), 0
    assert read_map(tmp_path / "a.mat").planes[0].speeds.tolist() == [90, 100]
    for trial in range(10 * TRIALS):
        data = bytearray(whole if trial % 5 else whole[: chance.randrange(20, len(whole))])
        for _ in range(chance.randint(1, 3)):
            data[chance.randrange(len(data))] = chance.choice([0, 1, 2, 8, 14, 15, 127, 255, chance.randrange(256)])
        (tmp_path / "b.mat").write_bytes(data)
        try:
            assert np.isfinite(read_map(tmp_path / "b.mat").tables()["surge_line"].to_numpy()).all()
        except InputError as error:
            assert str(error).startswith(str(tmp_path / "b.mat"))
            refused += 1
    assert 2 * TRIALS < refused < 10 * TRIALS


def test_a_damaged_table_of_contours_gives_efficiencies_or_a_clear_error(tmp_path):
    text, chance, refused = files.fixture("contours-in-one-table/islands.csv"), random.Random(0), 0
    for _ in range(TRIALS):
        path = files.saved(tmp_path, damaged(text, chance), "islands.csv")
        try:
            grid = read_map(files.MAPS / "contours-in-one-table/lines.csv", efficiency_file=path)
            assert not (grid.tables()["points"]["efficiency"] > 1).any()
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert TRIALS / 5 < refused < TRIALS


def test_a_map_beyond_the_limit_is_refused_before_its_numbers_are_read(tmp_path):
    for head in ("speed,flow,PR\n", "x,90\n1,2\n1,2\n", "#1\ndouble flow(1000,1000)\n"):
        with pytest.raises(InputError, match="limit of 250,000"):
            files.loaded(tmp_path, head + "1,no number\n" * 310_000)
