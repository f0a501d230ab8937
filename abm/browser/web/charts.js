// The list of charts. abm/browser/charts.py says what a chart holds.
import { oneChart } from "./chart.js";
import { TEMPLATES } from "./templates.js";

export const chartList = {
  template: TEMPLATES["charts"],
  components: { oneChart },
  props: ["charts", "year"],
};
