// The map of a timed night, and what its routes do at a station.

function timedVisits(stops, arrivals) {
  const sentences = stops.map(({ route, order, quantity }) => {
    const move = `${quantity > 0 ? "drops" : "picks up"} ${counted(Math.abs(quantity), "bike")}`;
    return `At ${arrivals[route.truck][order - 1]}, ${truckTitle(route)} ${move}.`;
  });
  return sentences.join(" ");
}

function whyNotTimed(place, { routes, data }, legs) {
  if (data.rules.avoid.includes(data.stations.ids[place - 1])) return AVOIDED;
  if (!routes.length) return "Not visited: no truck drives.";
  if (!routes.every((route) => legs.cover(route))) return "Not visited. The routes are too large for the page to try a visit.";
  const detour = easiestDetour(routes, place, legs, 1);
  if (detour.spare < 0) return noTimeText(detour);
  const { route, gap } = detour;
  const load = gap ? route.stops[gap - 1].load : route.startLoad;
  return [
    `Not visited, although a truck may have the time. ${detourText(detour)}`,
    `It would come with ${counted(load, "bike")}, and room for ${route.capacity - load}.`,
    "What a visit would save depends on its hour, which this page cannot work out.",
  ].join(" ");
}

async function startTimedMap(holder) {
  const data = dataOf(holder);
  const map = await mountMap(data);
  const legs = new Legs(await unpackAll(data.legs), data.places.length);
  map.show((await routesReader(data))(0));
  mountPanel(map, (place) => {
    const stops = map.routes.flatMap((route) => route.stops).filter((stop) => stop.place === place);
    fillPanel({
      level: `In the status: ${counted(data.bikes[place - 1], "bike")} in ${counted(data.docks[place - 1], "dock")}.`,
      reason: stops.length ? timedVisits(stops, data.arrivals) : whyNotTimed(place, map, legs),
      note: stops.length ? "" : "Time left is what a whole shift leaves, and includes any waits. Handling is for one bike.",
    });
  });
}

startTimedMap(byId("routes"));
