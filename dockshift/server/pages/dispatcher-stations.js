// The list of stations, with its search, and the pane of the chosen one.

const STILL_MS = 1500; // the list keeps its order for so long after a pointer has moved in it
const PLAIN_LETTERS = { ø: "o", æ: "ae", œ: "oe", ß: "ss", ł: "l", đ: "d", ð: "d", ı: "i" };
const NAME_ORDER = new Intl.Collator(undefined, { numeric: true });

const isRunningOut = (station) => station.runs && station.in_service;
const FILTERS = {
  running: isRunningOut,
  soon: (station) => isRunningOut(station) && !hasRunOut(station, board.city.time),
  unserved: (station) => isRunningOut(station) && !board.visits.get(station.id)?.isOrdered,
  closed: (station) => station.closed || !station.in_service,
  all: () => true,
};

let stationLimit = PAGE_ROWS;
let pointedAt = -Infinity;

/** Return a text as it might be typed on any keyboard: "Tøyen Café" is "toyen cafe". */
const folded = (text) =>
  text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);

const byName = (one, other) => NAME_ORDER.compare(one.name, other.name);

/** Return the stations that have every word in their name or id, with an exact match first. */
function stationsFound(query) {
  const words = query.split(/\s+/);
  const matches = (text) => words.every((word) => text.includes(word));
  const isExact = (station) => folded(station.name) === query || folded(station.id) === query;
  const found = board.city.stations.filter((station) => matches(folded(`${station.name} ${station.id}`))).sort(byName);
  return [...new Set([...found.filter(isExact), ...found])];
}

/** Return the stations of a filter. Those that run out come by time, and then the largest first. */
function stationsFiltered(filter) {
  const { stations, time } = board.city;
  const passed = stations.filter(FILTERS[filter]);
  if (filter === "all" || filter === "closed") return passed.sort(byName);
  const waits = new Map(passed.map((station) => [station, Math.max(minutesBetween(time, station.runs_at ?? time), 0)]));
  return passed.sort((one, other) => waits.get(one) - waits.get(other) || other.docks - one.docks);
}

function newStationRow(id) {
  const parts = [html("b"), html("span"), html("span", { class: "muted" }), html("span", { class: "muted" })];
  const button = html("button", { class: "plain station" }, ...parts);
  button.addEventListener("click", (event) => chooseStation(id, event));
  return html("li", {}, button);
}

function fillStationRow({ firstChild: button }, station) {
  const [name, running, visit, level] = button.children;
  button.setAttribute("aria-pressed", station.id === board.stationId);
  setText(name, station.name);
  setText(running, runningWords(station, board.city.time));
  running.className = station.runs ?? "";
  setText(visit, closedWords(station) || visitWords(board.visits.get(station.id)));
  setText(level, `${station.bikes} of ${station.docks}`);
}

const stationRows = new Rows(byId("stations"), (station) => station.id, newStationRow, fillStationRow);

function showStations() {
  const query = folded(byId("search").value).trim();
  const stations = query ? stationsFound(query) : stationsFiltered(byId("filter").value);
  const isHeld = performance.now() - pointedAt < STILL_MS;
  const ids = isHeld ? [...stationRows.nodes.keys()] : stations.slice(0, stationLimit).map((station) => station.id);
  const kept = new Set([...ids, stationRows.focused]);
  stationRows.show([...kept].map((id) => board.stations.get(id)).filter(Boolean));
  const share = `${decimals(stations.length, 0)} of ${counted(board.stations.size, "station")}`;
  const isRunning = !query && byId("filter").value === "running";
  setText(byId("stations-summary"), isRunning ? `${share} empty or full within two hours` : share);
  byId("filter").disabled = Boolean(query);
  byId("more-stations").hidden = stations.length <= stationLimit;
}

function listStations(limit) {
  stationLimit = limit;
  pointedAt = -Infinity;
  showStations();
}

function truckOption(truck, station) {
  const places = board.map && station && [truck.at, station].filter(hasPlace).map((site) => board.map.placeOf(site));
  const metres = places?.length === 2 && Math.hypot(places[0][0] - places[1][0], places[0][1] - places[1][1]);
  const where = isOnDuty(truck) ? metres && `${decimals(metres / 1000, 1)} km away` : STATUS_WORDS[truck.status].toLowerCase();
  return { value: truck.number, text: joined([`Truck ${truck.number}`, `${truck.load} of ${truck.capacity} bikes`, where]) };
}

const truckOptions = optionsOf(byId("send-truck"));

function showStation() {
  const { station, city } = board;
  truckOptions.show([{ value: "", text: "Choose a truck" }, ...city.trucks.map((truck) => truckOption(truck, station))]);
  byId("station").hidden = !station;
  byId("no-station").hidden = Boolean(station);
  byId("station-pane").classList.toggle("current", Boolean(station));
  if (!station) return;
  const visit = board.visits.get(station.id);
  const level = joined([levelWords(station), runningWords(station, city.time)]);
  const coming = joined([visitWords(visit), visit && `to ${moveWords(visit.stop.quantity)}`], ", ");
  setText(byId("station-name"), station.name);
  setText(byId("station-facts"), joined([level, closedWords(station) || coming], "\n"));
  setText(byId("close-station"), station.closed ? "Open station" : "Close station");
}

let chosenFrom = null; // what had the focus when a station was chosen by keyboard

/** Choose a station, or none. If a key chose it, the focus goes to its pane, and later comes back. */
function chooseStation(id, event) {
  if (id !== board.stationId) clearMove();
  board.stationId = id;
  showAll();
  if (!board.station) return;
  board.map?.reveal(board.station);
  chosenFrom = event && !event.detail ? document.activeElement : null;
  if (chosenFrom) byId("station-name").focus({ preventScroll: true });
}

function hideStation() {
  chooseStation(null);
  chosenFrom?.focus({ preventScroll: true });
  chosenFrom = null;
}

function clearMove() {
  byId("send-move").value = "";
  Object.assign(byId("send-bikes"), { value: "", disabled: true });
}

onSubmit("find", (event) => {
  const [first] = stationRows.nodes.keys();
  if (first !== undefined) chooseStation(first, event);
});
byId("find").addEventListener("input", () => {
  listStations(PAGE_ROWS);
  byId("stations").parentNode.scrollTop = 0;
});
onClick("more-stations", () => listStations(stationLimit + PAGE_ROWS));
for (const type of ["pointermove", "pointerdown"]) {
  byId("stations").addEventListener(type, () => (pointedAt = performance.now()));
}
byId("stations-pane").addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [byId("search"), ...byId("stations").querySelectorAll("button")];
  if (!step || !stops.includes(event.target)) return;
  event.preventDefault();
  stops[stops.indexOf(event.target) + step]?.focus();
});

onClick("hide-station", hideStation);
byId("station-pane").addEventListener("keydown", (event) => event.key === "Escape" && hideStation());
byId("send-truck").addEventListener("change", () => showAll());
byId("send-move").addEventListener("change", ({ target }) => (byId("send-bikes").disabled = !target.value));
onSubmit("send", () => {
  const { station, truck } = board;
  const sign = byId("send-move").value;
  const quantity = sign ? sign * byId("send-bikes").valueAsNumber : null;
  const request = { action: "send", truck: truck.number, station: station.id, quantity };
  command(request, `Truck ${truck.number} is sent to ${station.name}.`);
});
onClick("close-station", () => {
  const { id, name, closed } = board.station;
  command({ action: closed ? "open" : "close", station: id }, `${name} is ${closed ? "open" : "closed"} to trucks.`);
});
