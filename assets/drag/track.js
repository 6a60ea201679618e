// The stops of one slider, fetched in parts: first every sixteenth, and then the rest, from the thumb outwards.
(() => {
  const F = window.fracepi;
  const COARSE = 16;
  const BLOCK = 48; // stops; those that the first part has are left out
  const AT_ONCE = 3; // so that the server computes one part while others travel
  const PAUSE = 250; // milliseconds, when the server is busy
  const PATIENCE = 15000;

  /**
   * Straight to Dash's route: its store would cost a frame for each reply.
   * @param {string} name
   * @param {Record<string, string>} state
   * @returns {Promise<TrackPart>}
   */
  async function ask(name, state) {
    const envelope = {
      output: "ahead-reply.data",
      outputs: { id: "ahead-reply", property: "data" },
      inputs: [{ id: "ahead-request", property: "data", value: { name, state } }],
    };
    const prefix = JSON.parse(document.getElementById("_dash-config")?.textContent ?? "{}").requests_pathname_prefix;
    const response = await fetch(`${prefix}_dash-update-component`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(envelope),
      signal: AbortSignal.timeout(PATIENCE),
    });
    return response.status === 429 ? { later: true } : response.ok ? F.readStops(new Uint8Array(await response.arrayBuffer())) : {};
  }

  /** @implements {Track} */
  class FetchedTrack {
    /** @type {(Stop | null | undefined)[]} */
    stops = [];
    failed = false;
    #flying = 0;
    #notBefore = 0;

    /**
     * @param {string} action
     * @param {string} key
     * @param {Record<string, string>} state what the action reads, but for `key`
     * @param {string[]} texts every value of the slider
     * @param {number} stride between those that are fetched
     */
    constructor(action, key, state, texts, stride) {
      this.request = { action, key, state, texts };
      const all = texts.map((_, place) => place).filter((place) => place % stride === 0 || place === texts.length - 1);
      const every = Math.max(COARSE, Math.ceil(all.length / 24));
      const isCoarse = (/** @type {number} */ place) => place % (every * stride) === 0 || place === texts.length - 1;
      const blocks = Array.from({ length: Math.ceil(all.length / BLOCK) }, (_, index) => all.slice(index * BLOCK, (index + 1) * BLOCK));
      this.first = all.filter(isCoarse);
      /** The parts that are still to be asked for. */
      this.wanted = [this.first, ...blocks.map((block) => block.filter((place) => !isCoarse(place)))].filter((part) => part.length);
    }

    /**
     * @param {number} at the thumb's place
     * @param {number} heading its direction, or 0
     * @param {number} reach parts that lie further from it can wait
     */
    fetch(at, heading, reach) {
      /** @param {number[]} part */
      const distance = (part) => {
        const gap = part === this.first ? 0 : Math.max(part[0] - at, 0) || Math.min(part[part.length - 1] - at, 0);
        return gap * heading < 0 ? 3 * Math.abs(gap) : Math.abs(gap);
      };
      while (this.#flying < AT_ONCE && !this.failed && performance.now() >= this.#notBefore) {
        const part = this.wanted.sort((one, other) => Number(other === this.first) - Number(one === this.first) || distance(one) - distance(other))[0];
        if (!part || distance(part) > reach) return;
        this.#receive(this.wanted.shift() ?? []).then(() => this.fetch(at, heading, Math.min(reach, BLOCK / 2)));
      }
    }

    /**
     * For a thumb that rests on a stop which its part left out, or which no part has.
     * @param {number} place
     */
    insist(place) {
      if (this.stops[place] === undefined && !this.#flying && !this.wanted.length) this.wanted.push([place]);
    }

    /** @param {number[]} places */
    async #receive(places) {
      const { action, key, state, texts } = this.request;
      const lines = [key, places === this.first ? "first" : "further", ...places.map((place) => texts[place])];
      this.#flying += 1;
      /** @type {TrackPart} */
      const reply = await ask(action, { ...state, _value: lines.join("\n") }).catch(() => ({}));
      this.#flying -= 1;
      if (reply.later) {
        this.wanted.push(places);
        this.#notBefore = performance.now() + PAUSE;
      } else if (!reply.stops) this.failed = true;
      reply.stops?.forEach((stop, index) => (this.stops[places[index]] = stop));
    }
  }

  F.Track = FetchedTrack;
})();
