import { canvasOf, eachDisc, paintCanopies, traceCircle } from "./map_canopies.js";

const MOST_SYMBOLS = 1000; // more become dots

/** Clear a canvas and size it for a view, with a pixel for each of the screen's. */
export function clearedContext(canvas, view) {
  const [width, height] = [view.width, view.height].map((side) =>
    Math.max(Math.round(side * window.devicePixelRatio), 1)
  );
  [canvas.width, canvas.height] = [width, height];
  const context = canvas.getContext("2d");
  context.scale(width / view.width, height / view.height);
  return context;
}

/** Return the path of closed rings, each given as x, y, x, y and so on. */
export function ringsPath(view, rings) {
  const path = new window.Path2D();
  for (const ring of rings) {
    path.moveTo(...view.spot(ring[0], ring[1]));
    for (let at = 2; at < ring.length; at += 2) path.lineTo(...view.spot(ring[at], ring[at + 1]));
    path.closePath();
  }
  return path;
}

/** Draw a path as a line, dashed if `dashes` has lengths. */
export function strokePath(context, path, colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.stroke(path);
  context.setLineDash([]);
}

/** Return a canvas with a frame's layers, as they look in the view for which it was sent. */
export function paintFrame(view, frame, { palette, inks, layers, overField }) {
  const canvas = window.document.createElement("canvas");
  const context = clearedContext(canvas, view);
  const { ground, density, canopies, cells } = frame;
  if (ground) paintImage(context, view, ground, 1, ground.extent);
  if (cells) paintCells(context, view, cells, inks, layers.includes("cells"));
  if (density) paintImage(context, view, density, overField ? 0.5 : 1, density.bounds);
  else paintCanopies(context, view, canopies, palette, overField);
  if (canopies?.shades.length < MOST_SYMBOLS) paintStems(context, view, canopies.discs, inks.ink);
  if (frame.recruits) paintMarks(context, view, frame.recruits, inks.recruits, [[1, 0], [0, 1]]);
  if (frame.deaths) paintMarks(context, view, frame.deaths, inks.deaths, [[1, 1], [1, -1]]);
  if (frame.deaths?.length < 3 * MOST_SYMBOLS) {
    strokePath(context, discsPath(view, frame.deaths, (radius) => radius), inks.deaths, 0.8);
  }
  if (frame.picked) {
    paintRings(context, view, frame.neighbours, inks.neighbours, 1.3);
    paintRings(context, view, frame.picked, inks.ink, 2.5);
  }
  return canvas;
}

/** Ring discs from just outside, with a white edge that shows on any colour. */
export function paintRings(context, view, discs, colour, width) {
  const path = discsPath(view, discs, (radius) => Math.max(radius, 2) + 2);
  strokePath(context, path, "#fffa", width + 2);
  strokePath(context, path, colour, width);
}

/** Return the path of discs, with each radius in pixels as `resized` gives it. */
function discsPath(view, discs, resized) {
  const path = new window.Path2D();
  eachDisc(view, discs, (spot, radius) => traceCircle(path, spot, resized(radius)));
  return path;
}

/** Paint an image whose first row is its lowest, as sharp squares, cut to an extent. */
function paintImage(context, view, { rgba, columns, bounds }, opacity, extent) {
  const [left, top, width, height] = view.box(bounds);
  context.save();
  context.beginPath();
  context.rect(...view.box(extent));
  context.clip();
  Object.assign(context, { globalAlpha: opacity, imageSmoothingEnabled: false });
  context.scale(1, -1);
  context.drawImage(canvasOf(new ImageData(rgba, columns)), left, -top - height, width, height);
  context.restore();
}

/** Paint any effective areas, which are root discs cut by cells, and the cells if `outlined`. */
function paintCells(context, view, { sides, corners, cutRoots, wholeRoots }, inks, outlined) {
  let end = 0;
  const cells = Array.from(sides, (count) => {
    end += 2 * count;
    return ringsPath(view, [corners.subarray(end - 2 * count, end)]);
  });
  const paintRoots = (spot, radius, cell) => {
    context.save();
    if (cell) context.clip(cell);
    context.beginPath();
    traceCircle(context, spot, radius);
    Object.assign(context, { globalAlpha: 0.35, fillStyle: inks.roots });
    context.fill();
    context.restore();
  };
  if (cutRoots) {
    eachDisc(view, cutRoots, (spot, radius, index) => paintRoots(spot, radius, cells[index]));
    eachDisc(view, wholeRoots, (spot, radius) => paintRoots(spot, radius));
  }
  Object.assign(context, { strokeStyle: outlined ? inks.cell : inks.ground, lineWidth: 0.5 });
  for (const cell of cells) context.stroke(cell);
}

/** Dot the stem of each large canopy, where a click picks it even from under others. */
function paintStems(context, view, discs, colour) {
  context.fillStyle = colour;
  eachDisc(view, discs, ([across, down], radius) => {
    if (radius > 12) context.fillRect(across - 1, down - 1, 2, 2);
  });
}

/** Mark each disc's centre with a cross of two `arms`, or with a dot if there are many. */
function paintMarks(context, view, discs, colour, arms) {
  const path = new window.Path2D();
  const dot = Math.max(2.5 * Math.sqrt((3 * MOST_SYMBOLS) / discs.length), 1);
  context.fillStyle = colour;
  eachDisc(view, discs, ([across, down]) => {
    if (dot < 2.5) return context.fillRect(across - dot / 2, down - dot / 2, dot, dot);
    for (const [x, y] of arms) {
      path.moveTo(across - 3.5 * x, down - 3.5 * y);
      path.lineTo(across + 3.5 * x, down + 3.5 * y);
    }
  });
  strokePath(context, path, colour, 1.4);
}
