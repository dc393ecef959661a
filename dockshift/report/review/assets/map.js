// The map of a review: a circle for each station, as large as the time that it stood empty or full.

const THUMB_REACH = 24; // pixels
const CROWD_REACH = 10; // pixels within which two circles cannot be told apart by a tap
const LEAST_RADIUS = 3;
const GAPS_MEASURED = 100;

/** Return the median metres from a station to its nearest neighbour. A city's area says little if it is several towns. */
function usualGap(places) {
  const step = Math.ceil(places.length / GAPS_MEASURED);
  const gapFrom = ([x, y]) => extent(places.map(([east, north]) => Math.hypot(east - x, north - y) || Infinity))[0];
  const gaps = places.filter((_, station) => station % step === 0).map(gapFrom);
  return gaps.sort((one, other) => one - other)[gaps.length >> 1];
}

class HealthMap {
  chosen = null;

  constructor(canvas, stations, choose) {
    Object.assign(this, { stations, context: canvas.getContext("2d"), style: getComputedStyle(canvas) });
    this.spacing = usualGap(stations.places);
    this.view = new Viewport(canvas, stations.places, () => this.draw());
    // The first click of a double one may have zoomed the map, or closed the search's list over it.
    this.view.onTap = (event) => event.detail > 1 || choose(this.tapped(pointerIn(canvas, event)), event.clientY);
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

  tapped(point) {
    return nearest(this.spots(), point, THUMB_REACH)?.station ?? null;
  }

  /** Ring a station. In a crowd also come closer, so that it and its neighbours can be told apart. */
  mark(station) {
    const { view } = this;
    this.chosen = station;
    view.redraw();
    if (station === null) return;
    const spots = this.spots();
    const [{ at }] = spots.splice(station, 1);
    if (nearest(spots, at, CROWD_REACH)) view.zoomBy(Math.max(THUMB_REACH / (this.spacing * view.scale), 2), at);
    view.reveal(this.stations.places[station]);
  }

  draw() {
    const { context, stations } = this;
    const largest = clamp(0.7 * this.spacing * this.view.scale, 7, 15);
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
