// The list of trucks, and adding one.

const truckNumbered = (number) => board.city.trucks.find((truck) => truck.number === number);

/** Choose a truck, or let it go. The map shows its likely stops, and it is the one to be sent. */
function chooseTruck(number) {
  byId("send-truck").value = board.truck?.number === number ? "" : number;
  showAll();
  if (board.truck) board.map?.reveal(board.truck.at);
}

function switchService(number) {
  const isOut = truckNumbered(number).status === "out";
  if (isOut) command({ action: "put_back", truck: number }, `Truck ${number} is back in service.`);
  else command({ action: "take_out", truck: number }, `Truck ${number} is out of service.`);
}

function newTruckRow(number) {
  const name = html("button", { class: "plain name" }, `Truck ${number}`, html("span", { class: "muted" }));
  const service = html("button");
  const link = html("button", { "aria-label": `Link for truck ${number}` }, "Link");
  const bound = html("button", { class: "plain bound" });
  name.addEventListener("click", () => chooseTruck(number));
  service.addEventListener("click", () => switchService(number));
  link.addEventListener("click", () => openLink(number));
  bound.addEventListener("click", (event) => chooseStation(truckNumbered(number).order.station.id, event));
  const lines = [html("p"), bound, html("p", { class: "alarm" }), html("p", { class: "muted" }), html("p", { class: "muted" })];
  return html("li", { class: "truck", "aria-label": `Truck ${number}` }, name, service, link, ...lines);
}

function fillTruckRow(row, truck) {
  const [name, service, , status, bound, late, notice, heard] = row.children;
  const { time, kinds } = board.city;
  const action = truck.status === "out" ? "Put back" : "Take out";
  name.setAttribute("aria-pressed", truck === board.truck);
  setText(name.lastChild, kinds.length > 1 ? ` ${truck.kind}` : "");
  setText(service, action);
  service.setAttribute("aria-label", `${action} truck ${truck.number}`);
  setText(status, joined([STATUS_WORDS[truck.status], loadWords(truck), !truck.order && `last at ${truck.at.name}`]));
  setText(bound, orderWords(truck));
  setText(late, lateWords(truck, time));
  setText(notice, truck.notice ?? "");
  setText(heard, lastWord(truck, time));
}

const truckRows = new Rows(byId("trucks"), (truck) => truck.number, newTruckRow, fillTruckRow);
const kindOptions = optionsOf(byId("kind"));

function showTrucks() {
  const { trucks, kinds, time } = board.city;
  const late = trucks.filter((truck) => lateWords(truck, time)).map((truck) => truck.number);
  const onDuty = `${trucks.filter(isOnDuty).length} of ${trucks.length} on duty`;
  setText(byId("trucks-summary"), joined([onDuty, late.length && `late: truck ${late.join(", ")}`]));
  truckRows.show(trucks);
  kindOptions.show(kinds.map((kind) => ({ value: kind, text: kind })));
  byId("kind").hidden = kinds.length < 2;
}

onSubmit("add", async () => {
  const isAdded = await command({ action: "add", kind: byId("kind").selectedOptions[0]?.value ?? null }, "");
  if (isAdded) say(`Truck ${board.city.trucks.at(-1).number} is added. Give its link to its driver.`);
});
