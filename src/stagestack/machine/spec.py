"""The machine file as a whole."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from itertools import groupby, pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from stagestack.errors import suggest
from stagestack.machine.blades import BladeRow, BladesStage
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.controls import Bleed, Control, Intercooler, Spool, Vane, WaterInjection
from stagestack.machine.fields import (
    SPEED_RANGE,
    Correction,
    MassFlow,
    Name,
    Pressure,
    PressureRatio,
    Rpm,
    Spec,
    Temperature,
    Text,
    quantity,
    value_at,
)
from stagestack.machine.lumped import DesignPointStage, TableStage
from stagestack.machine.measured import Measured as Measured
from stagestack.machine.provenance import Provenance
from stagestack.machine.stability import Dynamics, Flutter, Starter
from stagestack.machine.summary import html_block, html_facts, listed, shortened
from stagestack.machine.working_line import AnyLine, NozzleLine
from stagestack.physics import gas as gases

MACHINE_FORMAT = 1
MAX_STAGES = 100
DEFAULT_SURGE_CRITERION = "loading"
BY_STAGE = "its rows are of several stages, not of the whole machine; calibrate and characteristics take such data"


MATCHED_SPEEDS = (50.0, 120.0)


class Inlet(Spec):
    """The total state at which the machine is run."""

    temperature: Temperature = gases.STANDARD_TEMPERATURE
    pressure: Pressure = gases.STANDARD_PRESSURE

    @property
    def standard(self) -> bool:
        """Whether corrected figures are the physical ones here."""
        return (self.temperature, self.pressure) == (gases.STANDARD_TEMPERATURE, gases.STANDARD_PRESSURE)

    def mass_flow(self, flow: float) -> float:
        """The physical flow that a corrected one stands for here."""
        return flow / float(gases.corrected_flow(1.0, self.temperature, self.pressure))

    def rpm(self, corrected: float) -> float:
        """Likewise, the physical shaft speed."""
        return corrected * math.sqrt(self.temperature / gases.STANDARD_TEMPERATURE)


class Design(Spec):
    """The design point, corrected to the standard inlet."""

    rpm: Rpm
    flow: MassFlow
    pressure_ratio: PressureRatio | None = None
    matched_speed: Annotated[float, quantity("percent", *MATCHED_SPEEDS)] = 100.0
    """The percent speed at which the stages' own figures hold."""
    matched_flow: MassFlow | None = None
    """The flow at which they hold. If it is given, `flow` and `pressure_ratio` are the rating, at 100 % speed."""
    inlet: Inlet | None = None
    """The total state at which the machine is sized, and at which it is run if it has no `inlet` of its own."""

    @property
    def sized_at(self) -> Inlet:
        """The inlet of the design state: the standard one, unless another is given."""
        return self.inlet or Inlet()

    @property
    def speed(self) -> float:
        """The percent speed at which `flow` and `pressure_ratio` hold."""
        return self.matched_speed if self.matched_flow is None else 100.0


class GasSpec(Spec):
    """Air, dry or humid, or a perfect gas."""

    model: Literal["air", "perfect"] = "air"
    gamma: Annotated[float, quantity("ratio", 1.02, 1.7)] | None = None
    gas_constant: Annotated[float, quantity("specific_heat", 20, 5000)] | None = None
    viscosity: Annotated[float, quantity("viscosity", 1e-7, 1e-3)] | None = None
    relative_humidity: Annotated[float, quantity("ratio", 0, 1)] | None = None
    humidity_ratio: Annotated[float, quantity("ratio", 0, 0.5)] | None = None

    @model_validator(mode="after")
    def _keys_suit_model(self) -> Self:
        perfect = self.model == "perfect"
        if perfect and (self.gamma is None or self.gas_constant is None):
            raise ValueError("a perfect gas needs gamma and gas_constant")
        for key in ("relative_humidity", "humidity_ratio") if perfect else ("gamma", "gas_constant", "viscosity"):
            if getattr(self, key) is not None:
                raise ValueError(f'{key} needs model = "{"air" if perfect else "perfect"}"')
        if self.relative_humidity is not None and self.humidity_ratio is not None:
            raise ValueError("give relative_humidity or humidity_ratio, not both")
        return self

    def water(self, inlet: Inlet) -> float:
        """Kilograms of vapour in each kilogram of dry air."""
        if not self.relative_humidity:
            return self.humidity_ratio or 0.0
        vapour = self.relative_humidity * float(gases.saturation_pressure(inlet.temperature))
        if vapour > 0.45 * inlet.pressure:
            raise ValueError("at this inlet state, gas.relative_humidity would make the air mostly steam")
        return gases.AIR_GAS_CONSTANT / gases.VAPOUR_GAS_CONSTANT * vapour / (inlet.pressure - vapour)

    def build(self, inlet: Inlet) -> gases.Gas:
        """The gas itself."""
        if self.gamma and self.gas_constant:
            return gases.perfect_gas(self.gamma, self.gas_constant)
        return gases.dry_air().with_water(self.water(inlet))


