import { shortNumber } from "./numbers.js";
import { TEMPLATES } from "./templates.js";

/** The keys and colour bars below the map. No zoom changes them, or the map would change size. */
export const mapLegend = {
  template: TEMPLATES["map_legend"],
  props: ["colours", "scenes", "layers", "inks"],
  computed: {
    /** Each key as its symbol, the symbol's colour, and its words. */
    keys() {
      const { inks, layers, scenes: [scene] } = this;
      const names = scene.areas.map(([name]) => name);
      return [
        ...this.colours.keys.map(([label, colour]) => ["●", colour, label]),
        layers.includes("cells") && ["⬠", inks.ink, "Thiessen cell"],
        layers.includes("effective_areas") && ["■", inks.roots, "Effective area"],
        layers.includes("recruits") && ["+", inks.recruits, this.counted("recruit")],
        layers.includes("deaths") && ["×", inks.deaths, this.counted("death")],
        names.length && ["···", inks.ink, names.length > 3 ? "Zones and events" : names.join(", ")],
        scene.torus && ["- -", inks.ink, "Edges wrap round"],
      ].filter(Boolean);
    },
  },
  methods: {
    /** Return this year's count of something, and that of any kept run. */
    counted(noun) {
      const [now, kept] = this.scenes.map(({ counts }) => counts[`${noun}s`] ?? 0);
      const words = `${now.toLocaleString("en")} ${noun}${now === 1 ? "" : "s"}`;
      return kept === undefined ? words : `${words} (kept run: ${kept.toLocaleString("en")})`;
    },
    /** Return the label of a colour bar's tick. Elevations may differ only in their last digits. */
    tickLabel({ ticks, capped }, index) {
      const alike = new Set(ticks.map(([value]) => shortNumber(value))).size < ticks.length;
      const [value] = ticks[index];
      const label = alike ? value.toLocaleString("en") : shortNumber(value);
      return capped && index === ticks.length - 1 ? `${label}+` : label;
    },
  },
};
