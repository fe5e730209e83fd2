"""How soon the explorer answers a slider, against release 0.1.0's 16 by 40 map of the E3 from blades.

python tools/benchmarks/explorer_cost.py

The release is taken from the git history. Times are CPU seconds, but for those called elapsed, which run from the
slider's event to the frame that shows the new point and need an idle computer. The page needs Chromium on PATH.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from stagestack.explore.server import create_app  # noqa: E402
from stagestack.explore.settings import open_rig  # noqa: E402
from support.explorer import chromium_path, serving, settle  # noqa: E402

MACHINE, RELEASE = "ge-e3-hpc-scheduled", "2432e66"
RELEASED_MAP = """
import time, numpy as np, stagestack
machine, times = stagestack.load_machine("ge-e3-hpc"), []
for _ in range(3):
    start = np.array([time.process_time(), time.perf_counter()])
    stagestack.solve_map(machine, speeds=np.linspace(30, 105, 16), points=40)
    times.append([time.process_time(), time.perf_counter()] - start)
print(*np.min(times, axis=0))
"""
MOVES = {
    "speed": [{"speed": speed} for speed in range(50, 106, 5)],
    "throttle": [{"speed": 90, "throttle": throttle} for throttle in range(85, 145, 5)],
    "inlet temperature": [{"speed": 90, "inlet_temperature": kelvin} for kelvin in range(255, 315, 5)],
    "vane": [{"speed": 90, "hold": {"igv": angle}} for angle in range(0, 48, 4)],
    "bleed": [{"speed": 90, "hold": {"stage7": percent / 100}} for percent in range(3, 15)],
}
DRAG = """async (slider, [values, pause]) => {
    let start;
    for (const value of values) {
        await new Promise((wake) => setTimeout(wake, pause));
        slider.value = value;
        start = performance.now();
        slider.dispatchEvent(new Event("input"));
    }
    await new Promise((done) => new MutationObserver(() => document.body.dataset.point === "ready" && done())
        .observe(document.body, { attributes: true }));
    await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
}"""


def released_map_seconds():
    """CPU and elapsed."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE, "src", "data"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        own = os.environ | {"PYTHONPATH": f"{folder}/src", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run([sys.executable, "-c", RELEASED_MAP], env=own, capture_output=True, check=True)
    return map(float, done.stdout.split())


def show(what, times, released):
    middle, most = np.median(times), max(times)
    print(f"{what}: median {middle:.3f} s, {middle / released:.3f} of the map; slowest {most / released:.3f}")


def on_the_server(released):
    client = create_app(open_rig(MACHINE), 80).test_client()

    def seconds(settings):
        start = time.process_time()
        assert client.post("/api/point", json={"settings": settings}).json["spools"][0]["margin"] is not None
        return time.process_time() - start

    seconds({})
    for slider, moves in MOVES.items():
        show(f"server, {slider}", [seconds(settings) for settings in moves], released)


def in_the_browser(released, released_elapsed):
    with serving(MACHINE) as address, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium_path())
        page, asked = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.goto(address)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def work():
            """CPU seconds of this process, which holds the server, and of the page's thread."""
            metrics = {metric["name"]: metric["value"] for metric in tools.send("Performance.getMetrics")["metrics"]}
            return time.process_time() + metrics["TaskDuration"]

        for label, values in (("Corrected speed", range(50, 96, 5)), ("igv", range(10, 41, 5))):
            slider, elapsed, worked = page.get_by_label(label, exact=True), [], []
            for value in values:
                settle(page)
                start = work()
                elapsed.append(slider.evaluate(DRAG, [[value], 100]))
                worked.append(work() - start)
            show(f"server and page, {label}", worked, released)
            show("  elapsed", elapsed, released_elapsed)
        settle(page)
        page.on("request", lambda request: asked.append(request.url))
        last = slider.evaluate(DRAG, [np.linspace(39.5, 10, 60).tolist(), 16])
        assert page.inner_text("#command").endswith("igv=10")
        print(f"a drag through 60 positions: {len(asked)} solved, and the last shown {last:.3f} s after it was reached")
        browser.close()


if __name__ == "__main__":
    released, released_elapsed = released_map_seconds()
    print(f"release 0.1.0, 16 x 40 map from blades: {released:.2f} s ({released_elapsed:.2f} s elapsed)")
    on_the_server(released)
    in_the_browser(released, released_elapsed)
