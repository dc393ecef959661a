// The plans of a run, unpacked from the page's data.

/** Return the integers that `packed` in packing.py stored. */
async function unpack(text) {
  const deflated = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  return new Int32Array(count).map(
    (_, at) => bytes[at] | (bytes[at + count] << 8) | (bytes[at + 2 * count] << 16) | (bytes[at + 3 * count] << 24),
  );
}

async function unpackAll(packed) {
  const entries = Object.entries(packed).map(async ([name, text]) => [name, text && (await unpack(text))]);
  return Object.fromEntries(await Promise.all(entries));
}

function runningSums(numbers) {
  let sum = 0;
  return numbers.map((number) => (sum += number));
}

/** Return a function that gives the routes of the plan in a row. A station's place is its position plus one. */
async function routesReader({ routes, plans, colours, kinds }) {
  const columns = await unpackAll(routes);
  const { trucks, startLoads, lengths, metres, milliminutes, stations, quantities, loads, broken } = columns;
  const [routeEnds, stopEnds] = [runningSums(plans.trucks), runningSums(lengths)];

  function routeAt(index, position) {
    const first = stopEnds[index] - lengths[index];
    const kind = kinds[columns.kinds[index]];
    const route = {
      truck: trucks[index] + 1,
      kind,
      depot: kind.place,
      capacity: kind.capacity,
      colour: colours.trucks[position % colours.trucks.length],
      metres: metres[index],
      minutes: milliminutes && milliminutes[index] / 1000,
      startLoad: startLoads[index],
    };
    route.stops = [...stations.subarray(first, stopEnds[index])].map((station, stop) => ({
      route,
      order: stop + 1,
      place: station + 1,
      quantity: quantities[first + stop],
      load: loads[first + stop],
      broken: broken[first + stop],
    }));
    return route;
  }

  return (row) => {
    const first = routeEnds[row] - plans.trucks[row];
    return Array.from({ length: plans.trucks[row] }, (_, position) => routeAt(first + position, position));
  };
}

const placesOf = (route) => [route.depot, ...route.stops.map((stop) => stop.place), route.depot];
const truckTitle = ({ truck, kind }) => `Truck ${truck}${kind.name && ` (${kind.name})`}`;
const depotTitle = (name) => `Depot ${name}`.trim();

/** Return the lines of the tip for a place, and for its stop if it has one. */
function describePlace({ stations, depots }, place, stop) {
  const depot = depots.find((one) => one.place === place);
  if (depot) return [depotTitle(depot.name)];
  const [id, name] = [stations.ids[place - 1], stations.names[place - 1]];
  const title = name && name !== id ? `${name} (${id})` : `Station ${id}`;
  if (!stop) return [title, "Not visited"];
  const action = stop.quantity > 0 ? `Drop ${stop.quantity}` : `Pick up ${-stop.quantity}`;
  return [
    title,
    `${truckTitle(stop.route)}, stop ${stop.order}`,
    `${stop.quantity ? action : stop.broken ? "Broken only" : "Nothing to move"}; ${stop.load} on board`,
    stop.broken && `Collect ${stop.broken} broken`,
  ];
}
