// One chart, which gives its values under the pointer, a finger or the arrow keys.
import { chartLayout } from "./chart_layout.js";
import { shortNumber } from "./numbers.js";
import { TEMPLATES } from "./templates.js";

export const oneChart = {
  template: TEMPLATES["chart"],
  props: ["chart", "year"],
  data: () => ({ width: 300, point: null }),
  mounted() {
    this.resizes = new window.ResizeObserver(() => this.width = this.$el.clientWidth || 300);
    this.resizes.observe(this.$el);
  },
  beforeDestroy() {
    this.resizes.disconnect();
  },
  computed: {
    layout() {
      return chartLayout(this.chart, this.width);
    },
    /** Name each colour once: a kept series that looks like a current one needs no key. */
    legend() {
      const { series } = this.chart;
      const alike = (one) => (other) => other.name === one.name && other.colour === one.colour;
      return series.filter((one) => series.find(alike(one)) === one);
    },
    axis() {
      const means = !this.chart.step && this.chart.to[1] > 1;
      const calendar = this.layout.dated ? ", and year of the weather record" : "";
      return this.chart.axis + (means ? `, in means of ${this.chart.to[1]} years` : calendar);
    },
    /** Give the words for the point that is being read, if there is one. */
    reading() {
      const { chart, point } = this;
      if (point === null || point >= chart.to.length) return null;
      const from = chart.from[point], to = chart.to[point];
      const span = shortNumber(from) + (from === to ? "" : ` to ${shortNumber(to)}`);
      const years = from === to ? `Year ${span}` : `Mean of years ${span}`;
      const rows = chart.series.map(({ name, colour, kept, values }) => ({
        name: kept ? `${name}, kept` : name,
        text: values[point] === null ? "none" : shortNumber(values[point]),
        colour,
      }));
      (from === to && chart.calendars || []).forEach((calendar, kept) => {
        const name = kept ? "Weather year, kept" : "Weather year";
        const repeated = kept && calendar[point] === chart.calendars[0][point];
        if (calendar[point] !== null && !repeated) rows.push({ name, text: `${calendar[point]}` });
      });
      return {
        heading: chart.step ? `${chart.axis}: ${span}` : years,
        rows,
        x: this.layout.xs[point],
      };
    },
  },
  methods: {
    /** Read the point nearest to this many pixels from the chart's left edge. */
    readNear(x) {
      const gaps = this.layout.xs.map((at) => Math.abs(at - x));
      this.point = gaps.indexOf(Math.min(...gaps));
    },
    follow(event) {
      this.readNear(event.clientX - this.$el.getBoundingClientRect().left);
    },
    // A finger leaves as it lifts, so its reading stays until the chart loses the focus.
    leave(event) {
      if (event.pointerType !== "touch") this.point = null;
    },
    /** Start the keyboard at the year on screen, or at the first class. */
    begin() {
      if (this.point !== null) return;
      this.point = this.chart.step
        ? 0
        : Math.max(0, this.chart.to.findIndex((to) => to >= this.year));
    },
    press(event) {
      const last = this.chart.to.length - 1;
      const move = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
      if (event.key === "Escape") this.point = null;
      if (!move) return;
      event.preventDefault();
      event.stopPropagation();
      this.begin();
      this.point = Math.max(0, Math.min(last, this.point + move));
    },
  },
};
