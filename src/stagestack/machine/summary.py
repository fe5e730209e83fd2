"""A machine in a few words, for a prompt or a notebook."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stagestack.machine.spec import Machine


def shortened(text: str, most: int = 80) -> str:
    """Users' text on one line, with control characters spelled out."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def listed(names: Iterable[str], most: int = 6) -> str:
    """The first few of some names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shortened(name, 40) for name in names[:most]) + more


def html_block(title: str, *parts: str) -> str:
    """Some HTML under a title of plain text. The classes keep a notebook from reading `$` as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>{"".join(parts)}</div>'


def html_facts(facts: dict[str, str]) -> str:
    """A table of names and plain text."""
    left = 'style="text-align: left"'
    rows = (f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts.items())
    return f"<table>{''.join(rows)}</table>"


def _facts(machine: Machine) -> dict[str, str]:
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


def machine_text(machine: Machine) -> str:
    """Its name, and a line for each main fact."""
    facts = (f"  {name + ':':<14}{text}" for name, text in _facts(machine).items())
    return "\n".join([f"Machine '{shortened(machine.name)}'", *facts])


def machine_html(machine: Machine) -> str:
    """The same as a table, under its description."""
    about = f"<p>{escape(shortened(machine.description, 300))}</p>" if machine.description else ""
    return html_block(shortened(machine.name, 200), about, html_facts(_facts(machine)))
