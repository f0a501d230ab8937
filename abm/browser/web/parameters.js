// The seed and the sliders, whose new values wait for a reset.

import { TEMPLATES } from "./templates.js";

export const parameterList = {
  template: TEMPLATES["parameters"],
  props: ["state", "ask"],
  data: () => ({ drafts: {} }),
  computed: {
    /** The seed and the main sliders, followed by the others under their headings. */
    groups() {
      const { sliders, main, seed } = this.state;
      const first = main.map((key) => sliders.find((one) => one.key === key));
      const rest = sliders.filter((one) => !main.includes(one.key));
      const seedBox = { key: "seed", label: "Seed", value: seed, meaning: "Decides every draw" };
      return [
        { name: "", sliders: [seedBox, ...first] },
        ...[...new Set(rest.map((one) => one.group))].map((name) => ({
          name,
          sliders: rest.filter((one) => one.group === name),
        })),
      ];
    },
  },
  methods: {
    shown({ key, value }) {
      return this.drafts[key] ?? this.state.refused[key]?.[0] ?? this.state.changes[key] ?? value;
    },
    /** Return the class that marks any of these sliders as refused or changed. */
    marks(sliders) {
      const among = (keys) => sliders.some(({ key }) => key in keys);
      return { refused: among(this.state.refused), changed: among(this.state.changes) };
    },
    draft(key, event) {
      this.$set(this.drafts, key, event.target.value);
    },
    async change(key, event) {
      const value = event.target.value;
      await this.ask("change", [key, value]);
      if (this.drafts[key] === value) this.$delete(this.drafts, key);
    },
  },
};
