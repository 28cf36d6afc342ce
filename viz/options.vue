<template>
  <div class="options">
    <v-select v-model="shown" :label="label" :items="items" item-text="value" dense outlined hide-details
              :menu-props="{ maxWidth: 380, maxHeight: 520 }" @change="chosen($event)">
      <template v-slot:item="{ item }">
        <div class="option"><b>{{ item.value }}</b><span>{{ item.about }}</span></div>
      </template>
    </v-select>
    <p class="caption-line">{{ about }}</p>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { shown: null };
  },
  created() {
    this.shown = this.value;
  },
  computed: {
    about() {
      return (this.items.find((item) => item.value === this.value) || {}).about;
    },
  },
  watch: {
    value() {
      this.shown = this.value;
    },
    version() {
      this.shown = this.value;
    },
  },
};
</script>
