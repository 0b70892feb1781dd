// The table of genes: its filters, order, pages, and saved copy.
const ROWS_A_PAGE = 15;
const ANY_CLUSTER = "*";
const FILTERS = ["search", "list", "cluster", "direction", "interval", "size", "sure", "earliest", "latest", "one"];
const SAVED_BY_INTERVAL = ["p_up", "p_down", "p_flat", "change", "change_low", "change_high"];
const compareText = new Intl.Collator("en", { numeric: true }).compare;
const option = (value, text) => html("option", { value }, text);

// As files.as_cell and tsv.py do: one line, which a spreadsheet will not run.
function asCell(text) {
  let cell = text.replace(/[\t\r\n]/g, " ");
  if (/^\s*[=+\-@]/.test(cell) && !/^-?\d+(\.\d+)?([eE][-+]?\d+)?$/.test(cell)) cell = `'${cell}`;
  return cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell;
}

class GeneTable {
  constructor(study) {
    this.study = study;
    this.keys = study.ids.map((id, row) => `\n${id}\n${study.symbols[row].replaceAll(" /// ", "\n")}\n`.toLowerCase());
    this.hasSiblings = study.chosen.some((chosen, row) => chosen >= 0 && chosen !== row);
    this.orders = new Map();
    this.aliases = new Map(Object.entries(study.aliases));
    this.sort = { name: "Size", descending: true };
    this.term = this.timing = this.move = this.way = "";
    byId("one").parentElement.hidden = !this.hasSiblings;
  }

  get course() {
    return this.study.courses[byId("course").value];
  }

  // The choices that depend on the course. One that it also has stays chosen.
  offerChoices() {
    const { clusters, intervals, offset, timings } = this.course;
    for (const id of ["earliest", "latest"]) {
      byId(id).parentElement.hidden = !timings.size;
      if (!timings.size) byId(id).value = "";
    }
    const limits = (name, words) => [0.05, 0.01, 0.001].map((q) => option(`${name} ${q}`, `q ≤ ${q}${words}`));
    const choices = {
      cluster: [option("", "All, listed or not"), option(ANY_CLUSTER, "Listed: in any cluster"), ...clusters.map((name) => option(name, name))],
      interval: [option("", "Any"), ...intervals.map((name) => option(name, name))],
      sure: [
        option("", "Any"),
        ...limits("qvalue", offset ? ", gap moves" : ""),
        ...(offset ? limits("qvalue_any", ", any difference") : []),
        ...limits("qvalue_own", ", own data"),
        option("p_direction 0.99", "Direction 99% sure"),
        option("pattern_probability 0.9", "Whole pattern 90% sure"),
      ],
    };
    for (const [id, options] of Object.entries(choices)) {
      const before = byId(id).value;
      byId(id).replaceChildren(...options);
      if (options.some((choice) => choice.value === before)) byId(id).value = before;
    }
  }

  // With an interval chosen, that of its change; otherwise the span of the whole course.
  size() {
    const { columns, intervals } = this.course;
    const change = columns.change[intervals.indexOf(byId("interval").value)];
    return change ? (row) => Math.abs(change(row)) : columns.size[0];
  }

