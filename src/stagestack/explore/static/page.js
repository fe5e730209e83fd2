// The page's state, and what each control does to it. One point and one map are under way at most.

import { readAddress, writeAddress } from "./address.js";
import { ask, tell } from "./calls.js";
import { byId, element } from "./dom.js";
import { download, withProgress } from "./downloads.js";
import { MapChart } from "./map.js";
import { showReadout } from "./readout.js";
import { buildSliders } from "./sliders.js";
import { Turns } from "./turns.js";

const REST = 350; // ms for which the sliders must stand before the other speed lines are solved
const state = document.body.dataset;

const machine = await ask("machine");
let view = null, pinned = null, spool = 0;
let map = null, mapping = false, rest = null; // `map` has the `key` of its settings, and its `spools` unless it failed
let change = null; // from the pinned case, with the `key` of the two cases that it is for
let keepAddress = false; // one that could not all be used is left to be mended, until the user moves on

const settings = () => view?.settings ?? machine.settings;
const mapKey = ({ inlet_temperature, hold }) => JSON.stringify([inlet_temperature, Object.entries(hold).sort()]);
const mapIsStale = () => map?.key !== mapKey(view.settings);
const changeKey = () => pinned && JSON.stringify([pinned.view.settings, view.settings]);
const updateSliders = () => showSliders(view, (slider) => turns.has(slider));
const remember = () => keepAddress || writeAddress(view.settings, pinned?.view.settings, machine.settings);

const turns = new Turns(
  () => {
    state.point = "solving";
    clearTimeout(rest);
  },
  () => {
    state.point = "ready";
    if (!view) return;
    updateSliders(); // so a value that was refused is forgotten
    remember();
    rest = setTimeout(solveMaps, map ? REST : 0);
  },
);

function draw() {
  const mapOf = (each) => each?.spools?.[spool];
  showReadout(view, pinned?.view, spool, change?.key === changeKey() ? change : null);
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

function show(found) {
  view = found;
  keepAddress = false;
  turns.forgetRefusal();
  tell("");
  draw();
  updateSliders();
}

const solve = (to) => ask("point", { settings: to });

/** It takes both cases' speed lines again, so it waits, as maps do, for the sliders to rest. */
async function solveChange() {
  const key = changeKey();
  if (!key || change?.key === key) return;
  const found = (change = { key });
  try {
    Object.assign(found, await ask("change", { settings: view.settings, pinned: pinned.view.settings }));
  } catch (error) {
    tell(error.message);
  }
  draw();
}

/** Solve the map of the case that is shown, then that of a case that was pinned before its own had come. */
async function solveMaps() {
  if (turns.busy) return;
  remember();
  solveChange();
  const needed = mapIsStale() ? view : pinned && !pinned.map ? pinned.view : null;
  if (mapping || !needed) return;
  mapping = true;
  const found = { key: mapKey(needed.settings) };
  try {
    found.spools = await ask("map", { settings: needed.settings });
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

function changed(from, slider, value) {
  if (!("name" in slider)) return { ...from, [slider.key]: value };
  const others = Object.entries(from.hold).filter(([name]) => name !== slider.name);
  return { ...from, hold: Object.fromEntries(value === null ? others : [...others, [slider.name, value]]) };
}

function pin(to) {
  pinned = to && { view: to, map: map?.key === mapKey(to.settings) ? map : null };
  keepAddress = false;
  if (view) draw();
}

/** Go to the cases in the address, with as much of each as this machine can take. */
async function restore(stored) {
  const problems = [];
  async function solveStored(given, whose) {
    try {
      const { settings: usable, refused } = await ask("salvage", { settings: given });
      problems.push(...refused.map((why) => whose + why));
      return await solve(usable);
    } catch (error) {
      problems.push(whose + error.message);
      return null;
    }
  }
  keepAddress = true;
  const found = (stored.settings && (await solveStored(stored.settings, ""))) ?? (await solve(machine.settings));
  pin(stored.pinned && (await solveStored(stored.pinned, "in the pinned case, ")));
  show(found);
  keepAddress = problems.length > 0;
  if (keepAddress) tell(`Part of this address was not used: ${problems.join("; ")}`);
}

function openAddress() {
  const stored = readAddress();
  turns.add(() => restore(stored));
}

async function reset() {
  const found = await solve(machine.settings);
  chart.refit();
  show(found);
}

/** A value that is still being typed is entered by the click itself, so the two are never handled apart. */
function onPress(id, act) {
  const button = byId(id);
  button.onmousedown = (event) => event.preventDefault();
  button.onclick = () => {
    button.focus();
    act();
  };
}

function report(format) {
  const body = { settings: settings(), pinned: pinned?.view.settings, format };
  const words = `Making the report${pinned ? " of both cases" : ""}…`;
  withProgress(words, [byId("report-html"), byId("report-pdf")], () => download("report", body, `${machine.file_stem}.${format}`));
}

document.title = `${machine.name} – stagestack`;
byId("name").textContent = machine.name;
byId("description").textContent = byId("description").title = machine.description ?? "";
const showSliders = buildSliders(
  byId("sliders"), machine.sliders, (slider, value) => turns.add(async () => show(await solve(changed(settings(), slider, value))), slider),
);
const chart = new MapChart(
  byId("map"),
  machine.flow_unit,
  (place) => {
    document.activeElement.blur(); // Plotly keeps the focus in a box, whose typed value would come after the click
    const where = { spool, ...place };
    turns.add(async () => show(await ask("nearest", { settings: settings(), ...where })), "nearest");
  },
  (zoomed) => (byId("whole-map").hidden = !zoomed),
);
addEventListener("resize", () => view && draw());
addEventListener("hashchange", openAddress);
byId("message").onclick = () => tell("");
byId("whole-map").onclick = () => showSpool(spool);
onPress("pin", () => turns.withCase(() => pin(view), "Nothing was pinned"));
onPress("unpin", () => turns.add(() => pin(null)));
onPress("recall", () => turns.add(async () => pinned && show(await solve(pinned.view.settings))));
onPress("reset", () => turns.add(reset, "reset"));
onPress("save", () => turns.withCase(() => download("machine-file", { settings: settings() }, `${machine.file_stem}.toml`), "Nothing was saved"));
for (const format of ["html", "pdf"]) onPress(`report-${format}`, () => turns.withCase(() => report(format), "No report was made"));
openAddress();
