// The player, the choice of an edge, and the figures. Text is only ever set as text.

import { NetworkMap, size, percent } from "./map.js";

const POLL_MS = 400;

const byId = (id) => document.getElementById(id);
const video = document.querySelector("video");
const read = async (path) => {
  const answer = await fetch(path);
  if (!answer.ok) throw new Error(`${path}: ${answer.status}`);
  return answer.json();
};

const domain = await read("domain.json");
const map = new NetworkMap(byId("map"), byId("rows"), domain, watchFrom);
let latest = await read("state.json");
let start = latest;

function complain(text) {
  byId("trouble").textContent = text;
  byId("trouble").hidden = !text;
}

function watchFrom(edge) {
  start = latest;
  complain("");
  map.choose(edge);
  for (const button of byId("edges").children) {
    button.setAttribute("aria-pressed", button.textContent === edge);
  }
  byId("hint").textContent =
    latest.origin_bytes === 0
      ? "The first viewer fetches the film from the origin. Pick another city to be the second."
      : `The origin sends ${edge} only what the routers cannot.`;
  video.src = domain.edges[edge];
  video.play().catch(() => {}); // A browser may want a click first; real errors fire "error".
}

function showFigures({ delivered_bytes: delivered, origin_bytes: fetched }) {
  const spared = Math.max(0, delivered - fetched);
  const share = delivered ? spared / delivered : 0;
  byId("delivered").textContent = size(delivered);
  byId("fetched").textContent = size(fetched);
  byId("spared").textContent = percent(share);
  byId("spared-bytes").textContent = `spared (${size(spared)})`;
  byId("from-origin").style.width = percent(delivered ? 1 - share : 0);
  byId("from-routers").style.width = percent(share);
}

async function follow() {
  for (;;) {
    showFigures(latest);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    if (document.hidden) continue;
    const before = latest;
    try {
      latest = await read("state.json");
    } catch {
      map.show(before, before, start);
      return complain("The demo has stopped. Run ndnlite demo --video for a new address.");
    }
    map.show(latest, before, start);
  }
}

video.addEventListener("error", () => {
  const { code, message } = video.error;
  const cause =
    code === MediaError.MEDIA_ERR_NETWORK
      ? "The film stopped arriving. Pick an edge to try again."
      : "This browser cannot play the film, or the edge could not get it. " +
        "Pick another edge, or try another browser or film.";
  complain(message ? `${cause} The browser says: ${message}` : cause);
});

byId("facts").textContent =
  `${domain.film.title} (${size(domain.film.bytes)}), through ${domain.routers.length} ` +
  `routers that run ${domain.strategy} and have room for ${size(domain.store_bytes)} each`;
for (const edge of Object.keys(domain.edges)) {
  const button = byId("edges").appendChild(document.createElement("button"));
  button.textContent = edge;
  button.addEventListener("click", () => watchFrom(edge));
}
watchFrom(Object.keys(domain.edges)[0]);
map.show(latest, latest, start);
follow();
