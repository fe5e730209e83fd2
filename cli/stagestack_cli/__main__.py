"""`python -m stagestack_cli` runs the command."""

from stagestack_cli.main import run

if __name__ == "__main__":
    run()
