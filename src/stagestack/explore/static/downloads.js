// Fetching a file for the browser to save.

import { call, tell } from "./calls.js";
import { byId, element } from "./dom.js";

export async function download(name, body, fileName) {
  try {
    const link = element("a", { href: URL.createObjectURL(await (await call(name, body)).blob()), download: fileName });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    tell(error.message);
  }
}

/** Show that `work` is under way, and for how long it has been. The `buttons` are off meanwhile. */
export async function withProgress(words, buttons, work) {
  const panel = byId("progress"), [, label, clock] = panel.children, began = Date.now();
  if (!panel.hidden) return;
  const tick = () => (clock.textContent = `${Math.round((Date.now() - began) / 1000)} s`), timer = setInterval(tick, 1000);
  const show = (busy) => {
    panel.hidden = !busy;
    buttons.forEach((button) => (button.disabled = busy));
  };
  label.textContent = words;
  tick();
  show(true);
  await work();
  clearInterval(timer);
  show(false);
}
