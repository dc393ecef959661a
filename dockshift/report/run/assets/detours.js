// The time that it would take a truck to call at a station that its route leaves out.

const minutesText = (minutes) => `${decimals(minutes, 1).replace(/\.0$/, "")} min`;
const minutesLeft = (route) => (route.kind.shift ?? Infinity) - route.minutes;
const callMinutes = (kind, metres, bikes) => metres * kind.perMetre + kind.perStop + kind.perBike * Math.min(bikes, kind.capacity);

/** The metres between any place and the hubs that `legs_data` in detours.py chose. */
class Legs {
  constructor({ hubs, out, longerBack }, places) {
    Object.assign(this, { out, longerBack });
    this.rows = new Map(Array.from(hubs, (hub, row) => [hub, row * places]));
  }

  cover(route) {
    return placesOf(route).every((place) => this.rows.has(place));
  }

  from(hub, place) {
    return this.out[this.rows.get(hub) + place];
  }

  to(hub, place) {
    return this.from(hub, place) + this.longerBack[this.rows.get(hub) + place];
  }

  /** Return the metres that a place adds to a route, after each number of its stops. */
  detours(route, place) {
    const places = placesOf(route);
    return places.slice(1).map((next, gap) => this.from(places[gap], place) + this.to(next, place) - this.from(places[gap], next));
  }
}

/** Return the shortest detour of the truck that has most time to spare after it, with a stop for so many bikes. */
function easiestDetour(routes, place, legs, bikes) {
  const cheapest = routes.map((route) => {
    const detours = legs.detours(route, place);
    const [metres] = extent(detours);
    const minutes = callMinutes(route.kind, metres, bikes);
    return { route, gap: detours.indexOf(metres), metres, minutes, spare: minutesLeft(route) - minutes };
  });
  return cheapest.reduce((one, other) => (other.spare > one.spare ? other : one));
}

function whereOn(route, gap) {
  if (!route.stops.length) return "from its depot";
  return gap ? `after its stop ${gap}` : "before its first stop";
}

function detourText({ route, gap, minutes }) {
  const takes = `takes ${minutesText(minutes)} with the stop and its handling`;
  const left = minutesText(Math.max(minutesLeft(route), 0));
  return `${truckTitle(route)}'s shortest detour, ${whereOn(route, gap)}, ${takes}, and it has ${left} left.`;
}

const noTimeText = (detour) => `Not visited: no truck on the road has time left. ${detourText(detour)}`;
const AVOIDED = "Not visited: the run was told to avoid it.";