AnyStage = Annotated[TableStage | DesignPointStage | BladesStage | CentrifugalStage, Field(discriminator="model")]


@dataclass(frozen=True)
class _Reading:
    """What happened as a machine was read, which has no part in whether two machines are equal."""

    warnings: tuple[str, ...] = field(default=(), compare=False)


class Machine(Spec):
    """A validated compressor. Its attributes are the keys of the machine file, with every table file read in."""

    format: Literal[1] = 1
    name: Name = "Unnamed compressor"
    description: Text | None = None
    surge_criterion: Name = DEFAULT_SURGE_CRITERION
    design: Design
    gas: GasSpec = Field(default_factory=GasSpec)
    inlet: Inlet = Field(default_factory=Inlet)
    igv: BladeRow | None = None
    stage: Annotated[tuple[AnyStage, ...], Field(min_length=1, max_length=MAX_STAGES)]
    bleed: Annotated[tuple[Bleed, ...], Field(max_length=200)] = ()
    vane: tuple[Vane, ...] = ()
    spool: tuple[Spool, ...] = ()
    intercooler: tuple[Intercooler, ...] = ()
    water_injection: tuple[WaterInjection, ...] = ()
    working_line: AnyLine = Field(default_factory=NozzleLine)
    starter: Starter | None = None
    correction: Correction | None = None
    dynamics: Dynamics | None = None
    flutter: Flutter | None = None
    measured: Measured | None = None
    provenance: Provenance | None = None
    _reading: _Reading = PrivateAttr(default_factory=_Reading)

    def __repr__(self) -> str:
        facts = (f"  {name + ':':<14}{text}" for name, text in _facts(self).items())
        return "\n".join([f"Machine '{shortened(self.name)}'", *facts])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = f"<p>{escape(shortened(self.description, 300))}</p>" if self.description else ""
        return html_block(shortened(self.name, 200), about, html_facts(_facts(self)))

    @property
    def reading_warnings(self) -> tuple[str, ...]:
        """The warnings that were given while its files were read."""
        return self._reading.warnings

    def with_reading_warnings(self, warnings: Iterable[str]) -> Self:
        """The same machine, remembering these too."""
        machine = self.model_copy()
        machine._reading = _Reading(tuple(dict.fromkeys((*self.reading_warnings, *warnings))))
        return machine

    @property
    def controls(self) -> dict[str, Control]:
        """The bleeds and vanes, by name."""
        return {control.name: control for control in (*self.bleed, *self.vane)}

    @model_validator(mode="before")
    @classmethod
    def _run_at_design_inlet(cls, data: Any) -> Any:
        """What `[inlet]` leaves out is as in `design.inlet`."""
        design = data.get("design") if isinstance(data, dict) else None
        own = design.get("inlet") if isinstance(design, dict) else getattr(design, "inlet", None)
        own = own.model_dump() if isinstance(own, Inlet) else own
        if isinstance(own, dict) and isinstance(running := data.get("inlet", {}), dict):
            return data | {"inlet": {key: own[key] for key in Inlet.model_fields if key in own} | running}
        return data

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        self.gas.water(self.inlet)
        self._check_places()
        self._check_controls()
        self._check_spools()
        if self.measured:
            self.measured.check_settings(self.controls)
        return self

    def _check_places(self) -> None:
        stages = len(self.stage)
        for table, key, last, shared in (
            ("bleed", "after_stage", stages, True),
            ("vane", "before_stage", stages, False),
            ("spool", "first_stage", stages, False),
            ("intercooler", "after_stage", stages - 1, False),
            ("water_injection", "after_stage", stages - 1, False),
        ):
            places = [getattr(part, key) for part in getattr(self, table)]
            for number, place in enumerate(places, start=1):
                where = f"{table}[{number}].{key} = {place}"
                if place > last:
                    reason = "it must stand between two stages, and " if last < stages else ""
                    raise ValueError(f"{where}: {reason}the machine has {stages} stage{'s' * (stages > 1)}")
                if not shared and place in places[: number - 1]:
                    raise ValueError(f"{where}: another {table} is already there")

    def _check_controls(self) -> None:
        for name, count in Counter(control.name for control in (*self.bleed, *self.vane)).items():
            if count > 1:
                raise ValueError(f"two bleeds or vanes are named '{name}'")
        leaders = [vane.name for vane in self.vane if vane.follows is None]
        for vane in self.vane:
            if vane.follows is not None and vane.follows not in leaders:
                raise ValueError(
                    f"vane '{vane.name}' follows '{vane.follows}', which is not a vane with its own angle; "
                    + suggest(vane.follows, leaders)
                )
        speeds = np.arange(*SPEED_RANGE, 0.25)
        bled = sum(value_at(bleed.fraction or 0.0, speeds) for bleed in self.bleed)
        most = max(np.max(bled), sum(bleed.design_fraction for bleed in self.bleed))
        if most > 0.9 + 1e-12:
            raise ValueError(f"the bleeds together take {most:g} of the inlet flow, and the limit is 0.9")

    def _check_spools(self) -> None:
        if not self.spool:
            return
        first = self.spool[0]
        if first.first_stage != 1 or any(b.first_stage < a.first_stage for a, b in pairwise(self.spool)):
            raise ValueError("spools are listed from the front, and the first has first_stage = 1")
        if first.rpm is not None or first.speed is not None:
            raise ValueError(f"spool '{first.name}' is the first: its rpm is design.rpm, and it takes no speed")
        if len({spool.name for spool in self.spool}) < len(self.spool):
            raise ValueError("two spools have the same name")
        for spool in self.spool[1:]:
            if spool.rpm is None or spool.speed is None:
                raise ValueError(f"spool '{spool.name}' needs its design rpm, and its speed against the first spool's")


