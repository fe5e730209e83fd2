"""Which quantity a column heading names, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from stagestack.files.cells import Cell

_EFFICIENCY = (
    "efficiency eta eff effic effy etac effc etais etaisen etas etaad etatt effis effisen effad effadiab effmap "
    "isentropicefficiency efficiencyisentropic adiabaticefficiency efficiencyadiabatic isentropiceff adiabaticeff "
    "isentropiceta etaisentropic etaadiabatic iseneff"
)


def _errors(*names: str) -> str:
    return " ".join(f"{name}error {name}uncertainty {name}sigma sigma{name}" for name in names)


# For each name: its usual headings, then those taken only when there is nothing better.
_HEADINGS = {
    "speed": ("speed n nc nr ncor ncorr nred pcn spd sped ncmap ncorrmap nnd nndes nndesign shaftspeed rotorspeed "
              "rotationalspeed relativespeed speedline nrel", "rpm nominalspeed"),
    "flow": ("flow wc wr wcor wcorr wred mc mcorr mred mdotc wcmap wcorrmap inletflow inletmassflow inletwc wcin wc1 "
             "wc2",
             "w m mdot massflow massflowrate flowrate airflow weightflow"),
    "exit_flow": ("exitflow outletflow deliveryflow dischargeflow exitmassflow outletmassflow exitwc wcexit wcout "
                  "wcoutlet flowexit wc3", ""),
    "pressure_ratio": ("pressureratio pr prc prtt pi pic pitt opr cpr rp pratio pressratio prmap pratiomap p2p1 p02p01 "
                       "pt2pt1 p3p2 pt3pt2 poutpin", ""),
    "temperature_ratio": ("temperatureratio tr trc trtt tau tauc tempratio tratio t2t1 t02t01 tt2tt1 t3t2 tt3tt2 "
                          "touttin", ""),
    "efficiency": (_EFFICIENCY, ""),
    "eta": (_EFFICIENCY, ""),
    "phi": ("phi flowcoefficient flowcoeff flowcoef cxu cau vau vxu vzu", ""),
    "psi": ("psi workcoefficient workcoeff loadingcoefficient loading temperaturerisecoefficient "
            "temperaturecoefficient dh0u2 dhu2", ""),
    "psi_isentropic": ("psiisentropic psiis psiisen psis psiad isentropicpsi pressurecoefficient headcoefficient "
                       "pressurerisecoefficient headrisecoefficient isentropicheadcoefficient "
                       "isentropicworkcoefficient", ""),
    "stage": ("stage stg stageno stagenumber stageindex", ""),
    "time": ("time t elapsedtime elapsed seconds", ""),
    "fuel_flow": ("fuelflow wf fuel mf mdotf mdotfuel wfuel fuelmassflow fuelflowrate", ""),
    "rpm": ("rpm nmech", "n speed shaftspeed rotorspeed rotationalspeed"),
    "mass_flow": ("massflow w m mdot massflowrate physicalflow actualflow airflow weightflow inletmassflow",
                  "flow flowrate"),
    "inlet_pressure": ("inletpressure pressureinlet pin ptin p0in pinlet p1 p01 pt1 suctionpressure", ""),
    "inlet_temperature": ("inlettemperature temperatureinlet inlettemp tin ttin t0in tinlet t1 t01 tt1 "
                          "suctiontemperature", ""),
    "exit_pressure": ("exitpressure outletpressure deliverypressure dischargepressure pout ptout p0out pexit p2 p02 "
                      "pt2", ""),
    "exit_temperature": ("exittemperature outlettemperature deliverytemperature dischargetemperature exittemp "
                         "outlettemp tout ttout t0out texit t2 t02 tt2", ""),
    "lowest_flow": ("lowestflow nearstall nearsurge laststable", ""),
    "surge": ("surge surgepoint atsurge stall stallpoint", ""),
    "reading": ("reading readingno readingnumber rdg testpoint pointno", "point run scan"),
    "tip_speed": ("tipspeed inlettipspeed utip ut rotortipspeed", ""),
    "flow_error": (_errors("flow", "wc"), ""),
    "pressure_ratio_error": (_errors("pressureratio", "pr"), ""),
    "efficiency_error": (_errors("efficiency", "eta", "eff"), ""),
    "nominal_speed": ("nominalspeed speednominal nnom nnominal speedline", ""),
    "beta": ("beta betamap betaline", ""),
    "r_line": ("rline r rlinemap", ""),
    "angle": ("angle alpha alphamap vaneangle igv igvangle", ""),
}  # fmt: skip
_USUAL = {name: (set(usual.split()), set(weak.split())) for name, (usual, weak) in _HEADINGS.items()}
_CORRECTED = {"corrected", "corr", "referred", "reduced", "equivalent"}
_FILLER = {"total", "to", "stagnation", "overall", "measured", "compressor", "of", "design", "tt"}
_GREEK = str.maketrans({"φ": "phi", "ψ": "psi", "η": "eta", "π": "pi", "τ": "tau", "σ": "sigma", "β": "beta",
                        "α": "alpha", "ṁ": "mdot", "δ": "d", "′": "is"})  # fmt: skip
_ROOT_THETA = r"(?:√|sqrt|root) ?\(?(?:θ|theta)\d?\)?"
_PHRASES = (
    (rf"[*· ]*{_ROOT_THETA} ?/ ?(?:δ|delta)\d?", " corrected"),
    (rf"/ ?{_ROOT_THETA}", " corrected"),
    (r"^(?:%|percent|pct)[ _]?(?:of[ _])?design[ _]((?:\w+ )?speed)$", r"\1 [%]"),
    (r",? percent(?: of)? design(?: speed)?$", " [%]"),
    (r"(?<=ψ)['’]|(?<=psi)['’]", "′"),  # primed, it is the isentropic coefficient
)
_UNITS = {
    "": "- -- – — 1 / none nd dimensionless fraction ratio",
    "%": "% pct percent pc %design %ofdesign percentofdesign percentdesign %nd %n",
    "rpm": "rpm 1/min r/min u/min rev/min min-1 min^-1 min−1 tr/min",
    "kg/s": "kg/s kgs kgps kg/sec kgs-1 kgs^-1 kgs−1 kg·s−1 kg/second",
    "lbm/s": "lbm/s lb/s lbs lbms pps lb/sec lbm/sec lbs/s lbs/sec lbsec lbmsec",
    "lbm/min": "lb/min lbm/min lbmin lbmmin lbs/min",
    "lbm/h": "lb/h lb/hr lbm/h lbm/hr pph lbh lbhr",
    "kg/h": "kg/h kg/hr kgh", "kg/min": "kg/min kgmin", "g/s": "g/s gs",
    "Pa": "pa", "kPa": "kpa", "hPa": "hpa", "MPa": "mpa", "bar": "bar bara", "mbar": "mbar", "psia": "psi psia",
    "atm": "atm", "K": "k kelvin degk °k", "degC": "degc °c oc celsius", "degF": "degf °f", "degR": "degr °r",
    "s": "s sec seconds", "ms": "ms", "min": "min", "deg": "deg ° degree degrees", "rad": "rad",
    "m/s": "m/s m/sec mps", "ft/s": "ft/s ft/sec fps fts ftsec",
    "m": "m", "mm": "mm", "W": "w", "kW": "kw", "hp": "hp", "Hz": "hz", "rad/s": "rad/s rads",
}  # fmt: skip
_SPELLINGS = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
# After a name with no brackets, as in psi_s or flow_min, these are more likely to be part of the name.
_BRACKETED_ONLY = {"1", "ratio", "fraction", "min", "m", "w", "nd"}
_MAX_HEADING = 120

EXACT, USUAL, WEAK, ODD_UNIT = 0, 2, 4, 6


class Match(NamedTuple):
    """A column that may hold a quantity. The lowest rank is the best."""

    rank: int
    column: int
    unit: str


def known_unit(text: str) -> str | None:
    """The standard spelling of a unit as people write it in a heading, or None if it is not a usual one."""
    spelling = re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", text).strip("[](){} ").casefold())
    return _SPELLINGS.get(spelling) if spelling else ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold().translate(_GREEK))


def _readings(heading: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to part a heading into a name and a unit, and whether that unit is a usual one."""
    if bracket := re.fullmatch(r"(.+?)[\[({](.*)[\])}]", heading):
        unit = known_unit(bracket[2])
        yield bracket[1], bracket[2].strip() if unit is None else unit, unit is not None
    if lead := re.fullmatch(r"(?:%|percent|pct)(.+)", heading, re.IGNORECASE):
        yield lead[1], "%", True
    for gap in re.finditer(r"\s+in\s+|[\s_,/\[(]+|(?=%)", heading):
        tail = heading[gap.end() :]
        if tail.lower() not in _BRACKETED_ONLY and (unit := known_unit(tail)):
            yield heading[: gap.start()], unit, True
    yield heading, "", True


