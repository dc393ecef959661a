// What the page says of stations, trucks and stops. `now` is always the service's time, never the device's.

const LATE_MINUTES = 5; // an arrival is an estimate, and the driver taps only after the work
const STATUS_WORDS = {
  off: "Off duty",
  driving: "Driving",
  waiting: "Waiting for work",
  break: "On a break",
  home: "Driving home",
  out: "Out of service",
};

const minutesBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / 60_000;
const joined = (parts, between = " · ") => parts.filter(Boolean).join(between);
const isOnDuty = (truck) => truck.status !== "off" && truck.status !== "out";
const hasRunOut = (station, now) => !station.runs_at || minutesBetween(now, station.runs_at) <= 0;

/** Return "45 min" or "5 h 07 min". */
function duration(minutes) {
  const whole = Math.max(Math.round(minutes), 0);
  if (whole < 60) return `${whole} min`;
  return `${Math.floor(whole / 60)} h ${String(whole % 60).padStart(2, "0")} min`;
}

function feedWords({ age_seconds: seconds }) {
  if (seconds === null) return "No status from the feed yet";
  return `Feed ${seconds < 120 ? `${Math.round(seconds)} s` : duration(seconds / 60)} old`;
}

const levelWords = (station) => `${station.bikes} of ${counted(station.docks, "dock")} filled`;

function runningWords(station, now) {
  if (!station.runs) return "";
  const what = station.runs === "empty" ? "Empty" : "Full";
  return hasRunOut(station, now) ? `${what} now` : `${what} at ${clockTime(station.runs_at)}`;
}

const closedWords = (station) => joined([station.closed && "Closed to trucks", !station.in_service && "Out of service"]);

/** `visit` is the truck that is bound there, or else likely to come, with its stop. */
function visitWords(visit) {
  if (!visit) return "No truck coming";
  return `Truck ${visit.truck.number} ${visit.isOrdered ? "due" : "likely"} at ${clockTime(visit.stop.arrival)}`;
}

function moveWords(quantity) {
  if (quantity === 0) return "move no bikes";
  return `${quantity > 0 ? "drop" : "pick up"} ${Math.abs(quantity)}`;
}

function orderWords({ order }) {
  if (!order) return "";
  const sender = order.by_dispatcher && "sent by you";
  return joined([`→ ${order.station.name}: ${moveWords(order.quantity)} at ${clockTime(order.arrival)}`, sender], ", ");
}

const loadWords = (truck) => joined([`${truck.load} of ${truck.capacity} bikes`, truck.broken && `${truck.broken} broken`], ", ");

function lateWords(truck, now) {
  if (!isOnDuty(truck)) return "";
  const lateFor = (time, what) => {
    const minutes = time ? minutesBetween(time, now) : 0;
    return minutes >= LATE_MINUTES && `${duration(minutes)} late ${what}`;
  };
  return joined([truck.status === "driving" && lateFor(truck.order?.arrival, "at its stop"), lateFor(truck.due_home, "home")]);
}

function lastWord(truck, now) {
  const heard = truck.last_tap ? `Last word ${duration(minutesBetween(truck.last_tap, now))} ago` : "No word yet";
  return joined([heard, isOnDuty(truck) && truck.due_home && `home by ${clockTime(truck.due_home)}`]);
}

function outcomeWords({ outcome, ordered, moved, broken }) {
  if (outcome === "skipped") return "Skipped";
  const done = moved === 0 ? "Moved no bikes" : `${moved > 0 ? "Dropped" : "Picked up"} ${Math.abs(moved)}`;
  const order = ordered === null ? "not ordered" : ordered !== moved && `told to ${moveWords(ordered)}`;
  return joined([done, broken && `took ${broken} broken`, order], ", ");
}
