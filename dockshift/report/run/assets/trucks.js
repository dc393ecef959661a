// Each truck's load along its route.

function duration(minutes) {
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return hours ? `${hours} h ${String(rest).padStart(2, "0")} min` : `${rest} min`;
}

/** Draw a route's load as steps, and return a function that gives the stop at a pixel. */
function drawLoad(holder, route, height) {
  const { capacity } = route;
  const [plot, width] = plotFor(holder, height, `The load of truck ${route.truck}`);
  const left = 8 + LETTER_WIDTH * String(capacity).length;
  const loads = [route.startLoad, ...route.stops.map((stop) => stop.load)];
  const [x, y] = [scaleOf([0, loads.length], left, width), scaleOf([0, capacity], height - 17, 7)];
  const corners = (counts) => counts.flatMap((load, index) => [[x(index), y(load)], [x(index + 1), y(load)]]);
  const steps = through(corners(loads));
  const withBroken = runningSums([0, ...route.stops.map((stop) => stop.broken)]).map((more, at) => loads[at] + more);
  plot.append(
    svg("path", { d: `${through([...corners(loads), ...corners(withBroken).reverse()])}z`, fill: "#b4bdc6" }),
    svg("path", { class: "gridline", d: `M${left},${y(capacity)}H${width}M${left},${y(0)}H${width}` }),
    svg("path", { d: `${steps}V${y(0)}H${left}z`, fill: route.colour, opacity: 0.16 }),
    stroked(steps, route.colour, 1.4),
    ...[0, capacity].map((load) => svg("text", { x: left - 5, y: y(load) + 4, "text-anchor": "end" }, `${load}`)),
    svg("text", { x: left, y: height - 4 }, "depot"),
    svg("text", { x: width, y: height - 4, "text-anchor": "end" }, `stop ${route.stops.length}`),
  );
  holder.replaceChildren(plot);
  return (pixel) => route.stops[Math.floor(((pixel - left) / (width - left)) * loads.length) - 1];
}

function truckButton(route) {
  const facts = [`${decimals(route.metres / 1000, 1)} km`, counted(route.stops.length, "stop")];
  if (route.minutes !== null) facts.push(duration(Math.round(route.minutes)));
  if (route.kind.depot) facts.push(`from ${route.kind.depot}`);
  return html(
    "button",
    { class: "truck", "aria-pressed": false },
    html("i", { style: `background: ${route.colour}` }),
    html("b", {}, truckTitle(route)),
    html("span", { class: "muted" }, facts.join(" · ")),
    html("div"),
  );
}

/** List the trucks of the plan that the map shows. Pointing at a load marks its stop there. */
function showTrucks(list, map) {
  const { routes, data } = map;
  const buttons = routes.map(truckButton);
  const press = () => buttons.forEach((button, index) => button.setAttribute("aria-pressed", routes[index] === map.alone));
  const mark = (stop) => Object.assign(map, { marked: stop }).redraw();
  list.replaceChildren(...buttons);
  if (!routes.length) list.append(html("p", { class: "muted truck" }, "No truck drives in this plan."));
  press();
  routes.forEach((route, index) => {
    const holder = buttons[index].lastChild;
    const stopAt = drawLoad(holder, route, routes.length > 4 ? 66 : 96);
    withTip(holder, ([pixel]) => {
      const stop = stopAt(pixel);
      mark(stop);
      return stop ? describePlace(data, stop.place, stop) : [depotTitle(route.kind.depot), `Leave with ${counted(route.startLoad, "bike")}`];
    });
    holder.addEventListener("pointerleave", () => mark(null));
    buttons[index].addEventListener("click", () => {
      map.isolate(map.alone === route ? null : route);
      press();
    });
  });
}
