// The connection to the server.

const RETRY = 1000; // ms, as are the rest
const SILENCE = 6000; // the server speaks every second or two
const HIDDEN_POLL = 5000;

/** Null for any failure. */
export async function fetchJson(address) {
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(10000) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/** Calls `onNews` with each piece of news, and `onLost` when the server is gone. It keeps trying for ever. */
export class Link {
  #source = null;
  #timer = null;
  #test = null;
  #onNews;
  #onLost;

  constructor(onNews, onLost) {
    this.#onNews = onNews;
    this.#onLost = onLost;
    document.addEventListener("visibilitychange", () => this.#open());
  }

  /** Ask for this test's details too; "" is none. */
  watch(test) {
    if (test === this.#test) return;
    this.#test = test;
    this.#open();
  }

  #open() {
    this.#source?.close();
    if (document.hidden) return this.#poll();
    this.#source = new EventSource(`api/stream?test=${encodeURIComponent(this.#test)}`);
    this.#source.onerror = () => this.#lose();
    this.#source.onmessage = ({ data }) => {
      this.#after(SILENCE, () => this.#lose());
      this.#onNews(JSON.parse(data));
    };
    this.#after(SILENCE, () => this.#lose());
  }

  // A browser allows six connections to a server, so a hidden tab gives up its own. Its title still shows alarms.
  async #poll() {
    this.#after(HIDDEN_POLL, () => this.#open());
    const answer = await fetchJson("api/frames");
    if (!document.hidden) return;
    if (!answer) return this.#onLost();
    const tiles = Object.fromEntries(answer.frames.map((tile) => [tile.id, tile]));
    this.#onNews({ order: Object.keys(tiles), tiles });
  }

  #lose() {
    this.#source.close();
    this.#after(RETRY, () => this.#open());
    this.#onLost();
  }

  #after(delay, work) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(work, delay);
  }
}
