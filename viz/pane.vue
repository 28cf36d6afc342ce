<template>
  <div :class="['pane', look]" @mousedown="choose" @click="follow">
    <div class="over" v-html="html"></div>
  </div>
</template>

<script>
module.exports = {
  mounted() {
    if (!this.measured) return;
    this.observer = new ResizeObserver(() => {
      // Drawings are made in units of the page's font, so they grow with it on a projector.
      const zoom = parseFloat(getComputedStyle(this.$el).fontSize) / 13;
      const size = [this.$el.clientWidth, this.$el.clientHeight].map((n) => Math.round(n / zoom));
      if (size[0] && size[1]) this.resized(size);
    });
    this.observer.observe(this.$el);
  },
  destroyed() {
    if (this.observer) this.observer.disconnect();
  },
  methods: {
    // On mouse down, because during play the drawing is replaced before a click would end.
    choose(event) {
      const found = event.target.closest("[data-company]");
      if (found) this.picked(Number(found.dataset.company));
    },
    follow(event) {
      const found = event.target.closest("[data-go]");
      if (found) this.went(found.dataset.go);
    },
  },
};
</script>