def _rank(name: str, label: str) -> int | None:
    words = _words(label)
    if "".join(words) == "".join(_words(name)):
        return EXACT
    corrected = not _CORRECTED.isdisjoint(words)
    if name not in _USUAL or (corrected and name == "mass_flow"):
        return None
    usual, weak = _USUAL[name]
    kept = [word for word in words if word not in _CORRECTED and word not in _FILLER]
    if kept[:1] == ["stage"] and len(kept) > 1 and name != "stage":
        kept = kept[1:]
    if "design" in words and not {"of", "n"} & set(words):  # a design value, not a share of one
        return None
    if {"".join(words), "".join(kept)} & usual:
        return USUAL - corrected
    if "".join(kept) in weak:
        return USUAL if corrected and name == "flow" else WEAK - corrected
    return None


@lru_cache(maxsize=4096)
def _match(name: str, heading: str) -> tuple[int, str] | None:
    heading = " ".join(unicodedata.normalize("NFKC", heading).split())
    for pattern, plain in _PHRASES:
        heading = re.sub(pattern, plain, heading, flags=re.IGNORECASE)
    found = []
    for label, unit, usual in _readings(heading):
        rank = _rank(name, label)
        if rank is None or (unit == "s" and name != "time" and label == heading[:-2]):
            continue
        if unit == "ms" and name != "time":  # m_s, with its underscore gone
            unit = "m/s"
        if name in ("speed", "nominal_speed") and not unit and "rpm" in _words(label):
            unit = "rpm"
        if name == "speed" and unit == "rpm":
            rank = max(rank, WEAK - 1 if rank < WEAK or "nominal" not in label.lower() else WEAK)
        if name == "rpm" and rank != EXACT and (unit == "%" or (not unit and "speed" in label.lower())):
            continue
        found.append((rank + ODD_UNIT * (not usual), unit))
    return min(found, key=lambda item: (item[0], not item[1]), default=None)


