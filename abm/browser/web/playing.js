// Moving through the years. The next is asked for only once the last is drawn, so a slow machine
// never builds a backlog.

const SHORTEST_YEAR = 200; // ms, while playing

export const playing = {
  data: () => ({ moving: false, years: "10", dragged: null }),
  computed: {
    storedIndex() {
      return Math.max(this.state.stored_years.findLastIndex((year) => year <= this.state.year), 0);
    },
    atEnd() {
      const { is_replay, stored_years, extinct, year, last_year } = this.state;
      return is_replay ? year === stored_years.at(-1) : extinct || year === last_year;
    },
  },
  beforeDestroy() {
    this.pause();
  },
  methods: {
    step() {
      const { is_replay, stored_years } = this.state;
      if (!is_replay) return this.ask("step", 1);
      return this.ask("year", stored_years[(this.storedIndex + 1) % stored_years.length]);
    },
    /** Call `advance` until it returns false, or the user pauses. */
    async repeat(advance) {
      const turn = (this.turn = {});
      this.moving = true;
      while (this.turn === turn && await advance() && !this.state.error) await this.idle();
      if (this.turn === turn) this.pause();
    },
    play() {
      return this.repeat(async () => {
        await Promise.all([this.step(), new Promise((done) => setTimeout(done, SHORTEST_YEAR))]);
        return !this.atEnd;
      });
    },
    run() {
      let left = this.years;
      return this.repeat(async () => (left = (await this.ask("step", left)).left));
    },
    pause() {
      Object.assign(this, { turn: null, moving: false });
    },
    /** Follow the year slider, skipping the places that it passed while the server was busy. */
    async drag(index) {
      const isAsking = this.dragged !== null;
      this.dragged = index;
      if (isAsking) return;
      this.pause();
      let asked;
      while (asked !== this.dragged) {
        await this.ask("year", this.state.stored_years[asked = this.dragged]);
        await this.idle();
      }
      this.dragged = null;
    },
  },
};
