// The day's stops, and their stops.csv.

let stopLimit = PAGE_ROWS;

function newStopRow() {
  const station = html("button", { class: "plain" });
  station.addEventListener("click", (event) => chooseStation(station.value, event));
  return html("tr", {}, html("td"), html("td"), html("td", {}, station), html("td"), html("td"));
}

function fillStopRow(row, stop) {
  const [time, truck, { firstChild: station }, outcome, load] = row.children;
  setText(time, clockTime(stop.time));
  setText(truck, String(stop.truck));
  setText(station, stop.station.name);
  station.value = stop.station.id;
  setText(outcome, outcomeWords(stop));
  setText(load, String(stop.load));
}

const stopRows = new Rows(byId("stops"), (stop) => stop.number, newStopRow, fillStopRow);

function showStops() {
  const { stops, day } = board.city;
  const numbered = stops.map((stop, index) => ({ ...stop, number: stops.length - index }));
  const { focused } = stopRows;
  stopRows.show(numbered.filter((stop, index) => index < stopLimit || stop.number === focused));
  setText(byId("stops-summary"), `${counted(stops.length, "stop")} today`);
  byId("more-stops").hidden = stops.length <= stopLimit;
  // The field follows its default value only until a day has been picked.
  if (byId("day").defaultValue !== day) byId("day").defaultValue = day;
}

onClick("more-stops", () => {
  stopLimit += PAGE_ROWS;
  showStops();
});

// A plain link could not carry the secret in a header.
onSubmit("download", async () => {
  try {
    const file = await call(`api/stops.csv?day=${byId("day").value}`, undefined, (response) => response.blob());
    const href = URL.createObjectURL(file);
    html("a", { href, download: "stops.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    say(error.message, { isAlarm: true });
  }
});
