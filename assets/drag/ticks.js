// Ticks for the plots that follow a drag. Plotly and the painter both take these, so nothing shifts between the two.
(() => {
  const F = window.fracepi;

  /** @param {number} value */
  const tidy = (value) => Number(value.toPrecision(12));

  /** @param {number} value */
  function power(value) {
    const [mantissa, exponent] = tidy(value).toExponential().split("e");
    return `${mantissa === "1" ? "" : `${mantissa}×`}10<sup>${Number(exponent)}</sup>`;
  }

  /**
   * @param {number} value
   * @param {number} largest on its axis, which decides the form of all
   */
  function label(value, largest) {
    const [size, suffix] = largest >= 1e12 ? [0, ""] : largest >= 1e9 ? [1e9, "G"] : largest >= 1e6 ? [1e6, "M"] : largest >= 1e4 ? [1e3, "k"] : [largest < 2e-3 ? 0 : 1, ""];
    return (value ? (size ? `${tidy(value / size)}${suffix}` : power(value)) : "0").replaceAll("-", "−");
  }

  /**
   * @param {number[]} range
   * @param {number} most
   */
  function evenly([from, to], most) {
    const [low, high] = [Math.min(from, to), Math.max(from, to)];
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * ([1, 2, 5].find((digit) => digit * decade * most >= high - low) ?? 10);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => tidy((first + index) * step) + 0);
  }

  F.ticks = (axis, most) => {
    const [low, high] = axis.range;
    if (axis.type !== "log" || high - low < 0.7) {
      const tickvals = evenly(axis.type === "log" ? [10 ** low, 10 ** high] : axis.range, most);
      const largest = Math.max(...tickvals.map(Math.abs));
      return { tickvals, ticktext: tickvals.map((value) => label(value, largest)) };
    }
    const every = Math.ceil((high - low) / (most + 1));
    const digits = 3 * (high - low) <= most + 1 ? [1, 2, 5] : [1];
    const exponents = Array.from({ length: Math.ceil(high) - Math.floor(low) + 1 }, (_, index) => Math.floor(low) + index);
    const tickvals = exponents
      .filter((exponent) => exponent % every === 0)
      .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
      .filter((value) => Math.log10(value) >= low - 1e-9 && Math.log10(value) <= high + 1e-9);
    const plain = low >= -3.01 && high <= 4.01;
    return { tickvals, ticktext: tickvals.map((value) => (plain ? String(value) : power(value).replace("-", "−"))) };
  };
})();
