<template><span hidden></span></template>

<script>
// Tells the server which tab this is. Session storage outlives a reload, and is a tab's own.
module.exports = {
  mounted() {
    const earlier = this.stored("secret");
    const reloaded = performance.getEntriesByType("navigation").some((n) => n.type === "reload");
    // A duplicated tab starts with a copy of the storage, so it needs a secret of its own.
    const fresh = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const secret = reloaded && earlier ? earlier : fresh;
    this.arrived([secret, earlier, this.stored("work") === "true"]);
    this.stored("secret", secret);
  },
  watch: {
    has_work(value) {
      this.stored("work", value);
    },
  },
  methods: {
    stored(name, value) {
      try {
        if (value !== undefined) sessionStorage.setItem("cascade-abm " + name, value);
        return sessionStorage.getItem("cascade-abm " + name) || "";
      } catch (refused) {
        return ""; // with storage switched off, the app works but starts anew
      }
    },
  },
};
</script>
