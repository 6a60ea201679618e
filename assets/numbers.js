// Numbers as people type them. It mirrors models/numbers.py, so that a mistake shows without a request.
window.fracepi.checkNumber = (text, { low, high, whole }) => {
  const show = (value) => (Math.abs(value) >= 1e7 ? value.toExponential().replace("+", "") : String(value));
  const plain = text.replaceAll("−", "-").trim();
  const unclear = plain.match(/(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d,eE])/)?.[0];
  if (unclear) return { reason: `is ambiguous: write ${unclear.replace(",", "")} or ${unclear.replace(",", ".")}` };
  const tidy = plain.replaceAll(",", ".").replace(/ *\/ */g, "/");
  const value = text.length > 200 ? NaN : window.fracepi.arithmetic(tidy);
  if (!Number.isFinite(value) && /\/0(?![\d.])/.test(tidy)) return { reason: "divides by zero" };
  if (Number.isNaN(value)) return { reason: "must be a number such as 0.15 or 1/(70*365)" };
  if (!Number.isFinite(value)) return { reason: "must be a finite number" };
  if (value < low) return { reason: low === 0 ? "must not be negative" : `must be at least ${show(low)}` };
  if (value > high) return { reason: `must be at most ${show(high)}` };
  if (whole && !Number.isInteger(value)) return { reason: "must be a whole number" };
  return { value, text: tidy };
};
