// Lets a reader choose a station on one of the backtest's maps, by a tap near it or by its name.

const THUMB_REACH = 24; // pixels
const RING_GAP = 7; // in the map's own units

/** Return the position of the circle on a map that a pointer is in or within `reach` pixels of. The last is on top. */
function circleNear(map, { places, radii }, [x, y], reach) {
  const box = map.getBoundingClientRect();
  const { a: scale, e: left, f: top } = map.getScreenCTM();
  const gaps = places.map(([east, south], position) => {
    const gap = Math.hypot(box.left + x - left - scale * east, box.top + y - top - scale * south);
    return Math.max(gap - scale * radii[position], 0);
  });
  const [least] = extent(gaps);
  return least <= reach ? gaps.lastIndexOf(least) : null;
}

/** Ring the chosen station on a card's map, and write `describe(station)` below. Return a function that writes it anew. */
function mountPicker(card, stations, describe) {
  const map = card.querySelector("svg");
  const ring = svg("path", { class: "ring" });
  let chosen = rememberedAmong(card.id, stations.ids);

  function show() {
    const words = chosen === null ? [] : [html("b", {}, stations.names[chosen]), `: ${describe(chosen)}`];
    card.querySelector(".chosen").replaceChildren(...words);
    ring.setAttribute("d", chosen === null ? "" : `M${stations.places[chosen]}${MARKERS.circle(stations.radii[chosen] + RING_GAP)}`);
  }

  function choose(station) {
    chosen = station;
    remember(card.id, stations.ids[station] ?? null);
    show();
  }

  map.append(ring);
  map.addEventListener("click", (event) => choose(circleNear(map, stations, pointerIn(map, event), THUMB_REACH)));
  mountSearch(card.querySelector(".search input"), stations, choose);
  return show;
}

/** Return the lines of a tip for the station under a pointer, if any. */
function stationTip(map, stations, point, describe) {
  const station = circleNear(map, stations, point, THUMB_REACH);
  return station === null ? null : [stations.names[station], describe(station)];
}
