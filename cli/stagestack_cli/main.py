"""The command group, and how errors become exit statuses."""

import gc
import signal
import sys
from importlib import import_module
from typing import Any

import click

from stagestack import GoalError, InputError
from stagestack.errors import suggest
from stagestack_cli.output import OutputError, guard_streams, printed_warnings

SECTIONS = {
    "Maps and margins": ("examples", "map", "point", "explore", "table", "plot", "report"),
    "Start-up and schedules": ("startup", "sweep", "schedule"),
    "Stability in time": ("surge", "transient", "audit"),
    "Test data and uncertainty": ("compare", "calibrate", "characteristics", "study", "validate"),
    "Running machines": ("trend",),
    "Other tools' maps": ("convert", "scale", "margin"),
    "Design": ("infer", "design", "triangles", "reciprocating"),
}
"""Every command. Each is the `command` of the module of its name."""


class Commands(click.Group):
    """Loads a command only when it is wanted, and reports errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in SECTIONS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.list_commands(ctx):
            return _load(cmd_name)
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        ctx.fail(f"No such command {cmd_name!r}; {suggest(cmd_name, self.list_commands(ctx))}")

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for title, names in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), _load(name).get_short_help_str(200)) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with printed_warnings():
                return super().invoke(ctx)
        except (InputError, GoalError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except ImportError as error:
            click.echo(f"Error: a library is missing or broken: {error}", err=True)
            ctx.exit(1)
        except MemoryError:
            click.echo("Error: there is not enough memory; ask for fewer points, speeds or samples", err=True)
            ctx.exit(2)


def _load(name: str) -> click.Command:
    return import_module(f"stagestack_cli.commands.{name}").command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="stagestack")
def main() -> None:
    """Off-design performance maps and stability of multistage compressors.

    MACHINE is a machine file or the name of a bundled example. Speeds are corrected, in percent of design. Bare numbers
    are SI, with angles in degrees; any dimensional value may carry a unit, as in "73.3 lb/s".
    """
    if hasattr(sys.stdout, "reconfigure"):  # a Windows code page cannot print every name
        sys.stdout.reconfigure(errors="backslashreplace")


def run() -> None:
    """The program. Imports make many objects that never become garbage, so the collector is kept off them."""
    gc.set_threshold(100_000)
    guard_streams()
    stopped = _stop_as_on_ctrl_c()
    try:
        main(prog_name="stagestack")
    except OutputError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
    finally:
        gc.freeze()
        if stopped:
            sys.exit(128 + stopped[0])


def _stop_as_on_ctrl_c() -> list[int]:
    """Have SIGTERM and SIGHUP unwind the program, so that it clears up after itself. Lists those that come."""
    stopped: list[int] = []

    def stop(number: int, frame: object) -> None:
        stopped.append(number)
        raise KeyboardInterrupt

    for number in signal.Signals:
        if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, stop)
    return stopped
