"use strict";

const STATES = ["up", "down", "flat"];
const MOST_MATCHES = 20;
const MISSING = -32768;
const byId = (id) => document.getElementById(id);

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// Children are appended as nodes or as text, never as markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function readGene(study, bytes, row) {
  const gene = {};
  let at = row;
  for (const [name, width] of Object.entries(study.widths)) {
    gene[name] = Array.from({ length: width }, () => {
      const value = ((bytes[at] | (bytes[at + bytes.length / 2] << 8)) << 16) >> 16;
      at += study.ids.length;
      return value === MISSING ? NaN : value / 100;
    });
  }
  for (const name of ["values", "mean", "mean_low", "mean_high"]) {
    gene[name] = gene[name].map((value) => value + gene.level[0]);
  }
  return gene;
}

function drawGene(study, gene) {
  const seen = [...gene.values, ...gene.mean_low, ...gene.mean_high].filter(Number.isFinite);
  if (!seen.length) return "";
  const low = Math.min(...seen) - 0.25;
  const high = Math.max(...seen) + 0.25;
  const x = (t) => 64 + (340 * t) / (study.times.length - 1);
  const y = (value) => 220 - (210 * (value - low)) / (high - low);
  const plot = svg("svg", { viewBox: "0 0 440 245", role: "img", "aria-label": "Data and posterior course" });
  const step = [0.2, 0.5, 1, 2, 5, 50].find((size) => (high - low) / size <= 7);
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    plot.append(
      svg("line", { class: "grid", x1: 54, x2: 414, y1: y(k * step), y2: y(k * step) }),
      svg("text", { x: 48, y: y(k * step) + 4, "text-anchor": "end" }, (k * step).toFixed(step < 1 ? 1 : 0)),
    );
  }
  plot.append(svg("text", { transform: "translate(11 115) rotate(-90)", "text-anchor": "middle" }, "Expression (log2)"));
  const longest = Math.min(Math.max(...study.times.map((time) => time.length)), 10);
  const every = Math.ceil((study.times.length * (longest + 2)) / 58);
  study.times.forEach((time, t) => {
    if (t % every === 0) plot.append(svg("text", { x: x(t), y: 238, "text-anchor": "middle" }, time.slice(0, 10)));
  });
  if (gene.state[0] >= 0) {
    const edge = (values) => values.map((value, t) => `${x(t)},${y(value)}`);
    plot.append(svg("polygon", { class: "band", points: [...edge(gene.mean_high), ...edge(gene.mean_low).reverse()].join(" ") }));
    gene.state.forEach((state, t) => {
      const ends = { x1: x(t), y1: y(gene.mean[t]), x2: x(t + 1), y2: y(gene.mean[t + 1]) };
      plot.append(svg("line", { class: "course", style: `stroke: var(--${STATES[state]})`, ...ends }));
    });
  }
  gene.values.forEach((value, i) => {
    if (!Number.isFinite(value)) return;
    plot.append(svg("circle", { cx: x(study.time[i]), cy: y(value), r: 2.8, fill: "#222" }, svg("title", {}, study.samples[i])));
  });
  return plot;
}

function stateTable(study, gene) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const table = html("table", {}, row("th", ["Interval", "Call", "P(up)", "P(down)", "P(flat)", "", "log2 change (95% interval)"]));
  gene.state.forEach((state, t) => {
    const chances = STATES.map((name) => gene[`p_${name}`][t]);
    const bars = chances.map((p, s) => html("span", { style: `flex: ${p * 100}; background: var(--${STATES[s]})` }));
    const change = (gene.mean[t + 1] - gene.mean[t]).toFixed(2);
    table.append(row("td", [
      `${study.times[t]} to ${study.times[t + 1]}`,
      html("strong", { class: STATES[state] }, STATES[state]),
      ...chances.map((p) => p.toFixed(2)),
      html("span", { class: "bar" }, ...bars),
      `${change} (${gene.change_low[t].toFixed(2)} to ${gene.change_high[t].toFixed(2)})`,
    ]));
  });
  return html("div", { class: "scroll" }, table);
}

function nameOf(study, row) {
  const [symbol, id] = [study.symbols[row], study.ids[row]];
  return symbol && symbol !== id ? `${symbol} (${id})` : id;
}

function showGene(study, bytes, row) {
  const gene = readGene(study, bytes, row);
  const analysed = gene.state[0] >= 0;
  const q = study.qvalues[row] < 1e-4 ? "below 0.0001" : study.qvalues[row];
  const pattern = gene.state.map((state) => STATES[state]).join("-");
  const verdict = analysed && `Pattern ${pattern}, with probability ${gene.pattern_probability[0].toFixed(2)}; q-value ${q}`;
  byId("gene").replaceChildren(
    html("h3", {}, nameOf(study, row)),
    html("p", {}, `${[verdict, study.notes[row]].filter(Boolean).join("; ")}.`),
    drawGene(study, gene),
    html("p", { class: "quiet" }, "Points are samples. The line is the posterior mean, in its 95% credible band."),
    analysed ? stateTable(study, gene) : "",
  );
}

// Exact matches first, then names that start with the text, then those that hold it.
function search(keys, text) {
  const ranks = [[], [], []];
  keys.forEach((key, row) => {
    if (!key.includes(text)) return;
    ranks[key.includes(`\n${text}\n`) ? 0 : key.includes(`\n${text}`) ? 1 : 2].push(row);
  });
  return ranks.flat();
}

async function start() {
  const study = await (await unpack("names")).json();
  const bytes = new Uint8Array(await (await unpack("numbers")).arrayBuffer());
  const keys = study.ids.map((id, row) => `\n${id}\n${study.symbols[row]}\n`.toLowerCase());
  byId("search").addEventListener("input", (event) => {
    const text = event.target.value.trim().toLowerCase();
    const rows = text ? search(keys, text) : [];
    const buttons = rows.slice(0, MOST_MATCHES).flatMap((row) => [html("button", { type: "button", "data-gene": row }, nameOf(study, row)), " "]);
    const rest = rows.length > MOST_MATCHES ? `and ${rows.length - MOST_MATCHES} more` : "";
    byId("matches").replaceChildren(...buttons, text && !rows.length ? "No gene matches." : rest);
    if (rows.length) showGene(study, bytes, rows[0]);
    else byId("gene").replaceChildren();
  });
  document.addEventListener("click", (event) => {
    if (!event.target.dataset.gene) return;
    showGene(study, bytes, Number(event.target.dataset.gene));
    byId("genes").scrollIntoView();
  });
  byId("search").disabled = false;
}

start().catch((error) => byId("matches").append(`The search needs a newer browser (${error}).`));
