"""Which quantity a column heading names, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from stagestack.columns import kind_of
from stagestack.files.cells import Cell
from stagestack.files.vocabulary import ACTUAL, CORRECTED, CORRECTED_SYMBOLS, FILLER, HEADINGS, SPELLINGS

_GREEK = str.maketrans({"φ": "phi", "ψ": "psi", "η": "eta", "π": "pi", "τ": "tau", "σ": "sigma", "β": "beta",
                        "α": "alpha", "ṁ": "mdot", "δ": "d", "′": "is"})  # fmt: skip
_THETA = r"(?:θ\d?|theta\d?|t\w{0,3} ?/ ?(?:t_?(?:ref|std|0)|288(?:\.15)?))"
_ROOT_THETA = rf"(?:(?:√|sqrt|root) ?\(?{_THETA}\)?|\(?{_THETA}\)? ?(?:\^|\*\*) ?0?\.5)"
_PHRASES = (
    (rf"[*· ]*{_ROOT_THETA} ?/ ?(?:δ\d?|delta\d?|\(p\w{{0,3}} ?/ ?[\w.]{{1,8}}\))", " corrected"),
    (rf"/ ?{_ROOT_THETA}", " corrected"),
    (r"(?<=^[nwmṁ])\*(?= |$)", " corrected"),
    (r"^(?:%|percent|pct)[ _]?(?:of[ _])?design[ _]((?:\w+ )?speed)$", r"\1 [%]"),
    (r",? percent(?: of)? design(?: speed)?$", " [%]"),
    (r"(?<=ψ)['’]|(?<=psi)['’]", "′"),  # primed, it is the isentropic coefficient
    (r"(?<=\S)[ _,]*(?:\((?:t|tot|total)[-/ ]+(?:to[- ])?(?:t|tot|total)\)|(?<![a-z])t[-/]t\b)", ""),
    (r"(?<=[a-zη])[ _]?(?:\(tt\)|[ _]tt\b)", ""),
)
# After a name with no brackets, as in psi_s or flow_min, these are more likely to be part of the name, unless the
# quantity is of the kind given.
_DOUBTFUL = {
    **dict.fromkeys(("1", "ratio", "fraction", "min", "w", "nd"), ""),
    **dict.fromkeys(("m", "in"), "length specific_energy"),
    **dict.fromkeys(("c", "f", "r"), "temperature"),
    "s": "time",
}
_GAP = re.compile(r"\s+in\s+|[\s_,/:\[(–—-]+|(?=[%°])")
STATIC = re.compile(r"(?i)static|^st(?:at)?$|(?<![a-z])(?:t|tot|total)[-/_ ]*(?:to[-_ ])?(?:s|st|stat)(?![a-z])")
"""What says, in a heading or a unit, that a value is static or total to static."""
_SYMBOLS = {symbol for symbols in CORRECTED_SYMBOLS.values() for symbol in symbols.split()}
_MAY_BE_ACTUAL = ("speed", "rpm", "flow", "mass_flow", "volume_flow")
_MAX_HEADING = 120

NAMED, EXACT, USUAL, WEAK, ODD_UNIT = -2, 0, 2, 4, 6


class Match(NamedTuple):
    """A column that may hold a quantity. The lowest rank is the best."""

    rank: int
    column: int
    unit: str


class _Form(NamedTuple):
    """One way to part a heading into a name and a unit."""

    words: tuple[str, ...]
    unit: str
    usual_unit: bool = True
    kinds: str | None = None
    """The only kinds of quantity for which this is a unit, if it is not one for all."""


def known_unit(text: str) -> str | None:
    """The standard spelling of a unit as people write it in a heading, or None if it is not a usual one."""
    spelling = re.sub(r"[\s_()]", "", unicodedata.normalize("NFKC", text).strip("[](){} ").casefold())
    if not spelling.strip("-–—.="):
        return ""
    others = (spelling.replace("per", "/"), spelling.replace("-", ""))
    return next((SPELLINGS[one] for one in (spelling, *others) if one in SPELLINGS), None)


def unit_named(text: str) -> str:
    """A unit from a heading or a cell, in its usual spelling if it has one."""
    known = known_unit(text)
    return text.strip("[](){} ") if known is None else known


def names_and_units(heading: str) -> list[tuple[str, str]]:
    """Each way to read a heading as a name, with its words run together, and a unit. The last has no unit."""
    return [("".join(form.words), form.unit) for form in _partings(_tidy(heading))]


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", text.casefold().translate(_GREEK)))


def _tidy(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).split())


def _partings(heading: str) -> Iterator[_Form]:
    for pattern in (r"(.+?)[\[({](.*)[\])}]", r"(.+)[\[({](.*)[\])}]"):
        if bracket := re.fullmatch(pattern, heading):
            unit = known_unit(bracket[2])
            yield _Form(_words(bracket[1]), bracket[2].strip() if unit is None else unit, unit is not None)
    if lead := re.fullmatch(r"(?:%|percent|pct)(.+)", heading, re.IGNORECASE):
        yield _Form(_words(lead[1]), "%", kinds="percent ratio")
    for gap in _GAP.finditer(heading):
        tail = heading[gap.end() :]
        if unit := tail.upper() if tail.lower() in ("c", "f", "r") else known_unit(tail):
            yield _Form(_words(heading[: gap.start()]), unit, kinds=_DOUBTFUL.get(tail.lower().rstrip(")]")))
    yield _Form(_words(heading), "")


@lru_cache(maxsize=4096)
def _forms(heading: str) -> tuple[_Form, ...]:
    heading = _tidy(heading)
    for pattern, plain in _PHRASES:
        heading = re.sub(pattern, plain, heading, flags=re.IGNORECASE)
    return tuple(dict.fromkeys(_partings(heading)))


def _forms_for(kind: str, heading: str) -> Iterator[_Form]:
    return (form for form in _forms(heading) if form.kinds is None or kind in form.kinds.split())


def basis(heading: str) -> str:
    """Whether a heading says that its speed or flow is "corrected" or "actual"; empty if it says neither."""
    forms = _forms(heading)
    words = set(forms[-1].words)
    if words & (CORRECTED | _SYMBOLS) or any("".join(form.words) in _SYMBOLS for form in forms):
        return "corrected"
    return "actual" if words & ACTUAL else ""


@lru_cache(maxsize=4096)
def _keys(words: tuple[str, ...], skip_actual: bool) -> tuple[str, str, tuple[tuple[str, str], ...]]:
    """All the words joined, those that matter joined, and each way to cut the latter into a name and its symbol."""
    kept = [word for word in words if not (word in CORRECTED or word in FILLER or (skip_actual and word in ACTUAL))]
    if kept[:1] == ["stage"] and len(kept) > 1 and kept[1] not in ("no", "number", "index"):
        kept = kept[1:]
    halves = tuple(("".join(kept[:cut]), "".join(kept[cut:])) for cut in range(1, min(len(kept), 8)))
    return "".join(words), "".join(kept), halves


def _rank(name: str, words: tuple[str, ...]) -> int | None:
    whole, kept, halves = _keys(words, name in _MAY_BE_ACTUAL)
    if whole == name.replace("_", "").casefold():
        return EXACT
    corrected = not CORRECTED.isdisjoint(words)
    if name not in HEADINGS or (corrected and name == "mass_flow"):
        return None
    usual, weak = HEADINGS[name]
    if "design" in words and not {"of", "n"} & set(words) and words.count(words[0]) < 2:
        return None  # a design value, not a share of one
    if whole in usual or kept in usual or kept == name.replace("_", ""):
        return USUAL - corrected
    if kept in weak:
        return USUAL if corrected and name == "flow" else WEAK - corrected
    described = (pair for pair in halves if len(pair[0]) > 3 or len(pair[1]) > 3)
    return WEAK if any(all(half in usual or half in weak for half in pair) for pair in described) else None


def _match(name: str, heading: str) -> tuple[int, str] | None:
    if name in ("corrected_speed", "corrected_flow"):
        return _match(name.removeprefix("corrected_"), heading) if basis(heading) == "corrected" else None
    found = []
    for words, unit, usual, _ in _forms_for(kind_of(name), heading):
        rank = _rank(name, words)
        if rank is None or STATIC.search(unit):
            continue  # a value to static conditions is another quantity
        if unit == "ms" and name != "time":  # m_s, with its underscore gone
            unit = "m/s"
        if not unit and name in ("speed", "nominal_speed") and "rpm" in words:
            unit = "rpm"
        if not unit and name == "volume_flow" and words[-1].endswith("cfm"):
            unit = known_unit(words[-1]) or ""
        if name == "speed" and unit == "rpm":
            rank = max(rank, WEAK - 1 if rank < WEAK or "nominal" not in words else WEAK)
        if name == "rpm" and rank != EXACT and (unit == "%" or (not unit and "speed" in "".join(words))):
            continue
        found.append((rank + ODD_UNIT * (not usual), unit))
    return min(found, key=lambda item: (item[0], not item[1]), default=None)


@lru_cache(maxsize=4096)
def _matches(heading: str, names: tuple[str, ...]) -> dict[str, tuple[int, str]]:
    """The names that a heading fits best."""
    found = {name: match for name in names if (match := _match(name, heading))}
    if "rpm" in found and "speed" in found and found["speed"][1] == "rpm":
        del found["speed"]
    for name, rivals in (("corrected_speed", ("speed", "rpm")), ("corrected_flow", ("flow", "mass_flow"))):
        for rival in rivals if name in found else ():
            found.pop(rival, None)
    best = min((rank for rank, _ in found.values()), default=0)
    plain = "polytropic_efficiency" not in found
    return {name: one for name, one in found.items() if one[0] == best or (plain and name in ("eta", "efficiency"))}


def _named(kind: str, label: str, heading: str) -> tuple[int, str] | None:
    """How a heading fits one that the user named, which may lack the heading's unit, or add one in brackets."""
    forms = list(_forms_for(kind, heading))
    units = [form.unit for form in forms if form.unit and (form.usual_unit or kind != "ratio")]
    if _tidy(label).casefold() == _tidy(heading).casefold():
        return NAMED, next(iter(units), "")
    added = re.fullmatch(r"(.+?) ?\[(.+)\]", _tidy(label))
    if added and (fit := _named(kind, added[1], heading)):
        return fit[0] + 1, known_unit(added[2]) or added[2]
    for form in forms:
        if form.words and "".join(form.words) == "".join(_words(_tidy(label))):
            return NAMED + 1, form.unit if form.unit in units else next(iter(units), "")
    return None


