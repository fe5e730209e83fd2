"""Blade stages for tests, drawn from their velocity triangles."""

import math

import numpy as np

from support.machines import PERFECT


def row(inlet, outlet, angles, *, solidity=1.2, aspect_ratio=1.5, profile="naca65", **extra):
    """A row between two (hub, tip) annuli that turns the flow between two angles, by rule of thumb."""
    chord = (inlet[1] - inlet[0]) / aspect_ratio
    return {
        "blades": max(3, round(solidity * math.pi * sum(inlet) / chord)),
        "profile": profile,
        "inlet_radius": list(inlet),
        "exit_radius": list(outlet),
        "inlet_angle": angles[0] - 2,
        "exit_angle": angles[1] - 0.3 * (angles[0] - angles[1]) - 2,
        "chord": chord,
        "thickness": 0.06 * chord,
        **extra,
    }


def bladed_data(stages=1, blade_speed=250.0, phi=0.55, psi=0.33, swirl=10.0, radius=0.25, rows=None, **extra):
    """The keys of a machine of repeating stages at a constant mean radius. `rows` holds keywords for `row`."""
    cp, axial, rise = 3.5 * 287.05, phi * blade_speed, psi * blade_speed**2 / (3.5 * 287.05)

    def flux(station):
        temperature = 288.15 + rise * station / 2
        static = temperature - (axial / math.cos(math.radians(swirl))) ** 2 / (2 * cp)
        return 101325 * (temperature / 288.15) ** 3.1 * (static / temperature) ** 3.5 / (287.05 * static) * axial

    flow = flux(0) * 2.8 * radius**2
    halves = [flow / flux(station) / (2 * math.pi) for station in range(2 * stages + 1)]
    annuli = [(math.sqrt(radius**2 - half), math.sqrt(radius**2 + half)) for half in halves]
    tangent = math.tan(math.radians(swirl))
    tangents = (1 / phi - tangent, (1 - psi) / phi - tangent, tangent + psi / phi, tangent)
    angles = np.degrees(np.arctan(tangents)).tolist()
    entries = [
        {
            "model": "blades",
            "rotor": row(*annuli[2 * number : 2 * number + 2], angles[:2], **(rows or {})),
            "stator": row(*annuli[2 * number + 1 : 2 * number + 3], angles[2:], **(rows or {})),
        }
        for number in range(stages)
    ]
    if "igv" not in extra:
        entries[0]["inlet_swirl"] = swirl
    design = {"rpm": blade_speed / radius * 30 / math.pi, "flow": flow}
    return {"name": "Bladed", "design": design, "gas": PERFECT, "stage": entries, **extra}


def guide_vanes(hub, tip, exit_angle=12.0):
    """Guide vanes from axial inflow to a metal angle."""
    return row((hub, tip), (hub, tip), (0, 0), solidity=1.0) | {"inlet_angle": 0.0, "exit_angle": exit_angle}


def random_data(seed, most_stages=22):
    """A machine of random size, loading and blading; some have guide vanes, reset vanes, or a bleed."""
    random = np.random.default_rng(seed)
    stages = int(random.integers(1, most_stages + 1))
    rows = {
        "solidity": random.uniform(0.8, 2.0),
        "aspect_ratio": random.uniform(0.8, 3.5),
        "profile": str(random.choice(["naca65", "c4", "dca", "mca", "cda"])),
    }
    if random.random() < 0.3:
        rows["throat_area_margin"] = random.uniform(0.0, 0.15)
    blade_speed = random.uniform(120, 400 if stages < 8 else 280)
    phi, swirl = random.uniform(0.35, min(0.8, 190 / blade_speed)), random.uniform(0, 25)
    data = bladed_data(stages, blade_speed, phi, random.uniform(0.2, 0.45), swirl, random.uniform(0.08, 0.6), rows)
    if random.random() < 0.5:
        del data["stage"][0]["inlet_swirl"]
        data["igv"] = guide_vanes(*data["stage"][0]["rotor"]["inlet_radius"], 1.2 * swirl)
    data["vane"] = [
        {
            "name": f"vane{number}",
            "before_stage": number,
            "angle": {"speed": [50, 100], "value": [random.uniform(-10, 60), 0]},
        }
        for number in range(1, int(random.integers(0, min(stages, 4) + 1)) + 1)
    ]
    if random.random() < 0.4:
        data["bleed"] = [{"name": "port", "after_stage": (stages + 1) // 2, "fraction": random.uniform(0, 0.2)}]
    return data
