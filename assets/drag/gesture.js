// A drag, a held arrow key or Play. While one lasts, each frame shows the last computed stop that the thumb has passed.
(() => {
  const F = window.fracepi;
  const RECENT = 200; // milliseconds over which the thumb's speed is taken
  const SPARSE = 24; // milliseconds between two moves that leave a frame without one

  /** @type {Signal<Picture | null>} */
  const live = F.signal(/** @type {Picture | null} */ (null));
  /** @type {Follower | null} */
  let follower = null;
  /** @type {{name: string, stops: Stops} | null} */
  let kept = null;
  /** @type {{key: string, texts: string[], at: number, shown: number, fresh: boolean, trail: [number, number][]} | null} */
  let gesture = null;

  /**
   * Those of this slider under the present state. They outlast a gesture, for the next.
   * @param {Follower} panel
   * @param {string} key
   */
  function stopsOf(panel, key) {
    const state = F.store.pick(panel.sends);
    delete state[key];
    const name = JSON.stringify([key, state]);
    if (kept?.name !== name) kept = { name, stops: new F.Stops(panel.ahead, key, state) };
    return kept.stops;
  }

  /** @param {[number, number][]} trail times and places */
  function speedOf(trail) {
    const now = performance.now();
    while (trail.length > 1 && trail[1][0] < now - RECENT) trail.shift();
    const [[start, from], [, to]] = [trail[0], trail[trail.length - 1]];
    return (to - from) / Math.max(now - start, 30);
  }

  /** @param {boolean} lookAhead */
  function advance(lookAhead) {
    if (!gesture || !follower) return;
    const { key, texts, at, shown } = gesture;
    const stops = stopsOf(follower, key);
    const { trail } = gesture;
    // Some pointers report less often than the display draws. The stop that was passed halfway fills the frame between.
    const sparse = lookAhead && gesture.fresh && trail.length > 2 && trail[trail.length - 1][0] - trail[trail.length - 2][0] > SPARSE;
    gesture.fresh = false;
    let place = sparse ? at - Math.trunc((at - shown) / 2) : at;
    while (place !== shown && !stops.get(texts[place])) place += Math.sign(shown - at);
    const stop = stops.get(texts[place]);
    /** @type {Picture["parts"] | null} */
    const parts = stop && (place !== shown || place === at) && live.get()?.value !== texts[place] ? JSON.parse(stop) : undefined;
    if (parts) {
      gesture.shown = place;
      live.set({ key, value: texts[place], parts });
    }
    // The panel's own requests can say what is wrong, and try again.
    if (parts === null || stops.failed) giveUp();
    else if (lookAhead) stops.fetch(texts, at, speedOf(trail));
  }

  /** @type {string | null} */
  let abandoned = null;
  function giveUp() {
    abandoned = gesture?.key ?? null;
    gesture = kept = null;
    live.set(null);
    follower?.check();
  }

  /**
   * Call it before the state takes the new value.
   * @param {string} key
   * @param {string[]} texts every stop's value
   * @param {number} at
   * @param {{place: number, text: string}} before
   */
  function move(key, texts, at, before) {
    if (!follower || key === abandoned || !F.keys.has(follower.sends, key)) return;
    if (gesture?.key !== key || gesture.texts !== texts) {
      // A press on the track makes the thumb jump, which says nothing of its speed.
      const from = Math.abs(at - before.place) > 3 ? at : before.place;
      const started = (gesture = { key, texts, at, shown: before.place, fresh: true, trail: [[performance.now() - 30, from]] });
      if (live.get()?.key !== key) live.set({ key, value: before.text, parts: live.get()?.parts ?? {} });
      const frame = () => {
        if (gesture !== started) return;
        advance(true);
        requestAnimationFrame(frame);
      };
      requestAnimationFrame(frame);
    }
    gesture.at = at;
    gesture.fresh = true;
    gesture.trail.push([performance.now(), at]);
  }

  /** @param {string} key */
  function end(key) {
    if (abandoned === key) abandoned = null;
    if (gesture?.key !== key) return;
    advance(false);
    gesture = null;
    follower?.check();
    settle();
  }

  // The picture stays until the panel has the same one, or a newer.
  function settle() {
    if (!gesture && follower?.isCurrent()) live.set(null);
  }

  F.drag = {
    live,
    move,
    end,
    settle,
    heldKey: () => gesture?.key,
    warm(key, texts, at) {
      if (follower && !gesture && F.keys.has(follower.sends, key)) stopsOf(follower, key).fetch(texts, at, 0);
    },
    follow(panel) {
      follower = panel;
      return () => {
        if (follower === panel) follower = gesture = kept = null;
        live.set(null);
      };
    },
  };

  F.following = (Widget) => (props) => {
    const changes = F.useSignal(live, (picture) => (props.id ? JSON.stringify(picture?.parts[props.id]) : undefined));
    return Widget(changes ? { ...props, ...JSON.parse(changes) } : props);
  };
})();
