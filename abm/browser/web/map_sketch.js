import { spotsApart } from "./map_gestures.js";
import { ringsPath, strokePath } from "./map_painting.js";

const ON_CORNER = 9; // pixels

/** An area that the user is drawing. Its `corners` are places, and `done` once it is closed. */
export class Sketch {
  corners = [];
  done = false;

  /** Add a corner at a spot. On the first or the last corner, it closes the area instead. */
  tap(view, spot) {
    if (this.done) Object.assign(this, { corners: [], done: false });
    const place = view.placeOnPlot(...spot);
    const isOn = (end) => end && spotsApart(view.spot(...end), view.spot(...place)) < ON_CORNER;
    if (isOn(this.corners[0]) || isOn(this.corners.at(-1))) this.done = this.corners.length > 2;
    else this.corners.push(place);
  }

  /** Make the area a rectangle between two spots. */
  span(view, from, to) {
    const [[west, south], [east, north]] = [from, to].map((spot) => view.placeOnPlot(...spot));
    const corners = [[west, south], [east, south], [east, north], [west, north]];
    Object.assign(this, { corners: west === east || south === north ? [] : corners, done: false });
  }

  /** Close the area, if it has corners enough. */
  close() {
    this.done = this.corners.length > 2;
  }

  /** Paint the area so far, with a line on to the `pointer` if that is a spot. */
  paint(context, view, pointer, colour) {
    if (!this.corners.length) return;
    const next = pointer && !this.done ? [view.placeOnPlot(...pointer)] : [];
    const path = ringsPath(view, [[...this.corners, ...next].flat()]);
    context.fillStyle = "#fff7";
    context.fill(path);
    strokePath(context, path, colour, 2, this.done ? [] : [6, 4]);
    context.fillStyle = colour;
    for (const corner of this.corners) {
      context.fillRect(...view.spot(...corner).map((at) => at - 3), 6, 6);
    }
  }
}
