// What the page asks of the server, and when. One point and one map are under way at most, and whatever is wanted
// meanwhile replaces what was wanted before, so a quick drag queues nothing.

import { byId, element } from "./dom.js";
import { MapChart } from "./map.js";
import { showReadout } from "./readout.js";
import { buildSliders } from "./sliders.js";

const REST = 350; // ms for which the sliders must stand before the other speed lines are solved
const state = document.body.dataset;

async function call(name, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${name}`, options).catch(() => {
    throw new Error("The explorer has stopped. Start it again, and open the address that it prints.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

function tell(text) {
  Object.assign(byId("message"), { textContent: text, hidden: !text });
}

const machine = await (await call("machine")).json();
let settings = machine.settings; // as the user has them
let wanted = null, solving = false; // the next call for a point, and whether one is under way
let view = null, pinned = null, spool = 0;
let map = null, mapping = false, rest = null; // `map` has the `key` of its settings, and its `spools` unless it failed

const mapKey = ({ inlet_temperature, hold }) => JSON.stringify([inlet_temperature, Object.entries(hold).sort()]);
const mapIsStale = () => map?.key !== mapKey(view.settings);

function draw() {
  const mapOf = (each) => each?.spools?.[spool];
  showReadout(view, pinned?.view, spool, machine.margin_definition);
  chart.draw(spool, { point: view.spools[spool], map: mapOf(map) }, pinned && { point: pinned.view.spools[spool], map: mapOf(pinned.map) }, mapIsStale());
  state.map = mapIsStale() ? "solving" : "ready";
  byId("map-state").textContent = mapIsStale() ? "Solving the other speed lines…" : "Click to go to a point, drag to zoom";
  byId("recall").hidden = byId("unpin").hidden = !pinned;
  if (view.spools.length > 1 && !byId("spools").children.length) {
    byId("spools").append(...view.spools.map(({ name }, index) => element("button", { onclick: () => showSpool(index) }, name)));
  }
  [...byId("spools").children].forEach((button, index) => (button.ariaPressed = index === spool));
}

function showSpool(index) {
  spool = index;
  chart.unzoom();
  draw();
}

async function solve(name = "point", more = {}) {
  wanted = { name, more };
  state.point = "solving";
  clearTimeout(rest);
  if (solving) return;
  solving = true;
  while (wanted) {
    const asked = wanted;
    wanted = null;
    try {
      view = await (await call(asked.name, { settings, ...asked.more })).json();
      tell("");
      draw();
      showSliders(view, settings);
    } catch (error) {
      tell(error.message);
    }
  }
  solving = false;
  state.point = "ready";
  if (!view) return;
  settings = view.settings; // so a value that was refused is forgotten
  showSliders(view);
  rest = setTimeout(solveMaps, map ? REST : 0);
}

/** Solve the map of the case that is shown, then that of a case that was pinned before its own had come. */
async function solveMaps() {
  const needed = mapIsStale() ? view : pinned && !pinned.map ? pinned.view : null;
  if (mapping || solving || !needed) return;
  mapping = true;
  const found = { key: mapKey(needed.settings) };
  try {
    found.spools = await (await call("map", { settings: needed.settings })).json();
  } catch (error) {
    tell(error.message);
  }
  mapping = false;
  if (!map || found.key === mapKey(view.settings)) map = found;
  if (pinned && found.key === mapKey(pinned.view.settings)) pinned.map = found;
  draw();
  clearTimeout(rest);
  rest = setTimeout(solveMaps, REST);
}

function change(slider, value) {
  if ("name" in slider) {
    const others = Object.entries(settings.hold).filter(([name]) => name !== slider.name);
    go({ ...settings, hold: Object.fromEntries(value === null ? others : [...others, [slider.name, value]]) });
  } else {
    go({ ...settings, [slider.key]: value });
  }
}

function go(to) {
  settings = to;
  solve();
}

function offer(id, name, suffix) {
  const button = byId(id);
  button.onclick = async () => {
    button.disabled = true;
    try {
      const file = await (await call(name, { settings, pinned: pinned?.view.settings, format: suffix })).blob();
      const link = element("a", { href: URL.createObjectURL(file), download: `${machine.file_stem}.${suffix}` });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    } catch (error) {
      tell(error.message);
    }
    button.disabled = false;
  };
}

function pin(to) {
  pinned = to;
  draw();
}

document.title = `${machine.name} – stagestack`;
byId("name").textContent = machine.name;
byId("description").textContent = byId("description").title = machine.description ?? "";
const showSliders = buildSliders(byId("sliders"), machine.sliders, change);
const chart = new MapChart(
  byId("map"), machine.flow_unit, (place) => solve("nearest", { spool, ...place }), (zoomed) => (byId("whole-map").hidden = !zoomed),
);
addEventListener("resize", () => view && draw());
byId("message").onclick = () => tell("");
byId("whole-map").onclick = () => showSpool(spool);
byId("pin").onclick = () => view && pin({ view, map: mapIsStale() ? null : map });
byId("unpin").onclick = () => pin(null);
byId("recall").onclick = () => go(pinned.view.settings);
byId("reset").onclick = () => go(machine.settings);
offer("save", "machine-file", "toml");
offer("report-html", "report", "html");
offer("report-pdf", "report", "pdf");
solve();
