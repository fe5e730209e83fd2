"""A report as one HTML page that needs nothing else."""

import re
from importlib.resources import files
from typing import Any
from xml.etree import ElementTree

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from stagestack.drawing import style
from stagestack.drawing.canvas import render
from stagestack.report.blocks import Picture, Report


def as_html(report: Report) -> str:
    """The page, with its figures, style and script inside it."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: style.showable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page, css, script = (files(__package__).joinpath(f"page.{end}").read_text("utf-8") for end in ("html", "css", "js"))
    return environment.from_string(page).render(
        report=report,
        css=Markup(css),
        script=Markup(script),
        kind=lambda block: type(block).__name__,
        draw=_draw,
        state_colours=style.STATE_COLOURS,
    )


def _draw(picture: Picture, prefix: str) -> tuple[Markup, list[dict[str, Any]]]:
    """A figure as inline SVG, and its spots at their places in that drawing."""
    root = ElementTree.fromstring(render(picture.figure, "svg")[0])
    _make_inline(root, prefix)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": style.showable(picture.caption)}
    figure, groups = picture.figure, []
    width, height = 72 * figure.get_size_inches()
    for group in picture.spots:
        to_page = figure.axes[group["panel"]].transData + figure.transFigure.inverted()
        points = []
        for x, y, *rest in group["points"]:
            across, up = to_page.transform((x, y))
            points.append([round(width * across, 1), round(height * (1 - up), 1), *rest])
        groups.append(group | {"points": points})
    return Markup(ElementTree.tostring(root, encoding="unicode", method="html")), groups


def _make_inline(root: ElementTree.Element, prefix: str) -> None:
    """Drop what only a file of its own needs, keep ids apart from other figures', and trim needless digits."""
    for element in root.iter():
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        if element.tag not in ("text", "tspan"):
            element.text = None
        given, element.attrib = element.attrib, {}
        for key, value in given.items():
            key = key.rpartition("}")[2]
            if key == "id" and element.tag == "g":
                continue
            if key in ("id", "href"):
                value = f"#{prefix}{value[1:]}" if value.startswith("#") else prefix * (key == "id") + value
            elif key in ("d", "x", "y"):
                value = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", value))
            element.set(key, value.replace("url(#", f"url(#{prefix}"))
