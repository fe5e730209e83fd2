"""Rebuild the pictures and the sample report in this folder: `python reports/build.py`."""

from pathlib import Path

from stagestack import draw_figure, save_figure, write_report

HERE = Path(__file__).parent

if __name__ == "__main__":
    save_figure(draw_figure("nasa-two-stage-fan"), HERE / "map.png", dpi=110)
    save_figure(draw_figure("ge-e3-hpc-design-point", kind="startup"), HERE / "startup.png", dpi=110)
    for name in ("sample.html", "sample.pdf"):
        write_report("nasa-two-stage-fan", HERE / name)
