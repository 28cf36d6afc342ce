<template>
  <div class="transport">
    <v-btn depressed color="primary" class="play" :disabled="!last" @click="toggle">
      <v-icon left>{{ playing ? "mdi-pause" : "mdi-play" }}</v-icon>{{ playing ? "Pause" : "Play" }}
    </v-btn>
    <v-btn depressed :disabled="tick >= last" @click="playing = false; stepped()">Step</v-btn>
    <v-btn depressed @click="playing = false; restarted()">Reset</v-btn>
    <select v-model.number="chosen" aria-label="Speed">
      <option :value="0">Auto speed</option>
      <option :value="400">Slow</option>
      <option :value="120">Medium</option>
      <option :value="30">Fast</option>
    </select>
    <input ref="line" type="range" aria-label="Timeline" min="0" :max="last" @input="seek" @change="sync" />
  </div>
</template>

<script>
// The browser asks for each tick once it has shown the last, so a slow page is never flooded.
module.exports = {
  data() {
    return { playing: false, chosen: 0, asked: 0, seeking: false, wanted: null };
  },
  mounted() {
    this.sync();
  },
  destroyed() {
    clearTimeout(this.timer);
  },
  watch: {
    revision() {
      this.seeking = false;
      if (this.halted || this.tick >= this.last) this.playing = false;
      if (this.wanted !== null) this.send();
      else this.$nextTick(this.sync);
      clearTimeout(this.timer);
      const pause = this.chosen || (this.last > 60 ? 30 : 400);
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
    seek(event) {
      this.playing = false;
      this.wanted = Number(event.target.value);
      if (!this.seeking) this.send();
    },
    send() {
      this.seeking = true;
      this.moved(this.wanted);
      this.wanted = null;
    },
    sync() {
      if (!this.seeking) this.$refs.line.value = this.tick;
    },
  },
};
</script>
