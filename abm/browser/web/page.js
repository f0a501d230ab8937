// The page: its panels, uploads and downloads, and what it hands on across a reload.

import { chartList } from "./charts.js";
import { connection } from "./connection.js";
import { eventForm } from "./event_form.js";
import { standMap } from "./map.js";
import { parameterList } from "./parameters.js";
import { playing } from "./playing.js";
import { TEMPLATES } from "./templates.js";

const HANDED_ON = "shrubland"; // the entry in sessionStorage

export const page = {
  template: TEMPLATES["page"],
  props: ["state", "served", "send"],
  components: { chartList, eventForm, parameterList, standMap },
  mixins: [connection, playing],
  data: () => ({ display: {}, drawing: false, outline: null }),
  computed: {
    isOpen() {
      return "year" in this.state;
    },
    busy() {
      const isOpening = !this.isOpen && !this.state.error;
      return isOpening || this.waiting > 0 || this.moving || this.dragged !== null;
    },
    changeCount() {
      return Object.keys({ ...this.state.changes, ...this.state.refused }).length;
    },
    hint() {
      if (this.state.extinct) return "No plants are left.";
      if (this.state.is_bare) return "The plot is bare so far.";
      const hasShrubs = Object.values(this.state.species).includes(true);
      return hasShrubs ? "Click a shrub to see its state and its neighbours." : "";
    },
  },
  async created() {
    if (!this.served) return;
    const earlier = JSON.parse(sessionStorage.getItem(HANDED_ON) ?? "{}");
    this.takeBack();
    this.display = earlier.display ?? {};
    this.key = earlier.key;
    addEventListener("pagehide", this.handOn);
    addEventListener("pageshow", this.takeBack);
    this.key = (await this.ask("open", this.key)).key ?? this.key;
  },
  /** Mark Solara's elements for page.css, where :has() would slow every redraw. */
  mounted() {
    for (let outer = this.$el.parentElement; this.served && outer; outer = outer.parentElement) {
      outer.classList.add("around-shrubland");
    }
  },
  beforeDestroy() {
    if (!this.served) return;
    this.handOn();
    removeEventListener("pagehide", this.handOn);
    removeEventListener("pageshow", this.takeBack);
  },
  methods: {
    /** Store the session's key only while the page is away, or a duplicated tab would share it. */
    handOn() {
      sessionStorage.setItem(HANDED_ON, JSON.stringify({ key: this.key, display: this.display }));
    },
    takeBack() {
      sessionStorage.removeItem(HANDED_ON);
    },
    /** Make a request. If that removes the control with the focus, its panel takes the focus. */
    async press(action, value, buffers) {
      const panel = window.document.activeElement.closest(".card, header");
      await this.ask(action, value, buffers);
      if (window.document.activeElement === window.document.body) {
        panel?.focus({ preventScroll: true });
      }
    },
    /** Make a request that replaces the run on screen. */
    restart(action, value, buffers) {
      this.pause();
      this.setDrawing(false);
      return this.press(action, value, buffers);
    },
    async choose(chooser) {
      await this.restart("load", chooser.value);
      if (this.state.error) chooser.value = this.state.name;
    },
    setDrawing(drawing) {
      if (drawing) this.pause();
      Object.assign(this, { drawing, outline: null });
    },
    stopDrawing() {
      this.setDrawing(false);
      this.$refs.draw.focus();
    },
    async addEvent(choices) {
      await this.ask("event", [this.outline, choices]);
      if (!this.state.error) this.stopDrawing();
    },
    async upload(kind, input) {
      const files = [...input.files];
      if (!files.length) return;
      const size = files.reduce((sum, file) => sum + file.size, 0);
      this.waiting += 1;
      try {
        const sent = size > this.state.most_bytes ? [] : files;
        const contents = await Promise.all(sent.map((file) => file.arrayBuffer()));
        await this.restart("upload", [kind, sent.map((file) => file.name), size], contents);
      } finally {
        input.value = ""; // so that the same file can be chosen again, once mended
        this.waiting -= 1;
      }
    },
    async download(label) {
      const { file, buffers } = await this.ask("download", [label, this.display]);
      if (!file) return;
      const href = URL.createObjectURL(new Blob(buffers));
      Object.assign(window.document.createElement("a"), { download: file, href }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    },
  },
};