  columns() {
    const { study, course } = this;
    const { qvalue, qvalue_any, qvalue_own, mean, change, state, departure, agreement } = course.columns;
    const label = (row) => study.symbols[row] || study.ids[row];
    const text = (name, value) => ({ name, value, isText: true, cell: value });
    const number = (name, value, shown) => ({ name, value, cell: (row) => shown(value(row)) });
    const step = (name, t) => ({
      ...number(name, change[t], fixed),
      cell: (row) => html("span", { class: STATES[state[t](row)] ?? "" }, fixed(change[t](row))),
    });
    const halfTime = {
      name: "Half time",
      value: (row) => course.timings.get(row)?.half ?? NaN,
      cell: (row) => `${course.timings.get(row)?.moving ? "≥ " : ""}${shownTime(halfTime.value(row))}`,
    };
    return [
      { ...text("Gene", label), cell: (row) => html("button", { type: "button", "data-gene": row }, label(row)) },
      ...(study.symbols.some(Boolean) ? [{ ...text("Id", (row) => study.ids[row]), kind: "id" }] : []),
      text("Cluster", course.cluster),
      { ...number("Size", this.size(), fixed), descending: true },
      number(course.offset ? "q, moves" : "q", qvalue[0], shownQvalue),
      ...(course.offset ? [number("q, differs", qvalue_any[0], shownQvalue)] : []),
      number("q, own", qvalue_own[0], shownQvalue),
      ...(course.timings.size ? [halfTime] : []),
      ...(departure ? [{ ...number("Departure", departure[0], fixed), descending: true }] : []),
      ...(course.offset ? [{ ...number(`Gap at ${study.times[course.times[0]]}`, mean[0], fixed), descending: true }] : []),
      ...course.intervals.map((name, t) => ({ ...step(name, t), descending: true })),
      ...(this.hasSiblings ? [text(`Its ${study.noun}s`, (row) => study.agreements[agreement[0](row)] ?? "")] : []),
    ];
  }

  // Every row, in order. Blanks come last either way, and ties stay as in genes.tsv.
  ordered(column) {
    const key = `${byId("course").value} ${byId("interval").value} ${column.name} ${this.sort.descending}`;
    if (!this.orders.has(key)) {
      const values = this.study.ids.map((_, row) => column.value(row));
      const isBlank = (row) => values[row] === "" || Number.isNaN(values[row]);
      const compare = column.isText ? compareText : (a, b) => a - b;
      const sign = this.sort.descending ? -1 : 1;
      const rows = [...values.keys()];
      const filled = rows.filter((row) => !isBlank(row)).sort((a, b) => sign * compare(values[a], values[b]));
      this.orders.set(key, filled.concat(rows.filter(isBlank)));
    }
    return this.orders.get(key);
  }

  onNames() {
    const { symbols, noun } = this.study;
    const nameless = symbols.filter((symbol) => !symbol).length;
    if (!nameless) return "It is not in this study, or has another name here.";
    if (nameless === symbols.length) return "This study has no symbols, so genes are found only by id.";
    return `It is either not in this study, or is one of the ${counted(nameless, noun)} without a symbol, which are found only by id.`;
  }

  // A test of whether a row's id or symbol has the searched text, or is the gene that it is an alias of.
  sought(exactly = false) {
    const text = byId("search").value.trim().toLowerCase();
    const names = [exactly ? `\n${text}\n` : text, ...(this.aliases.has(text) ? [`\n${this.aliases.get(text)}\n`] : [])];
    return (row) => names.some((name) => this.keys[row].includes(name));
  }

  whyEmpty() {
    const text = byId("search").value.trim();
    if (!text) return "No gene passes all the filters.";
    const found = [...this.keys.keys()].filter(this.sought()).length;
    if (found) return `${text} is in this study (${counted(found, this.study.noun)}), but is filtered out. Loosen the other filters.`;
    return `No id or symbol has “${text}”. ${this.onNames()}`;
  }

