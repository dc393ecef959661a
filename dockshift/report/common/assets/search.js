// The box `#find`, which lists stations in `#found` for a pointer or the keyboard to choose. It needs find.js.

const MOST_LISTED = 6;

/** `choose` takes the station, and the height on the screen at which it was chosen. */
function mountSearch(stations, choose) {
  const box = byId("find");
  const list = byId("found");
  const stationsLike = finderOf(stations);
  let found = [];
  let active = 0; // within `found`

  function open(isOpen) {
    list.hidden = !isOpen;
    box.setAttribute("aria-expanded", isOpen);
  }

  function take(station) {
    open(false);
    choose(station, box.getBoundingClientRect().top);
  }

  function optionFor(station) {
    const marks = { id: `found-${station}`, role: "option", tabindex: -1, "aria-selected": station === found[active] };
    const option = html("button", marks, stations.names[station] || stations.ids[station]);
    option.onclick = () => {
      take(station);
      box.blur(); // puts a phone's keyboard away
    };
    return option;
  }

  function show() {
    const first = Math.max(active - MOST_LISTED + 1, 0);
    const count = found.length ? `${counted(found.length, "station")} found` : "No station has that name or id.";
    list.replaceChildren(...found.slice(first, first + MOST_LISTED).map(optionFor), html("p", { class: "muted" }, count));
    box.setAttribute("aria-activedescendant", found.length ? `found-${found[active]}` : "");
    open(box.value.trim() !== "");
  }

  box.oninput = () => {
    found = stationsLike(box.value);
    active = 0;
    show();
  };
  box.onkeydown = (event) => {
    if (!found.length) return;
    if (event.key === "Enter") take(found[active]);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    active = clamp(active + step, 0, found.length - 1);
    show();
  };
  box.onblur = () => open(false);
  // The list would close, as the box loses its focus, before the click came.
  list.onmousedown = (event) => event.preventDefault();
}
