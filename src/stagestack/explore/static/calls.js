// Asking the server, and telling the user what went wrong.

import { byId } from "./dom.js";

export async function call(name, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${name}`, options).catch(() => {
    throw new Error("The explorer has stopped. Start it again, and open the address that it prints.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

export const ask = async (name, body) => (await call(name, body)).json();

export function tell(text) {
  Object.assign(byId("message"), { textContent: text, hidden: !text });
}
