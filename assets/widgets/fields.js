// Sliders and boxes, each bound to one key of the state.
(() => {
  const F = window.fracepi;
  const { h } = F;

  const useRefusal = (key) =>
    F.useSignal(F.problems, (problems) => Object.values(problems).find((problem) => problem.key === key)?.reason);

  // A typed text stays in its box until it is valid, so the plots keep their last good state.
  function useBox({ name, fallback, label, limits, optional }) {
    const stored = F.useKey(name);
    const [draft, setDraft] = React.useState(null);
    const [mistake, setMistake] = React.useState(null);
    const refusal = useRefusal(name);
    const id = React.useId();
    const text = stored ?? fallback ?? "";
    const forget = () => (setDraft(null), setMistake(null));
    React.useEffect(forget, [stored]);
    React.useEffect(() => F.store.cleared.subscribe(() => F.store.cleared.get().test(name) && forget()), [name]);
    function commit() {
      if (draft === null) return;
      const result = optional && !draft.trim() ? { text: null } : limits ? F.checkNumber(draft, limits) : { text: draft };
      if (result.reason) return setMistake(result.reason);
      forget();
      F.store.patch({ set: { [name]: result.text } });
    }
    const reason = mistake ?? refusal;
    return {
      text,
      input: {
        id,
        type: "text",
        name,
        value: draft ?? text,
        autoComplete: "off",
        spellCheck: false,
        maxLength: 60,
        "aria-invalid": Boolean(reason),
        "aria-describedby": reason ? `${id}-mistake` : undefined,
        onChange: (event) => setDraft(event.target.value),
        onBlur: commit,
        onKeyDown: (event) => ({ Enter: commit, Escape: forget })[event.key]?.(),
      },
      message: reason && h("p", { id: `${id}-mistake`, className: "mistake", role: "alert" }, `${label}: ${reason}`),
    };
  }

  function track({ min, max, floor, limits }) {
    if (!floor) {
      const step = limits.whole ? 1 : 10 ** Math.floor(Math.log10((max - min) / 50));
      return { min, max, step, place: (value) => value, valueAt: (place) => Number(place.toPrecision(12)) };
    }
    // Logarithmic, with one more stop at the left if the range starts at 0.
    const steps = Math.max(Math.ceil(Math.log10(max / floor) * 50), 1);
    const span = Math.log(max / floor) / steps;
    return {
      min: min ? 0 : -1,
      max: steps,
      step: 1,
      place: (value) => (value ? Math.max(Math.round(Math.log(value / floor) / span), 0) : -1),
      valueAt: (place) => (place < 0 ? 0 : Math.min(Number((floor * Math.exp(place * span)).toPrecision(3)), max)),
    };
  }

  F.Slider = (props) => {
    const { name, symbol, meaning, unit, limits, colour, ours } = props;
    const box = useBox({ ...props, label: symbol });
    const value = F.checkNumber(box.text, limits).value ?? props.min;
    // A start of 762 people in a model of fractions should not leave its slider useless.
    const reach = React.useRef(0);
    if (props.grows && value > Math.max(props.max, reach.current)) reach.current = 10 ** Math.ceil(Math.log10(value));
    React.useEffect(() => F.store.cleared.subscribe(() => F.store.cleared.get().test(name) && (reach.current = 0)), [name]);
    const { place, valueAt, ...range } = track({ ...props, max: Math.max(props.max, reach.current) });
    const position = place(value);
    const share = Math.min(Math.max((position - range.min) / (range.max - range.min), 0), 1);
    const title = meaning ? `${symbol}, ${meaning}` : symbol;
    return h(
      "div",
      { className: "slider", style: { "--share": share, "--accent": colour } },
      h(
        "label",
        { htmlFor: box.input.id },
        h("var", null, symbol),
        h("span", null, meaning, ours && h("abbr", { title: "The source gives no value; this default is ours." }, "*")),
        unit && h("small", null, unit),
      ),
      h("input", {
        ...range,
        type: "range",
        name,
        value: position,
        "aria-label": title,
        "aria-valuetext": `${box.text} ${unit ?? ""}`.trim(),
        onChange: (event) =>
          F.store.patch({ set: { [name]: String(valueAt(Number(event.target.value))) } }, { continuing: true }),
      }),
      h("input", { ...box.input, "aria-label": `${title}: exact value` }),
      box.message,
    );
  };

  F.Field = (props) => {
    const box = useBox(props);
    return h(
      "div",
      { className: `field ${props.className ?? ""}` },
      h("label", { htmlFor: box.input.id, className: props.quiet ? "unseen" : undefined }, props.label),
      h("input", { ...box.input, placeholder: props.placeholder }),
      box.message,
    );
  };

  // Sweeps a key down and up again until it is pressed once more, or someone else moves the key.
  F.Play = ({ name, fallback, min, max, label }) => {
    const [playing, setPlaying] = React.useState(false);
    React.useEffect(() => {
      if (!playing) return;
      let written = F.store.state.get()[name];
      let hundredths = Math.round(100 * (F.checkNumber(written ?? fallback, {}).value ?? max));
      let direction = -1;
      const timer = setInterval(() => {
        if (F.store.state.get()[name] !== written) return setPlaying(false);
        if (hundredths <= 100 * min) direction = 1;
        if (hundredths >= 100 * max) direction = -1;
        written = String((hundredths += direction) / 100);
        F.store.patch({ set: { [name]: written } }, { continuing: true });
      }, 110);
      return () => clearInterval(timer);
    }, [playing]);
    return h(
      "button",
      { type: "button", className: "small", "aria-label": playing ? `Pause ${label}` : `Play ${label}`, onClick: () => setPlaying(!playing) },
      h("span", { className: playing ? "icon-pause" : "icon-play" }),
      playing ? "Pause" : "Play",
    );
  };
})();
