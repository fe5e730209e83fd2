// The sliders, each with a box in which a value may be typed, with or without a unit.

import { element } from "./dom.js";

const rounded = (value) => Number(value.toPrecision(10));

/** Build them. `change(slider, value)` is told of each move, and of a release as null.
 * Returns their updater, which leaves alone any slider whose own change `isComing`. */
export function buildSliders(form, sliders, change) {
  const groups = new Map();
  const rows = sliders.map((slider, index) => {
    const row = buildSlider(slider, `setting-${index}`, change);
    if (!groups.has(slider.group)) groups.set(slider.group, buildGroup(slider.group, sliders));
    groups.get(slider.group).append(row.node);
    return row;
  });
  form.replaceChildren(...groups.values());
  form.onsubmit = (event) => event.preventDefault();
  return (view, isComing) => rows.forEach((row, index) => isComing(sliders[index]) || row.show(view));
}

function buildGroup(group, sliders) {
  const meanings = new Set(sliders.filter((slider) => slider.group === group).map((slider) => slider.meaning));
  const meaning = [...meanings].join(" ");
  return element("fieldset", {}, element("legend", {}, group), meaning ? element("small", { className: "meaning" }, meaning) : null);
}

function buildSlider(slider, id, change) {
  const isControl = "name" in slider;
  const positions = slider.positions?.length ? slider.positions : null;
  const range = element("input", { type: "range", id, step: positions ? 1 : slider.step });
  const box = element("input", { type: "text", ariaLabel: `${slider.label}, typed`, spellcheck: false });
  const drive = isControl ? element("button", { type: "button", className: "drive" }) : null;
  const node = element(
    "div", { className: "slider" },
    element("span", { className: "words", title: isControl ? `${slider.label}, ${slider.note}` : "" },
      element("label", { htmlFor: id }, slider.label), isControl ? element("small", {}, slider.note) : null),
    box, element("small", {}, slider.sign),
    element("span", { className: "travel" }, range, drive),
    !isControl && slider.note ? element("small", { className: "hint" }, slider.note) : null,
  );
  let typing = false;
  const write = (value) => {
    box.value = Number((value * slider.factor).toPrecision(isControl ? 4 : 5));
    range.ariaValueText = `${box.value} ${slider.sign}`;
  };

  // The travel widens to hold a value, by whole steps, so that round values stay within reach.
  function reach(value) {
    if (positions) return Object.assign(range, { min: 0, max: positions.length - 1 });
    const [low, high] = slider.travel, from = isControl ? 0 : low;
    const steps = (end) => rounded((end - from) / slider.step);
    const least = Math.floor(steps(Math.min(value, low))), most = Math.ceil(steps(Math.max(value, high)));
    Object.assign(range, { min: rounded(from + least * slider.step), max: rounded(from + most * slider.step) });
  }

  range.oninput = () => {
    const value = positions ? positions[range.valueAsNumber] : range.valueAsNumber;
    write(value);
    change(slider, value);
  };
  box.oninput = () => (typing = true);
  box.onblur = () => (typing = false);
  box.onchange = () => {
    typing = false;
    const text = box.value.trim();
    change(slider, text && Number.isFinite(Number(text)) && slider.factor !== 1 ? `${text} ${slider.unit}` : text);
  };
  if (drive) drive.onclick = () => change(slider, null);

  function show(view) {
    const value = isControl ? view.controls[slider.name] : view.settings[slider.key];
    if (!range.matches(":active")) reach(value);
    const gaps = positions?.map((position) => Math.abs(position - value));
    range.value = positions ? gaps.indexOf(Math.min(...gaps)) : value;
    if (!typing) write(value);
    if (!isControl) return;
    const held = Object.hasOwn(view.settings.hold, slider.name);
    node.classList.toggle("held", held);
    drive.disabled = !held;
    drive.textContent = held ? "Release" : slider.free;
    drive.title = held ? "It is held at this value at every speed. Give it back its setting in the file" : slider.free;
  }
  return { node, show };
}
