// The map of one plan: streets, routes, pickups and drops.

const ARROW_GAP = 110; // pixels between the arrows that show which way a truck drives

class RouteMap {
  routes = [];
  alone = null; // the route that is shown while the others fade
  marked = null; // the stop with a ring round it
  picked = null; // the place of the station whose panel is open
  tiles = null;
  stopAt = new Map();

  constructor(canvas, data, streets) {
    Object.assign(this, { canvas, data, streets, outline: streets?.outline(), context: canvas.getContext("2d") });
    this.stations = data.stations.ids.map((_, station) => station + 1);
    this.depots = data.depots.map((depot) => depot.place);
    this.city = [...this.depots, ...this.stations].map((place) => data.places[place]);
    this.view = new Viewport(canvas, this.city, () => this.draw());
    const [wide, tall] = boundsOf(this.city).map(([least, most]) => Math.max(most - least, LEAST_SPAN));
    this.spacing = Math.sqrt((wide * tall) / data.places.length); // metres between stations, roughly
    withTip(canvas, (point) => {
      const place = this.placeAt(point, [...this.stations, ...this.depots], 14);
      return place === null ? null : describePlace(data, place, this.stopAt.get(place));
    });
  }

  /** Return the nearest of some places, if any is within `reach` pixels of a point. */
  placeAt(point, places, reach) {
    const spots = places.map((place) => ({ at: this.view.toPixels(this.data.places[place]), place }));
    return nearest(spots, point, reach)?.place ?? null;
  }

  show(routes) {
    Object.assign(this, { routes, alone: null, marked: null });
    this.stopAt = new Map(routes.flatMap((route) => route.stops.map((stop) => [stop.place, stop])));
    this.follow();
  }

  /** Show one route while the others fade, or all of them again. */
  isolate(route) {
    this.alone = route;
    this.follow();
  }

  /** Keep the lone route in view, or else the whole city, unless the reader has chosen a view. */
  follow() {
    if (this.view.moved) this.redraw();
    else this.view.fit(this.alone ? placesOf(this.alone).map((place) => this.data.places[place]) : this.city);
  }

  redraw() {
    this.view.redraw();
  }

  /** Return a route's points in metres, along the streets if they are known. */
  wayOf(route) {
    const places = placesOf(route);
    route.way ??= places.flatMap((place, index) => [
      ...(index && this.streets ? this.streets.way(places[index - 1], place) : []),
      this.data.places[place],
    ]);
    return route.way;
  }

  draw() {
    const { context, view } = this;
    // Marks grow with the room that a station has on the screen.
    this.unit = clamp((this.spacing * view.scale) / 28, 0.45, 1.5);

    if (this.tiles) this.tiles.draw(context, view);
    else if (this.outline) this.drawStreets();
    this.drawUnvisited();
    const shown = this.alone ? [this.alone] : this.routes;
    context.globalAlpha = 0.12;
    if (this.alone) this.routes.forEach((route) => this.drawRoute(route));
    context.globalAlpha = 0.85;
    shown.forEach((route) => this.drawRoute(route));
    context.globalAlpha = 1;
    if (this.alone || view.zoom > 1.5) shown.forEach((route) => this.drawArrows(route));
    shown.forEach((route) => route.stops.forEach((stop) => this.drawStop(stop)));
    this.data.depots.forEach((depot) => this.drawDepot(depot));
    if (this.picked) this.drawMarker(this.picked, "circle", 13, "transparent", INK, 2.5);
    if (this.marked) this.drawMarker(this.marked.place, "circle", 13, "transparent", INK, 2.5);
  }

