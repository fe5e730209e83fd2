"""Running the command in tests."""

import io

import polars as pl
from click.testing import CliRunner

from stagestack_cli.main import main


def run(*arguments, status=0):
    """Run `stagestack`, insisting on an exit status and on no traceback."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def table(*arguments):
    """What a command prints as CSV."""
    return pl.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout), infer_schema_length=None)
