// Chooses a station from the search, the map or any table. Its panel floats, so that the page never moves.

const MOST_FOUND = 6;
const stations = dataOf(byId("stations"));
const stationsLike = finderOf(stations);
const healthMap = stations.places && new HealthMap(byId("map"), stations, choose);
let found = [];
let active = 0; // within `found`

/** Open a station's panel, clear of the height on the screen at which it was chosen. Close it for null. */
function choose(station, height) {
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

/** List a few of the stations found, with the active one among them. */
function showFound() {
  const first = Math.max(active - MOST_FOUND + 1, 0);
  const options = found.slice(first, first + MOST_FOUND).map((station) => {
    const marks = { id: `found-${station}`, value: station, "aria-selected": station === found[active] };
    return html("button", { ...marks, role: "option", class: "station", tabindex: -1 }, stations.names[station]);
  });
  const count = found.length ? `${counted(found.length, "station")} found` : "No station has that name or id.";
  byId("found").replaceChildren(...options, html("p", { class: "muted" }, count));
  byId("find").setAttribute("aria-activedescendant", found.length ? `found-${found[active]}` : "");
  openFound(byId("find").value.trim() !== "");
}

function openFound(isOpen) {
  byId("found").hidden = !isOpen;
  byId("find").setAttribute("aria-expanded", isOpen);
}

byId("find").addEventListener("input", ({ target }) => {
  found = stationsLike(target.value);
  active = 0;
  showFound();
});
byId("find").addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!found.length) return;
  if (step) {
    event.preventDefault();
    active = clamp(active + step, 0, found.length - 1);
    showFound();
  } else if (event.key === "Enter") {
    choose(found[active], event.target.getBoundingClientRect().top);
    openFound(false);
  }
});
byId("find").addEventListener("blur", () => openFound(false));
// The list would close, as the box loses its focus, before the click came.
byId("found").addEventListener("mousedown", (event) => event.preventDefault());
byId("close").addEventListener("click", () => choose(null));
addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
addEventListener("click", ({ target }) => {
  if (!target.matches("button.station")) return;
  choose(Number(target.value), target.getBoundingClientRect().top);
  byId("find").blur();
});
mountHours(stations);
