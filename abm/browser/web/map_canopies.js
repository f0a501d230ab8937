import { clamped } from "./map_view.js";

const SMALLEST_CANOPY = 1.1; // pixels in radius, so that a seedling shows
const MOST_TRACED = 2500; // canopies. The canvas is slow at circles, so further ones are stamped.
const LARGEST_STAMP = 8; // pixels in radius

/** Add a circle to the context's path. */
export function traceCircle(context, [across, down], radius) {
  context.moveTo(across + radius, down);
  context.arc(across, down, radius, 0, 2 * Math.PI);
}

/** Call `visit(spot, radius, index)` in pixels, for discs given as x, y, radius, x and so on. */
export function eachDisc(view, discs, visit) {
  for (let at = 0; at < discs.length; at += 3) {
    visit(view.spot(discs[at], discs[at + 1]), discs[at + 2] / view.pixel, at / 3);
  }
}

/** Paint canopies in the order given, which is largest first. A field shows through `clear` ones. */
export function paintCanopies(context, view, { discs, shades }, palette, clear) {
  const stamps = shades.length > MOST_TRACED ? new Stamps(context, view, palette) : null;
  eachDisc(view, discs, (spot, exact, index) => {
    const radius = Math.max(exact, SMALLEST_CANOPY);
    const opacity = clear ? clamped(1.6 / radius, 0.12, 0.7) : 0.9;
    if (stamps && radius <= LARGEST_STAMP) return stamps.add(spot, radius, shades[index], opacity);
    context.beginPath();
    traceCircle(context, spot, radius);
    context.fillStyle = palette[shades[index]];
    context.globalAlpha = radius > 3 ? opacity : 0.9;
    context.fill();
    if (radius <= 3) return;
    context.globalAlpha = 0.9;
    context.strokeStyle = clear ? context.fillStyle : "white";
    context.lineWidth = clear ? 1.3 : 0.6;
    context.stroke();
  });
  context.globalAlpha = 1;
  stamps?.paint();
}

/** Many small discs with smooth edges, written straight into the pixels of one image. */
class Stamps {
  constructor(context, view, palette) {
    this.context = context;
    this.view = view;
    this.image = new ImageData(context.canvas.width, context.canvas.height);
    this.ratio = context.canvas.width / view.width;
    this.colours = palette.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  }

  /** Lay one disc over those before it. */
  add(spot, cssRadius, shade, opacity) {
    const { data, width, height } = this.image;
    const [x, y] = [spot[0] * this.ratio - 0.5, spot[1] * this.ratio - 0.5];
    const reach = cssRadius * this.ratio + 0.5;
    const colour = this.colours[shade];
    const [left, right] = [Math.max(Math.ceil(x - reach), 0), Math.min(x + reach, width - 1)];
    for (let row = Math.max(Math.ceil(y - reach), 0); row <= y + reach && row < height; row++) {
      for (let column = left; column <= right; column++) {
        const inside = reach - Math.sqrt((column - x) ** 2 + (row - y) ** 2);
        if (inside <= 0) continue;
        const at = 4 * (row * width + column);
        const added = 255 * opacity * Math.min(inside, 1);
        const total = added + data[at + 3] * (1 - added / 255);
        for (let band = 0; band < 3; band++) {
          data[at + band] += ((colour[band] - data[at + band]) * added) / total;
        }
        data[at + 3] = total;
      }
    }
  }

  /** Paint all the discs. */
  paint() {
    this.context.drawImage(canvasOf(this.image), 0, 0, this.view.width, this.view.height);
  }
}

/** Return a canvas that holds an ImageData, which can then be scaled and blended. */
export function canvasOf(image) {
  const canvas = window.document.createElement("canvas");
  [canvas.width, canvas.height] = [image.width, image.height];
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
