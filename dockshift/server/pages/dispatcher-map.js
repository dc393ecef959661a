// The map: stations by level, trucks, and where they are bound. Shapes say all that colours do.

const METRES_A_DEGREE = 111_195;
const TAP_REACH = 44; // pixels from a touch to its station
const MOST_NAMED = 150; // with more stations in view, none is named
const [EMPTY, FULL, SLATE, TRUCK] = ["#d55e00", "#0072b2", "#66737f", "#332288"];

const hasPlace = (site) => site.lat !== null && site.lon !== null;

function paint(context, outline, fillStyle, strokeStyle, lineWidth = 1) {
  const path = new Path2D(outline);
  Object.assign(context, { fillStyle, strokeStyle, lineWidth });
  context.fill(path);
  context.stroke(path);
}

const marker = (shape, fill, stroke, width) => (context, radius) =>
  paint(context, `M0,0${MARKERS[shape](radius)}`, fill, stroke, width);

/** Return the look of a circle that is filled from below, by so many eighths. */
const gauge = (eighths) => (context, radius) => {
  marker("circle", "#fff", SLATE)(context, radius);
  context.clip(new Path2D(`M0,0${MARKERS.circle(radius)}`));
  context.fillStyle = SLATE;
  context.fillRect(-radius, radius, 2 * radius, (-2 * radius * eighths) / 8);
};

// Each look draws itself round (0, 0), at a radius.
const GAUGES = Array.from({ length: 9 }, (_, eighths) => gauge(eighths));
const LOOKS = {
  empty: { now: marker("down", EMPTY, "#fff", 0.6), soon: marker("down", "#fff", EMPTY, 1.5) },
  full: { now: marker("up", FULL, "#fff", 0.6), soon: marker("up", "#fff", FULL, 1.5) },
  closed: (context, r) => paint(context, `M${-r},${-r}L${r},${r}M${-r},${r}L${r},${-r}`, INK, INK, 2),
  depot: marker("diamond", INK, "#fff"),
  truck: marker("square", TRUCK, "#fff"),
  truckOut: marker("square", "#fff", SLATE),
  bound: (context, r) => drawArrow(context, [-1.5 * r, 0], [1.5 * r, 0], 0),
  likely: (context, r) => drawDashes(context, [[-1.5 * r, 0], [1.5 * r, 0]]),
};
const LEGEND = [
  [GAUGES[3], "Level"],
  [LOOKS.empty.now, "Empty"],
  [LOOKS.empty.soon, "Empty soon"],
  [LOOKS.full.now, "Full"],
  [LOOKS.full.soon, "Full soon"],
  [LOOKS.closed, "Closed or out"],
  [LOOKS.depot, "Depot"],
  [LOOKS.truck, "Truck's last stop"],
  [LOOKS.truckOut, "Taken out"],
  [LOOKS.bound, "Bound for"],
  [LOOKS.likely, "Likely next"],
];

function lookOf(station, now) {
  if (station.closed || !station.in_service) return LOOKS.closed;
  if (station.runs) return LOOKS[station.runs][hasRunOut(station, now) ? "now" : "soon"];
  return GAUGES[clamp(Math.round((8 * station.bikes) / (station.docks || 1)), 0, 8)];
}

/** Return a small canvas with a look on it. Copying it is much quicker than drawing each station. */
function spriteOf(look, radius) {
  const side = Math.ceil((3 * radius + 3) * devicePixelRatio);
  const sprite = html("canvas", { width: side, height: side });
  const context = sprite.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, side / 2, side / 2);
  look(context, radius);
  return sprite;
}

/** Draw an arrow that ends `gap` pixels short of `to`. */
function drawArrow(context, from, to, gap) {
  const [right, down] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(right, down) - gap;
  if (length <= 0) return;
  context.save();
  context.translate(...from);
  context.rotate(Math.atan2(down, right));
  paint(context, `M0,0H${length - 7}m0,-3l6,3l-6,3z`, TRUCK, TRUCK, 1.8);
  context.restore();
}

function drawDashes(context, points) {
  context.setLineDash([4, 3]);
  paint(context, through(points), "transparent", TRUCK, 1.5);
  context.setLineDash([]);
}

class CityMap {
  spots = []; // the stations in view, each with its pixel
  sprites = new Map(); // by look, at the present radius

  /** `origin` is any site with coordinates. `onPick` is given the id of a station that was tapped. */
  constructor(canvas, origin, onPick) {
    Object.assign(this, { canvas, origin, context: canvas.getContext("2d") });
    this.view = new Viewport(canvas, [[0, 0]], () => this.draw());
    this.view.leavesWheel = false;
    this.view.onTap = (event) => {
      const spot = nearest(this.spots, pointerIn(canvas, event), TAP_REACH);
      if (spot && event.detail <= 1) onPick(spot.station.id);
    };
    withTip(canvas, (point) => {
      const station = matchMedia("(hover: hover)").matches && nearest(this.spots, point, TAP_REACH)?.station;
      return station && [station.name, levelWords(station), runningWords(station, this.city.time), closedWords(station)];
    });
  }

