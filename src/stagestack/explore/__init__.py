"""The explorer: one page on which a machine's operating point follows its speed, throttle, bleeds and vanes."""

import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from threading import Thread

from stagestack.errors import InputError
from stagestack.machine.spec import Machine

_EXTRA = ("flask", "plotly", "waitress")


def serve_explorer(
    source: str | Path | Machine,
    *,
    port: int = 0,
    browser: bool = True,
    units: str = "si",
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> None:
    """Serve the explorer on this computer alone, print its address, and return when interrupted.

    `source` is a machine, its file or the name of a bundled example. Port 0 takes any free port. `units` is "si" or
    "us", and the other options are those of `load_machine`. It needs the extra `explore`.
    """
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise InputError(
            f'the explorer needs {", ".join(missing)}. Install the extra: pip install "stagestack[explore]", '
            'or pip install ".[explore]" in the source folder'
        )
    from stagestack.explore.server import open_server
    from stagestack.explore.settings import open_rig

    rig = open_rig(
        source,
        units=units,
        hold=hold,
        surge_criterion=surge_criterion,
        inlet_temperature=inlet_temperature,
        inlet_pressure=inlet_pressure,
    )
    server, address = open_server(rig, port)
    try:
        with suppress(KeyboardInterrupt):
            print(f"The explorer is at {address}\nPress Ctrl+C to stop it.", flush=True)
            if browser:
                # A browser that runs in the terminal does not return until it is closed.
                Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.run()
    finally:
        server.close()
