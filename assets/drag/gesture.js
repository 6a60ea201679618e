// A drag, a held arrow key or Play. While one lasts, each frame shows the last computed stop that the thumb has passed.
(() => {
  const F = window.fracepi;
  const MOST_STOPS = 170; // a drag has no frames for more
  const NEAR = 24; // stops from the thumb that are fetched before it moves
  const RESTING = 100; // milliseconds without a move
  const SPARSE = 24; // milliseconds between two moves that leave a frame without one

  /** @type {Signal<Picture | null>} */
  const live = F.signal(/** @type {Picture | null} */ (null));
  /** @type {Follower | null} */
  let follower = null;
  /** The last few, as a lecturer goes back and forth between sliders. @type {Map<string, Track>} */
  const tracks = new Map();
  /** @type {{key: string, texts: string[], track: Track, at: number, shown: number, heading: number, movedAt: number, skips: boolean, everyStop: boolean} | null} */
  let gesture = null;

  /**
   * That of this slider under the present state.
   * @param {Follower} panel
   * @param {string} key
   * @param {string[]} texts
   * @param {boolean} everyStop
   */
  function trackOf(panel, key, texts, everyStop = false) {
    const state = F.store.pick(panel.sends);
    delete state[key];
    const name = JSON.stringify([key, texts.length, texts[0], texts.at(-1), Object.entries(state).sort()]);
    const track = tracks.get(name) ?? new F.Track(panel.ahead, key, state, texts, everyStop ? 1 : Math.ceil(texts.length / MOST_STOPS));
    tracks.delete(name);
    tracks.set(name, track);
    if (tracks.size > 4) tracks.delete([...tracks.keys()][0]);
    return track;
  }

  /** @param {boolean} goesOn */
  function advance(goesOn) {
    if (!gesture) return;
    const { key, texts, track, at, shown } = gesture;
    // Some pointers report less often than the display draws. The stop that was passed halfway fills the frame between.
    let place = goesOn && gesture.skips ? at - Math.trunc((at - shown) / 2) : at;
    gesture.skips = false;
    while (place !== shown && track.stops[place] === undefined) place += Math.sign(shown - at);
    const stop = (place !== shown || place === at) && live.get()?.value !== texts[place] ? track.stops[place] : undefined;
    if (stop) {
      gesture.shown = place;
      live.set({ key, value: texts[place], parts: stop() });
    }
    // The panel's own requests can say what is wrong, and try again.
    if (stop === null || track.failed) giveUp();
    else if (goesOn) {
      if (performance.now() - gesture.movedAt > RESTING) track.insist(at);
      track.fetch(at, gesture.heading, Infinity);
    }
  }

  /** @type {string | null} */
  let abandoned = null;
  function giveUp() {
    abandoned = gesture?.key ?? null;
    gesture = null;
    tracks.clear();
    live.set(null);
    follower?.check();
  }

  /**
   * Call it before the state takes the new value.
   * @param {string} key
   * @param {string[]} texts every stop's value
   * @param {number} at
   * @param {{place: number, text: string}} before
   * @param {boolean} everyStop whether it moves slowly enough to show them all
   */
  function move(key, texts, at, before, everyStop = false) {
    if (!follower || key === abandoned || !F.keys.has(follower.sends, key)) return;
    const now = performance.now();
    if (gesture?.key !== key || gesture.texts !== texts) {
      const track = trackOf(follower, key, texts, everyStop);
      const started = (gesture = { key, texts, track, at: before.place, shown: before.place, heading: 0, movedAt: now, skips: false, everyStop });
      if (live.get()?.key !== key) live.set({ key, value: before.text, parts: live.get()?.parts ?? {} });
      const frame = () => {
        if (gesture !== started) return;
        advance(true);
        requestAnimationFrame(frame);
      };
      requestAnimationFrame(frame);
    }
    Object.assign(gesture, { at, heading: Math.sign(at - gesture.at), skips: now - gesture.movedAt > SPARSE, movedAt: now });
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
      if (follower && !gesture && F.keys.has(follower.sends, key)) trackOf(follower, key, texts).fetch(at, 0, NEAR);
    },
    follow(panel) {
      follower = panel;
      // A track is for one state of all else. Play goes on while another value changes, and then needs another.
      const stop = F.store.state.subscribe(() => gesture && (gesture.track = trackOf(panel, gesture.key, gesture.texts, gesture.everyStop)));
      return () => {
        stop();
        if (follower === panel) follower = gesture = null;
        live.set(null);
      };
    },
  };

  F.following = (Widget) => (props) => {
    const changes = F.useSignal(live, (picture) => (props.id ? JSON.stringify(picture?.parts[props.id]) : undefined));
    return Widget(changes ? { ...props, ...JSON.parse(changes) } : props);
  };
})();
