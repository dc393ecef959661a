// Chooses a station from the search, the map or any table. Its panel floats, so that the page never moves.

const stations = dataOf(byId("stations"));
const healthMap = stations.places && new HealthMap(byId("map"), stations, choose);

/** Open a station's panel, clear of the height on the screen at which it was chosen. Close it for null. */
function choose(station, height) {
  remember("station", stations.ids[station] ?? null);
  healthMap?.mark(station);
  byId("panel").hidden = station === null;
  if (station === null) return;
  byId("panel").classList.toggle("high", height > innerHeight / 2);
  const facts = stations.facts
    .filter(({ texts }) => texts[station])
    .map(({ heading, texts }) => html("div", {}, html("dt", {}, heading), html("dd", {}, texts[station])));
  byId("chosen").replaceChildren(stations.names[station], html("span", { class: "muted" }, ` id ${stations.ids[station]}`));
  byId("chosen-facts").replaceChildren(...facts);
  byId("chosen-hours").replaceChildren(hourScale(stations), hourStrip(stations, station));
}

const chooseAt = (station, element) => choose(station, element.getBoundingClientRect().top);

mountSearch(byId("find"), stations, chooseAt);
byId("close").addEventListener("click", () => choose(null));
addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
addEventListener("click", ({ target }) => target.matches("button.station") && chooseAt(Number(target.value), target));
mountHours(stations);
choose(rememberedAmong("station", stations.ids), 0);
