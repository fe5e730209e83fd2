"""What dirt on the blades does to a stage. It is a convention, checked against no measurement."""

LOSS_PER_FLOW = 3.0


def fouling_factors(share: float) -> dict[str, float]:
    """The corrections of a stage that has lost a share of its flow capacity, and stalls at the same flow as before."""
    return {"flow": 1 - share, "stall": 1 / (1 - share), "loss": 1 + LOSS_PER_FLOW * share}
