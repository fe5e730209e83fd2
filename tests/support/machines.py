"""Machines for tests."""

import math

import numpy as np

from stagestack.files.machine_file import load_machine

PERFECT = {"model": "perfect", "gamma": 1.4, "gas_constant": 287.05}


def parabola(phi=0.5, psi=0.35, efficiency=0.9, width=1.2, first=0.2, last=2.0, rows=91):
    """A characteristic on Euler's line with a parabolic loss, least at `phi`."""
    flows = np.linspace(first * phi, last * phi, rows)
    work = 1 - (1 - psi) * flows / phi
    loss = psi * (1 - efficiency) + width * (flows / phi - 1) ** 2
    return {"phi": flows.tolist(), "psi": work.tolist(), "psi_isentropic": (work - loss).tolist()}


def matched_data(
    stages=3, model="design-point", blade_speed=260.0, phi=0.55, psi=0.33, efficiency=0.89, swirl=10.0, **extra
):
    """The keys of a machine whose stages all run at `phi` and `psi` in perfect air. `model` may be a list."""
    radius, flow, temperature, pressure = 0.25, None, 288.15, 101325.0
    cp, entries = 3.5 * 287.05, []
    for number in range(stages):
        axial = phi * blade_speed
        static = temperature - (axial / math.cos(math.radians(swirl))) ** 2 / (2 * cp)
        flux = pressure * (static / temperature) ** 3.5 / (287.05 * static) * axial
        flow = flow or flux * 0.2
        half = flow / flux / (2 * math.pi)
        rise = psi * blade_speed**2 / cp
        ratio = (1 + efficiency * rise / temperature) ** 3.5
        kind = model if isinstance(model, str) else model[number % len(model)]
        entry = {"model": kind, "hub_radius": math.sqrt(radius**2 - half), "tip_radius": math.sqrt(radius**2 + half)}
        entry["inlet_swirl"] = swirl
        if kind == "table":
            entry["characteristic"] = parabola(phi, psi, efficiency, width=1.8)
        else:
            entry |= {"pressure_ratio": ratio, "efficiency": efficiency}
        entries.append(entry)
        temperature, pressure = temperature + rise, pressure * ratio
    design = {"rpm": blade_speed / radius * 30 / math.pi, "flow": flow}
    return {"name": "Matched", "design": design, "gas": PERFECT, "stage": entries, **extra}


def matched(*arguments, **keywords):
    """That machine, loaded."""
    return load_machine(matched_data(*arguments, **keywords))


def long_machine(stages, ratio=1.03, efficiency=0.89, blade_speed=150.0, phi=0.55, radius=0.25):
    """Stages of one design, in an annulus that keeps the axial velocity."""
    temperature, pressure, axial, fluxes = 288.15, 101325.0, phi * blade_speed, []
    for _ in range(stages):
        static = temperature - axial**2 / (7 * 287.05)
        fluxes.append(pressure * (static / temperature) ** 3.5 / (287.05 * static) * axial)
        temperature, pressure = temperature * (1 + (ratio ** (2 / 7) - 1) / efficiency), pressure * ratio
    flow = 0.2 * fluxes[0]
    stage = {"model": "design-point", "pressure_ratio": ratio, "efficiency": efficiency}
    halves = [flow / flux / (2 * math.pi) for flux in fluxes]
    rings = [{"hub_radius": (radius**2 - half) ** 0.5, "tip_radius": (radius**2 + half) ** 0.5} for half in halves]
    design = {"rpm": blade_speed / radius * 30 / math.pi, "flow": flow}
    return load_machine({"design": design, "stage": [stage | ring for ring in rings]})
