// The margin, the stages and the overall figures, each beside the pinned case's.

import { byId, element, fixed } from "./dom.js";

const GAUGE = [-15, 55], GAUGE_TICKS = [0, 10, 20, 30, 40, 50];
const PLACES = [-0.25, 1];

const share = (value, [low, high]) => Math.min(Math.max((value - low) / (high - low), 0), 1) * 100;

/** A track with surge or stall at its zero. It is kept from case to case, so that its marks glide. */
function buildTrack(scale, ticks = []) {
  const [band, ghost, dot] = ["band", "ghost", "dot"].map((className) => element("i", { className }));
  const node = element("div", { className: "track" }, band, ghost, dot);
  const put = (mark, value) => {
    mark.hidden = value == null;
    if (value != null) mark.style.left = `${share(value, scale)}%`;
    return mark;
  };
  node.style.setProperty("--zero", `${share(0, scale)}%`);
  node.append(...ticks.map((tick) => put(element("i", { className: "tick" }, String(tick)), tick)));
  node.show = (value, pinned, interval) => {
    put(dot, value);
    put(ghost, pinned);
    put(band, interval?.[0]);
    if (interval) band.style.width = `${share(interval[1], scale) - share(interval[0], scale)}%`;
  };
  return node;
}

export function showReadout(view, pinned, spool, change) {
  view.spools.forEach((each, index) => showMargin(index, each, pinned?.spools[index], change?.spools?.[index]));
  view.stages.forEach((stage, index) => showStage(index, stage, pinned?.stages[index], view.stages[index - 1]));
  showFigures(view.spools[spool], pinned?.spools[spool]);
  byId("warnings").replaceChildren(...view.warnings.map((text) => element("p", {}, `Warning: ${text}`)));
  byId("remarks").replaceChildren(...[...view.findings, ...view.notes, ...(change?.basis ?? [])].map((text) => element("p", {}, text)));
  byId("pinned").hidden = !pinned;
  if (pinned) byId("pinned").replaceChildren(element("strong", {}, `Pinned: ${pinned.title}`), `, ${pinned.other_settings}`);
  byId("command").textContent = view.command;
}

function showMargin(index, spool, pinned, change) {
  const card = byId("margins").children[index] ?? byId("margins").appendChild(element(
    "div", { title: spool.words.definition }, element("h2", {}, spool.words.heading),
    element("div", { className: "headline" }), buildTrack(GAUGE, GAUGE_TICKS), element("p", { className: "note" }),
    element("p", { className: "shift was" }),
  ));
  const [, headline, track, note, changed] = card.children, { margin, interval, words } = spool;
  card.className = `panel margin ${spool.tone}`;
  headline.replaceChildren(
    element("strong", {}, words.margin),
    element("span", { className: "was" }, pinned?.margin == null ? "" : `pinned ${pinned.words.margin}`),
    element("span", { className: "status" }, spool.standing),
  );
  track.show(margin, pinned?.margin, interval);
  note.textContent = words.note;
  changed.hidden = !pinned;
  changed.textContent = change?.words.replaceAll("-", "−") ?? "\u00a0"; // it keeps its line while it is being solved
}

function showStage(index, stage, pinned, ahead) {
  const body = byId("stages").tBodies[0];
  const row = body.rows[index] ?? body.appendChild(element(
    "tr", {}, element("td"), element("td", {}, buildTrack(PLACES)), ...Array.from({ length: 5 }, () => element("td")),
  ));
  const [number, place, ...cells] = row.cells, percent = (value) => fixed(value == null ? null : 100 * value, 1);
  row.className = `${stage.states.join(" ")}${ahead && ahead.spool !== stage.spool ? " first-of-spool" : ""}`;
  row.title = stage.spool ? `Spool ${stage.spool}` : "";
  number.replaceChildren(
    `${stage.stage}${stage.extrapolated ? "*" : ""} `, element("small", {}, stage.states.join(", ")),
  );
  place.firstChild.show(stage.place, pinned?.place);
  const texts = [percent(stage.stall_room), percent(stage.choke_room), fixed(stage.incidence, 1), fixed(stage.pressure_ratio, 3), fixed(stage.efficiency, 3)];
  cells.forEach((cell, column) => (cell.textContent = texts[column]));
}

function showFigures(spool, pinned) {
  const table = byId("figures"), cell = (className, text) => element("td", { className }, text);
  const title = spool.name ? `Spool ${spool.name}, at ${fixed(spool.speed, 1)} % speed` : "Overall";
  table.tHead.replaceChildren(element(
    "tr", {}, element("th", { colSpan: 3 }, title), ...(pinned ? ["Pinned", "Change"] : []).map((text) => element("th", {}, text)),
  ));
  table.tBodies[0].replaceChildren(...spool.figures.map(({ column, label, value, places, sign }, index) => {
    const row = element("tr", { id: `figure-${column}` }, cell("", label), cell("value", fixed(value, places)), cell("sign", sign));
    const was = pinned?.figures[index].value;
    if (pinned) row.append(cell("was", fixed(was, places)), cell("change", fixed(value == null || was == null ? null : value - was, places, true)));
    return row;
  }));
}
