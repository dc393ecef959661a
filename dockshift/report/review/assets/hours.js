// The chart of stations by hours. A cell is an hour, filled from below by the share of it spent in each state.

const ROWS_A_PAGE = 15;
const STATES = [
  { key: "empty", label: "Empty" },
  { key: "full", label: "Full" },
  { key: "out_of_service", label: "Out of service" },
  { key: "unobserved", label: "No readings" },
];

const clockOf = (hour) => String(hour).padStart(2, "0");

function hourCell(hour, minutes) {
  const parts = STATES.map((state, index) => ({ ...state, minutes: minutes[index] })).filter((part) => part.minutes);
  const bars = parts.map((part) => html("i", { class: part.key, style: `height:${part.minutes / 0.6}%` }));
  const cell = html("span", {}, ...bars);
  const lines = parts.map((part) => `${part.label}: ${part.minutes} min`);
  withTip(cell, () => [`From ${clockOf(hour)}:00, on a mean day`, ...(lines.length ? lines : ["Neither empty nor full"])]);
  return cell;
}

function hourStrip({ hours, minutes }, station) {
  const cells = hours.map((hour, column) => hourCell(hour, minutes[station][column]));
  return html("div", { class: "strip" }, ...cells);
}

function hourScale({ hours }) {
  const step = Math.ceil(hours.length / 12);
  const labels = hours.map((hour, column) => html("span", {}, column % step ? "" : clockOf(hour)));
  return html("div", { class: "scale" }, ...labels);
}

/** Show the stations a page at a time, in their order. */
function mountHours(stations) {
  const count = stations.ids.length;
  const rows = byId("rows");
  let first = ROWS_A_PAGE * Math.floor(rememberedAmong("from", stations.ids, 0) / ROWS_A_PAGE);

  function draw() {
    const shown = [...stations.ids.keys()].slice(first, first + ROWS_A_PAGE);
    const name = (station) => html("button", { class: "station", value: station }, stations.names[station]);
    rows.style.minHeight = `${rows.offsetHeight}px`; // a shorter chart would move the page
    rows.replaceChildren(hourScale(stations), ...shown.flatMap((station) => [name(station), hourStrip(stations, station)]));
    byId("shown").textContent = `${decimals(first + 1, 0)} to ${decimals(first + shown.length, 0)} of ${decimals(count, 0)}`;
    byId("earlier").setAttribute("aria-disabled", first === 0);
    byId("later").setAttribute("aria-disabled", first + ROWS_A_PAGE >= count);
  }

  function turn(pages) {
    const next = first + pages * ROWS_A_PAGE;
    if (next < 0 || next >= count) return;
    first = next;
    remember("from", stations.ids[first]);
    draw();
  }

  byId("earlier").addEventListener("click", () => turn(-1));
  byId("later").addEventListener("click", () => turn(1));
  draw();
}
