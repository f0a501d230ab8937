// The widget's own component. ipyvue takes no mixins or components here, so it only holds the page.

import { page } from "./page.js";

export const widget = {
  computed: { page: () => page },
  methods: {
    jupyter_answer(ticket, answer, buffers) {
      this.$refs.page.receive(ticket, { ...answer, buffers });
    },
  },
};
