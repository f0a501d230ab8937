// The page asks for a year only once it has the last, so a slow machine never builds a backlog.
const SHORTEST_YEAR = 200; // ms, while playing

module.exports = {
  data() {
    return { waiting: 0, playing: false, running: false, years: "10", drafts: {}, dragged: null, layers: [] };
  },
  computed: {
    moving() {
      return this.playing || this.running;
    },
    busy() {
      return this.waiting > 0 || this.moving || !this.pictures.map;
    },
    changeCount() {
      return Object.keys(this.state.changes).length;
    },
    storedIndex() {
      return this.state.stored_years.indexOf(this.state.year);
    },
    atLastStored() {
      return this.storedIndex === this.state.stored_years.length - 1;
    },
    groups() {
      const { sliders, main } = this.state;
      const top = main.map((key) => sliders.find((s) => s.key === key));
      const named = (s) => (s.key.startsWith("climate.") ? s.label : `${s.group}: ${s.label.toLowerCase()}`);
      const rest = sliders.filter((s) => !main.includes(s.key));
      return [
        { name: "", sliders: top.map((s) => ({ ...s, label: named(s) })) },
        ...[...new Set(rest.map((s) => s.group))].map((name) => ({
          name,
          sliders: rest.filter((s) => s.group === name),
        })),
      ];
    },
  },
  watch: {
    layers(chosen) {
      if (this.waiting || String(chosen) !== String(this.state.layers)) this.ask("layers", chosen);
    },
  },
  created() {
    this.answers = new Map();
    this.layers = [...this.state.layers];
  },
  mounted() {
    this.observer = new ResizeObserver(this.measure);
    this.observer.observe(this.$refs.map);
  },
  beforeDestroy() {
    this.pause();
    this.observer.disconnect();
  },
  methods: {
    ask(action, value = null, buffers = []) {
      const ticket = Math.random();
      this.waiting += 1;
      this.act({ action, value, ticket }, buffers);
      return new Promise((resolve) => this.answers.set(ticket, resolve));
    },
    async jupyter_answer(ticket, answer, buffers) {
      if (!this.answers.has(ticket)) return; // asked by another view of the same widget
      await new Promise((resolve) => setTimeout(resolve)); // let the new state arrive first
      if (answer.file) this.save(answer.file, buffers[0]);
      this.answers.get(ticket)(answer);
      this.answers.delete(ticket);
      this.waiting -= 1;
    },
    async measure() {
      if (this.measuring) return;
      const size = (box) => [box.clientWidth, box.clientHeight];
      const sizes = () => [size(this.$refs.map), size(this.$refs.charts), window.devicePixelRatio];
      this.measuring = true;
      while (this.$refs.map && this.measured !== String(sizes())) {
        this.measured = String(sizes());
        await this.ask("resize", sizes());
      }
      this.measuring = false;
    },
    step() {
      const stored = this.state.stored_years;
      return stored ? this.ask("year", stored[(this.storedIndex + 1) % stored.length]) : this.ask("step", 1);
    },
    async play() {
      const turn = (this.turn = {});
      this.playing = true;
      while (this.turn === turn) {
        await Promise.all([this.step(), new Promise((resolve) => setTimeout(resolve, SHORTEST_YEAR))]);
        const { error, extinct, stored_years, year, last_year } = this.state;
        const ended = stored_years ? this.atLastStored : extinct || year === last_year;
        if (this.turn === turn && (error || ended)) this.pause();
      }
    },
    async run() {
      const turn = (this.turn = {});
      Object.assign(this, { running: true, playing: false });
      let left = this.years;
      do left = (await this.ask("step", left)).left;
      while (left && this.turn === turn);
      if (this.turn === turn) this.pause();
    },
    pause() {
      Object.assign(this, { turn: null, playing: false, running: false });
    },
    restart(action, value, buffers) {
      this.pause();
      return this.ask(action, value, buffers);
    },
    async drag(index) {
      const asking = this.dragged !== null;
      this.dragged = index;
      if (asking) return;
      let asked;
      while (asked !== this.dragged) await this.restart("year", this.state.stored_years[(asked = this.dragged)]);
      this.dragged = null;
    },
    shown(key, value) {
      return this.drafts[key] ?? this.state.changes[key] ?? value;
    },
    draft(key, event) {
      this.$set(this.drafts, key, event.target.value);
    },
    async change(key, event) {
      const value = event.target.value;
      await this.ask("change", [key, value]);
      if (this.drafts[key] === value) this.$delete(this.drafts, key);
    },
    pick(event) {
      const box = event.target.getBoundingClientRect();
      this.ask("pick", [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height]);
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
    save(name, content) {
      const link = Object.assign(document.createElement("a"), {
        download: name,
        href: URL.createObjectURL(new Blob([content])),
      });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
