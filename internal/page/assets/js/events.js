// The server's event stream. It is read with fetch, because EventSource cannot send a token.

import { request } from "./api.js";

const RETRY = 3000;
// The server writes at least every 15 s, so a longer silence is a dead connection.
const SILENCE = 40_000;

/**
 * Follows the stream whenever the page is visible. A hidden tab lets go of it, since a browser
 * has only six connections to a server. Nothing is replayed: catch up on the event "ready".
 * @param {string[]} types
 * @param {(type: string, data: any) => void} handle gets "lost" when the stream ends
 */
export async function follow(types, handle) {
  for (;;) {
    while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    const stop = new AbortController();
    document.addEventListener("visibilitychange", () => stop.abort(), { signal: stop.signal });
    // Whatever ends it, the remedy is the same.
    await read(types, handle, stop).catch(() => {});
    stop.abort();
    handle("lost", null);
    await new Promise((resolve) => setTimeout(resolve, RETRY));
  }
}

async function read(types, handle, stop) {
  let watchdog = setTimeout(() => stop.abort(), SILENCE);
  const response = await request("events", { types: types.join(",") }, { signal: stop.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let type = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => stop.abort(), SILENCE);
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      if (line.startsWith("event:")) type = line.slice("event:".length).trim();
      else if (line.startsWith("data:")) handle(type, JSON.parse(line.slice("data:".length)));
    }
  }
}
