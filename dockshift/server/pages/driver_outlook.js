// What the truck's state must be after the taps that the server has not had yet.
"use strict";

/** Return the state that a view tells of. A stop with no `number` is only likely. */
function stateOf({ truck, undo }) {
  return { ...truck, stops: truck.order ? [truck.order, ...truck.likely] : [], undo, before: null };
}

/** Return the state after the waiting entries of the queue. */
function outlook({ view, earlier }, entries) {
  const before = earlier && earlier.tap === view.undo?.id ? stateOf(earlier.view) : null;
  return entries.reduce(stateAfter, { ...stateOf(view), before });
}

function stateAfter(state, { tap, text }) {
  if (tap.action === "undo") return { ...(state.before ?? state), undo: null };
  const next = { ...state, notice: null, ...changesBy(tap, state), undo: { id: tap.id, text }, before: state };
  const [stop, ...rest] = next.stops;
  return stop ? { ...next, stops: [feasible(stop, next), ...rest] } : next;
}

function changesBy(tap, state) {
  const otherStops = state.stops.filter((stop) => stop.station.id !== tap.station);
  switch (tap.action) {
    case "done":
      return { stops: otherStops, load: clamp(state.load - tap.moved, 0, state.capacity), broken: state.broken + tap.broken };
    case "skip":
      return { stops: state.stops.filter((stop) => (tap.order ? stop.number !== tap.order : stop.station.id !== tap.station)) };
    case "level":
      return { stops: state.stops.map((stop) => (otherStops.includes(stop) ? stop : { ...stop, level: tap.bikes })) };
    case "load":
      return { load: tap.bikes, broken: tap.broken ?? state.broken };
    case "break":
      return { status: "break" };
    case "end":
      return { status: "off", stops: [] };
    default:
      return { status: "driving" };
  }
}

/** Return a stop with no more to move than the truck and the station allow. */
function feasible(stop, { capacity, load, broken }) {
  const mostToPickUp = clamp(capacity - load - broken, 0, stop.level);
  const mostToDrop = clamp(stop.docks - stop.level, 0, load);
  return { ...stop, quantity: clamp(stop.quantity, -mostToPickUp, mostToDrop) };
}