def _facts(machine: Machine) -> dict[str, str]:
    """The machine in a few words, for a prompt or a notebook."""
    design, inlet, gas = machine.design, machine.inlet, machine.gas
    ratio = f", pressure ratio {design.pressure_ratio:.4g}" if design.pressure_ratio else ""
    matched = f"; stages matched at {design.matched_speed:g} % speed" * (design.matched_speed != 100)
    runs = (f"{len(list(run))} {model}" for model, run in groupby(stage.model for stage in machine.stage))
    fluid = f"perfect gas of gamma {gas.gamma:.4g}" if gas.gamma else "air"
    corrected = machine.correction or any(stage.correction for stage in machine.stage)
    rpm, sized = design.rpm * design.speed / 100, design.inlet
    physical = f"{inlet.mass_flow(design.flow):.5g} kg/s at {inlet.rpm(rpm):,.0f} rpm, at this inlet"
    facts = {
        "design": f"{design.flow:.5g} kg/s at {rpm:,.0f} rpm{' (corrected)' * (not inlet.standard)}{ratio}{matched}",
        "sized at": f"{sized.temperature:.5g} K and {sized.pressure / 1000:.6g} kPa" if sized else "",
        "stages": listed(runs) + ", behind guide vanes" * bool(machine.igv) + ", with corrections" * bool(corrected),
        "spools": listed(spool.name for spool in machine.spool),
        "vanes": listed(vane.name for vane in machine.vane),
        "bleeds": listed(bleed.name for bleed in machine.bleed),
        "inlet": f"{fluid} at {inlet.temperature:.5g} K and {inlet.pressure / 1000:.6g} kPa",
        "physical": "" if inlet.standard else physical,
        "working line": machine.working_line.model,
        "surge by": machine.surge_criterion,
        "measured": f"{len(machine.measured.speed)} points" if machine.measured else "",
    }
    return {name: text for name, text in facts.items() if text}