def find_columns(cells: Sequence[Cell], names: Sequence[str]) -> dict[str, list[Match]]:
    """For each name that a row of headings holds, its best column; more than one if they are equally good."""
    matches: dict[str, list[Match]] = {name: [] for name in names}
    for column, cell in enumerate(cells):
        if not isinstance(cell, str) or len(cell) > _MAX_HEADING or not re.search(r"[^\W\d_]", cell):
            continue
        found = {name: match for name in names if (match := _match(name, cell))}
        if "rpm" in found and "speed" in found and found["speed"][1] == "rpm":
            del found["speed"]
        best = min((rank for rank, _ in found.values()), default=0)
        for name, (rank, unit) in found.items():
            if rank == best or name in ("eta", "efficiency"):
                matches[name].append(Match(rank, column, unit))
    return {name: [one for one in found if one.rank == min(found).rank] for name, found in matches.items() if found}


def usual_headings(name: str) -> str:
    """A few other headings for a quantity, for messages."""
    examples = {"speed": "N [%], N [rpm]", "flow": "Wc", "pressure_ratio": "PR", "temperature_ratio": "TR",
                "efficiency": "eta", "eta": "efficiency", "phi": "flow coefficient"}  # fmt: skip
    return f" (or {examples[name]})" if name in examples else ""
