// Numbers as people type them. It mirrors models/numbers.py, so that a mistake shows without a request.
window.fracepi.checkNumber = (text, { low, high, whole }) => {
  const DECIMAL = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
  const parts = text.replaceAll("−", "-").split("/").map((part) => part.trim());
  const show = (value) => (Math.abs(value) >= 1e7 ? value.toExponential().replace("+", "") : String(value));
  if (text.length > 60 || parts.length > 2 || !parts.every((part) => DECIMAL.test(part))) {
    return { reason: "must be a number such as 0.15, 0,15 or 1/21" };
  }
  const unclear = parts.find((part) => /^[+-]?[1-9]\d{0,2},\d{3}$/.test(part));
  if (unclear) return { reason: `is ambiguous: write ${unclear.replace(",", "")} or ${unclear.replace(",", ".")}` };
  const tidy = parts.map((part) => part.replace(",", "."));
  const [numerator, denominator = 1] = tidy.map(Number);
  const value = numerator / denominator;
  if (denominator === 0) return { reason: "divides by zero" };
  if (!Number.isFinite(value)) return { reason: "must be a finite number" };
  if (value < low) return { reason: low === 0 ? "must not be negative" : `must be at least ${show(low)}` };
  if (value > high) return { reason: `must be at most ${show(high)}` };
  if (whole && !Number.isInteger(value)) return { reason: "must be a whole number" };
  return { value, text: tidy.join("/") };
};
