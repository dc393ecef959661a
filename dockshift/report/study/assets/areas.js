// Filled shapes: quartile bands, and the regions where two variants differ. They give no tips.

MARKS.area = (plot, series, { at }, shown) => {
  if (series.of && !shown.some((other) => other.label === series.of)) return [];
  const shapes = [];
  for (let first = 0; first < series.values.length; first += series.corners) {
    shapes.push(`${through(series.values.slice(first, first + series.corners).map((row) => at(...row)))}z`);
  }
  plot.append(svg("path", { class: "area", d: shapes.join(""), fill: series.colour, "fill-opacity": series.opacity }));
  return [];
};
