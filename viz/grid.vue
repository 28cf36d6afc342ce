<template>
  <div :class="['pane block listing', { slim }]">
    <div class="tools">
      <h3>{{ title }}</h3>
      <input v-model="typed" type="search" placeholder="Search" :aria-label="'Search ' + name" @input="search" />
      <button class="way" :aria-label="'Download ' + name" title="Download every row found" @click="wanted()">CSV ↓</button>
    </div>
    <div class="rows">
      <table>
        <thead>
          <tr>
            <template v-for="(column, k) in columns">
              <th :class="column.css" :aria-sort="column.order"><button @click="sorted(k)">{{ column.heading + (column.unit ? " " : "") }}<span class="unit">{{ column.unit }}</span></button></th>
              <th v-if="column.bar" class="bars"></th>
            </template>
            <th v-if="openable"></th>
          </tr>
        </thead>
        <tbody>
          <tr v-for="row in rows" :class="row.css">
            <template v-for="(cell, k) in row.cells">
              <td :class="columns[k].css">
                <button v-if="cell.company !== null" class="way" @click="picked(cell.company)">{{ cell.text }}</button>
                <template v-else>{{ cell.text }}</template>
              </td>
              <td v-if="columns[k].bar" class="bars">
                <span :class="['bar', columns[k].bar]" :style="{ width: 100 * cell.bar + '%' }"></span>
              </td>
            </template>
            <td v-if="openable" class="right"><button class="way opens" @click="opened(row.opens)">Show path</button></td>
          </tr>
        </tbody>
      </table>
    </div>
    <div v-if="extent" class="pages">
      <span>{{ extent }}</span>
      <template v-if="pages > 1">
        <button aria-label="First page" :disabled="!page" @click="paged(0)">«</button>
        <button aria-label="Previous page" :disabled="!page" @click="paged(page - 1)">‹</button>
        <button aria-label="Next page" :disabled="page + 1 >= pages" @click="paged(page + 1)">›</button>
        <button aria-label="Last page" :disabled="page + 1 >= pages" @click="paged(pages - 1)">»</button>
      </template>
    </div>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { typed: "" };
  },
  computed: {
    // A few short columns are hard to read across a wide page.
    slim() {
      return this.columns.length < 5 && this.rows.every((row) => row.cells.every((cell) => cell.text.length < 45));
    },
    name() {
      return this.title || "the table";
    },
  },
  destroyed() {
    clearTimeout(this.timer);
  },
  methods: {
    search() {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.searched(this.typed), 200);
    },
  },
};
</script>
