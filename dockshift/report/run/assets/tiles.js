// Map tiles. Nothing is fetched until the reader asks for them.

const TILE_PIXELS = 256;
const DEEPEST_ZOOM = 19;

class Tiles {
  images = new Map();

  /** `world` is the width of the world's map in metres, and `centre` the depot's place on it, from 0 to 1. */
  constructor({ server, world, centre }, onLoad, onError) {
    Object.assign(this, { server, world, centre, onLoad, onError });
  }

  draw(context, view) {
    const zoom = clamp(Math.round(Math.log2((this.world * view.scale) / TILE_PIXELS)), 0, DEEPEST_ZOOM);
    const across = 2 ** zoom;
    const side = (this.world * view.scale) / across;
    const [left, top] = view.toPixels([-this.centre[0] * this.world, this.centre[1] * this.world]);
    for (let column = Math.floor(-left / side); left + column * side < view.width; column++) {
      for (let row = Math.max(Math.floor(-top / side), 0); top + row * side < view.height && row < across; row++) {
        const image = this.image(`${zoom}/${(column + across) % across}/${row}`);
        if (image.naturalWidth) context.drawImage(image, left + column * side, top + row * side, side + 0.5, side + 0.5);
      }
    }
    context.fillStyle = "#fff8"; // a veil, so that the routes stand out
    context.fillRect(0, 0, view.width, view.height);
  }

  image(name) {
    if (!this.images.has(name)) {
      const source = { onload: this.onLoad, onerror: this.onError, src: `${this.server}/${name}.png` };
      this.images.set(name, Object.assign(new Image(), source));
    }
    return this.images.get(name);
  }
}
