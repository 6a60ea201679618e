// Boxes, ticks and buttons that each ask the server to rewrite a line of the editor's text.
(() => {
  const F = window.fracepi;
  const h = React.createElement;

  /** @type {Widget<{ cell: EditCell, send: (value: string) => void }>} */
  const Cell = ({ cell: { kind, field, label, value, hint, options = [] }, send }) => {
    // What was typed or ticked stays until the server's answer changes the value, and so if it is refused.
    const [shown, setShown] = React.useState(value);
    const sent = React.useRef(value);
    React.useEffect(() => setShown((sent.current = value)), [value]);
    /** @param {string} next */
    function commit(next) {
      setShown(next);
      if (next !== sent.current) send((sent.current = next));
    }
    /** @typedef {{ target: HTMLInputElement, key: string }} Change */
    const isRefused = F.useSignal(F.notices, (notices) => notices.length > 0) && sent.current !== value;
    if (kind === "button") {
      // The button goes once it is answered. `detail` is 0 for a key.
      const onClick = (/** @type {{ detail: number }} */ { detail }) => {
        send("");
        if (!detail) document.querySelector("textarea")?.focus();
      };
      return h("button", { type: "button", className: "small", onClick }, label);
    }
    if (kind === "tick") {
      const onChange = (/** @type {Change} */ { target }) => commit(target.checked ? "1" : "");
      return h("label", { className: `switch ${field}` }, h("input", { type: "checkbox", checked: Boolean(shown), onChange }), label);
    }
    const named = { className: field, value: shown, "aria-label": label };
    if (kind === "pick") {
      const onChange = (/** @type {Change} */ { target }) => commit(target.value);
      return h("select", { ...named, onChange }, options.map(([option, text]) => h("option", { key: option, value: option }, text)));
    }
    return h("input", {
      ...named,
      type: "text",
      placeholder: hint,
      "aria-invalid": isRefused,
      maxLength: 120,
      autoComplete: "off",
      spellCheck: false,
      onChange: (/** @type {Change} */ { target }) => setShown(target.value),
      onBlur: () => commit(shown),
      onKeyDown: (/** @type {Change} */ { key }) => key === "Enter" && commit(shown),
    });
  };

  F.Edits = ({ id, label, className, action, sends, rows = [] }) => {
    /** @param {EditCell} cell */
    const control = (cell) =>
      h(Cell, {
        key: `${cell.field} ${cell.name}`,
        cell,
        send: (/** @type {string} */ value) => F.gate.act(action, { _value: JSON.stringify([cell.field, cell.name, value]) }, sends),
      });
    return h(
      "div",
      { id, className: `edits ${className}`, role: "group", "aria-label": label, hidden: !rows.length },
      rows.map(({ title, cells }) =>
        h("div", { key: title, role: "group", "aria-label": title }, h("span", null, title), cells.map(control)),
      ),
    );
  };
})();
