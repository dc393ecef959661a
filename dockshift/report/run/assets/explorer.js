// The front, tied to the map and the trucks: choosing a plan in one shows it in all.

const bikes = (mean) => (mean >= 100 ? decimals(mean, 0) : decimals(mean, 1).replace(/\.0$/, ""));

/** Return what the front's y axis shows. `name` is one of the plans' scores, or the position of an extra objective. */
function measureOf({ plans, axes, extra, amount }, name) {
  if (extra[name]) return { ...extra[name], text: (value) => `${extra[name].label}: ${significant(value)}` };
  const label = name === "peak" ? axes.peak : axes.unmet;
  return { label, values: plans[name], text: (value) => `${bikes(value)} ${amount}` };
}

/** Draw the front with a ring round the selected row, and return a spot for each plan. */
function drawFront(holder, { plans, axes, chosen }, measure, row) {
  const values = plans.km.map((km, index) => [km, measure.values[index]]);
  const series = [{ kind: "points", values, colour: "#0072b2", marker: "circle", size: 1 }];
  const chart = { axes: [axes.distance, measure.label], rows: [], ticks: [], series };
  const height = holder.clientWidth > 360 ? 380 : 260;
  const [plot, width] = plotFor(holder, height, "The front: a dot for each plan");
  const spots = drawSeries(plot, series, drawFrame(plot, chart, width, height));
  const [x, y] = spots[row].at;
  plot.append(
    svg("path", { d: `M${pixels(spots[chosen].at)}${MARKERS.diamond(4)}`, fill: INK, stroke: "#fff" }),
    svg("circle", { cx: x, cy: y, r: 8, fill: "none", stroke: "#d55e00", "stroke-width": 2.5 }),
  );
  holder.replaceChildren(plot);
  return spots;
}

function showFigures({ plans, extra }, row, score) {
  const label = byId("plan-measure");
  label.textContent = extra[score]?.label ?? label.dataset.label;
  const figures = {
    number: plans.number[row],
    label: `Plan ${plans.number[row]}`,
    flag: plans.number[row],
    km: `${decimals(plans.km[row], 1)} km`,
    trucks: plans.trucks[row],
    score: extra[score] ? significant(extra[score].values[row]) : bikes(plans[score][row]),
    ...(plans.adaptive && { adaptive: bikes(plans.adaptive[row]) }),
  };
  for (const [name, value] of Object.entries(figures)) byId(`plan-${name}`).textContent = value;
  extra.forEach(({ values }, at) => (byId(`plan-extra-${at}`).textContent = significant(values[row])));
}

async function startExplorer(section) {
  const data = dataOf(section);
  const { plans } = data;
  const routesOf = await routesReader(data);
  const levels = await unpackAll(data.levels);
  const legs = new Legs(await unpackAll(data.legs), data.places.length);
  const map = await mountMap(data);
  const panel = new StationPanel(map, levels, legs);
  const [front, slider, trucks, measure] = ["front", "slider", "trucks", "measure"].map(byId);
  const recalledRow = plans.number.map(String).indexOf(remembered("plan"));
  let row = recalledRow < 0 ? data.chosen : recalledRow;
  let spots = [];
  measure.selectedIndex = Math.max([...measure.options].findIndex(({ value }) => value === remembered("score")), 0);

  const redrawFront = () => (spots = drawFront(front, data, measureOf(data, measure.value), row));
  function select(wanted) {
    slider.value = row = clamp(wanted, 0, plans.number.length - 1);
    map.show(routesOf(row));
    showTrucks(trucks, map);
    panel.show();
    showFigures(data, row, measure.value);
    redrawFront();
  }

  select(row);
  onWidth(front, redrawFront);
  onWidth(trucks, () => showTrucks(trucks, map));
  mountPanel(map, () => panel.show());
  measure.onchange = () => {
    remember("score", measure.selectedIndex ? measure.value : null);
    showFigures(data, row, measure.value);
    redrawFront();
  };
  // Not at each step of the slider, since browsers limit how often an address may change.
  const rememberPlan = () => remember("plan", row === data.chosen ? null : plans.number[row]);
  for (const type of ["click", "change"]) section.addEventListener(type, rememberPlan);
  slider.oninput = () => select(slider.valueAsNumber);
  byId("shorter").onclick = () => select(row - 1);
  byId("longer").onclick = () => select(row + 1);
  byId("back").onclick = () => select(data.chosen);
  front.onclick = (event) => select(nearest(spots, pointerIn(front, event), Infinity).index);
  withTip(front, (point) => {
    const index = nearest(spots, point, 40)?.index;
    if (index === undefined) return null;
    const size = `${decimals(plans.km[index], 1)} km, ${counted(plans.trucks[index], "truck")}`;
    const { values, text } = measureOf(data, measure.value);
    return [`Plan ${plans.number[index]}`, size, text(values[index])];
  });
}

startExplorer(byId("explorer"));
