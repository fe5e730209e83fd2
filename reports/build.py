"""Rebuild the sample report in this folder, and the manual's pictures: `python reports/build.py`."""

import shutil
import subprocess
from pathlib import Path

from stagestack import draw_figure, save_figure, write_report

HERE = Path(__file__).parent
FIGURES = HERE.parent / "docs" / "figures"
FAN = "nasa-two-stage-fan"

if __name__ == "__main__":
    save_figure(draw_figure(FAN), HERE / "map.png", dpi=110)
    for kind in ("map", "stages", "margins"):
        save_figure(draw_figure(FAN, kind=kind), FIGURES / f"fan-{kind}.png", dpi=85)
    save_figure(draw_figure("ge-e3-hpc-design-point", kind="startup"), FIGURES / "startup.png", dpi=85)
    for name in ("sample.html", "sample.pdf"):
        write_report(FAN, HERE / name, revision="A")
    if shutil.which("pdftoppm"):
        first_page = ["pdftoppm", "-png", "-r", "80", "-singlefile", HERE / "sample.pdf", FIGURES / "report-page"]
        subprocess.run(first_page, check=True)
    else:
        print("docs/figures/report-page.png was not rebuilt: that needs pdftoppm, from Poppler")
