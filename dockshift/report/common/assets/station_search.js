// Lists the stations that match what is typed, for the keys or a finger to choose from. It needs find.js.

const MOST_LISTED = 6;

/** Call `choose` with each station that the reader picks in this box, and the element that it was picked with. */
function mountSearch(box, stations, choose) {
  const list = box.nextElementSibling;
  const stationsLike = finderOf(stations);
  const idOf = (station) => `${list.id}-${station}`;
  let found = [];
  let active = 0; // within `found`

  function open(isOpen) {
    list.hidden = !isOpen;
    box.setAttribute("aria-expanded", isOpen);
  }

  function optionOf(station) {
    const marks = { id: idOf(station), role: "option", tabindex: -1, "aria-selected": station === found[active] };
    const option = html("button", marks, stations.names[station] || stations.ids[station]);
    option.addEventListener("click", () => {
      choose(station, option);
      open(false);
      box.blur();
    });
    return option;
  }

  function show() {
    const first = Math.max(active - MOST_LISTED + 1, 0);
    const count = found.length ? `${counted(found.length, "station")} found` : "No station has that name or id.";
    list.replaceChildren(...found.slice(first, first + MOST_LISTED).map(optionOf), html("p", { class: "muted" }, count));
    box.setAttribute("aria-activedescendant", found.length ? idOf(found[active]) : "");
    open(box.value.trim() !== "");
  }

  box.addEventListener("input", () => {
    found = stationsLike(box.value);
    active = 0;
    show();
  });
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!found.length) return;
    if (step) {
      event.preventDefault();
      active = clamp(active + step, 0, found.length - 1);
      show();
    } else if (event.key === "Enter") {
      choose(found[active], box);
      open(false);
    }
  });
  box.addEventListener("blur", () => open(false));
  // The list would close, as the box loses its focus, before the click came.
  list.addEventListener("mousedown", (event) => event.preventDefault());
}
