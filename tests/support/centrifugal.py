"""Centrifugal stages for tests, sized by rule of thumb."""

import math

import numpy as np

from support.machines import PERFECT, matched_data

CP = 3.5 * 287.05


def _density(temperature, pressure, speed):
    static = temperature - speed**2 / (2 * CP)
    return pressure * (static / temperature) ** 3.5 / (287.05 * static)


def radial_stage(omega, eye, axial, state=(288.15, 101325.0), *, spread=1.8, backsweep=35.0, angle=68.0, vaned=True):
    """The stage behind an `eye` of (hub, tip) radii, and the flow that gives it an axial velocity there.

    `state` is the total temperature and pressure, and `angle` that of the flow leaving the impeller.
    """
    (hub, tip), (temperature, pressure) = eye, state
    flow = _density(temperature, pressure, axial) * axial * math.pi * (tip**2 - hub**2)
    radius, tangent = spread * tip, math.tan(math.radians(angle))
    radial = 0.9 * omega * radius / (tangent + math.tan(math.radians(backsweep)))
    hot = temperature + omega * radius * radial * tangent / CP
    density = _density(hot, pressure * (hot / temperature) ** 3.2, radial * math.hypot(1, tangent))
    impeller = {
        "blades": 12,
        "splitters": 12,
        "inlet_radius": [hub, tip],
        "inlet_angle": [math.degrees(math.atan(omega * r / axial)) - 6 for r in eye],
        "exit_radius": radius,
        "exit_width": flow / (density * radial * 2 * math.pi * radius * 0.9),
        "backsweep": backsweep,
    }
    vanes = {"vanes": 19, "inlet_radius": 1.1 * radius, "inlet_angle": angle + 4, "exit_angle": 50} if vaned else {}
    return {"model": "centrifugal", "impeller": impeller, "diffuser": {"exit_radius": 1.6 * radius, **vanes}}, flow


def radial_data(eye_speed=250.0, tip=0.1, hub_tip=0.4, **shape):
    """The keys of a lone centrifugal stage in perfect air."""
    omega = eye_speed / tip
    stage, flow = radial_stage(omega, (hub_tip * tip, tip), min(0.5 * eye_speed, 140), **shape)
    return {"name": "Radial", "design": {"rpm": omega * 30 / math.pi, "flow": flow}, "gas": PERFECT, "stage": [stage]}


def random_radial_data(seed):
    """A lone stage on even seeds, and on odd ones a stage behind one to seven axial stages."""
    rng = np.random.default_rng(seed)
    shape = {"backsweep": max(rng.uniform(-10, 55), 0), "angle": rng.uniform(60, 72), "vaned": seed % 4 < 2}
    if seed % 2:
        count, speed = int(rng.integers(1, 8)), rng.uniform(180, 290)
        data = matched_data(count + 1, [["design-point"], ["table", "design-point"]][seed % 3 == 0], blade_speed=speed)
        last, temperature = data["stage"].pop(), 288.15 + count * 0.33 * speed**2 / CP
        pressure = 101325 * math.prod((1 + 0.89 / (288.15 * CP / (0.33 * speed**2) + n)) ** 3.5 for n in range(count))
        eye, state = (last["hub_radius"], last["tip_radius"]), (temperature, pressure)
        data["stage"].append(radial_stage(speed / 0.25, eye, 0.55 * speed, state, spread=1.5, **shape)[0])
    else:
        size = rng.uniform(120, 330), 10 ** rng.uniform(-1.6, -0.5), rng.uniform(0.3, 0.6)
        data = radial_data(*size, spread=rng.uniform(1.5, 2.0), **shape)
        data["design"]["flow"] *= 0.95  # the rule of thumb can size a diffuser that just chokes
    if seed % 3 == 1:
        del data["gas"]
    data["surge_criterion"] = "first-stall" if seed % 5 == 4 else "peak-pressure"
    return rng, data
