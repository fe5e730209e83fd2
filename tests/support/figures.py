"""Looking into figures."""

from functools import cache
from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg

from stagestack.files.machine_file import load_machine
from stagestack.maps.solve import solve_map
from support.machines import matched_data


def controlled_data(**extra):
    """Four stages with a scheduled bleed, and two ganged vane rows."""
    bleed = [{"name": "dump", "after_stage": 2, "fraction": {"speed": [60, 80], "value": [0.1, 0.0]}}]
    vane = [
        {"name": "igv", "before_stage": 1, "angle": {"speed": [60, 100], "value": [20, 0]}},
        {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.5},
    ]
    return matched_data(4, ["table", "design-point"], bleed=bleed, vane=vane) | extra


def two_spool_data():
    data = matched_data(4, ["table", "design-point", "table", "table"])
    later = {"first_stage": 3, "rpm": data["design"]["rpm"], "speed": {"speed": [10, 100], "value": [25, 100]}}
    return data | {"spool": [{"name": "LP", "first_stage": 1}, {"name": "HP", **later}]}


@cache
def solved(name):
    """The map of an example, or of one of a few made-up machines."""
    made_up = {
        "controlled": controlled_data,
        "two spools": two_spool_data,
        "long": lambda: matched_data(10, "table", surge_criterion="first-stall"),
    }
    return solve_map(load_machine(made_up[name]() if name in made_up else name), speeds=[60, 80, 100], points=15)


def lines_named(figure, name):
    return [line for axes in figure.axes for line in axes.lines if line.get_label() == name]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def shown_labels(figure):
    """The labels inside the axes once the figure is drawn, having checked that none lies on another."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    texts = [text for axes in figure.axes for text in axes.texts if text.get_visible() and text.get_text()]
    boxes = [(text.get_text(), text.get_window_extent(canvas.get_renderer())) for text in texts]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    return [name for name, _ in boxes]
