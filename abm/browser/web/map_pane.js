import { watchGestures } from "./map_gestures.js";
import { clearedContext, paintFrame, paintRings, ringsPath, strokePath } from "./map_painting.js";
import { Sketch } from "./map_sketch.js";
import { Viewport } from "./map_view.js";
import { shortNumber } from "./numbers.js";
import { TEMPLATES } from "./templates.js";

const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5, "0": 0, Home: 0 };
const KEY_STEP = 60; // pixels

/** One scene's canvas, with its gestures, keys, scale bar and tip. Only the `main` one picks. */
export const mapPane = {
  template: TEMPLATES["map_pane"],
  props: ["scene", "focus", "main", "caption", "note", "drawing", "inks", "find", "describe"],
  data: () => ({ size: null, picture: null, pointer: null, found: null, sketch: new Sketch() }),
  computed: {
    view() {
      return this.size && Object.freeze(new Viewport(this.scene.size, this.size, this.focus));
    },
    middle() {
      return this.size.map((side) => side / 2);
    },
    tip() {
      return this.pointer && this.found && !this.drawing ? this.describe(this.found) : [];
    },
    /** The tip lies on whichever side of the pointer has more room. */
    tipStyle() {
      const [across, down] = this.pointer;
      const [width, height] = this.size;
      return {
        ...(across < width / 2
          ? { left: `${across + 14}px` }
          : { right: `${width - across + 8}px` }),
        ...(down < height / 2 ? { top: `${down + 14}px` } : { bottom: `${height - down + 8}px` }),
      };
    },
    scaleLabel() {
      const { metres } = this.view.scaleBar;
      return metres < 1 ? `${shortNumber(100 * metres)} cm` : `${shortNumber(metres)} m`;
    },
    /** All that the canvas shows, so that one watcher paints it again. */
    shown() {
      const { corners, done } = this.sketch;
      return [
        this.view,
        this.picture,
        this.found,
        this.drawing && this.pointer,
        [...corners],
        done,
      ];
    },
  },
  watch: {
    shown: "paint",
    view(now, before) {
      if (JSON.stringify(now?.bounds) !== JSON.stringify(before?.bounds)) this.$emit("moved");
    },
    drawing(now) {
      this.sketch = new Sketch();
      if (now) this.$refs.canvas.focus();
    },
  },
  mounted() {
    const { hover, tap, drag, drop, move } = this;
    watchGestures(this.$refs.canvas, { hover, tap, drag, drop, move });
    this.observer = new window.ResizeObserver(this.measure);
    this.observer.observe(this.$refs.canvas);
    this.measure();
  },
  beforeDestroy() {
    this.observer.disconnect();
  },
  methods: {
    /** Follow the size of the canvas, unless it is hidden. */
    measure() {
      const { width, height } = this.$refs.canvas.getBoundingClientRect();
      if (width && height) this.size = [width, height];
    },
    /** Take a new frame, which was sent for `view`. */
    show(view, frame, look) {
      this.picture = Object.freeze({ view, canvas: paintFrame(view, frame, look) });
      this.hover(this.pointer);
    },
    /** Paint the plot, with the last frame moved to where it now belongs. */
    paint() {
      const { view, picture, scene, inks } = this;
      if (!view) return;
      const context = clearedContext(this.$refs.canvas, view);
      const outline = ringsPath(view, scene.outline);
      context.save();
      context.clip(outline, "evenodd");
      context.fillStyle = inks.ground;
      context.fillRect(0, 0, view.width, view.height);
      if (String(picture?.view.plotSize) === String(scene.size)) {
        const { west, south, east, north } = picture.view;
        context.drawImage(picture.canvas, ...view.box([west, south, east, north]));
      }
      context.restore();
      strokePath(context, outline, inks.ink, 1, scene.torus ? [6, 4] : []);
      for (const [, rings] of scene.areas) {
        const path = ringsPath(view, rings);
        strokePath(context, path, "#fffc", 3.5);
        strokePath(context, path, inks.ink, 1.5, [2, 3]);
      }
      const shrub = this.found?.shrub;
      if (shrub) paintRings(context, view, [shrub.x, shrub.y, shrub.radius], inks.ink, 1);
      this.sketch.paint(context, view, this.pointer, inks.ink);
    },
    /** Ask what is under the pointer, one request at a time. */
    async hover(spot) {
      this.pointer = spot;
      if (!spot || this.drawing) return (this.found = null);
      if (this.asking) return;
      this.asking = true;
      const found = await this.findAt(spot);
      this.asking = false;
      this.found = this.pointer && found;
      if (this.pointer !== spot) this.hover(this.pointer);
    },
    /** Return a promise of the shrub and the ground at a spot. */
    findAt(spot) {
      return this.find({ kind: "at", point: this.view.place(...spot), pixel: this.view.pixel });
    },
    /** Pick the shrub at a spot, or add a corner there. */
    async tap(spot) {
      if (this.drawing) {
        this.sketch.tap(this.view, spot);
        return this.offerSketch();
      }
      const found = await this.findAt(spot);
      [this.pointer, this.found] = [spot, found]; // a finger cannot hover
      if (this.main && "shrub" in found) this.$emit("pick", found.shrub?.id ?? null);
    },
    /** Pan, or span a rectangle. */
    drag(start, from, to) {
      this.hover(null);
      if (this.drawing) this.sketch.span(this.view, start, to);
      else this.move(from, to);
    },
    /** End a drag, which closes any rectangle. */
    drop() {
      this.sketch.close();
      this.offerSketch();
    },
    /** Hand on the area, if it is closed. */
    offerSketch() {
      if (this.sketch.done) this.$emit("outline", this.sketch.corners.map((corner) => [...corner]));
    },
    /** Move what is at one spot to another, and zoom by a factor. */
    move(from, to, factor = 1) {
      // Two fingers can move before Vue has passed the first one's focus back.
      this.moving = (this.moving ?? this.view).moved(from, to, factor);
      this.$emit("focus", this.moving.focus);
      this.$nextTick(() => (this.moving = null));
      this.hover(null);
    },
    /** Zoom about the middle. A factor of 0 shows the whole plot. */
    zoom(factor) {
      this.move(this.middle, this.middle, factor);
    },
    /** Pick the next shrub in a direction, or the middle one, and bring it into view. */
    async pickNext(direction) {
      const point = this.view.place(...this.middle);
      const { shrub } = await this.find({ kind: "next", point, direction });
      if (!shrub) return;
      this.$emit("pick", shrub.id);
      const spot = this.view.spot(shrub.x, shrub.y);
      const isOuter = (at, axis) => Math.abs(at / this.size[axis] - 0.5) > 0.4;
      if (spot.some(isOuter)) this.move(spot, this.middle);
    },
    /** Do what a key asks, as the hint lists them. */
    press(event) {
      const { key } = event;
      const arrow = ARROW_KEYS[key];
      const picking = this.main && !this.drawing;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (arrow && event.shiftKey && picking) this.pickNext(arrow);
      else if (arrow) this.move([KEY_STEP * arrow[0], -KEY_STEP * arrow[1]], [0, 0]);
      else if (key in ZOOM_KEYS) this.zoom(ZOOM_KEYS[key]);
      else if (key === "Enter" && picking) this.pickNext([0, 0]);
      else if (key === "Escape" && picking) this.$emit("pick", null);
      else if (key === "Escape" && this.drawing) this.$emit("cancel");
      else if (key === "Enter" && this.drawing) {
        const { corners, done } = this.sketch;
        if (done || corners.length < 3) this.sketch.span(this.view, [0, 0], this.size);
        this.drop();
      } else return;
      event.preventDefault();
      event.stopPropagation(); // or a notebook would act on the key too
    },
  },
};
