// Requests to the server, and noticing when it has gone.

const PATIENCE = 3000; // ms without an answer, before the server is asked whether it is there

export const connection = {
  data: () => ({ waiting: 0, unreachable: false }),
  computed: {
    /** Solara's own page, around ours, knows when its socket has closed. */
    lost() {
      const status = this.$root.connectionStatus;
      return this.served && (this.unreachable || (Boolean(status) && status !== "connected"));
    },
  },
  watch: {
    lost(isLost) {
      if (!isLost) return this.ask("refresh");
      this.pause();
      for (const resolve of this.answers.values()) resolve({});
      this.answers.clear();
    },
  },
  created() {
    this.answers = new Map();
    this.answeredAt = Date.now();
    if (this.served) this.watchdog = setInterval(this.checkServer, PATIENCE / 2);
  },
  beforeDestroy() {
    clearInterval(this.watchdog);
  },
  methods: {
    /** Send a request, and return its answer; or {} if it failed. */
    async ask(action, value = null, buffers = undefined) {
      if (this.lost) return {};
      const ticket = Math.random();
      if (!this.answers.size) this.answeredAt = Date.now();
      this.waiting += 1;
      const answer = await new Promise((resolve) => {
        this.answers.set(ticket, resolve);
        this.send({ action, value, ticket }, buffers);
      });
      setTimeout(() => (this.waiting -= 1)); // once the caller has used it
      return answer;
    },
    async receive(ticket, answer) {
      await new Promise((resolve) => setTimeout(resolve)); // let the new state arrive first
      await this.$nextTick();
      this.answeredAt = Date.now();
      this.answers.get(ticket)?.(answer); // another view of the widget may have asked
      this.answers.delete(ticket);
    },
    /** A network can fail without closing the socket. A server that is only slow still answers. */
    async checkServer() {
      const isLate = this.answers.size && Date.now() - this.answeredAt > PATIENCE;
      if (!(isLate || this.unreachable)) return;
      const signal = AbortSignal.timeout(4 * PATIENCE);
      this.unreachable = await fetch("readyz", { signal }).then(({ ok }) => !ok, () => true);
    },
    /** Wait until every request has been answered. */
    idle() {
      return new Promise((resolve) => {
        if (!this.waiting) return resolve();
        const stop = this.$watch("waiting", (open) => open || (stop(), resolve()));
      });
    },
  },
};
