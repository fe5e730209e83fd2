// The map. Plotly reads markup in its labels, so no name from the machine file is ever given to it.

const INK = "#1c2733", GREY = "#66707a", BLUE = "#00558f", RED = "#b2182b", PINNED = "#8a4b9e";
const LIMITS = {
  choke: ["Choke", { color: "#2166ac", width: 1.4, dash: "2px,3px" }],
  stall: ["Stall onset", { color: "#c76b00", width: 1.4, dash: "6px,4px" }],
  working: ["Working line", { color: "#00704a", width: 1.7, dash: "9px,3px,2px,3px" }],
  surge: ["Surge", { color: RED, width: 2.4 }],
};
const MARGIN = { l: 54, r: 14, t: 6, b: 44 };
const DRAG = 8; // pixels from which Plotly takes a press for a drag
const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };

const trace = (curve, look) => ({ x: curve.x, y: curve.y, mode: "lines", hoverinfo: "skip", showlegend: "name" in look, ...look });
const words = (found, textposition, textfont) => trace(
  { x: found.map(([x]) => x), y: found.map(([, y]) => y) }, { mode: "text", text: found.map(([, , text]) => text), textposition, textfont },
);
const known = (curve) => curve.x.map((x, index) => [x, curve.y[index]]).filter(([x, y]) => x != null && y != null);

export class MapChart {
  /** `onClick` gets a place on the map and the spans of its axes; `onZoom` whether part of it is out of view. */
  constructor(node, flowUnit, onClick, onZoom) {
    Object.assign(this, { node, flowUnit, onClick, onZoom, frames: [], zoom: null, refitting: false });
  }

  /** Show the whole map again. */
  unzoom() {
    this.zoom = null;
    this.onZoom(false);
  }

  /** Forget how far the axes have grown. A stale map is still drawn for a while, so they are fitted until it is gone. */
  refit() {
    this.refitting = true;
    this.unzoom();
  }

  /** `now` and `pinned` each have a spool's `point` view, and its `map` once that is solved. */
  draw(spool, now, pinned, stale) {
    if (this.refitting) Object.assign(this, { frames: [], refitting: stale });
    const { map, point } = now, [x, y] = this.zoom ?? this.frame(spool, now, pinned);
    const traces = map ? [...background(map, point.words.band), ...labels(map, x, y, this.node)].map((each) => ({ ...each, opacity: stale ? 0.35 : 1 })) : [];
    if (pinned) {
      if (pinned.map?.limits.surge && pinned.map !== map) traces.push(trace(pinned.map.limits.surge, { name: "Pinned surge", line: { color: PINNED, width: 1.2 } }));
      traces.push(
        trace(pinned.point.line, { line: { color: PINNED, width: 1.6 } }),
        trace(pinned.point.point, { name: "Pinned", mode: "markers", marker: { symbol: "circle-open", size: 14, color: PINNED, line: { width: 2 } } }),
      );
    }
    traces.push(
      trace(point.line, { line: { color: BLUE, width: 3 } }),
      trace(point.surge_point, { mode: "markers", marker: { symbol: "diamond", size: 10, color: RED, line: { color: "#fff", width: 1 } } }),
      trace(point.point, { mode: "markers", marker: { size: 14, color: point.status === "surge" ? RED : BLUE, line: { color: "#fff", width: 2 } } }),
    );
    const axis = (text, range) => ({
      title: { text, standoff: 6 }, range: [...range], gridcolor: "#eef1f4", linecolor: GREY, zeroline: false, ticks: "outside", ticklen: 4,
    });
    Plotly.react(this.node, traces, {
      xaxis: axis(`Corrected flow (${this.flowUnit})`, x),
      yaxis: axis("Pressure ratio", y),
      legend: { x: 0.01, y: 1, traceorder: "reversed", itemclick: false, itemdoubleclick: false, bgcolor: "rgba(255,255,255,0.7)", font: { size: 11 } },
      showlegend: true,
      margin: MARGIN,
      font: { family: getComputedStyle(this.node).fontFamily, size: 12, color: INK },
      hovermode: false,
    }, CONFIG);
    this.listen();
  }

  /** The axes only grow until `refit`, so that a map is seen to move when a vane does. */
  frame(spool, { map, point }, pinned) {
    const places = [point.line, point.point, pinned?.point.point, ...(map?.speed_lines ?? []), map?.measured, map?.band].filter(Boolean).flatMap(known);
    const frame = (this.frames[spool] ??= [[Infinity, -Infinity], [Infinity, -Infinity]]);
    return frame.map((ends, axis) => {
      for (const place of places) ends.splice(0, 2, Math.min(ends[0], place[axis]), Math.max(ends[1], place[axis]));
      if (!(ends[1] > ends[0])) return [0, 2];
      const span = ends[1] - ends[0];
      return [Math.max(ends[0] - (axis ? 0.02 : 0.07) * span, 0), ends[1] + (axis ? 0.07 : 0.04) * span];
    });
  }

