from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from stagestack.drawing import style
from stagestack.drawing.islands import contour_levels, draw_islands, efficiency_grid
from stagestack.drawing.labels import place_label
from stagestack.errors import InputError
from support.figures import shown_labels

UNASSIGNED = "\u0378"


def test_users_text_is_drawn_as_typed(tmp_path):
    name = r"_$\frac{a$ <b> & 50%"
    figure, (axes,) = style.new_figure(title=name)
    axes.plot([0, 1], label=style.literal(name))
    style.legend(figure)
    style.save_figure(figure, tmp_path / "a.svg")
    texts = [(text.text or "").strip() for text in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert texts.count(name) == 2


def test_a_long_name_keeps_both_ends():
    short = style.literal("start " + "x" * 200 + " end", 30)
    assert len(short) <= 30 and short.startswith("start") and short.endswith("end")


def test_a_character_that_no_font_has_is_spelled_out_and_reported(tmp_path):
    figure, _ = style.new_figure(title=f"Компрессор {UNASSIGNED}")
    (note,) = style.save_figure(figure, tmp_path / "a.pdf")
    assert "U+0378" in note
    assert "[U+0378]" in PdfReader(tmp_path / "a.pdf").pages[0].extract_text()
    assert figure.get_suptitle() == f"Компрессор {UNASSIGNED}"


def test_the_extension_chooses_the_format(tmp_path):
    figure, _ = style.new_figure(size=(2, 2))
    for name, start in (("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        style.save_figure(figure, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        style.save_figure(figure, tmp_path / "a.jpg")
    assert len(list(tmp_path.iterdir())) == 3


def test_limit_lines_differ_without_colour():
    assert len({style.LINES[name]["linestyle"] for name in ("surge", "stall", "choke", "working")}) == 4


def test_crowded_labels_move_aside_and_then_give_way():
    figure, (axes,) = style.new_figure(size=(3, 3))
    for name in "abcd":
        place_label(axes, name, (0.5, 0.5), ["n", "s"])
    assert shown_labels(figure) == ["a", "b"]


def test_a_label_avoids_a_line():
    figure, (axes,) = style.new_figure(size=(3, 3))
    axes.plot([0.5, 0.5], [0.5, 1])
    axes.set(xlim=(0, 1), ylim=(0, 1))
    place_label(axes, "a", (0.5, 0.5), ["n", "s"])
    shown_labels(figure)
    assert axes.texts[0].xyann[1] < 0


def test_islands_follow_a_known_efficiency_surface():
    def efficiency(flow, ratio):
        return 0.895 - 0.002 * (flow - 20) ** 2 - 0.3 * (ratio - 0.1 * flow) ** 2

    speeds, along = np.arange(60.0, 131, 10), np.linspace(-1, 1, 25)
    places = [(0.2 * speed + 2 * along, 0.02 * speed + 0.1 - 0.25 * along) for speed in speeds]
    grid = efficiency_grid(speeds, [np.array([*place, efficiency(*place)]) for place in places])
    _, (axes,) = style.new_figure()
    draw_islands(axes, grid, None)
    contours = axes.collections[-1]
    for level, path in list(zip(contours.levels, contours.get_paths(), strict=True))[-3:]:
        assert efficiency(*path.vertices.T) == pytest.approx(level, abs=0.003)
    assert contours.levels[-1] == 0.89


def test_no_island_is_guessed_between_distant_speeds():
    line = np.array([[10.0, 11, 12], [2, 1.8, 1.4], [0.8, 0.9, 0.7]])
    grid = efficiency_grid([20, 90, 100], [line * [[scale], [scale], [1]] for scale in (1, 3, 4)])
    assert np.isnan(grid[2][(grid[0] > 12) & (grid[0] < 25)]).all()
    assert np.isfinite(grid[2][grid[0] > 37]).all()


def test_contours_are_round_numbers_under_the_peak():
    assert contour_levels(0.884).tolist() == [0.6, 0.75, 0.8, 0.84, 0.86, 0.88]
    assert contour_levels(0.05).min() > 0
