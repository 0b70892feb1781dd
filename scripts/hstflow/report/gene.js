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

// Returns the samples' values, and the gene's results in each of the study's courses.
function readGene(study, bytes, row) {
  let at = row;
  const next = (width) => Array.from({ length: width }, () => {
    const value = ((bytes[at] | (bytes[at + bytes.length / 2] << 8)) << 16) >> 16;
    at += study.ids.length;
    return value === MISSING ? NaN : value / 100;
  });
  const [level] = next(1);
  const values = next(study.samples.length).map((value) => value + level);
  const results = study.courses.map((course) => {
    const result = { course };
    for (const [name, width] of Object.entries(course.widths)) result[name] = next(width);
    for (const name of course.contrast ? [] : ["mean", "mean_low", "mean_high"]) {
      result[name] = result[name].map((value) => value + level);
    }
    return result;
  });
  return { values, results };
}

function drawAxes(plot, study, low, high, x, y, label) {
  const step = [0.2, 0.5, 1, 2, 5, 50].find((size) => (high - low) / size <= 7);
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    plot.append(
      svg("line", { class: "grid", x1: 54, x2: 414, y1: y(k * step), y2: y(k * step) }),
      svg("text", { x: 48, y: y(k * step) + 4, "text-anchor": "end" }, (k * step).toFixed(step < 1 ? 1 : 0)),
    );
  }
  plot.append(svg("text", { transform: "translate(11 115) rotate(-90)", "text-anchor": "middle" }, label));
  const longest = Math.min(Math.max(...study.times.map((time) => time.length)), 10);
  const every = Math.ceil((study.times.length * (longest + 2)) / 58);
  study.times.forEach((time, t) => {
    if (t % every === 0) plot.append(svg("text", { x: x(t), y: 238, "text-anchor": "middle" }, time.slice(0, 10)));
  });
}

// Groups are drawn in their own colours, and a lone course in those of its states.
function drawCourses(study, results, values) {
  const isDifference = results[0].course.contrast;
  const bands = results.flatMap((result) => [...result.mean_low, ...result.mean_high]);
  const lessDrift = (result, i) => values[i] - result.drift[result.course.times.indexOf(study.time[i])];
  const points = isDifference ? [0] : results.flatMap((result) => result.course.samples.map((i) => lessDrift(result, i)));
  const seen = [...points, ...bands].filter(Number.isFinite);
  if (!seen.length) return "";
  const low = Math.min(...seen) - 0.25;
  const high = Math.max(...seen) + 0.25;
  const x = (t) => 64 + (340 * t) / (study.times.length - 1);
  const y = (value) => 220 - (210 * (value - low)) / (high - low);
  const plot = svg("svg", { viewBox: "0 0 440 245", role: "img", "aria-label": "Data and posterior course" });
  drawAxes(plot, study, low, high, x, y, isDifference ? "Difference (log2)" : "Expression (log2)");
  for (const result of results) {
    const { times, samples } = result.course;
    const colour = results.length > 1 ? result.course.colour : null;
    if (result.state[0] >= 0) {
      const edge = (levels) => levels.map((value, t) => `${x(times[t])},${y(value)}`);
      const outline = [...edge(result.mean_high), ...edge(result.mean_low).reverse()].join(" ");
      plot.append(svg("polygon", { class: "band", points: outline, fill: colour ?? "#444" }));
      result.state.forEach((state, t) => {
        const ends = { x1: x(times[t]), y1: y(result.mean[t]), x2: x(times[t + 1]), y2: y(result.mean[t + 1]) };
        plot.append(svg("line", { class: "course", style: `stroke: ${colour ?? `var(--${STATES[state]})`}`, ...ends }));
      });
    }
    for (const i of isDifference ? [] : samples.filter((sample) => Number.isFinite(values[sample]))) {
      const point = { cx: x(study.time[i]), cy: y(lessDrift(result, i)), r: 2.8, fill: colour ?? "#222" };
      plot.append(svg("circle", point, svg("title", {}, study.samples[i])));
    }
  }
  return plot;
}

function stateTable(study, result) {
  if (!(result.state[0] >= 0)) return "";
  const times = result.course.times.map((t) => study.times[t]);
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const table = html("table", {}, row("th", ["Interval", "Call", "P(up)", "P(down)", "P(flat)", "", "log2 change (95% interval)"]));
  result.state.forEach((state, t) => {
    const chances = STATES.map((name) => result[`p_${name}`][t]);
    const bars = chances.map((p, s) => html("span", { style: `flex: ${p * 100}; background: var(--${STATES[s]})` }));
    const change = (result.mean[t + 1] - result.mean[t]).toFixed(2);
    table.append(row("td", [
      `${times[t]} to ${times[t + 1]}`,
      html("strong", { class: STATES[state] }, STATES[state]),
      ...chances.map((p) => p.toFixed(2)),
      html("span", { class: "bar" }, ...bars),
      `${change} (${result.change_low[t].toFixed(2)} to ${result.change_high[t].toFixed(2)})`,
    ]));
  });
  return html("div", { class: "scroll" }, table);
}

function verdict(study, result, row) {
  const { contrast, qvalues, qvalues_any, notes } = result.course;
  const shown = (q) => (q < 1e-4 ? "below 0.0001" : q);
  const parts = [];
  if (result.state[0] >= 0) {
    const pattern = result.state.map((state) => STATES[state]).join("-");
    parts.push(`Pattern ${pattern}, with probability ${result.pattern_probability[0].toFixed(2)}`);
    if (contrast) parts.push(`q-value ${shown(qvalues[row])} for not parallel, and ${shown(qvalues_any[row])} for any difference`);
    else parts.push(`q-value ${shown(qvalues[row])}`);
    parts.push(`its surest direction has probability ${result.p_direction[0].toFixed(2)}`);
    parts.push(`it spans ${study.large_fold}-fold or more with probability ${result.p_large[0].toFixed(2)}`);
  }
  return html("p", {}, `${[...parts, notes[row]].filter(Boolean).join("; ")}.`);
}

function nameOf(study, row) {
  const [symbol, id] = [study.symbols[row], study.ids[row]];
  return symbol && symbol !== id ? `${symbol} (${id})` : id;
}

function showGene(study, bytes, row) {
  const { values, results } = readGene(study, bytes, row);
  const groups = results.filter((result) => !result.course.contrast);
  const title = html("h3", {}, nameOf(study, row));
  const plot = drawCourses(study, groups, values);
  const caption = html("p", { class: "quiet" }, "Points are samples, less any drift. A line is a posterior mean, in its 95% credible band.");
  if (results.length === 1) {
    byId("gene").replaceChildren(title, verdict(study, results[0], row), plot, caption, stateTable(study, results[0]));
    return;
  }
  const keys = groups.flatMap(({ course }) => [html("span", {}, html("i", { style: `background: ${course.colour}` }), course.title), " "]);
  const contrasts = results.filter((result) => result.course.contrast).flatMap((result) => [
    html("h4", {}, result.course.title), verdict(study, result, row), drawCourses(study, [result], values), stateTable(study, result),
  ]);
  const own = groups.map((result) =>
    html("details", {}, html("summary", {}, `In ${result.course.title} alone`), verdict(study, result, row), stateTable(study, result)));
  byId("gene").replaceChildren(title, html("p", { class: "legend" }, ...keys), plot, caption, ...contrasts, ...own);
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
