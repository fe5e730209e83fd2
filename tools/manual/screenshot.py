"""Retake the picture of the explorer: `python tools/manual/screenshot.py`. It needs Chromium on PATH."""

import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from support.explorer import chromium_path, move, serving, settle  # noqa: E402

if __name__ == "__main__":
    with serving("ge-e3-hpc-scheduled") as address, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium_path())
        page = browser.new_page(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
        page.goto(address)
        settle(page)
        move(page, "Corrected speed", 85)
        page.click("#pin")
        move(page, "igv", round(float(page.get_by_label("igv, typed").input_value())) - 25)
        settle(page)
        page.evaluate("document.activeElement.blur()")
        page.mouse.move(0, 0)
        page.screenshot(path=ROOT / "docs" / "figures" / "explorer.png")
        browser.close()
