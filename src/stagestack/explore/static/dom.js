// Building the page. Strings become text nodes, never markup, so names from the machine file stay text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null));
  return node;
}

/** A number for reading, with a true minus sign; a dash where there is none. */
export function fixed(value, places, signed = false) {
  if (value == null) return "–";
  const size = Math.abs(value).toFixed(places);
  return (Number(size) === 0 ? "" : value < 0 ? "−" : signed ? "+" : "") + size;
}
