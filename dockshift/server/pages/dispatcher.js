// The dispatcher's page: its heading, its notices and its tabs, and the polling that keeps it fresh.
// It needs axes.js, marks.js and viewport.js of report/common before it.

const POLL_SECONDS = 3;

const warningRows = new Rows(byId("warnings"), (text) => text, () => html("li", { class: "note" }), setText);

function showPane(id) {
  for (const tab of byId("tabs").children) {
    tab.setAttribute("aria-pressed", tab.value === id);
    byId(tab.value).classList.toggle("current", tab.value === id);
  }
}

function showHeading() {
  const { city, time, policy, feed, warnings } = board.city;
  document.title = `${city}: dispatcher`;
  setText(byId("city"), city);
  setText(byId("clock"), clockTime(time));
  setText(byId("facts"), joined([feedWords(feed), `Policy: ${policy}`]));
  byId("feed-down").hidden = !feed.is_down;
  warningRows.show(warnings);
}

function showMap() {
  const origin = board.city.stations.find(hasPlace);
  byId("map-pane").hidden = !origin;
  byId("map-tab").hidden = !origin;
  if (origin) {
    board.map ??= new CityMap(byId("map"), origin, chooseStation);
    board.map.show(board.city, board.station, board.truck);
  } else if (byId("map-pane").matches(".current")) showPane("stations-pane");
}

function showAll() {
  byId("panes").hidden = false;
  showHeading();
  showMap();
  showStation();
  showStations();
  showTrucks();
  showStops();
}

function takeCity(city) {
  byId("out-of-touch").hidden = true;
  board.take(city);
  showAll();
}

function showOutOfTouch(error) {
  const cause = error.status ? error.message : "Out of touch with the server. Trying again.";
  const since = board.city && `This page shows how things stood at ${clockTime(board.city.time)}.`;
  setText(byId("out-of-touch"), joined([cause, since], " "));
  setText(byId("facts"), "Not up to date");
  byId("out-of-touch").hidden = false;
}

/** Fetch the city. If a command was answered meanwhile, that answer may be the later one, and so it stays. */
function refresh() {
  const before = board.commandsAnswered;
  return call("api/city").then((city) => before === board.commandsAnswered && takeCity(city), showOutOfTouch);
}

for (const tab of byId("tabs").children) tab.addEventListener("click", () => showPane(tab.value));
onClick("zoom-in", () => board.map.view.zoomBy(2));
onClick("zoom-out", () => board.map.view.zoomBy(0.5));
onClick("fit", () => board.map.fit());

showPane("map-pane");
keepRunning(refresh, POLL_SECONDS);
