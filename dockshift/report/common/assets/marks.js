// The marks of a chart: points, lines, bars and boxes. Each series is one path, so thousands of points stay quick.

const INK = "#1b2733";
const MARKERS = {
  circle: (r) => `m${-r},0a${r},${r} 0 1,0 ${2 * r},0a${r},${r} 0 1,0 ${-2 * r},0`,
  square: (r) => `m${-0.9 * r},${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  up: (r) => `m0,${-1.3 * r}l${1.2 * r},${2.2 * r}h${-2.4 * r}z`,
  down: (r) => `m0,${1.3 * r}l${1.2 * r},${-2.2 * r}h${-2.4 * r}z`,
  diamond: (r) => `m0,${-1.3 * r}l${1.3 * r},${1.3 * r}l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}z`,
};

const pixels = ([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`;
const through = (points) => `M${points.map(pixels).join("L")}`;
const stroked = (d, colour, width) =>
  svg("path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-linejoin": "round" });

function markers(points, { marker, colour, size }) {
  const shape = MARKERS[marker](size * (points.length > 300 ? 2.1 : points.length > 30 ? 2.8 : 3.5));
  return svg("path", { d: points.map((point) => `M${pixels(point)}${shape}`).join(""), fill: colour, opacity: 0.85 });
}

const rectangle = (at, first, last, low, high) =>
  `${through([at(first, low), at(last, low), at(last, high), at(first, high)])}z`;

/** For each kind, a function that draws a series and returns the point of each row, for tips and clicks. */
const MARKS = {
  points(plot, series, { at }) {
    const points = series.values.map((row) => at(...row));
    plot.append(markers(points, series));
    return points;
  },

  line(plot, series, { at }) {
    const points = series.values.map((row) => at(...row));
    plot.append(stroked(through(points), series.colour, 2 * series.size));
    return points;
  },

  bars(plot, series, { at }, shown) {
    const group = shown.filter((other) => other.kind === "bars");
    const width = (0.8 * series.size) / group.length;
    const shift = (group.indexOf(series) - group.length / 2) * width;
    const bars = series.values.map(([x, value]) => rectangle(at, x + shift, x + shift + 0.92 * width, 0, value));
    plot.append(svg("path", { d: bars.join(""), fill: series.colour }));
    return series.values.map(([x, value]) => at(x + shift + width / 2, value));
  },

  boxes(plot, series, { at, slot }) {
    const half = Math.min(0.3, 22 / slot);
    for (const [x, least, lower, median, upper, most] of series.values) {
      const box = { d: rectangle(at, x - half, x + half, lower, upper), fill: series.colour, "fill-opacity": 0.22 };
      plot.append(
        stroked(through([at(x, least), at(x, lower)]) + through([at(x, upper), at(x, most)]), series.colour, 1.2),
        svg("path", { ...box, stroke: series.colour, "stroke-width": 1.2 }),
        stroked(through([at(x - half, median), at(x + half, median)]), series.colour, 2.5),
      );
    }
    return series.values.map((row) => at(row[0], row[3]));
  },
};

/** Return the lines of the tip for one row of a series. */
function describeRow(chart, series, row) {
  const sideways = chart.rows.length > 0;
  const [position, ...values] = row;
  const first = sideways
    ? chart.rows[Math.round(position)]
    : `${chart.axes[0]}: ${chart.ticks[position] ?? significant(position)}`;
  const names =
    series.kind === "boxes"
      ? ["Least", "Lower quartile", "Median", "Upper quartile", "Greatest"]
      : chart.axes.slice(sideways ? 0 : 1);
  return [series.label, first, ...values.map((value, index) => `${names[index]}: ${significant(value)}`)];
}

/** Return an empty plot, as wide as its holder. */
function plotFor(holder, height, title) {
  const width = Math.max(holder.clientWidth, 120);
  return [svg("svg", { class: "plot", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title }), width];
}

/** Draw series in a frame, and return a spot for each row. */
function drawSeries(plot, shown, frame) {
  return shown.flatMap((series) =>
    MARKS[series.kind](plot, series, frame, shown).map((at, index) => ({ at, series, index })),
  );
}
