// Tips for the heat maps, which a finger can call up too, and whether the validation days are open.

for (const cell of document.querySelectorAll("[data-detail]")) withTip(cell, () => [cell.dataset.detail]);

const validation = byId("validation");
if (validation) {
  validation.open = remembered("validation") !== null;
  validation.addEventListener("toggle", () => remember("validation", validation.open ? "open" : null));
}
