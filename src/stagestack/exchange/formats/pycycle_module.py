"""pyCycle's own map modules. Their literal arrays are read from the syntax tree, and nothing in them is run."""

import ast
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.exchange.formats.source import LARGEST, MAX_POINTS, Format, RawLine, Source, build_map
from stagestack.exchange.grid import MapPoint
from stagestack.exchange.grid_map import GridMap

MAX_CHARACTERS = 2_000_000
AXES, OUTPUTS = ("alphaMap", "NcMap", "RlineMap"), ("WcMap", "PRmap", "effMap")
_TABLES = ("param_data", "output_data")
_OPERATIONS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide}


class _Unknown(NamedTuple):
    """Stands for a value that only running the module would give."""

    line: int


class _Module:
    """The names that a module assigns, such as `MAP.WcMap`, with their values and lines."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.lines: dict[str, int] = {}
        self.maps: list[str] = []
        self._budget = 40 * MAX_POINTS

    def follow(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("MapData") | ast.Attribute(attr="MapData"))):
                self.maps.append(name)
            case ast.Assign([ast.Name() | ast.Attribute() as target], value) | ast.AnnAssign(
                target, _, ast.expr() as value
            ):
                self.values[_name(target)], self.lines[_name(target)] = self._value(value), statement.lineno
            case ast.Assign([ast.Subscript(holder, ast.Constant(str(key)))], value) if self._holds(holder, dict):
                self.values[_name(holder)][key] = self._value(value)
            case ast.Expr(ast.Call(ast.Attribute(holder, "append"), [value])) if self._holds(holder, list):
                self.values[_name(holder)].append(self._value(value))
            case ast.If(ast.Compare(ast.Name("__name__"))) | ast.FunctionDef() | ast.ClassDef():
                pass
            case _:
                self._forget(statement)

    def _holds(self, node: ast.expr, kind: type) -> bool:
        return isinstance(self.values.get(_name(node)), kind)

    def _forget(self, statement: ast.stmt) -> None:
        """Whatever a statement that cannot be followed may change is no longer known, under any of its names."""
        for node in ast.walk(statement):
            target: Any = (
                node.func.value if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) else None
            )
            target = node if isinstance(getattr(node, "ctx", None), ast.Store) else target
            while isinstance(target, ast.Subscript):
                target = target.value
            if target is not None and (name := _name(target)):
                old = self.values.get(name)
                self.values[name] = _Unknown(statement.lineno)
                if isinstance(old, np.ndarray):
                    old[...] = np.nan

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name() | ast.Attribute():
                return self.values.get(_name(node), _Unknown(node.lineno))
            case ast.Dict(keys, values):
                return {
                    key.value: self._value(one)
                    for key, one in zip(keys, values, strict=True)
                    if isinstance(key, ast.Constant)
                }
            case ast.List(items) | ast.Tuple(items):
                parts = [self._value(item) for item in items]
                return self._numbers(node, np.array, parts) if parts and not isinstance(parts[0], dict) else parts
            case ast.Call(ast.Attribute(attr="array" | "asarray") | ast.Name("array"), [inner, *_]):
                return self._value(inner)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, inner):
                return self._numbers(
                    node, lambda parts: parts[0] * (-1 if isinstance(sign, ast.USub) else 1), [self._value(inner)]
                )
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATIONS:
                parts = [self._value(left), self._value(right)]
                # A list times a number is a longer list, and only an array is scaled.
                if not isinstance(left, ast.List) and not isinstance(right, ast.List) and any(map(np.isscalar, parts)):
                    return self._numbers(node, lambda both: _OPERATIONS[type(operator)](*both), parts)
        return _Unknown(node.lineno)

    def _numbers(self, node: ast.expr, combine: Any, parts: list[Any]) -> Any:
        for part in parts:
            if not isinstance(part, int | float | np.ndarray):
                return part if isinstance(part, _Unknown) else _Unknown(node.lineno)
            self._budget -= getattr(part, "size", 1)
        try:
            with np.errstate(all="ignore"):
                floats = [part if isinstance(part, np.ndarray) else float(part) for part in parts]
                return combine(floats) if self._budget > 0 else _Unknown(node.lineno)
        except (ValueError, OverflowError):
            return _Unknown(node.lineno)


def _name(node: ast.AST) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(holder), attribute):
            return f"{holder}.{attribute}"
    return ""


def recognises(source: Source) -> bool:
    return bool(re.search(r"\bMapData[ \t]*\(|^from pycycle\b", source.start, re.MULTILINE))


def _followed(source: Source) -> _Module:
    if len(source.text) > MAX_CHARACTERS:
        raise source.error(1, f"a pyCycle module may be {MAX_CHARACTERS // 10**6} MB at most")
    module = _Module()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.text.replace("\N{NO-BREAK SPACE}", " "))
        for statement in tree.body:
            module.follow(statement)
    except SyntaxError as error:
        raise source.error(error.lineno or 1, f"this pyCycle module is damaged or cut short: {error.msg}") from None
    except (RecursionError, MemoryError, ValueError):
        raise source.error(1, "this pyCycle module is nested too deeply or holds an endless number") from None
    if len(module.maps) != 1:
        raise source.error(1, f"a pyCycle module must make one MapData(), and this makes {len(module.maps)}")
    return module


def read(source: Source) -> GridMap:
    module = _followed(source)
    prefix = f"{module.maps[0]}."
    own = {name.removeprefix(prefix): value for name, value in module.values.items() if name.startswith(prefix)}
    if "NpMap" in own or "WpMap" in own:
        raise source.error(1, "this is a turbine map; only compressor maps can be read")
    units = own["units"] if isinstance(own.get("units"), dict) else {}
    for table in (own[name] for name in _TABLES if isinstance(own.get(name), list)):  # which are what pyCycle reads
        for entry in (entry for entry in table if isinstance(entry, dict) and isinstance(entry.get("name"), str)):
            if not isinstance(own.get(entry["name"]), _Unknown):
                own[entry["name"]] = entry.get("values")
            units[entry["name"]] = entry.get("units") or units.get(entry["name"])

    def numbers(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
        at = module.lines.get(prefix + name, source.last_line)
        if isinstance(value, _Unknown):
            raise source.error(
                value.line, f"{name} is not a full block of plain numbers, and the module is never run; write them out"
            )
        if not isinstance(value, int | float | np.ndarray):
            raise source.error(at, f"this pyCycle module has no {name}")
        if not np.all((value > -LARGEST) & (value < LARGEST)):
            raise source.error(at, f"{name} holds a number that is too large, or is changed after it is made")
        values = np.array(value, dtype=float)
        if shape and values.shape == shape[1:] and shape[0] == 1:
            return values[None]
        if values.shape != shape if shape is not None else values.ndim != 1:
            raise source.error(at, f"{name} has the shape {values.shape}, which does not fit the axes")
        return values

    angles, speeds, axis = (numbers(n, own.get(n, np.zeros(1) if n == "alphaMap" else None)) for n in AXES)
    shape = (len(angles), len(speeds), len(axis))
    blocks = [numbers(name, own.get(name), shape) for name in OUTPUTS]
    at = module.lines.get(prefix + "WcMap", 1)
    raws = [
        RawLine(at, float(angles[plane]), float(speeds[row]), axis, *(block[plane, row] for block in blocks))
        for plane, row in np.ndindex(shape[:2])
    ]
    defaults = own["defaults"] if isinstance(own.get("defaults"), dict) else {}
    design = None
    if {"NcMap", "RlineMap"} <= defaults.keys():
        design = MapPoint(
            *(float(numbers("defaults", defaults.get(n, 0.0), ())) for n in ("NcMap", "RlineMap", "alphaMap"))
        )
    stall_line = float(numbers("RlineStall", own["RlineStall"], ())) if "RlineStall" in own else None
    if stall_line is None:
        source.notes.append("There is no RlineStall: the end of each line is taken as surge.")
    unit = units.get("WcMap")
    factor = source.flow_factor("lbm/s", unit if isinstance(unit, str) else None)
    return build_map(source, raws, factor, design=design, stall_line=stall_line)


FORMAT = Format("pycycle-module", "a pyCycle module", "lbm/s", recognises, read)
