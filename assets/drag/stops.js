// The stops of one slider that the server has computed, and asking for those that the thumb will reach next.
(() => {
  const F = window.fracepi;
  const BATCH = 40;
  const FRAME = 16; // milliseconds
  const PAUSE_WHEN_SHED = 200;
  const PATIENCE = 15000;
  let roundTrip = 80;

  /**
   * Straight to Dash's route: its store would cost a frame for each reply.
   * @param {string} name
   * @param {Record<string, string>} state
   * @returns {Promise<{stops?: (string | null)[], shed?: boolean}>}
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
    return response.ok ? (await response.json()).response["ahead-reply"].data : {};
  }

  /**
   * By urgency: where the thumb will be when the reply comes, and on from there; or, at rest, all around it.
   * @param {number} at
   * @param {number} speed in stops a millisecond
   * @param {number} count
   * @param {number} expected how many the reply will hold; a few are spread over the way to the next reply
   */
  function upcoming(at, speed, count, expected) {
    const steps = Array.from({ length: BATCH * (speed ? 2 : 1) }, (_, index) => index);
    const stride = Math.max(1, Math.floor(Math.abs(speed) * FRAME), Math.ceil((Math.abs(speed) * roundTrip) / expected - 0.2));
    const first = Math.round((at + speed * roundTrip) / stride) * stride;
    /** @param {number} step the nearest few one by one, for the arrow keys; then ever further apart */
    const around = (step) => at + Math.ceil(step / 2 + (count * step ** 2) / 8000) * (step % 2 ? -1 : 1);
    const places = steps.map((step) => (speed ? first + Math.sign(speed) * stride * step : around(step)));
    return [...new Set(places.map((place) => Math.min(Math.max(place, 0), count - 1)))];
  }

  /** @implements {Stops} */
  class KeptStops {
    /** @type {Map<string, string>} */
    #found = new Map();
    #asking = false;
    #notBefore = 0;
    #expected = BATCH;
    failed = false;

    /**
     * @param {string} action
     * @param {string} key
     * @param {Record<string, string>} state what the action reads, but for `key`
     */
    constructor(action, key, state) {
      this.action = action;
      this.key = key;
      this.state = state;
    }

    /** @param {string} text */
    get(text) {
      return this.#found.get(text);
    }

    /**
     * @param {string[]} texts
     * @param {number} at
     * @param {number} speed
     */
    async fetch(texts, at, speed) {
      const began = performance.now();
      if (this.#asking || this.failed || began < this.#notBefore) return;
      const places = upcoming(at, speed, texts.length, this.#expected);
      const wanted = places.map((place) => texts[place]).filter((text) => !this.#found.has(text)).slice(0, BATCH);
      if (!wanted.length) return;
      this.#asking = true;
      const reply = await ask(this.action, { ...this.state, _value: [this.key, ...wanted].join("\n") }).catch(() => null);
      this.#asking = false;
      this.failed = !reply?.stops;
      reply?.stops?.forEach((stop, index) => stop && this.#found.set(wanted[index], stop));
      this.#expected = reply?.stops?.includes(null) ? reply.stops.filter(Boolean).length : BATCH;
      roundTrip = (roundTrip + Math.min(performance.now() - began, 1000)) / 2;
      if (reply?.shed) this.#notBefore = performance.now() + PAUSE_WHEN_SHED;
    }
  }

  F.Stops = KeptStops;
})();
