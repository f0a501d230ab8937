// Where a chart's axes, lines and bars lie, in pixels.
import { shortNumber, ticks } from "./numbers.js";

const CHART_TOP = 8;
const CHART_DEPTH = 104;
const CHART_LETTER = 6.5; // the width of a digit

/** Return the series with their bottoms and tops. Only the current run's bars are stacked. */
function chartLayers(chart) {
  let below = chart.to.map(() => 0);
  return chart.series.map((series) => {
    if (!chart.step || series.kept) return { ...series, tops: series.values };
    const bottoms = below;
    below = bottoms.map((bottom, i) => bottom + series.values[i]);
    return { ...series, bottoms, tops: below };
  });
}

/** Return the range of the values, which takes in 0, and round values within it. */
function chartLevels(layers) {
  const known = layers.flatMap((layer) => layer.tops).filter((value) => value !== null);
  const low = 1.05 * Math.min(0, ...known);
  const high = 1.05 * Math.max(0, ...known) || (low ? 0 : 1);
  const counts = known.every(Number.isInteger);
  const levels = ticks(low, high, 4).filter((level) => !counts || Number.isInteger(level));
  return { low, high, levels, known };
}

/** Return the paths of a line with gaps, and of dots for the values that have no neighbour. */
function chartLine(xs, ys) {
  let line = "", dots = "";
  ys.forEach((y, i) => {
    if (y === null) return;
    const joined = (ys[i - 1] ?? null) !== null;
    line += `${joined ? "L" : "M"}${xs[i]} ${y}`;
    if (!joined && (ys[i + 1] ?? null) === null) dots += `M${xs[i] - 3} ${y}a3 3 0 1 0 0-.01z`;
  });
  return { line, dots };
}

/** Return the paths of one series: a line through the years, bars, or the outline of kept bars. */
function chartPaths(layer, xs, y, half) {
  const ys = layer.tops.map((top) => top === null ? null : y(top));
  if (!half) return chartLine(xs, ys);
  if (layer.kept) {
    const steps = xs.map((x, i) => `V${ys[i]}H${x + half}`);
    return { line: `M${xs[0] - half} ${y(0)}${steps.join("")}V${y(0)}` };
  }
  const side = 0.88 * half;
  const bar = (x, i) =>
    `M${x - side} ${y(layer.bottoms[i])}V${ys[i]}h${2 * side}V${y(layer.bottoms[i])}z`;
  return { bars: xs.map(bar).join("") };
}

/** Return the calendar year to write under a year, while the weather record runs in order. */
function chartCalendar(chart, year) {
  return year <= chart.inOrderUntil ? chart.calendars[0][chart.to.indexOf(year)] : null;
}

/** Return all that the template draws of a chart of this width. */
export function chartLayout(chart, width) {
  const layers = chartLayers(chart);
  const { low, high, levels, known } = chartLevels(layers);
  const middles = chart.to.map((to, i) => (chart.from[i] + to) / 2);
  const first = chart.step ? middles[0] - chart.step / 2 : 0;
  const last = chart.step ? middles.at(-1) + chart.step / 2 : Math.max(chart.to.at(-1), 1);
  const left = Math.max(
    38,
    10 + CHART_LETTER * Math.max(...levels.map((v) => shortNumber(v).length)),
  );
  const right = width - 20, bottom = CHART_TOP + CHART_DEPTH;
  const x = (value) => left + (right - left) * (value - first) / (last - first);
  const y = (value) => bottom - CHART_DEPTH * (value - low) / (high - low);
  const xs = middles.map(x), half = chart.step ? (x(chart.step) - x(0)) / 2 : 0;
  const whole = chart.to.every(Number.isInteger);
  const marks = ticks(first, last, Math.max(3, (right - left) / 75))
    .filter((value) => !whole || Number.isInteger(value))
    .map((value) => ({
      x: x(value),
      text: shortNumber(value),
      under: chartCalendar(chart, value),
    }));
  const dated = marks.some((mark) => mark.under);
  return {
    ...{ left, right, top: CHART_TOP, bottom, x, xs, marks, dated },
    empty: chart.step ? !known.some(Boolean) : !known.length,
    height: bottom + (dated ? 46 : 34),
    levels: levels.map((value) => ({ y: y(value), text: shortNumber(value) })),
    layers: layers.map((layer) => ({ ...layer, ...chartPaths(layer, xs, y, half) })),
  };
}