  /** Return a site's metres east and north of the origin. */
  placeOf({ lat, lon }) {
    const east = (((lon - this.origin.lon + 540) % 360) - 180) * Math.cos((this.origin.lat * Math.PI) / 180);
    return [east * METRES_A_DEGREE, (lat - this.origin.lat) * METRES_A_DEGREE];
  }

  pixelOf(site) {
    return this.view.toPixels(this.placeOf(site));
  }

  /** Show a dispatcher's view, with a ring round the chosen station and the likely stops of the chosen truck. */
  show(city, station, truck) {
    Object.assign(this, { city, station, truck });
    // Those that run out come last, and so lie on top.
    this.stations = city.stations.filter(hasPlace).sort((one, other) => Boolean(one.runs) - Boolean(other.runs));
    this.depots = [...new Map(city.trucks.map(({ depot }) => [depot.id, depot])).values()].filter(hasPlace);
    if (this.view.moved) this.view.redraw();
    else this.fit();
  }

  fit() {
    this.view.fit([...this.stations, ...this.depots].map((site) => this.placeOf(site)));
  }

  reveal(site) {
    if (hasPlace(site)) this.view.reveal(this.placeOf(site));
  }

  draw() {
    const { context, view } = this;
    const spacing = view.zoom * Math.sqrt((view.size[0] * view.size[1]) / this.stations.length); // pixels, roughly
    const radius = clamp(Math.round(spacing / 4) / 2, 2.5, 8);
    if (radius !== this.radius) this.sprites.clear();
    this.radius = radius;
    this.font = getComputedStyle(this.canvas).fontFamily;
    this.spots = this.stations.map((station) => ({ station, at: this.pixelOf(station) })).filter(({ at }) => view.holds(at));

    for (const depot of this.depots) this.stamp(LOOKS.depot, this.pixelOf(depot));
    for (const { station, at } of this.spots) this.stamp(lookOf(station, this.city.time), at);
    if (this.spots.length <= MOST_NAMED) this.drawNames();
    const trucks = this.city.trucks.filter((truck) => truck.status !== "off" && hasPlace(truck.at));
    this.drawWays(trucks);
    if (this.truck) this.drawLikely(this.truck);
    this.drawTrucks(trucks);
    if (this.station && hasPlace(this.station)) {
      paint(context, `M${pixels(this.pixelOf(this.station))}${MARKERS.circle(radius + 7)}`, "transparent", INK, 2.5);
    }
  }

  stamp(look, [x, y]) {
    if (!this.sprites.has(look)) this.sprites.set(look, spriteOf(look, this.radius));
    const sprite = this.sprites.get(look);
    const side = sprite.width / devicePixelRatio;
    const sharp = (pixel) => Math.round((pixel - side / 2) * devicePixelRatio) / devicePixelRatio;
    this.context.drawImage(sprite, sharp(x), sharp(y), side, side);
  }

  /** Name each station whose name would cover no station and no other name. */
  drawNames() {
    const { context, radius } = this;
    const taken = this.spots.map(({ at: [x, y] }) => ({ left: x - radius, right: x + radius, y }));
    Object.assign(context, { font: `11px ${this.font}`, fillStyle: INK });
    for (const { station, at: [x, y] } of this.spots) {
      const text = `${shortened(station.name, 24)} (${station.bikes}/${station.docks})`;
      const left = x + radius + 4;
      const right = left + context.measureText(text).width;
      const covers = (box) => box.left < right && left < box.right && Math.abs(box.y - y) < 13;
      if (right > this.view.size[0] || taken.some(covers)) continue;
      taken.push({ left, right, y });
      context.fillText(text, left, y + 4);
    }
  }

  drawLikely({ at, order, likely }) {
    const sites = [order?.station ?? at, ...likely.map((stop) => stop.station)].filter(hasPlace);
    drawDashes(this.context, sites.map((site) => this.pixelOf(site)));
  }

  drawWays(trucks) {
    for (const truck of trucks) {
      const goal = truck.status === "home" ? truck.depot : truck.order?.station;
      if (goal && hasPlace(goal)) drawArrow(this.context, this.pixelOf(truck.at), this.pixelOf(goal), this.radius + 1);
    }
  }

  drawTrucks(trucks) {
    const side = clamp(5 * this.radius, 14, 20);
    const parked = new Map(); // how many are drawn at each site. They stand above it in rows of five
    for (const truck of trucks) {
      const earlier = parked.get(truck.at.id) ?? 0;
      const [x, y] = this.pixelOf(truck.at);
      parked.set(truck.at.id, earlier + 1);
      this.drawBadge(truck, [x + side * (earlier % 5), y - this.radius - side * (0.5 + Math.floor(earlier / 5))], side);
    }
  }

  drawBadge(truck, point, side) {
    const { context } = this;
    const isOut = truck.status === "out";
    const size = truck === this.truck ? 1.4 * side : side;
    context.save();
    context.translate(...point);
    (isOut ? LOOKS.truckOut : LOOKS.truck)(context, size / 2);
    const font = `bold ${0.65 * size}px ${this.font}`;
    Object.assign(context, { font, fillStyle: isOut ? SLATE : "#fff", textAlign: "center" });
    context.fillText(truck.number, 0, 0.23 * size, 0.8 * size);
    context.restore();
  }
}

byId("legend").append(...LEGEND.map(([look, text]) => html("li", {}, spriteOf(look, 6), text)));
