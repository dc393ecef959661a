// A chart in three dimensions, which the reader turns by dragging.

/** Return the angles of a view that follows the pointer, and call `redraw` as they change. */
function turnable(stage, redraw) {
  const view = { turn: 0.75, tilt: 0.35, turning: null };
  stage.classList.add("turnable");
  stage.addEventListener("pointerdown", (event) => {
    view.turning = pointerIn(stage, event);
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("lostpointercapture", () => (view.turning = null));
  stage.addEventListener("pointermove", (event) => {
    if (!view.turning) return;
    const [x, y] = pointerIn(stage, event);
    view.turn += (x - view.turning[0]) / 150;
    view.tilt = clamp(view.tilt + (y - view.turning[1]) / 150, 0.1, 1.2);
    view.turning = [x, y];
    redraw();
  });
  return view;
}

/** Return a copy of a point with one coordinate changed. */
const withAxis = (point, axis, value) => point.map((old, index) => (index === axis ? value : old));

/** Write an axis's numbers and name along the cube's edge through `corner`, on the side away from the cube. */
function labelEdge(plot, project, corner, axis, ticks, name) {
  const [from, to] = [-1, 1].map((end) => project(withAxis(corner, axis, end)));
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const [middle, centre] = [project(withAxis(corner, axis, 0)), project([0, 0, 0])];
  const normal = [(from[1] - to[1]) / length, (to[0] - from[0]) / length];
  const side = Math.sign(normal[0] * (middle[0] - centre[0]) + normal[1] * (middle[1] - centre[1]));
  const outward = ([x, y], gap) => [x + side * normal[0] * (gap + 7), y + side * normal[1] * gap];
  const centred = { "text-anchor": "middle", "dominant-baseline": "central" };
  plot.append(svg("path", { class: "baseline", d: through([from, to]) }));
  if (length < 60) return; // seen end on
  for (const [position, text] of ticks) {
    const [x, y] = outward(project(withAxis(corner, axis, position)), 14);
    if (Math.abs(position) < 0.93) plot.append(svg("text", { ...centred, x, y }, text));
  }
  const degrees = axis === 2 ? -90 : (Math.atan((to[1] - from[1]) / (to[0] - from[0])) * 180) / Math.PI;
  const transform = `translate(${pixels(outward(middle, 40))}) rotate(${degrees})`;
  plot.append(svg("text", { ...centred, class: "label", transform }, name));
}

/** Draw the floor and the two far walls of a cube from -1 to 1. The frame's `at` turns (x, y, z) into pixels. */
function drawCube(plot, chart, width, height, { turn, tilt }) {
  const [sin, cos] = [Math.sin(turn), Math.cos(turn)];
  const depth = 2 * (Math.abs(sin) + Math.abs(cos));
  const across = (width - 64) / depth;
  const up = (height - 50) / (2 * Math.cos(tilt) + depth * Math.sin(tilt));
  const project = ([x, y, z]) => [
    width / 2 + 24 + across * (x * cos - y * sin),
    height / 2 - 20 - up * (z * Math.cos(tilt) + (x * sin + y * cos) * Math.sin(tilt)),
  ];
  const rows = chart.series.flatMap((series) => series.values);
  const ranges = [0, 1, 2].map((axis) => roomFor(rows.map((row) => row[axis])));
  const scales = ranges.map((range) => scaleOf(range, -1, 1));
  const ticks = ranges.map((range, axis) =>
    numberTicks(range, width > 400 ? 5 : 3).map(([value, text]) => [scales[axis](value), text]),
  );
  const far = [sin < 0 ? -1 : 1, cos < 0 ? -1 : 1, -1];

  for (const wall of [0, 1, 2]) {
    const [first, second] = [0, 1, 2].filter((axis) => axis !== wall);
    const on = (along, other) => project(withAxis(withAxis(far, first, along), second, other));
    const lines = [
      ...ticks[first].map(([position]) => through([on(position, -1), on(position, 1)])),
      ...ticks[second].map(([position]) => through([on(-1, position), on(1, position)])),
    ];
    const outline = `${through([on(-1, -1), on(1, -1), on(1, 1), on(-1, 1)])}z`;
    plot.append(svg("path", { d: outline, fill: "#f8fafb", stroke: "#dfe4e9" }), stroked(lines.join(""), "#e3e8ec", 1));
  }
  const near = [-far[0], -far[1], -1];
  const left = [cos < 0 ? 1 : -1, sin < 0 ? -1 : 1, 0];
  [near, near, left].forEach((corner, axis) => labelEdge(plot, project, corner, axis, ticks[axis], chart.axes[axis]));
  return { at: (...values) => project(values.map((value, axis) => scales[axis](value))) };
}
