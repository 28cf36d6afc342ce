<template>
  <label class="picker" @dragover.prevent @drop.prevent="send($event.dataTransfer.files)">
    <input type="file" multiple aria-label="Files" @change="send($event.target.files); $event.target.value = ''" />
    <b>Choose or drop files</b>
    <span>Holdings, loans and companies as CSV, Excel, Parquet and more; or a scenario file with its tables.</span>
  </label>
</template>

<script>
module.exports = {
  methods: {
    async send(files) {
      for (const file of Array.from(files)) {
        if (file.size > this.limit) {
          this.received({ name: file.name, data: null });
          continue;
        }
        const reader = new FileReader();
        await new Promise((done) => {
          reader.onloadend = done;
          reader.readAsDataURL(file);
        });
        this.received({ name: file.name, data: (reader.result || "").split(",")[1] || "" });
      }
    },
  },
};
</script>
