// A day of a backtest, played on the map. Stations change once a frame, and trucks move in between.

const SECONDS_A_SECOND = 2400; // a day plays in 36 seconds
const TRAIL_SECONDS = 3600;
const TRUCK_RADIUS = 10; // in the map's own units
const TRUCK_REACH = 6; // pixels
const EMPTY_CODE = "?".charCodeAt(0); // a level is stored as one character

const playback = dataOf(byId("playback"));
const tankHeight = 16 * Math.min(1, Math.sqrt(120 / playback.docks.length));
const chosenDay = () => byId("day").selectedIndex;
const playedDay = (row) => playback.rows[row].days[chosenDay()];

let now = 0; // seconds since the day began
let animation = null; // while it plays
let levels = [];
let trucks = [];

/** Draw a station as a small tank that its bikes fill, and return a function that sets its level. */
function drawStation(layer, station) {
  const [x, y] = playback.places[station + 1];
  const docks = playback.docks[station];
  const box = { x: x - tankHeight / 4, y: y - tankHeight / 2, width: tankHeight / 2, height: tankHeight };
  const bikes = svg("rect", { class: "bikes", ...box });
  const tank = svg("g", {}, svg("rect", { class: "docks", ...box }), bikes);
  layer.append(tank);
  return (level) => {
    const filledHeight = (tankHeight * level) / (docks || 1);
    filled(bikes, { y: box.y + tankHeight - filledHeight, height: filledHeight }, []);
    tank.setAttribute("class", `station ${level === 0 ? "empty" : ""} ${level >= docks ? "full" : ""}`);
  };
}

/** Return where a truck is at a moment, and its load. A waypoint is [second, place, load]. */
function truckAt(track, second) {
  const next = track.findIndex(([moment]) => moment > second);
  const last = track[next < 0 ? track.length - 1 : Math.max(next - 1, 0)];
  const from = playback.places[last[1]];
  if (next <= 0) return { at: from, load: last[2] };
  const to = playback.places[track[next][1]];
  const share = (second - last[0]) / (track[next][0] - last[0]);
  return { at: from.map((value, axis) => value + share * (to[axis] - value)), load: last[2] };
}

/** Draw a truck, and return a function that moves it to a moment. */
function drawTruck(layer, track, number) {
  const colour = playback.colours[number % playback.colours.length];
  const trail = svg("polyline", { class: "trail", stroke: colour });
  const label = svg("text");
  const marker = svg("g", { class: "truck" }, svg("circle", { r: TRUCK_RADIUS, fill: colour }), label);
  layer.prepend(trail);
  layer.append(marker);
  return (second) => {
    const { at, load } = truckAt(track, second);
    const since = second - TRAIL_SECONDS;
    const passed = track.filter(([moment]) => since < moment && moment <= second);
    const points = [truckAt(track, since).at, ...passed.map(([, place]) => playback.places[place]), at];
    trail.setAttribute("points", points.join(" "));
    marker.setAttribute("transform", `translate(${at})`);
    label.textContent = load;
  };
}

function drawDepots(layer) {
  const tracks = playback.rows.flatMap((row) => row.days.flatMap((day) => day.trucks));
  const visited = new Set(tracks.flatMap((track) => track.map(([, place]) => place)));
  for (const place of visited) {
    if (place >= 1 && place <= playback.docks.length) continue;
    layer.append(svg("path", { class: "depot", d: `M${playback.places[place]}m0,-14l14,14l-14,14l-14,-14z` }));
  }
}

const stationLayer = svg("g");
const truckLayer = svg("g");
byId("city").append(stationLayer, truckLayer);
drawDepots(stationLayer);
const stations = playback.docks.map((_, station) => drawStation(stationLayer, station));

const onMap = {
  ...playback,
  places: playback.places.slice(1, playback.docks.length + 1),
  radii: playback.docks.map(() => tankHeight / 4),
};
const describeLevel = (station) => `${counted(levels[station], "bike")} in ${counted(playback.docks[station], "dock")}`;
const showChosenStation = mountPicker(byId("playback"), onMap, describeLevel);

function tipAt(point) {
  const driving = playedDay(byId("row").selectedIndex).trucks.map((track) => truckAt(track, now));
  const circles = { places: driving.map(({ at }) => at), radii: driving.map(() => TRUCK_RADIUS) };
  const truck = circleNear(byId("city"), circles, point, TRUCK_REACH);
  if (truck === null) return stationTip(byId("city"), onMap, point, describeLevel);
  return [`Truck ${truck + 1}`, counted(driving[truck].load, "bike")];
}

function showFrame(frame) {
  const day = playedDay(byId("row").selectedIndex);
  const clock = playback.days[chosenDay()].clock[frame];
  levels = Array.from(day.levels[frame], (letter) => letter.codePointAt(0) - EMPTY_CODE);
  stations.forEach((setLevel, station) => setLevel(levels[station]));
  showChosenStation();
  byId("moment").value = frame;
  byId("moment").setAttribute("aria-valuetext", clock);
  byId("clock").textContent = clock;
  byId("lost").textContent = decimals(day.lost[frame], 0);
  byId("lost-idle").textContent = decimals(playedDay(0).lost[frame], 0);
  byId("empty").textContent = levels.filter((level) => level === 0).length;
  byId("full").textContent = levels.filter((level, station) => level >= playback.docks[station]).length;
}

const dayLength = () => byId("moment").max * playback.step;

function goTo(second, { redraw = false } = {}) {
  const before = Math.floor(now / playback.step);
  now = Math.min(second, dayLength());
  const frame = Math.floor(now / playback.step);
  if (redraw || frame !== before) showFrame(frame);
  for (const moveTo of trucks) moveTo(now);
}

function showChoice() {
  const day = playedDay(byId("row").selectedIndex);
  byId("moment").max = day.levels.length - 1;
  truckLayer.replaceChildren();
  trucks = day.trucks.map((track, number) => drawTruck(truckLayer, track, number));
  goTo(now, { redraw: true });
}

const rememberMoment = () => remember("moment", byId("moment").value);

function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  byId("play").textContent = "Play";
  rememberMoment();
}

function play() {
  if (now >= dayLength()) goTo(0);
  let last = null;
  const advance = (milliseconds) => {
    const elapsed = Math.min(milliseconds - (last ?? milliseconds), 250); // a hidden tab gets no turns
    last = milliseconds;
    goTo(now + (SECONDS_A_SECOND * elapsed) / 1000);
    if (now >= dayLength()) pause();
    else animation = requestAnimationFrame(advance);
  };
  animation = requestAnimationFrame(advance);
  byId("play").textContent = "Pause";
}

byId("play").addEventListener("click", () => (animation === null ? play() : pause()));
byId("moment").addEventListener("input", () => goTo(byId("moment").value * playback.step));
byId("moment").addEventListener("change", rememberMoment);
for (const menu of [byId("day"), byId("row")]) {
  menu.selectedIndex = rememberedAmong(menu.id, [...menu.options].map(({ value }) => value), menu.selectedIndex);
  menu.addEventListener("change", () => {
    remember(menu.id, menu.value);
    showChoice();
  });
}
withTip(byId("city"), tipAt);
now = Math.max(Number(remembered("moment")) || 0, 0) * playback.step;
showChoice();
