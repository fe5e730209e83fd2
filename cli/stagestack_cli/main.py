"""The command group, and how errors become exit statuses."""

import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from stagestack.errors import GoalError, InputError
from stagestack_cli import commands


class Commands(click.Group):
    """Finds each command in the module of its name, and reports errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, GoalError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="stagestack")
def main() -> None:
    """Off-design performance maps and stability of multistage compressors.

    MACHINE is a machine file or the name of a bundled example. Speeds are corrected, in percent of design. Bare numbers
    are SI, with angles in degrees; any dimensional value may carry a unit, as in "73.3 lb/s".
    """
    if hasattr(sys.stdout, "reconfigure"):  # a Windows code page cannot print every name
        sys.stdout.reconfigure(errors="backslashreplace")