  drawDepot({ place, name }) {
    const { context, view } = this;
    this.drawMarker(place, "square", 7, INK, "#fff");
    const [x, y] = view.toPixels(this.data.places[place]);
    const font = `bold 13px ${getComputedStyle(this.canvas).fontFamily}`;
    Object.assign(context, { font, fillStyle: INK, strokeStyle: "#fff", lineWidth: 4 });
    const { width } = context.measureText(name);
    const left = x + 11 + width < view.width ? x + 11 : x - 11 - width;
    context.strokeText(name, left, y + 4);
    context.fillText(name, left, y + 4);
  }

  drawStreets() {
    const { context, view } = this;
    context.save();
    context.transform(view.scale, 0, 0, -view.scale, ...view.toPixels([0, 0]));
    Object.assign(context, { strokeStyle: "#d3dae0", lineWidth: 0.5 / view.scale });
    context.stroke(this.outline);
    context.restore();
  }

  drawUnvisited() {
    for (const place of this.stations) {
      if (!this.stopAt.has(place)) this.drawMarker(place, "circle", 1.9 * this.unit, "#b4bdc6", "transparent");
    }
  }

  drawRoute(route) {
    const { context } = this;
    context.beginPath();
    for (const point of this.wayOf(route)) context.lineTo(...this.view.toPixels(point));
    Object.assign(context, { strokeStyle: route.colour, lineWidth: 2 * this.unit });
    context.stroke();
  }

  drawArrows(route) {
    const { context } = this;
    const points = this.wayOf(route).map((point) => this.view.toPixels(point));
    const head = new Path2D("M8,0L-6,6L-2,0L-6,-6z");
    let ahead = ARROW_GAP / 2;
    context.fillStyle = route.colour;
    points.slice(1).forEach(([x, y], index) => {
      const [fromX, fromY] = points[index];
      const length = Math.hypot(x - fromX, y - fromY);
      for (; ahead < length; ahead += ARROW_GAP) {
        context.save();
        context.translate(fromX + ((x - fromX) * ahead) / length, fromY + ((y - fromY) * ahead) / length);
        context.rotate(Math.atan2(y - fromY, x - fromX));
        context.fill(head);
        context.restore();
      }
      ahead -= length;
    });
  }

  drawStop({ place, quantity, broken, route }) {
    const { colours } = this.data;
    const radius = this.unit * (2.4 + 4.4 * Math.sqrt(Math.abs(quantity) / route.capacity));
    if (quantity === 0 && broken) this.drawMarker(place, "diamond", 3 * this.unit, INK, "#fff");
    else if (quantity === 0) this.drawMarker(place, "circle", 2.1 * this.unit, "#fff", INK);
    else if (quantity < 0) this.drawMarker(place, "up", radius, colours.pickup, "#fff");
    else this.drawMarker(place, "down", radius, colours.drop, "#fff");
  }

  drawMarker(place, marker, radius, fillStyle, strokeStyle, lineWidth = 0.8) {
    const path = new Path2D(`M${pixels(this.view.toPixels(this.data.places[place]))}${MARKERS[marker](radius)}`);
    Object.assign(this.context, { fillStyle, strokeStyle, lineWidth });
    this.context.fill(path);
    this.context.stroke(path);
  }
}

function wireMapButtons(map) {
  byId("zoom-in").onclick = () => map.view.zoomBy(1.8);
  byId("zoom-out").onclick = () => map.view.zoomBy(1 / 1.8);
  byId("fit").onclick = () => map.view.fit(map.city);
  if (!map.data.tiles) return;
  const failed = () => (byId("tile-failure").hidden = false);
  byId("tiles").onclick = () => {
    map.tiles = map.tiles ? null : new Tiles(map.data.tiles, () => map.redraw(), failed);
    byId("tiles").setAttribute("aria-pressed", Boolean(map.tiles));
    byId("credit").hidden = !map.tiles && !map.streets;
    byId("tile-failure").hidden = true;
    map.redraw();
  };
}

async function mountMap(data) {
  const map = new RouteMap(byId("map"), data, data.streets && new Streets(await unpackAll(data.streets)));
  wireMapButtons(map);
  return map;
}