def find_columns(
    cells: Sequence[Cell], names: Sequence[str], named: Mapping[str, Sequence[str]] | None = None
) -> dict[str, list[Match]]:
    """For each name that a row of headings holds, its best column; more than one if they are equally good.

    The names in `named` take only the headings given there, and no other name takes those.
    """
    named = named or {}
    free = tuple(name for name in names if name not in named)
    matches: dict[str, list[Match]] = {name: [] for name in names}
    for column, cell in enumerate(cells):
        if not isinstance(cell, str) or len(cell) > _MAX_HEADING or not re.search(r"[^\W\d_]", cell):
            continue
        found = {
            name: min(fits)
            for name, labels in named.items()
            if (fits := [fit for label in labels if (fit := _named(kind_of(name), label, cell))])
        }
        for name, (rank, unit) in (found or _matches(cell, free)).items():
            matches[name].append(Match(rank, column, unit))
    return {name: [one for one in found if one.rank == min(found).rank] for name, found in matches.items() if found}


def usual_headings(name: str) -> str:
    """A few other headings for a quantity, for messages."""
    examples = {"speed": "N [%], N [rpm]", "flow": "Wc", "pressure_ratio": "PR", "temperature_ratio": "TR",
                "efficiency": "eta", "eta": "efficiency", "phi": "flow coefficient"}  # fmt: skip
    return f" (or {examples[name]})" if name in examples else ""
