<template>
  <div v-show="name" class="card saver" role="status">
    <span>Preparing {{ name }}</span>
    <progress v-if="done" max="100" :value="done"></progress>
    <progress v-else></progress>
    <button class="way" @click="closed()">Cancel</button>
  </div>
</template>

<script>
module.exports = {
  watch: {
    content(content) {
      if (!content) return;
      const link = document.createElement("a");
      link.download = this.name;
      link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
      this.closed();
    },
  },
};
</script>
