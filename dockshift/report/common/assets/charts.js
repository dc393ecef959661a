// Draws every chart of the page, with a legend whose entries switch their series on and off.

function legendOf(chart, hidden, redraw) {
  const entries = chart.series.filter((series) => series.label).map((series) => {
    const { kind, colour, marker } = series;
    const shape = MARKERS[kind === "points" ? marker : "square"](4.5);
    const swatch = kind === "line" ? stroked("M0,6H12", colour, 2) : svg("path", { d: `M6,6${shape}`, fill: colour });
    const button = html("button", { "aria-pressed": true }, svg("svg", { width: 12, height: 12 }, swatch), series.label);
    button.addEventListener("click", () => {
      if (!hidden.delete(series)) hidden.add(series);
      button.setAttribute("aria-pressed", !hidden.has(series));
      redraw();
    });
    return button;
  });
  return html("div", { class: "legend" }, ...entries);
}

function mountChart(holder) {
  const [chart, hidden, stage] = [dataOf(holder), new Set(), html("div")];
  const view = chart.axes.length === 3 ? turnable(stage, draw) : null;
  let spots = [];

  function draw() {
    const shown = chart.series.filter((series) => !hidden.has(series));
    const flat = chart.rows.length ? Math.max(52 + 30 * chart.rows.length, 200) : 300;
    const height = view ? clamp(1.15 * stage.clientWidth, 320, 680) : flat;
    const [plot, width] = plotFor(stage, height, chart.title);
    const visible = shown.length ? { ...chart, series: shown } : chart;
    const frame = view ? drawCube(plot, visible, width, height, view) : drawFrame(plot, visible, width, height);
    spots = drawSeries(plot, shown, frame);
    stage.replaceChildren(plot);
  }

  holder.append(legendOf(chart, hidden, draw), stage);
  onWidth(stage, draw);
  withTip(stage, (point) => {
    const spot = view?.turning ? null : nearest(spots, point, 30);
    return spot && describeRow(chart, spot.series, spot.series.values[spot.index]);
  });
}

document.querySelectorAll(".chart").forEach(mountChart);
