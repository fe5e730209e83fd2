"""Figures that several threads save at once, as the explorer's do, keep their settings apart."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

from matplotlib import rc_context, rcParams

from stagestack.drawing.canvas import render
from stagestack.drawing.style import new_figure


def figure(before=lambda: None):
    """One that calls `before` when it is about to be saved."""
    page, _ = new_figure(title="Words")
    save = page.savefig
    page.savefig = lambda *arguments, **keywords: (before(), save(*arguments, **keywords))
    return page


def test_a_figure_that_is_finished_does_not_take_its_settings_from_one_that_was_begun_meanwhile():
    alone, usual = render(figure(), "svg")[0], rcParams["svg.fonttype"]
    first_begun, second_begun = Event(), Event()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(render, figure(lambda: (first_begun.set(), second_begun.wait(0.5))), "svg")
        first_begun.wait()
        second = pool.submit(render, figure(lambda: (second_begun.set(), first.result())), "svg")
    assert first.result()[0] == second.result()[0] == alone
    assert b">Words</text>" in alone
    assert rcParams["svg.fonttype"] == usual


def test_a_setting_that_is_changed_while_a_figure_is_saved_stays_changed():
    with rc_context():
        render(figure(lambda: rcParams.update({"lines.linewidth": 7})), "svg")
        assert rcParams["lines.linewidth"] == 7