  listen() {
    if (this.listening) return;
    this.listening = true;
    const ranges = () => [this.node.layout.xaxis.range, this.node.layout.yaxis.range];
    // Plotly's own click reports where it last saw the pointer hover, which lags, so the press itself is read.
    let press = null;
    this.node.addEventListener("pointerdown", (event) => {
      press = event.button === 0 && event.isPrimary && event.target.matches(".nsewdrag") ? event : null;
    }, true);
    addEventListener("pointermove", ({ clientX, clientY }) => {
      if (press && Math.max(Math.abs(clientX - press.clientX), Math.abs(clientY - press.clientY)) >= DRAG) press = null;
    }, true);
    addEventListener("pointercancel", () => (press = null), true);
    addEventListener("pointerup", () => {
      if (!press) return;
      const [x, y] = ranges(), area = this.node.querySelector(".nsewdrag").getBoundingClientRect();
      const across = (press.clientX - area.left) / area.width, up = (area.bottom - press.clientY) / area.height;
      const [wide, tall] = [x[1] - x[0], y[1] - y[0]];
      press = null;
      this.onClick({ flow: x[0] + across * wide, pressure_ratio: y[0] + up * tall, flow_span: wide, pressure_ratio_span: tall });
    }, true);
    this.node.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.includes("range"))) return;
      this.zoom = ranges();
      this.onZoom(true);
    });
  }
}

function background(map, bandName) {
  const joined = (curves) => ({ x: curves.flatMap((c) => [...c.x, null]), y: curves.flatMap((c) => [...c.y, null]) });
  const traces = [
    ...map.islands.map((island) => trace(island.area, { mode: "none", fill: "toself", fillcolor: "rgba(64,160,160,0.055)" })),
    trace(joined(map.islands.map((island) => island.line)), { line: { color: "#8fb0bb", width: 0.6 } }),
    trace(joined(map.speed_lines), { line: { color: "#4a5663", width: 1 } }),
  ];
  if (map.band) traces.push(trace(map.band, { name: bandName, mode: "none", fill: "toself", fillcolor: "rgba(178,24,43,0.11)" }));
  if (map.measured) traces.push(trace(map.measured, { name: "Measured", mode: "markers", marker: { symbol: "circle-open", size: 6, color: INK } }));
  for (const [key, [name, line]] of Object.entries(LIMITS)) {
    if (map.limits[key] && known(map.limits[key]).length) traces.push(trace(map.limits[key], { name, line }));
  }
  return traces;
}

/** Speeds at the heads of their lines, then efficiencies on their contours, each only where there is space for it. */
function labels(map, x, y, node) {
  const width = (x[1] - x[0]) * 38 / (node.clientWidth - MARGIN.l - MARGIN.r);
  const height = (y[1] - y[0]) * 16 / (node.clientHeight - MARGIN.t - MARGIN.b), taken = [];
  const claim = ([a, b]) => {
    const inside = a > x[0] + width / 2 && a < x[1] && b > y[0] && b < y[1];
    return inside && taken.every(([c, d]) => Math.abs(a - c) > width || Math.abs(b - d) > height) && taken.push([a, b]);
  };
  const speeds = [], efficiencies = [], roundFirst = (a, b) => (a.speed % 10) - (b.speed % 10) || b.speed - a.speed;
  for (const line of map.speed_lines.toSorted(roundFirst)) {
    const [head] = known(line);
    if (head && claim([head[0] - width / 2, head[1] + height / 2])) {
      speeds.push([...head, `${line.speed} %`]);
    }
  }
  for (const island of map.islands.toReversed()) {
    const places = known(island.line).sort((a, b) => (b[0] - a[0]) / width - (b[1] - a[1]) / height / 4);
    const place = places.slice(Math.floor(places.length / 5)).find(claim);
    if (place) efficiencies.push([...place, island.level.toFixed(2)]);
  }
  const shadow = "1px 1px 1px #fff, -1px -1px 1px #fff, 1px -1px 1px #fff, -1px 1px 1px #fff";
  return [words(speeds, "top left", { size: 11, color: INK }), words(efficiencies, "middle center", { size: 10, color: "#35566b", shadow })];
}
