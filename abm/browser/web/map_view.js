const MAP_MARGIN = 10; // pixels around the whole plot
const NARROWEST_VIEW = 0.25; // m

/** Where a plot lies on a canvas. Places are in metres from its corner, and spots in pixels. */
export class Viewport {
  /** `focus` has the place in the middle, `x` and `y`, and a `zoom` that is 1 for the whole plot. */
  constructor(plotSize, [width, height], focus) {
    const room = [width, height].map((side) => Math.max(side - 2 * MAP_MARGIN, 1));
    const fitting = Math.max(plotSize[0] / room[0], plotSize[1] / room[1]);
    const deepest = Math.max((fitting * Math.min(...room)) / NARROWEST_VIEW, 1);
    const zoom = clamped(focus?.zoom ?? 1, 1, deepest);
    const pixel = fitting / zoom;
    const [x, y] = [focus?.x ?? 0, focus?.y ?? 0].map((at, axis) => {
      const half = Math.min(room[axis] * pixel, plotSize[axis]) / 2;
      return clamped(at, half, plotSize[axis] - half);
    });
    Object.assign(this, { plotSize, width, height, pixel, deepest, focus: { x, y, zoom } });
    this.west = x - (width / 2) * pixel;
    this.east = x + (width / 2) * pixel;
    this.south = y - (height / 2) * pixel;
    this.north = y + (height / 2) * pixel;
  }

  /** What the server needs to know of the view. */
  get bounds() {
    const { west, south, east, north, pixel } = this;
    return { west, south, east, north, pixel };
  }

  /** Return the spot at which a place shows. */
  spot(x, y) {
    return [(x - this.west) / this.pixel, (this.north - y) / this.pixel];
  }

  /** Return the place that shows at a spot. */
  place(across, down) {
    return [this.west + across * this.pixel, this.north - down * this.pixel];
  }

  /** Return the place at a spot, or else the nearest in the plot's rectangle. */
  placeOnPlot(across, down) {
    return this.place(across, down).map((at, axis) => clamped(at, 0, this.plotSize[axis]));
  }

  /** Return the left, top, width and height at which a rectangle of places shows. */
  box([west, south, east, north]) {
    return [...this.spot(west, north), (east - west) / this.pixel, (north - south) / this.pixel];
  }

  /** Return the view in which what was at one spot is at another, and `factor` times as large. */
  moved(from, to, factor = 1) {
    const zoom = clamped(this.focus.zoom * factor, 1, this.deepest);
    const pixel = (this.pixel * this.focus.zoom) / zoom;
    const [x, y] = this.place(...from);
    return new Viewport(this.plotSize, [this.width, this.height], {
      x: x - (to[0] - this.width / 2) * pixel,
      y: y + (to[1] - this.height / 2) * pixel,
      zoom,
    });
  }

  /** The length and width of a scale bar of a round number of metres. */
  get scaleBar() {
    const longest = 110 * this.pixel;
    const power = 10 ** Math.floor(Math.log10(longest));
    const metres = power * [5, 2, 1].find((step) => step === 1 || step * power <= longest);
    return { metres, pixels: metres / this.pixel };
  }
}

/** Return the nearest value within a range. */
export function clamped(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
