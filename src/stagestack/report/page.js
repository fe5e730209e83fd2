// Shows the operating point nearest the pointer. Names go in as text, never as markup.
(() => {
  const figure = document.getElementById("map");
  const svg = figure.querySelector("svg");
  const tooltip = document.getElementById("tooltip");
  const STATES = { n: "normal", s: "stalled", c: "choked", t: "turbining" };
  const REACH = 14;

  const circle = (className, r) => {
    const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, "circle"));
    shape.setAttribute("class", className);
    shape.setAttribute("r", r);
    return shape;
  };
  const move = (shape, { x, y }) => {
    shape.setAttribute("cx", x);
    shape.setAttribute("cy", y);
  };
  const add = (parent, tag, textContent = "", className = "") =>
    parent.appendChild(Object.assign(document.createElement(tag), { textContent, className }));

  const spots = JSON.parse(document.getElementById("spots").textContent).flatMap((group) =>
    group.points.map(([x, y, cells, states]) => ({ x, y, cells, states, group })),
  );
  for (const spot of spots) move(spot.group.working ? circle("spot working", 2.4) : circle("spot", 1.1), spot);
  const ring = circle("ring", 0);
  let current = -1;

  function show(index) {
    const spot = spots[index];
    current = index;
    tooltip.hidden = !spot;
    ring.setAttribute("r", spot ? 4.5 : 0);
    if (!spot) return;
    move(ring, spot);
    tooltip.replaceChildren();
    add(tooltip, "strong", spot.group.title);
    spot.group.headings.forEach(([heading, unit], column) => {
      const row = add(tooltip, "p");
      add(row, "span", heading);
      add(row, "span", spot.cells[column] === "-" ? "none" : `${spot.cells[column]} ${unit}`);
    });
    if (spot.states) add(tooltip, "p", "State of each stage:");
    [...spot.states].forEach((letter, place) => {
      const state = STATES[letter] ?? "unknown";
      add(tooltip, "span", `${spot.group.stages[place]} ${state}`, `state ${state}`);
    });
    // Above and to the left, where a map is empty, unless there is no room.
    const [at, frame] = [ring, figure].map((element) => element.getBoundingClientRect());
    const left = at.left - frame.left - tooltip.offsetWidth - 10;
    const top = at.top - tooltip.offsetHeight - 4;
    const right = Math.min(at.right - frame.left + 10, frame.width - tooltip.offsetWidth);
    tooltip.style.left = `${left >= 0 ? left : right}px`;
    tooltip.style.top = `${(top >= 0 ? top : at.bottom + 4) - frame.top}px`;
  }

  function point(event) {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    // A working point lies on a speed line, so it needs a head start to be picked.
    const distances = spots.map((spot) => Math.hypot(spot.x - at.x, spot.y - at.y) - 2.4 * spot.group.working);
    const least = Math.min(...distances);
    show(least < REACH ? distances.indexOf(least) : -1);
  }

  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("mouseleave", () => show(-1));
  figure.addEventListener("blur", () => show(-1));
  figure.addEventListener("keydown", (event) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (step) show((Math.max(current, step < 0 ? 0 : -1) + step + spots.length) % spots.length);
    if (event.key === "Escape") show(-1);
  });
})();
