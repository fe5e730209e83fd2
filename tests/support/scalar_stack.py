"""An independent stack for table stages in a perfect gas: plain Python, one point at a time, by bisection."""

import math
from bisect import bisect


def bisection(function, low, high, steps=40):
    """Where a rising function crosses zero."""
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return (low + high) / 2


def interpolate(x, xs, ys):
    right = min(max(bisect(xs, x), 1), len(xs) - 1)
    share = (x - xs[right - 1]) / (xs[right] - xs[right - 1])
    return ys[right - 1] + share * (ys[right] - ys[right - 1])


def stack(data, speed, flow):
    """(pressure ratio, temperature ratio) at an inlet flow, or None beyond choke."""
    gamma, gas_constant = data["gas"]["gamma"], data["gas"]["gas_constant"]
    cp, temperature, pressure = gamma * gas_constant / (gamma - 1), 288.15, 101325.0
    for stage in data["stage"]:
        hub, tip, table = stage["hub_radius"], stage["tip_radius"], stage["characteristic"]
        cosine = math.cos(math.radians(stage["inlet_swirl"]))
        wanted = flow * gas_constant * temperature / (pressure * math.pi * (tip**2 - hub**2) * cosine)

        def surplus(velocity, wanted=wanted, enthalpy=cp * temperature):
            return velocity * (1 - velocity**2 / (2 * enthalpy)) ** (1 / (gamma - 1)) - wanted

        sonic = math.sqrt(2 * gamma * gas_constant * temperature / (gamma + 1))
        if surplus(sonic) < 0:
            return None
        blade = data["design"]["rpm"] * speed / 100 * math.pi / 30 * math.sqrt((hub**2 + tip**2) / 2)
        phi = bisection(surplus, 0, sonic) * cosine / blade
        head, work = (interpolate(phi, table["phi"], table[name]) * blade**2 / cp for name in ("psi_isentropic", "psi"))
        pressure *= max(1 + head / temperature, 0.01) ** (gamma / (gamma - 1))
        temperature += work
    return pressure / 101325, temperature / 288.15


def flow_at_exit_flow(data, speed, exit_flow):
    """The inlet flow of the point that has an exit flow, short of choke."""

    def surplus(flow):
        ratios = stack(data, speed, flow)
        return 1 if ratios is None else flow * math.sqrt(ratios[1]) / ratios[0] - exit_flow

    design = data["design"]["flow"] * speed / 100
    return bisection(surplus, 0.7 * design, 1.5 * design, 30)