  // The rows that a pasted list names. A line is split only if it is no name itself.
  listed() {
    const lines = byId("list").value.split(/[\n\t]/).map((line) => line.trim()).filter(Boolean);
    byId("unknown").textContent = "";
    if (!lines.length) return null;
    if (!this.rowsByName) {
      this.rowsByName = new Map();
      this.keys.forEach((key, row) => {
        for (const name of key.split("\n")) {
          if (!this.rowsByName.has(name)) this.rowsByName.set(name, []);
          this.rowsByName.get(name).push(row);
        }
      });
    }
    const rowsOf = (name) => this.rowsByName.get(name.toLowerCase()) ?? this.rowsByName.get(this.aliases.get(name.toLowerCase()));
    const names = lines.flatMap((line) => (rowsOf(line) ? [line] : line.split(/[\s,;"]+/).filter(Boolean)));
    const unknown = [...new Set(names.filter((name) => !rowsOf(name)))];
    const rest = unknown.length > 20 ? ` and ${unknown.length - 20} more` : "";
    if (unknown.length) byId("unknown").textContent = `No match for ${unknown.slice(0, 20).join(", ")}${rest}. ${this.onNames()}`;
    return new Set(names.flatMap((name) => rowsOf(name) ?? []));
  }

  tests() {
    const { study, course } = this;
    const [text, , cluster, direction, interval, size, sure, earliest, latest] = FILTERS.map((id) => byId(id).value.trim());
    const [measure, limit] = sure.split(" ");
    const [listed, sizeOf, state] = [this.listed(), this.size(), STATES.indexOf(direction)];
    let member = 0;
    const members = this.term && new Set(study.terms[this.term].gaps.map((gap) => (member += gap)));
    const steps = course.columns.state.filter((_, t) => !interval || course.intervals[t] === interval);
    const moves = course.columns.move[course.moves.indexOf(this.move)];
    const sureness = course.columns[measure]?.[0];
    return [
      text && this.sought(),
      listed && ((row) => listed.has(row)),
      members && ((row) => members.has(row)),
      this.timing && ((row) => course.main_change(row) === this.timing),
      this.move && ((row) => moves(row) === (["up", "above"].includes(this.way) ? 1 : -1)),
      cluster && ((row) => (cluster === ANY_CLUSTER ? course.cluster(row) : course.cluster(row) === cluster)),
      direction && ((row) => steps.some((step) => step(row) === state)),
      !direction && interval && ((row) => ["up", "down"].includes(STATES[steps[0](row)])),
      size && ((row) => sizeOf(row) >= Number(size)),
      earliest && ((row) => course.timings.get(row)?.half >= Number(earliest)),
      latest && ((row) => course.timings.get(row)?.half <= Number(latest)),
      sure && ((row) => (measure.startsWith("q") ? sureness(row) <= Number(limit) : sureness(row) >= Number(limit))),
      byId("one").checked && ((row) => study.chosen[row] === row),
    ].filter(Boolean);
  }

  update() {
    const [columns, tests] = [this.columns(), this.tests()];
    if (!columns.some(({ name }) => name === this.sort.name)) this.sort = { name: "Size", descending: true };
    const sorted = this.ordered(columns.find(({ name }) => name === this.sort.name));
    const rows = sorted.filter((row) => tests.every((test) => test(row)));
    const isExact = this.sought(true);
    this.rows = byId("search").value.trim() ? [...rows.filter(isExact), ...rows.filter((row) => !isExact(row))] : rows;
    this.unlisted = rows.filter((row) => !this.course.cluster(row)).length;
    const heads = columns.map(({ name, descending, kind = "" }) => {
      const isSorted = name === this.sort.name;
      const button = html("button", { type: "button" }, name, isSorted ? (this.sort.descending ? " ▾" : " ▴") : "");
      button.onclick = () => {
        this.sort = { name, descending: isSorted ? !this.sort.descending : Boolean(descending) };
        this.update();
        byId("table").querySelector("[aria-sort] button").focus();
      };
      return html("th", { scope: "col", class: kind, ...(isSorted && { "aria-sort": this.sort.descending ? "descending" : "ascending" }) }, button);
    });
    byId("table").tHead.replaceChildren(html("tr", {}, ...heads));
    const narrowed = [this.term && this.study.terms[this.term].name, this.timing && `main change ${this.timing}`, this.move && `${this.way}, ${this.move}`].filter(Boolean);
    byId("term").hidden = !narrowed.length;
    byId("term").textContent = `${narrowed.join("; ")} ✕`;
    this.showPage(0);
  }

  showPage(page) {
    const [columns, start, total] = [this.columns(), page * ROWS_A_PAGE, this.rows.length];
    const shown = this.rows.slice(start, start + ROWS_A_PAGE);
    const line = (row) => html("tr", { "data-gene": row }, ...columns.map(({ cell, kind = "" }) => html("td", { class: kind }, cell(row))));
    byId("table").tBodies[0].replaceChildren(...shown.map(line));
    const [listed, unlisted] = [total - this.unlisted, this.unlisted].map((number) => number.toLocaleString("en"));
    const count = `${counted(total, this.study.noun)}${this.unlisted ? ` (${listed} listed, and ${unlisted} in no cluster)` : ", all listed"}`;
    byId("matches").textContent = total ? `${count}; showing ${start + 1} to ${start + shown.length}` : this.whyEmpty();
    byId("previous").disabled = page === 0;
    byId("next").disabled = start + ROWS_A_PAGE >= total;
    this.page = page;
  }

  // Clears the filters, and sets these.
  select({ course = byId("course").value, cluster = "", term = "", timing = "", move = "", way = "", sort = "" }) {
    byId("course").value = course;
    this.offerChoices();
    for (const id of FILTERS) byId(id).value = "";
    byId("one").checked = false;
    byId("cluster").value = cluster;
    Object.assign(this, { term, timing, move, way });
    if (sort) this.sort = { name: sort, descending: true };
    this.update();
  }

  state() {
    const { term, timing, move, way, sort, page } = this;
    const controls = Object.fromEntries(["course", ...FILTERS].map((id) => [id, byId(id).value]));
    return { controls, one: byId("one").checked, term, timing, move, way, sort, page };
  }

  restore({ controls, one, sort, page, ...narrowed }) {
    this.select({ ...narrowed, course: controls.course });
    for (const id of FILTERS) byId(id).value = controls[id];
    byId("one").checked = one;
    this.sort = sort;
    this.update();
    if (page * ROWS_A_PAGE < this.rows.length) this.showPage(page);
  }

  // Columns have the names that they have in genes.tsv.
  asText() {
    const { study, course } = this;
    const text = (name, value) => [name, (row) => asCell(value(row))];
    const number = (name, t = 0, suffix = "", heading = name) =>
      [heading + suffix, (row) => String(course.columns[name][t](row)).replace("NaN", "")];
    const columns = [
      text("id", (row) => study.ids[row]),
      text("symbol", (row) => study.symbols[row]),
      text("pattern", course.pattern),
      ...["pattern_probability", "qvalue", ...(course.contrast ? ["qvalue_any"] : [])].map((name) => number(name)),
      ...course.suffixes.flatMap((suffix, t) => SAVED_BY_INTERVAL.map((name) => number(name, t, `_${suffix}`))),
      ...(course.contrast ? course.times.map((time, t) => number("mean", t, `_${study.times[time]}`)) : []),
      ...(course.contrast ? ["_low", "_high"] : []).flatMap((end) =>
        course.times.map((time, t) => number(`mean${end}`, t, `_${study.times[time]}`, `difference${end}`))),
      text("cluster", course.cluster),
      text("note", course.note),
      number("p_large"),
      text("main_change", course.main_change),
      number("p_direction"),
      number("qvalue_own"),
      ...(course.timings.size ? [["half_time", (row) => course.timings.get(row)?.half ?? ""]] : []),
      ...(course.columns.departure ? [number("departure")] : []),
    ];
    const lines = this.rows.map((row) => columns.map(([, cell]) => cell(row)).join("\t"));
    return [columns.map(([name]) => asCell(name)).join("\t"), ...lines, ""].join("\n");
  }

  save() {
    const href = URL.createObjectURL(new Blob([this.asText()], { type: "text/tab-separated-values" }));
    html("a", { href, download: `${["selected_genes", this.course.name].filter(Boolean).join("_")}.tsv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}
