// What to do to an area that has been drawn.

import { TEMPLATES } from "./templates.js";

export const eventForm = {
  template: TEMPLATES["event_form"],
  props: ["species", "year"],
  data() {
    const chosen = Object.keys(this.species)[0];
    return { chosen, burnt: "70", spacing: "2", density: "100" };
  },
  computed: {
    hasShrubs() {
      return Object.values(this.species).includes(true);
    },
  },
  mounted() {
    this.$el.querySelector("button").focus();
  },
  methods: {
    plant() {
      const { chosen: species, spacing, density } = this;
      this.$emit("choose", { kind: "planting", species, spacing, density });
    },
  },
};
