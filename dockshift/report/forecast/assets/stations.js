// Finds a station by its name or id, and draws its hours as the city's are drawn.

const MOST_FOUND = 6;
const stations = dataOf(byId("stations"));
const cityChart = dataOf(document.querySelector("#city .chart"));
const stationsLike = finderOf(stations);

/** Return the city's chart, with one station's departures or returns in its series. */
function stationChart(riders, station, title) {
  const [band, usual, forecast] = cityChart.series;
  const rows = (values, unit) => values[station].map((value, hour) => [hour, value / unit]);
  const outline = [...rows(riders.low, 1), ...rows(riders.high, 1).reverse()];
  const series = [
    { ...band, values: outline, corners: outline.length },
    { ...usual, values: rows(riders.usual, 10) },
    { ...forecast, values: rows(riders.mean, 10) },
  ];
  return { ...cityChart, title, axes: [cityChart.axes[0], title], series };
}

function stationFigure(riders, station, title) {
  const [total, low, high, usual] = riders.totals[station].map((value) => decimals(value, 0));
  const data = html("script", { type: "application/json" }, JSON.stringify(stationChart(riders, station, title)));
  const words = `, with an 80% range of ${low} to ${high}. Usually ${usual}.`;
  return html("figure", {}, html("p", {}, html("b", {}, `${title}: about ${total}`), words), html("div", {}, data));
}

function showStation(station) {
  const figures = [
    stationFigure(stations.departures, station, "Departures"),
    stationFigure(stations.returns, station, "Returns"),
  ];
  const id = html("span", { class: "muted" }, ` id ${stations.ids[station]}`);
  byId("chosen").replaceChildren(stations.names[station], id);
  const [departures, returns] = [stations.departures, stations.returns].map((riders) => riders.totals[station][0]);
  byId("totals").textContent = `About ${counted(departures, "departure")} and ${counted(returns, "return")}. Its hours are below.`;
  byId("hours").style.minHeight = `${byId("hours").offsetHeight}px`; // a shorter page would move
  byId("hours").replaceChildren(...figures);
  for (const figure of figures) mountChart(figure.lastChild);
  byId("hours").style.minHeight = "";
}

function choose(station) {
  remember("station", stations.ids[station]);
  showStation(station);
}

function showFound() {
  const text = byId("find").value.trim();
  const found = stationsLike(text);
  const buttons = found.slice(0, MOST_FOUND).map((station) => html("button", { value: station }, stations.names[station]));
  byId("found").replaceChildren(...buttons);
  if (found.length > MOST_FOUND) byId("found").append(`and ${decimals(found.length - MOST_FOUND, 0)} more`);
  if (found.length) choose(found[0]);
  else if (text) byId("found").append("No station has that name or id.");
}

byId("find").addEventListener("input", showFound);
byId("stations").addEventListener("click", ({ target }) => target.matches("button[value]") && choose(Number(target.value)));
showStation(rememberedAmong("station", stations.ids, Number(document.querySelector("#changed button").value)));
