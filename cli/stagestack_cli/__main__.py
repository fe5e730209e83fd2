"""`python -m stagestack_cli` runs the command."""

from stagestack_cli.main import main

if __name__ == "__main__":
    main(prog_name="stagestack")
