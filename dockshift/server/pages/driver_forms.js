// The corrections. Each is made from the stop as it stood when it was opened, and no refresh touches it.
"use strict";

const MAX_BIKES = 1000;

const movedText = (moved) => (moved > 0 ? `Dropped ${moved}` : moved < 0 ? `Picked up ${-moved}` : "Moved none");

function button(label, onClick, attributes = {}) {
  const node = html("button", { type: "button", ...attributes }, label);
  node.onclick = onClick;
  return node;
}

function openSheet(title, children, onSubmit) {
  const sheet = byId("sheet");
  const cancel = button("Cancel", () => sheet.close(), { class: "cancel" });
  const heading = html("h2", { id: "sheet-title", tabindex: -1 }, title);
  const form = html("form", {}, heading, ...children, cancel);
  form.onsubmit = (event) => {
    event.preventDefault();
    onSubmit();
  };
  sheet.replaceChildren(form);
  if (!sheet.open) sheet.showModal();
  heading.focus(); // and not a field, whose keyboard would cover the sheet
  holdButtons(HOLD_SECONDS / 2);
}

/** Return a number with a button on each side. One that starts as null may be left empty. */
function countField(label, value, most = MAX_BIKES) {
  const id = newId();
  const input = html("input", { id, type: "number", inputmode: "numeric", min: 0, max: most, value: value ?? "" });
  input.required = value !== null;
  input.onfocus = () => input.select();
  const stepper = (sign, step, word) =>
    button(sign, () => (input.value = clamp(Number(input.value) + step, 0, most)), { "aria-label": word });
  const parts = [html("label", { for: id }, label), stepper("−", -1, "One fewer"), input, stepper("+", 1, "One more")];
  return { node: html("div", { class: "count" }, ...parts), read: () => (input.value ? Number(input.value) : null) };
}

function askCounts(title, fields, label, onCounts) {
  const children = [...fields.map((field) => field.node), html("button", { class: "primary" }, label)];
  openSheet(title, children, () => onCounts(...fields.map((field) => field.read())));
}

function confirmStop({ station, number }, moved, broken = 0) {
  const text = `${movedText(moved)}${broken ? `, took ${broken} broken` : ""} at ${station.name}`;
  makeTap({ action: "done", station: station.id, order: number ?? null, moved, broken }, text);
}

function askMoved(stop, { capacity }) {
  const dropped = countField("Bikes dropped", Math.max(stop.quantity, 0), capacity);
  const pickedUp = countField("Bikes picked up", Math.max(-stop.quantity, 0), capacity);
  const broken = countField("Broken bikes taken", 0, capacity);
  const fields = stop.quantity < 0 ? [pickedUp, dropped, broken] : [dropped, pickedUp, broken];
  askCounts(stop.station.name, fields, "Confirm stop", () => confirmStop(stop, dropped.read() - pickedUp.read(), broken.read()));
}

function askLevel({ station, level }) {
  const fields = [countField("Working bikes, before you move any", level), countField("Broken bikes, if you counted", null)];
  askCounts(station.name, fields, "Save count", (bikes, broken) =>
    makeTap({ action: "level", station: station.id, bikes, broken }, `Counted ${bikes} at ${station.name}`),
  );
}

function askLoad(state) {
  const fields = [countField("Working bikes", state.load, state.capacity), countField("Broken bikes", state.broken, state.capacity)];
  askCounts("On the truck", fields, "Save count", (bikes, broken) =>
    makeTap({ action: "load", bikes, broken }, `Counted ${bikes} on the truck`),
  );
}

function skip({ station, number }) {
  makeTap({ action: "skip", ...(number ? { order: number } : { order: null, station: station.id }) }, `Skipped ${station.name}`);
}

const DUTY_TEXTS = { start: "Started the shift", break: "Began a break", resume: "Ended the break", end: "Ended the shift" };
const changeDuty = (action) => makeTap({ action }, DUTY_TEXTS[action]);

function askEnd() {
  openSheet("End the shift?", [html("button", { class: "primary" }, "End it")], () => changeDuty("end"));
}

function askUndo(last) {
  openSheet("Undo this?", [html("p", {}, last.text), html("button", { class: "primary" }, "Undo it")], () => {
    takeBack(last);
    afterTap();
  });
}

function openChoices(state, stop) {
  const isOnDuty = state.status !== "off";
  const choices = [
    stop && button("I moved another number", () => askMoved(stop, state)),
    stop && button("I took broken bikes", () => askMoved(stop, state)),
    stop && button("Count the station’s bikes", () => askLevel(stop)),
    stop && button("Skip: I cannot get there", () => skip(stop)),
    button("Count the truck’s load", () => askLoad(state)),
    isOnDuty && state.status !== "break" && button("Take a break", () => changeDuty("break")),
    isOnDuty && button("End the shift", askEnd),
  ];
  openSheet(stop?.station.name ?? `Truck ${state.number}`, choices.filter(Boolean));
}
