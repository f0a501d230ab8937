// Numbers for axes, legends and tips.

/** Return a number to three figures. A whole part is never rounded, nor a small value to 0. */
export function shortNumber(value) {
  const size = Math.abs(value);
  if (size && size < 1e-5) return Number(value.toPrecision(3)).toExponential();
  const digits = size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (value + 0).toLocaleString("en", digits);
}

/** Return about so many round values from low to high, 1, 2 or 5 times a power of ten apart. */
export function ticks(low, high, about) {
  if (!(high > low)) return [low];
  const rough = (high - low) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough / Math.SQRT2);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}
