// The part of a map in view, which the reader can drag, pinch and zoom. It needs axes.js and marks.js.

const CLOSEST = 3; // pixels a metre
const LEAST_SPAN = 500; // metres
const MARGIN = 70; // pixels
const TAP_TRAVEL = 10; // pixels that a thumb may slip in a tap

const boundsOf = (places) => [0, 1].map((axis) => extent(places.map((place) => place[axis])));

/** Return the middle of the first two pointers, and the gap between them. */
function gripOf(grips) {
  const [[x, y], [otherX, otherY] = [x, y]] = grips.values();
  return { at: [(x + otherX) / 2, (y + otherY) / 2], gap: Math.hypot(x - otherX, y - otherY) };
}

class Viewport {
  onTap = null; // called for a click that is no drag
  leavesWheel = true; // to scroll the page, until the reader has zoomed in

  /** `places` are in metres east and north. `draw` fills the blank canvas whenever the view has moved. */
  constructor(canvas, places, draw) {
    Object.assign(this, { canvas, draw });
    this.fit(places);
    this.listen();
    new ResizeObserver(() => this.changed()).observe(canvas);
  }

  get width() {
    return this.canvas.clientWidth;
  }

  get height() {
    return this.canvas.clientHeight;
  }

  toPixels([east, north]) {
    const { size, centre, scale } = this;
    return [size[0] / 2 + (east - centre[0]) * scale, size[1] / 2 - (north - centre[1]) * scale];
  }

  /** Bring places into view. `zoom` counts from there, and `moved` tells whether the reader has since left it. */
  fit(places) {
    const bounds = boundsOf(places);
    this.spans = bounds.map(([least, most]) => Math.max(most - least, LEAST_SPAN));
    Object.assign(this, { centre: bounds.map(([least, most]) => (least + most) / 2), zoom: 1, moved: false });
    this.changed();
  }

  /** Tell whether a pixel is on the canvas. */
  holds(point) {
    return point.every((pixel, axis) => pixel >= 0 && pixel <= this.size[axis]);
  }

  /** Move to a place, unless it is in view already. */
  reveal(place) {
    if (!this.moved || this.holds(this.toPixels(place))) return;
    this.centre = place;
    this.changed();
  }

  /** Zoom so that what lies under the given pixel stays there. */
  zoomBy(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const allowed = clamp(factor, 0.1 / this.zoom, Math.max(CLOSEST / this.scale, 1));
    const shift = (1 - 1 / allowed) / this.scale;
    this.centre = [this.centre[0] + (x - this.width / 2) * shift, this.centre[1] - (y - this.height / 2) * shift];
    this.zoom *= allowed;
    this.moved = true;
    this.changed();
  }

  /** Work out `scale`, in pixels a metre, for the canvas as it now is. */
  changed() {
    this.size = [this.width, this.height];
    this.scale = this.zoom * Math.min(...this.size.map((pixels, axis) => Math.max(pixels - MARGIN, 1) / this.spans[axis]));
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    this.redraw();
  }

  /** Draw at the next frame, however often it is asked for until then. */
  redraw() {
    this.waiting ??= requestAnimationFrame(() => {
      const { canvas } = this;
      this.waiting = null;
      if (!this.size.every(Boolean)) return; // it is hidden
      [canvas.width, canvas.height] = this.size.map((length) => Math.round(length * devicePixelRatio));
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      context.lineJoin = "round";
      this.draw();
      this.drawScale(context);
    });
  }

  drawScale(context) {
    const metres = ticksBetween(0, 300 / this.scale, 5)[1];
    const bottom = this.height - 14;
    const font = `11px ${getComputedStyle(this.canvas).fontFamily}`;
    Object.assign(context, { strokeStyle: INK, fillStyle: INK, lineWidth: 1, font });
    context.stroke(new Path2D(`M14.5,${bottom - 4}v4.5h${Math.round(metres * this.scale)}v-4.5`));
    context.fillText(metres < 1000 ? `${significant(metres)} m` : `${significant(metres / 1000)} km`, 19, bottom - 4);
  }

  listen() {
    const { canvas } = this;
    const grips = new Map(); // where each finger, or the mouse, last was
    let travel = 0;
    canvas.addEventListener("pointerdown", (event) => {
      travel = grips.size ? Infinity : 0;
      grips.set(event.pointerId, pointerIn(canvas, event));
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("lostpointercapture", (event) => grips.delete(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      if (!grips.has(event.pointerId)) return;
      const before = gripOf(grips);
      const { at, gap } = gripOf(grips.set(event.pointerId, pointerIn(canvas, event)));
      const [right, down] = [at[0] - before.at[0], at[1] - before.at[1]];
      travel += Math.hypot(right, down);
      if (travel <= TAP_TRAVEL) return;
      showTip(event, null);
      this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
      this.zoomBy(gap && before.gap ? gap / before.gap : 1, at);
    });
    canvas.addEventListener("click", (event) => travel <= TAP_TRAVEL && this.onTap?.(event));
    // One finger may scroll the page past the map. Two belong to the map.
    const keepPinch = (event) => event.targetTouches.length > 1 && event.cancelable && event.preventDefault();
    for (const type of ["touchstart", "touchmove"]) canvas.addEventListener(type, keepPinch, { passive: false });
    canvas.addEventListener("dblclick", (event) => this.zoomBy(2, pointerIn(canvas, event)));
    const onWheel = (event) => {
      // A trackpad's pinch comes with ctrlKey.
      if (this.leavesWheel && this.zoom <= 1 && !event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(2 ** (-clamp(event.deltaY, -100, 100) / 200), pointerIn(canvas, event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }
}
