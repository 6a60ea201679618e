// A figure's lines, markers and texts as SVG, drawn as Plotly draws them.
(() => {
  const F = window.fracepi;
  const FAR = 1e5; // pixels
  const ENTITIES = new DOMParser();

  /** @param {Values | undefined} values */
  function unpack(values) {
    if (!values || !("bdata" in values)) return values ?? [];
    const text = atob(values.bdata);
    const bytes = new Uint8Array(text.length);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
    return new (values.dtype === "f8" ? Float64Array : Float32Array)(bytes.buffer);
  }

  /**
   * From a value to a pixel; NaN for a gap.
   * @param {Axis} axis
   * @param {number} start the pixel of the range's first end
   * @param {number} length to its other end
   * @returns {Scale}
   */
  function scale({ type, range: [low, high] }, start, length) {
    return (value) => {
      if (value === null) return NaN;
      const place = type === "log" ? Math.log10(Math.max(value, 1e-320)) : value;
      return Math.min(Math.max(start + ((place - low) / (high - low)) * length, -FAR), FAR);
    };
  }

  /**
   * @param {ArrayLike<number | null>} xs
   * @param {ArrayLike<number | null>} ys
   * @param {Scale} across
   * @param {Scale} up
   * @param {boolean} closed
   */
  function path(xs, ys, across, up, closed) {
    let [text, open, lastX, lastY] = ["", false, NaN, NaN];
    for (let index = 0; index < xs.length; index++) {
      const [x, y] = [across(xs[index]), up(ys[index])];
      if (Number.isNaN(x + y)) {
        text += open && closed ? "Z" : "";
        open = false;
      } else if (!open || closed || Math.abs(x - lastX) + Math.abs(y - lastY) > 0.6 || index === xs.length - 1) {
        text += `${open ? "L" : "M"}${Math.round(x * 20) / 20},${Math.round(y * 20) / 20}`;
        [open, lastX, lastY] = [true, x, y];
      }
    }
    return open && closed ? `${text}Z` : text;
  }

  /** @type {Record<string, (r: number) => string>} */
  const SYMBOLS = {
    circle: (r) => `M${r},0A${r},${r} 0 1,1 0,${-r}A${r},${r} 0 0,1 ${r},0Z`,
    square: (r) => `M${r},${r}H${-r}V${-r}H${r}Z`,
    diamond: (r) => `M${1.3 * r},0L0,${1.3 * r}L${-1.3 * r},0L0,${-1.3 * r}Z`,
    "triangle-left": (r) => `M${r / 2},${-1.155 * r}V${1.155 * r}L${-r},0Z`,
  };

  /**
   * The few tags that our figures use become tspans; all else stays text.
   * @param {string} text
   * @param {number} x
   * @returns {Shape[]}
   */
  function spans(text, x) {
    /** @param {string} piece */
    const decoded = (piece) => (piece.includes("&") ? (ENTITIES.parseFromString(piece, "text/html").body.textContent ?? "") : piece);
    const bold = text.startsWith("<b>");
    return text.replace(/<\/?b>/g, "").split("<br>").map((line, row) => {
      let shift = 0;
      const pieces = line.split(/<su([bp])>(.*?)<\/su[bp]>/).flatMap((piece, index, all) => {
        if (index % 3 === 1) return [];
        const script = index % 3 ? (all[index - 1] === "b" ? 0.3 : -0.6) : 0;
        const dy = `${row && !index ? 1.3 : script || -0.7 * shift}em`;
        shift = script;
        return [/** @type {Shape} */ (["tspan", { dy, "font-size": script ? "70%" : "100%" }, decoded(piece)])];
      });
      return ["tspan", { x, dy: row ? "1.3em" : "0em", "font-weight": bold ? "bold" : "normal" }, pieces];
    });
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {string} position such as "middle right"
   * @param {{size: number, color: string}} font
   * @returns {Shape}
   */
  function label(text, x, y, position, { size, color }) {
    const anchor = position.endsWith("right") ? "start" : position.endsWith("left") ? "end" : "middle";
    const side = position.startsWith("top") ? -1 : position.startsWith("bottom") ? 1 : 0;
    const lines = 1 + 1.3 * (text.split("<br>").length - 1);
    const baseline = y + 0.75 * size + ((side - 1) * lines * size) / 2;
    return ["text", { y: baseline, "text-anchor": anchor, "font-size": size, fill: color }, spans(text, x)];
  }

  /**
   * @template T
   * @param {T | T[]} value one for all points, or one each
   * @param {number} index
   */
  const of = (value, index) => (Array.isArray(value) ? value[index] : value);

  /**
   * @param {Trace} trace
   * @param {Scale} across
   * @param {Scale} up
   * @returns {Shape[]}
   */
  function traceShapes(trace, across, up) {
    const [xs, ys] = [unpack(trace.x), unpack(trace.y)];
    const { line, marker, textfont, fillcolor } = trace;
    if (line) {
      const stroke = { stroke: line.color, "stroke-width": line.width, "stroke-dasharray": line.dash === "solid" ? "none" : line.dash };
      const d = path(xs, ys, across, up, Boolean(fillcolor));
      return [["path", { class: "js-line", d, fill: fillcolor ?? "none", "stroke-miterlimit": 2, ...stroke }, []]];
    }
    return Array.from(xs).flatMap((value, index) => {
      const [x, y] = [across(value), up(ys[index])];
      if (Number.isNaN(x + y)) return [];
      if (textfont) {
        const font = { size: textfont.size, color: of(textfont.color, index) };
        return [label(trace.text?.[index] ?? "", x, y, of(trace.textposition ?? "middle center", index), font)];
      }
      if (!marker) return [];
      const [color, hollow] = [of(marker.color, index), marker.symbol.endsWith("-open")];
      const paint = { fill: hollow ? "none" : color, stroke: hollow ? color : marker.line.color, "stroke-width": marker.line.width };
      const d = SYMBOLS[marker.symbol.replace("-open", "")](marker.size / 2);
      return [["path", { class: "point", d, transform: `translate(${x},${y})`, ...paint }, []]];
    });
  }

  F.shapes = { unpack, scale, label, traceShapes };
})();
