// Remember over a reload which stops a driver has ticked off. If the browser refuses storage, the tab's history is used.
"use strict";

for (const sheet of document.querySelectorAll("[data-key]")) {
  const key = `dockshift ticks ${sheet.dataset.key}`;
  const boxes = [...sheet.querySelectorAll("input")];
  const restore = () => {
    const ticks = attempt(() => localStorage.getItem(key)) ?? history.state?.[key] ?? "";
    boxes.forEach((box, stop) => (box.checked = ticks[stop] === "1"));
  };
  restore();
  addEventListener("storage", restore);
  sheet.addEventListener("change", () => {
    const ticks = boxes.map((box) => Number(box.checked)).join("");
    attempt(() => localStorage.setItem(key, ticks));
    attempt(() => history.replaceState({ ...history.state, [key]: ticks }, ""));
  });
}
