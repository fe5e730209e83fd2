// The case and the pinned case, kept in the page's address so that a reload or a bookmark brings them back:
// #speed=85&throttle=100&inlet_temperature=288.15&hold.igv=30&pinned.speed=90&…  Values are SI.

const PINNED = "pinned.", HOLD = "hold.";

const entries = ({ speed, throttle, inlet_temperature, hold }, prefix) => [
  ...Object.entries({ speed, throttle, inlet_temperature }), ...Object.entries(hold).map(([name, value]) => [HOLD + name, value]),
].map(([key, value]) => [prefix + key, value]);

const under = (pairs, prefix) => pairs.filter(([key]) => key.startsWith(prefix)).map(([key, value]) => [key.slice(prefix.length), value]);
const outside = (pairs, prefix) => pairs.filter(([key]) => !key.startsWith(prefix));
const settingsOf = (pairs) => (pairs.length ? {
  ...Object.fromEntries(outside(pairs, HOLD).map(([key, value]) => [key === "hold" ? HOLD : key, value])),
  hold: Object.fromEntries(under(pairs, HOLD)),
} : null);

/** The `settings` and the `pinned` settings, unchecked, or null for either that is not there. */
export function readAddress() {
  const pairs = [...new URLSearchParams(location.hash.slice(1))].map(
    ([key, text]) => [key, text.trim() && Number.isFinite(Number(text)) ? Number(text) : text],
  );
  return { settings: settingsOf(outside(pairs, PINNED)), pinned: settingsOf(under(pairs, PINNED)) };
}

/** The address is bare while the page is as it was at the `start`. */
export function writeAddress(settings, pinned, start) {
  const text = (own, other) => String(new URLSearchParams([...entries(own, ""), ...(other ? entries(other, PINNED) : [])]));
  const hash = text(settings, pinned) === text(start) ? "" : `#${text(settings, pinned)}`;
  try {
    if (hash !== location.hash) history.replaceState(null, "", location.pathname + hash);
  } catch {
    // Safari refuses many changes in a row, as in a long drag. The next is tried once the sliders have come to rest.
  }
}
