"""Serving the explorer on loopback, and opening it in Chromium."""

import shutil
import threading
from contextlib import contextmanager

from stagestack.explore.point_view import point_view
from stagestack.explore.server import open_server
from stagestack.explore.settings import open_rig


@contextmanager
def serving(source, **options):
    """The address of a running explorer."""
    server, address = open_server(open_rig(source, **options))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield address
    finally:
        server.trigger.pull_trigger(lambda: [channel.close() for channel in list(server._map.values())])
        thread.join()
        server.task_dispatcher.shutdown()


def explored(source, **settings):
    """What the page is sent for one case."""
    rig = open_rig(source)
    return point_view(rig, rig.case(settings))


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


def settle(page):
    """Wait until the point and the map are those of the sliders."""
    page.wait_for_selector("body[data-point=ready][data-map=ready]")


def move(page, label, value):
    """Put a slider on a value, and wait for the point."""
    page.get_by_label(label, exact=True).fill(str(value))
    page.wait_for_selector("body[data-point=ready]")
