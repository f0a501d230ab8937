import { mapLegend } from "./map_legend.js";
import { mapPane } from "./map_pane.js";
import { shortNumber } from "./numbers.js";
import { TEMPLATES } from "./templates.js";

const ARRAY_TYPES = { uint8: Uint8ClampedArray, uint32: Uint32Array, float32: Float32Array };

/** The map's card: its toolbar and legend, and a pane for each scene, for which it fetches frames. */
export const standMap = {
  template: TEMPLATES["map"],
  components: { mapPane, mapLegend },
  props: ["options", "revision", "ask", "display", "drawing"],
  data: () => ({ colours: { keys: [], bars: [], labels: {} }, notes: [] }),
  computed: {
    /** The user's choices. Other species or fields begin with their usual colouring and ground. */
    choices() {
      const { usual, subject } = this.options;
      const { colouring, ground } = this.display.subject === subject ? this.display : {};
      const offered = this.options.layers.map(([name]) => name);
      return {
        colouring: colouring ?? usual.colouring,
        ground: ground ?? usual.ground,
        layers: (this.display.layers ?? usual.layers).filter((name) => offered.includes(name)),
      };
    },
    /** What the frames depend on, besides the views. */
    wanted() {
      return JSON.stringify([this.revision, this.choices]);
    },
    /** A name for each scene's plot. Plots that are alike share a view. */
    plots() {
      return this.options.scenes.map(({ size, origin }) => String([size, origin]));
    },
  },
  watch: {
    wanted: "refresh",
    "options.subject"() {
      this.choose({ views: {} }); // and a download then has the same choices
    },
    plots() {
      const kept = this.plots.map((name) => [name, this.display.views?.[name]]);
      this.$set(this.display, "views", Object.fromEntries(kept));
    },
  },
  methods: {
    /** Keep some choices in `display`. */
    choose(changes) {
      const { colouring, ground } = this.choices;
      const chosen = { colouring, ground, subject: this.options.subject, ...changes };
      for (const name in chosen) this.$set(this.display, name, chosen[name]);
    },
    /** Turn a layer on or off. */
    toggle(layer, on) {
      const others = this.choices.layers.filter((name) => name !== layer);
      this.choose({ layers: on ? [...others, layer] : others });
    },
    /** Keep the view of one plot, for as long as that plot is shown. */
    setFocus(plot, focus) {
      this.$set(this.display, "views", { ...this.display.views, [plot]: focus });
    },
    /** Ask the server about a scene. */
    find(scene, request) {
      return this.ask("map", { ...this.choices, scene, ...request });
    },
    /** Fetch and show new frames. If some are on their way, it fetches once more after them. */
    async refresh() {
      this.stale = true;
      if (this.fetching) return;
      this.fetching = true;
      try {
        while (this.stale) {
          this.stale = false;
          await this.fetchFrames();
        }
      } finally {
        this.fetching = false;
      }
    },
    /** Fetch a frame for each pane. A new pane asks for its own, once it has a size. */
    async fetchFrames() {
      const panes = (this.$refs.panes ?? []).filter((pane) => pane.view);
      const views = panes.map((pane) => pane.view);
      if (!views.length) return;
      const { layers, ground } = this.choices;
      const answer = await this.find(0, { kind: "frames", views: views.map((one) => one.bounds) });
      if (!answer.frames) return;
      const { palette, keys, bars, labels } = answer;
      const look = { palette, layers, inks: this.options.inks, overField: /^field:/.test(ground) };
      const frames = answer.frames.map((frame) => withArrays(frame, answer.buffers));
      frames.forEach((frame, index) => panes[index].show(views[index], frame, look));
      this.colours = { keys, bars, labels };
      this.notes = frames.map(({ note }) => note);
    },
    /** Return the caption of a pane, if there are two. */
    caption(index) {
      const [now, kept] = this.options.scenes;
      if (!kept) return "";
      return index ? `Kept run${kept.year === now.year ? "" : `, year ${kept.year}`}` : "This run";
    },
    /** Return the lines of a tip on a shrub and on the ground. */
    describe({ shrub, ground }) {
      const { labels } = this.colours;
      const years = shrub && `${shrub.age.toLocaleString("en")} year${shrub.age === 1 ? "" : "s"}`;
      return [
        shrub && `${shrub.species} ${shrub.name}`,
        shrub && `${shrub.adult ? "Adult" : "Juvenile"}, ${years} old`,
        shrub && `Radius ${shortNumber(shrub.radius)} m`,
        shrub?.value != null && `${labels.shrubs}: ${shortNumber(shrub.value)}`,
        ground != null && `${labels.ground}: ${shortNumber(ground)}`,
      ].filter(Boolean);
    },
  },
};

/** Return a frame, or a part of one, with typed arrays in place of its references to buffers. */
function withArrays(part, buffers) {
  if (part?.array) {
    const { buffer, byteOffset, byteLength } = buffers[part.buffer];
    return new ARRAY_TYPES[part.array](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  if (part?.constructor !== Object) return part;
  const parts = Object.entries(part).map(([name, inner]) => [name, withArrays(inner, buffers)]);
  return Object.fromEntries(parts);
}
