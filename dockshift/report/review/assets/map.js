// The map of a review: a circle for each station, as large as the time that it stood empty or full.

const THUMB_REACH = 24; // pixels
const CROWD_REACH = 10; // pixels within which two circles cannot be told apart by a tap
const LEAST_RADIUS = 3;

class HealthMap {
  chosen = null;

  constructor(canvas, stations, choose) {
    Object.assign(this, { stations, context: canvas.getContext("2d"), style: getComputedStyle(canvas) });
    const [wide, tall] = boundsOf(stations.places).map(([least, most]) => Math.max(most - least, LEAST_SPAN));
    this.spacing = Math.sqrt((wide * tall) / stations.places.length); // metres between stations, roughly
    this.view = new Viewport(canvas, stations.places, () => this.draw());
    this.view.onTap = (event) => this.tap(pointerIn(canvas, event), choose);
    withTip(canvas, (point) => {
      const spot = nearest(this.spots(), point, CROWD_REACH);
      return spot && [stations.names[spot.station]];
    });
    byId("zoom-in").addEventListener("click", () => this.view.zoomBy(2));
    byId("zoom-out").addEventListener("click", () => this.view.zoomBy(0.5));
    byId("fit").addEventListener("click", () => this.view.fit(stations.places));
  }

  spots() {
    return this.stations.places.map((place, station) => ({ at: this.view.toPixels(place), station }));
  }

  /** Choose the nearest station. In a crowd also come closer, so that the next tap can tell them apart. */
  tap(point, choose) {
    const spots = this.spots();
    const spot = nearest(spots, point, THUMB_REACH);
    if (!spot) return choose(null);
    const others = spots.filter((other) => other !== spot);
    if (nearest(others, spot.at, CROWD_REACH)) this.view.zoomBy(4, spot.at);
    choose(spot.station);
  }

  mark(station) {
    this.chosen = station;
    if (station !== null) this.view.reveal(this.stations.places[station]);
    this.view.redraw();
  }

  draw() {
    const { context, stations } = this;
    const largest = clamp(0.5 * this.spacing * this.view.scale, 6, 15);
    const radiusOf = (station) => LEAST_RADIUS + (largest - LEAST_RADIUS) * Math.sqrt(stations.sizes[station]);
    const colourOf = (state) => this.style.getPropertyValue(`--${state}`);
    const circle = (at, radius) => {
      context.beginPath();
      context.arc(...at, radius, 0, 2 * Math.PI);
    };
    const spots = this.spots();
    // The worst come first, and are drawn last so that nothing hides them.
    for (const { at, station } of spots.toReversed()) {
      const state = stations.states[station];
      const isHollow = state === "unobserved";
      circle(at, radiusOf(station) + (isHollow ? 1 : 0));
      context.fillStyle = isHollow ? "#fff" : colourOf(state);
      context.strokeStyle = isHollow ? INK : "#fff";
      context.fill();
      context.stroke();
    }
    if (this.chosen === null) return;
    circle(spots[this.chosen].at, radiusOf(this.chosen) + 4);
    Object.assign(context, { strokeStyle: INK, lineWidth: 2.5 });
    context.stroke();
  }
}
