// Unpacks what gene_data.py wrote, and makes elements.
const STATES = ["up", "down", "flat"];
const MISSING = -32768;
const byId = (id) => document.getElementById(id);

// Children are appended as nodes or as text, never as markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

// A line that shows while a box is too narrow for what it holds, since phones hide their scroll bars.
function hintFor(box) {
  const hint = html("p", { class: "hint", hidden: "" }, "Scroll sideways for more →");
  const watcher = new ResizeObserver(() => requestAnimationFrame(() => (hint.hidden = box.scrollWidth <= box.clientWidth + 2)));
  [box, ...box.children].forEach((element) => watcher.observe(element));
  return hint;
}

function scrolling(table) {
  const box = html("div", { class: "scroll" }, table);
  return [hintFor(box), box];
}

function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// 333 stands for 33e-3.
const decodeQvalue = (code) => (Number.isNaN(code) ? NaN : Number(`${code % 100}e-${Math.floor(code / 100)}`));

// A column is a function from a row to its value. Each course gains a list of them for each name.
async function loadStudy() {
  const [study, buffer] = await Promise.all([unpack("names").json(), unpack("numbers").arrayBuffer()]);
  const bytes = new Uint8Array(buffer);
  const high = bytes.subarray(bytes.length / 2);
  let next = 0;
  const columns = (width, decode = (value) => value / 100) => Array.from({ length: width }, () => {
    const start = study.ids.length * next++;
    return (row) => {
      const value = ((bytes[start + row] | (high[start + row] << 8)) << 16) >> 16;
      return decode(value === MISSING ? NaN : value);
    };
  });
  [study.level] = columns(1);
  study.values = columns(study.samples.length);
  for (const course of study.courses) {
    course.columns = {};
    for (const [name, width] of Object.entries(course.widths)) {
      course.columns[name] = name.startsWith("qvalue") ? columns(width, decodeQvalue) : columns(width);
    }
    for (const name of ["change", "size", "departure"].filter((own) => own in course.columns)) {
      const rests = course.columns[`${name}_rest`];
      course.columns[name] = course.columns[name].map((rounded, t) => (row) => Math.round(1e6 * rounded(row) + 100 * rests[t](row)) / 1e6);
    }
    const [rows = [], half, after, before, moving] = course.half_times;
    course.timings = new Map(rows.map((row, i) => [row, { half: half[i], after: after[i], before: before[i], moving: moving[i] }]));
    for (const [name, { names, codes }] of Object.entries(course.texts)) course[name] = (row) => names[codes[row]];
    course.pattern = (row) => course.columns.state.flatMap((state) => STATES[state(row)] ?? []).join("-");
  }
  return study;
}

const shownQvalue = (q) => (Number.isNaN(q) ? "" : q < 1e-6 ? "<1e-6" : q < 0.001 ? q.toExponential(1) : String(q));
const shownTime = (time) => (Number.isNaN(time) ? "" : String(Number(time.toPrecision(3))));
const fixed = (value) => (Number.isNaN(value) ? "" : value.toFixed(2));
