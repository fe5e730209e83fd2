"""Rebuild the pictures and the sample report in this folder: `python reports/build.py`."""

from pathlib import Path

from stagestack.present.plots import draw_figure
from stagestack.present.style import save_figure

HERE = Path(__file__).parent

if __name__ == "__main__":
    save_figure(draw_figure("nasa-two-stage-fan"), HERE / "map.png", dpi=110)
    save_figure(draw_figure("ge-e3-hpc", kind="startup"), HERE / "startup.png", dpi=110)
