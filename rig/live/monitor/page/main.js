// The page. Its address says what is on view: #frame=NAME follows a frame from test to test, and #test=ID stays.

import { Detail } from "./detail.js";
import { fetchJson, Link } from "./link.js";
import { showAlarms, showLinks, showRecorded, showTiles } from "./overview.js";
import { byId } from "./text.js";

const RECORD_POLL = 5000; // ms

const state = { order: [], tiles: {}, links: {}, ignored: 0, farewell: null, lost: false, recorded: [] };
const detail = new Detail();
const link = new Link(hear, () => {
  state.lost = true;
  show();
});
let chosen = "";
let followed = null;
let listedFor = "";

function hear({ test, tiles, ...general }) {
  Object.assign(state, general, { lost: false });
  const known = { ...state.tiles, ...tiles };
  state.tiles = Object.fromEntries(state.order.map((id) => [id, known[id]]));
  if (test) detail.take(test);
  show();
}

function choose(tiles) {
  const wanted = new URLSearchParams(location.hash.slice(1));
  if (wanted.has("test") && !wanted.has("frame")) return wanted.get("test");
  if (!tiles.some((tile) => tile.station === followed)) {
    followed = (tiles.find((tile) => tile.status === "running") ?? tiles[0])?.station;
  }
  const onFrame = tiles.filter((tile) => tile.station === (wanted.get("frame") ?? followed));
  const kept = [wanted.get("test"), chosen].find((id) => onFrame.some((tile) => tile.id === id));
  return kept ?? onFrame.at(-1)?.id ?? (wanted.has("frame") ? chosen : (state.recorded[0]?.id ?? chosen));
}

function notices() {
  if (state.lost && state.farewell) return [{ title: "Finished", message: state.farewell, calm: true }];
  if (state.lost)
    return [
      {
        title: "No connection",
        message: "The monitor's server does not answer, so what is shown may be old. Trying again.",
      },
    ];
  const troubled = Object.entries(state.links).filter(([, { trouble }]) => trouble);
  return troubled.map(([name, { trouble }]) => ({ title: `No ${name}`, message: trouble }));
}

function show() {
  const tiles = Object.values(state.tiles);
  const before = chosen;
  chosen = choose(tiles);
  link.watch(chosen);
  document.body.classList.toggle("stale", state.lost && !state.farewell);
  showTiles(tiles, chosen);
  showAlarms(tiles, notices());
  showLinks(state.links, state.ignored, state.lost);
  if (chosen !== before) showRecorded(state.recorded, chosen);
  const outcomes = JSON.stringify([Object.keys(state.links), tiles.map((tile) => [tile.id, tile.status])]);
  if (outcomes !== listedFor) {
    listedFor = outcomes;
    listRecorded();
  }
}

async function listRecorded() {
  const answer = state.links.record && !state.lost && !document.hidden && (await fetchJson("api/tests"));
  if (!answer) return;
  state.recorded = answer.tests;
  showRecorded(state.recorded, chosen);
  show();
}

addEventListener("hashchange", () => {
  show();
  if (chosen !== detail.id && !state.lost) detail.clear();
  // On a narrow screen the test may be far from the link that chose it.
  if (matchMedia("(max-width: 1000px)").matches) document.querySelector("main").scrollIntoView();
});
byId("search").addEventListener("input", () => showRecorded(state.recorded, chosen));
setInterval(listRecorded, RECORD_POLL);
show();
