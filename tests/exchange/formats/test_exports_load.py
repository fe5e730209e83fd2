"""Each bundled machine's exports meet the checks that their owners state. The files are parsed here, not read back."""

import json
import re
from functools import cache

import numpy as np
import pytest

from stagestack import list_examples, load_machine, map_margins, read_map, solve_map, write_map
from stagestack.errors import StagestackWarning
from support import map_files as files

EXAMPLES = [(name, None) for name in list_examples()["name"] if len(load_machine(name).spool) < 2]
EXAMPLES += [("two-spool", spool.name) for spool in load_machine("two-spool").spool]
each_example = pytest.mark.parametrize(("name", "spool"), EXAMPLES)


@cache
def solved(name):
    return solve_map(load_machine(name))


def exported(name, spool, path, to):
    write_map(solved(name), path, to=to, spool=spool)
    return path.read_text()


def rows(text):
    return np.array([line.split() for line in text.strip().splitlines()], dtype=float)


def simscape_arrays(text):
    arrays = {name: rows(body) for name, body in re.findall(r"(\w+_TLU) = \[([^\]]*)\]", text)}
    assert ((arrays["eta_TLU"] > 0) & (arrays["eta_TLU"] <= 1)).all()
    assert (np.diff(arrays["pr_TLU"], axis=0) > 0).all()
    assert (np.diff(arrays["omega_TLU"]) > 0).all() and (np.diff(arrays["beta_TLU"]) > 0).all()
    assert arrays["mdot_TLU"].shape == arrays["pr_TLU"].shape == (arrays["omega_TLU"].size, arrays["beta_TLU"].size)
    return arrays


@each_example
def test_simscape_s_parameter_checks_hold_and_the_working_line_is_still_on_the_map(tmp_path, name, spool):
    arrays = simscape_arrays(exported(name, spool, tmp_path / "a.m", "simscape"))
    if spool is None:
        assert np.isclose(arrays["omega_TLU"], solved(name).machine.design.rpm).any()
        working = solved(name)["working_line"].filter(speed=100)
        found = map_margins(read_map(tmp_path / "a.m"), working.select("flow", "pressure_ratio"))
        margin = "surge_margin_constant_speed"
        assert found[margin][0] == pytest.approx(working[margin][0], abs=0.3)


@each_example
def test_thermopower_finds_its_three_tables_with_flow_as_a_flow_number(tmp_path, name, spool):
    text = exported(name, spool, tmp_path / "a.txt", "modelica")
    found = re.findall(r"double (\w+)\((\d+),(\d+)\)\n([^a-z]*)", text)
    tables = {title: rows(body).reshape(int(height), int(width)) for title, height, width, body in found}
    assert text.startswith("#1\n") and tables["tabEta"][1:, 1:].min() > 0 and tables["tabPR"][1:, 1:].min() > 1
    for title in ("tabPhic", "tabPR", "tabEta"):
        assert (np.diff(tables[title][0, 1:]) > 0).all() and (np.diff(tables[title][1:, 0]) > 0).all()
    limits = solved(name)["limits"].filter(**({"spool": spool} if spool else {}), speed=tables["tabPhic"][0, -1])
    assert tables["tabPhic"][1, -1] == pytest.approx(limits["surge_flow"][0] * 288.15**0.5 / 101325)


@each_example
def test_cycle_codes_get_no_efficiency_that_they_cannot_divide_by(tmp_path, name, spool):
    beta_map = exported(name, spool, tmp_path / "a.map", "gasturb")
    words = " ".join(beta_map.splitlines()[2:]).split("Efficiency")[1].split("Pressure Ratio")[0].split()
    block = np.array(words, dtype=float).reshape(int(float(words[0])), round(float(words[0]) % 1 * 1000))
    assert 4 <= len(block) - 1 <= 150 and 4 <= len(block[0]) - 1 <= 40
    assert block[0, 1:] == pytest.approx(np.linspace(0, 1, len(block[0]) - 1))
    assert all(len(line.split()) <= 5 and "0.00000000" not in line for line in beta_map.splitlines()[2:])
    npss = re.findall(r"effAdiabMap = \{([^}]*)", exported(name, spool, tmp_path / "b.map", "npss"))
    pycycle = json.loads(exported(name, spool, tmp_path / "a.json", "pycycle"))["output_data"]
    (cube,) = (np.array(one["values"]) for one in pycycle if one["name"] == "effMap")
    assert cube.ndim == 3 and len(cube) >= 2
    for efficiency in (block[1:, 1:], np.array(",".join(npss).split(","), dtype=float), cube):
        assert 0 < efficiency.min() < efficiency.max() <= 1


@pytest.mark.parametrize("sample", ["GASTURB", "NPSS", "CANTERA", "LONG_CSV"])
def test_another_tool_s_map_meets_simscape_s_checks_too(tmp_path, sample):
    write_map(files.loaded(tmp_path, getattr(files, sample), design_rpm=80000), tmp_path / "a.m", to="simscape")
    assert 80000 in simscape_arrays((tmp_path / "a.m").read_text())["omega_TLU"]


def test_what_simscape_cannot_be_given_draws_a_warning(tmp_path):
    falling = files.MODELICA.replace("1, 9.0, 12.0\n2, 8.2, 11.0\n3, 7.0", "1, 12.5, 12.0\n2, 11, 11.0\n3, 9")
    with pytest.warns(StagestackWarning, match="100 % line was left out"), pytest.warns(match="needs rpm"):
        write_map(files.loaded(tmp_path, falling), tmp_path / "a.m", to="simscape")
