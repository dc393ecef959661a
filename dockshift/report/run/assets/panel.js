// Chooses a station from the map or the search. Its panel floats, so that neither the page nor the map moves.

/** `show` fills the open panel for a place. */
function mountPanel(map, show) {
  const { stations, places } = map.data;
  const panel = byId("station");

  /** Open the panel clear of the height on the screen at which its place was chosen. Close it for null. */
  function pick(place, height) {
    Object.assign(map, { picked: place }).redraw();
    remember("station", place && stations.ids[place - 1]);
    panel.hidden = place === null;
    if (place === null) return;
    panel.classList.toggle("high", height > innerHeight / 2);
    byId("station-name").textContent = describePlace(map.data, place)[0];
    show(place);
    panel.scrollTop = 0;
  }

  map.view.onTap = (event) => {
    if (event.detail > 1) return; // the second click of a double click, which zooms
    pick(map.placeAt(pointerIn(map.canvas, event), map.stations, 24), event.clientY);
  };
  mountSearch(byId("find"), stations, (station, element) => {
    if (map.alone && !map.view.moved) map.view.fit(map.city);
    map.view.reveal(places[station + 1]);
    pick(station + 1, element.getBoundingClientRect().top);
  });
  byId("station-close").onclick = () => pick(null);
  addEventListener("keydown", ({ key }) => key === "Escape" && pick(null));
  pick(rememberedAmong("station", stations.ids, -1) + 1 || null, 0);
}

function fillPanel(texts) {
  for (const [name, text] of Object.entries(texts)) byId(`station-${name}`).textContent = text;
}
