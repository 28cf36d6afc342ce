<template>
  <div class="transport">
    <v-btn depressed color="primary" class="play" :disabled="!last" title="Space" @click="toggle">
      <v-icon left>{{ playing ? "mdi-pause" : "mdi-play" }}</v-icon>{{ playing ? "Pause" : "Play" }}
    </v-btn>
    <v-btn depressed :disabled="tick >= last" title="→, and ← to go back" @click="playing = false; stepped()">Step</v-btn>
    <v-btn depressed @click="playing = false; restarted()">Reset</v-btn>
    <select v-model.number="chosen" aria-label="Speed">
      <option :value="0">Auto speed</option>
      <option :value="1200">Slow</option>
      <option :value="250">Medium</option>
      <option :value="30">Fast</option>
    </select>
    <input ref="line" type="range" aria-label="Timeline" min="0" :max="last" @input="seek" @change="sync" />
  </div>
</template>

<script>
// The browser asks for each tick once it has shown the last, so a slow page is never flooded.
module.exports = {
  data() {
    return { playing: false, chosen: 0, asked: 0, seeking: false, wanted: null, sent: 0, tabbed: false };
  },
  mounted() {
    this.sync();
    // On the way down, so that a list that still has the focus does not open.
    window.addEventListener("keydown", this.key, true);
    window.addEventListener("pointerdown", this.pointed, true);
  },
  destroyed() {
    window.removeEventListener("keydown", this.key, true);
    window.removeEventListener("pointerdown", this.pointed, true);
    clearTimeout(this.timer);
  },
  computed: {
    hurried() {
      return this.playing && (this.chosen || this.pause) < 500;
    },
  },
  watch: {
    // A pulse that never gets to the end of its link would only cost time.
    hurried(value) {
      document.body.classList.toggle("hurried", value);
    },
    // Another scenario opens paused, so that nobody misses its first ticks.
    scenario() {
      this.playing = false;
    },
    revision() {
      this.seeking = false;
      if (this.halted || this.tick >= this.last) this.playing = false;
      if (this.wanted !== null) this.send();
      else this.$nextTick(this.sync);
      clearTimeout(this.timer);
      const pause = this.chosen || this.pause;
      if (this.playing) this.timer = setTimeout(this.next, this.asked + pause - performance.now());
    },
  },
  methods: {
    toggle() {
      this.playing = !this.playing;
      if (this.playing && this.tick >= this.last) this.moved(0); // from the end, play it again
      else this.next();
    },
    next() {
      requestAnimationFrame(() => {
        this.asked = performance.now();
        if (this.playing) this.stepped();
      });
    },
    pointed() {
      this.tabbed = false;
    },
    key(event) {
      if (event.key === "Tab") this.tabbed = true;
      const by = { " ": 0, ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (by === undefined || this.isForAnother(event, by)) return;
      event.preventDefault();
      event.stopPropagation();
      if (by) {
        const from = this.wanted !== null ? this.wanted : this.seeking ? this.sent : this.tick;
        this.want(Math.min(Math.max(from + by, 0), this.last));
      } else if (!event.repeat && this.last) {
        if (!this.tabbed) event.target.blur(); // or Firefox would press it as the key comes up
        this.toggle();
      }
    },
    // A field keeps its keys. So does a control that was reached with Tab, but not one that was clicked.
    isForAnother(event, isArrow) {
      const on = (selector) => event.target.matches(selector);
      if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey) return true;
      if (document.querySelector(".v-dialog--active, .menuable__content__active")) return true;
      if (on("textarea, input:not([readonly], [type=range], [type=checkbox])")) return true;
      if (isArrow) return on(".network.zoomed") || (this.tabbed && on("select, [role=tab]"));
      return this.tabbed && on("button, select, summary, [role=tab], input:not([type=range])");
    },
    seek(event) {
      this.want(Number(event.target.value));
    },
    want(tick) {
      this.playing = false;
      this.wanted = tick;
      if (!this.seeking) this.send();
    },
    send() {
      this.seeking = true;
      this.sent = this.wanted;
      this.moved(this.wanted);
      this.wanted = null;
    },
    sync() {
      if (!this.seeking) this.$refs.line.value = this.tick;
    },
  },
};
</script>
