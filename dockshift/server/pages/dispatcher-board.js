// What the page knows, and how it tells the service what to do. The other files of the page build on this one.

const ANSWER_SECONDS = 6;

const board = {
  city: null, // the latest DispatcherView
  stations: new Map(), // by id
  visits: new Map(), // by a station's id: the truck that is bound there, or else one that is likely to come
  map: null, // unless the city has no coordinates
  stationId: null,
  commandsAnswered: 0,

  /** The chosen station. */
  get station() {
    return this.stations.get(this.stationId);
  },

  /** The chosen truck. */
  get truck() {
    return truckNumbered(Number(byId("send-truck").value));
  },

  take(city) {
    const likely = city.trucks.flatMap((truck) => truck.likely.map((stop) => ({ truck, stop, isOrdered: false })));
    const ordered = city.trucks.filter((truck) => truck.order).map((truck) => ({ truck, stop: truck.order, isOrdered: true }));
    likely.sort((one, other) => minutesBetween(one.stop.arrival, other.stop.arrival)); // the earliest last, so that it stays
    this.city = city;
    this.stations = new Map(city.stations.map((station) => [station.id, station]));
    this.visits = new Map([...likely, ...ordered].map((visit) => [visit.stop.station.id, visit]));
  },
};

const onClick = (id, act) => byId(id).addEventListener("click", act);

function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act(event);
  });
}

let answerTimer = null;

/** Say what came of an action. An alarm stays until the next action. */
function say(text, { isAlarm = false, stays = isAlarm } = {}) {
  const line = byId(byId("link").open ? "link-answer" : "answer");
  clearTimeout(answerTimer);
  for (const id of ["answer", "link-answer"]) setText(byId(id), "");
  setText(line, text);
  line.classList.toggle("alarm", isAlarm);
  if (!stays) answerTimer = setTimeout(() => setText(line, ""), 1000 * ANSWER_SECONDS);
}

const unanswered = new Set(); // the commands on their way, as JSON

/** Send a command, unless the same one is on its way. Say `done` and return true if the service carries it out. */
async function command(request, done) {
  const text = JSON.stringify(request);
  if (unanswered.has(text)) return false;
  unanswered.add(text);
  say("Sending…", { stays: true });
  try {
    const city = await call("api/commands", { id: newId(), ...request });
    board.commandsAnswered++;
    takeCity(city);
    say(done);
    return true;
  } catch (error) {
    say(error.status ? error.message : "No answer came. Check whether it was done before you try again.", { isAlarm: true });
    return false;
  } finally {
    unanswered.delete(text);
  }
}

/** Ignore the second click of a double click, which would undo the first, or land on what the first has brought up. */
function ignoreRepeat(event) {
  if (event.detail <= 1 || !event.target.closest("button:not(.repeats), select")) return;
  event.preventDefault();
  event.stopPropagation();
}

for (const type of ["mousedown", "click"]) addEventListener(type, ignoreRepeat, { capture: true });
addEventListener("mousedown", (event) => event.detail === 1 && byId("answer").matches(".alarm") && say(""));
