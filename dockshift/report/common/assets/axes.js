// Scales, ticks and the frame of a flat chart.

const LETTER_WIDTH = 6.8; // pixels, a generous mean for tick labels

/** Return about `count` round numbers from `least` to `most`. */
function ticksBetween(least, most, count, whole = false) {
  const rough = (most - least) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const round = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const step = whole ? Math.max(round, 1) : round;
  const ticks = [];
  for (let index = Math.ceil(least / step); index * step <= most; index++) ticks.push(index * step + 0);
  return ticks;
}

/** Return a range with a little room around the values. */
function roomFor(values) {
  const [least, most] = values.length ? extent(values) : [0, 1];
  const margin = (most - least) * 0.04 || Math.abs(most) * 0.1 || 1;
  return [least - margin, most + margin];
}

const scaleOf = ([least, most], from, to) => (value) => from + ((value - least) / (most - least)) * (to - from);
const namedTicks = (names) => names.map((name, position) => [position, name]);
const shortened = (text, letters) => (text.length > letters ? `${text.slice(0, letters - 1)}…` : text);

/** Return [value, text] for round numbers in a range, all with the same decimals. */
function numberTicks(range, count, whole) {
  const ticks = ticksBetween(...range, count, whole);
  const digits = Math.max(0, ...ticks.map((value) => significant(value, 8).split(".")[1]?.length ?? 0));
  return ticks.map((value) => [value, decimals(value, digits)]);
}

/** Return the ranges of x and y that hold a chart's series. */
function rangesOf(chart) {
  const rows = chart.series.flatMap((series) => series.values);
  const has = (kind) => chart.series.some((series) => series.kind === kind);
  const positions = rows.map((row) => row[0]);
  const values = roomFor([...rows.flatMap((row) => row.slice(1)), ...(has("bars") ? [0] : [])]);
  if (has("bars")) values[0] = 0;
  if (chart.rows.length) return [values, [chart.rows.length - 0.5, -0.5]];
  if (!has("bars") && !has("boxes")) return [roomFor(positions), values];
  const [first, last] = extent(positions);
  return [[first - 0.6, last + 0.6], values];
}

/**
 * Draw the grid and the labels. The frame's `at` turns a series' (position, value) into pixels,
 * and `slot` is the pixels between two whole positions.
 */
function drawFrame(plot, chart, width, height) {
  const sideways = chart.rows.length > 0;
  const [xRange, yRange] = rangesOf(chart);
  const [top, bottom, right] = [8, height - 42, width - 8];
  const names = chart.rows.map((name) => shortened(name, Math.floor((width * 0.4) / LETTER_WIDTH)));
  const yTicks = sideways ? namedTicks(names) : numberTicks(yRange, (bottom - top) / 42);
  const left = (sideways ? 12 : 30) + LETTER_WIDTH * Math.max(1, ...yTicks.map(([, text]) => text.length));
  const whole = !sideways && chart.series.some((series) => series.kind === "boxes");
  const count = (right - left) / (whole && xRange[1] < 30 ? 26 : 64);
  const named = namedTicks(chart.ticks).filter(([position]) => position % chart.tickStep === 0);
  const xTicks = named.length ? named : numberTicks(xRange, count, whole);
  const [x, y] = [scaleOf(xRange, left, right), scaleOf(yRange, bottom, top)];

  for (const [value, text] of yTicks) {
    const place = { x: left - 7, y: y(value) + 4, "text-anchor": "end", class: sideways ? "label" : "" };
    if (!sideways) plot.append(svg("path", { class: "gridline", d: `M${left},${y(value)}H${right}` }));
    plot.append(svg("text", place, text));
  }
  for (const [value, text] of xTicks) {
    if (sideways) plot.append(svg("path", { class: "gridline", d: `M${x(value)},${top}V${bottom}` }));
    plot.append(svg("path", { class: "baseline", d: `M${x(value)},${bottom}v4` }));
    plot.append(svg("text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, text));
  }
  const label = { class: "label", "text-anchor": "middle" };
  const middle = Math.min((left + right) / 2, width - (chart.axes[0].length * LETTER_WIDTH * 0.9) / 2);
  plot.append(
    svg("path", { class: "baseline", d: `M${left},${bottom}H${right}` }),
    svg("text", { ...label, x: middle, y: height - 5 }, chart.axes[0]),
    svg("text", { ...label, transform: `translate(11,${(top + bottom) / 2}) rotate(-90)` }, chart.axes[1]),
  );
  return sideways
    ? { at: (position, value) => [x(value), y(position)], slot: y(1) - y(0) }
    : { at: (position, value) => [x(position), y(value)], slot: x(1) - x(0) };
}
