// Tables of terms and of signatures, each with a search and pages.
const SETS_A_PAGE = 16;

// `rows` have a name, and a function that makes their cells.
function pagedTable(place, noun, heads, rows, hasUprightHeads = false) {
  const search = html("input", { type: "search", autocomplete: "off" });
  const [body, count] = [html("tbody", {}), html("span", { "aria-live": "polite" })];
  const [previous, next] = ["Previous", "Next"].map((text) => html("button", { type: "button" }, text));
  let page = 0;
  const show = (wanted) => {
    const text = search.value.trim().toLowerCase();
    const found = rows.filter((row) => row.name.toLowerCase().includes(text));
    const start = (page = wanted) * SETS_A_PAGE;
    const shown = found.slice(start, start + SETS_A_PAGE);
    body.replaceChildren(...shown.map((row) => html("tr", {}, ...row.cells())));
    count.textContent = found.length
      ? `${counted(found.length, noun)}; showing ${start + 1} to ${start + shown.length}`
      : `None of the ${counted(rows.length, noun)} here has that in its name.`;
    [previous.disabled, next.disabled] = [page === 0, start + SETS_A_PAGE >= found.length];
  };
  [search.oninput, previous.onclick, next.onclick] = [() => show(0), () => show(page - 1), () => show(page + 1)];
  const head = html("tr", {}, ...heads.map((name) => html("th", { scope: "col" }, html("span", {}, name))));
  const table = html("table", { class: `timeline${hasUprightHeads ? " long" : ""}` }, html("thead", {}, head), body);
  const isLong = rows.length > SETS_A_PAGE;
  place.replaceChildren(
    isLong ? html("label", { class: "find" }, `Find a ${noun}`, search) : "",
    ...scrolling(table),
    html("p", {}, ...(isLong ? [previous, " ", next, " "] : []), count),
  );
  show(0);
}

// A button that lists a set's genes in the table of genes, narrowed by `more`.
const listing = (number, term, attributes, text, more = {}) =>
  html("button", {
    type: "button", "data-course": number, "data-term": term, ...attributes,
    ...Object.fromEntries(Object.entries(more).map(([name, value]) => [`data-${name}`, value])),
  }, text);

function showTerms(study, place) {
  const number = place.dataset.terms;
  const course = study.courses[number];
  const byTerm = new Map();
  for (const [term, move, way, cluster, timing, hits, expected, q] of course.terms) {
    if (!byTerm.has(term)) byTerm.set(term, []);
    byTerm.get(term).push({ move, way, cluster, timing, q, about: `${hits} genes where chance gives ${expected}; q = ${q}` });
  }
  const mark = (term, { move, way, q, about }) => {
    const rises = ["up", "above"].includes(way);
    const title = `${way}, ${move}: ${about}`;
    const look = `${rises ? "up" : "down"} ${q < 1e-10 ? "large" : q < 1e-4 ? "medium" : "small"}`;
    return listing(number, term, { class: look, title, "aria-label": `${study.terms[term].name}, ${title}` }, rises ? "▲" : "▼", { move, way });
  };
  const inCluster = (term, { cluster, timing, about }) =>
    listing(number, term, { class: "link", title: about }, timing ? `${cluster} (${timing})` : cluster, { cluster, timing });
  const rows = [...byTerm].map(([term, hits]) => ({
    name: `${study.terms[term].name} ${term}`,
    cells: () => [
      html("th", { scope: "row" }, listing(number, term, { class: "link", title: term }, study.terms[term].name)),
      html("td", { class: "text" }, String(hits[0].q)),
      ...course.moves.map((move) => html("td", {}, ...hits.filter((hit) => hit.move === move).map((hit) => mark(term, hit)))),
      html("td", { class: "text" }, ...hits.filter((hit) => hit.cluster).slice(0, 1).map((hit) => inCluster(term, hit))),
    ],
  }));
  pagedTable(place, "term", ["Term", "Best q", ...course.moves, "Best cluster"], rows, course.moves.length > 7);
}

function showSignatures(study, place) {
  const number = place.dataset.signatures;
  const course = study.courses[number];
  const estimate = ([value, low, high], ...more) => {
    const interval = low === null ? "" : html("small", {}, `${fixed(low)} to ${fixed(high)}`);
    return html("td", { class: "text" }, ...(value === null ? [] : [...more, fixed(value), html("br", {}), interval]));
  };
  const call = (way) => (way ? html("strong", { class: way }, way === "up" ? "▲ " : "▼ ") : "");
  const hasDelays = course.signatures.some((signature) => signature.delay);
  const delayCells = ({ delay, fits }) => [
    ...(fits || delay[6] === null ? [estimate(delay.slice(0, 3)), estimate(delay.slice(3, 6))] : [html("td", { class: "text", colspan: 2 }, "Neither describes it")]),
    estimate([delay[6], null]),
  ];
  const rows = course.signatures.map(({ term, steps, ...own }) => ({
    name: study.terms[term].name,
    cells: () => [
      html("th", { scope: "row" }, listing(number, term, { class: "link" }, study.terms[term].name)),
      html("td", { class: "text" }, `${study.terms[term].gaps.length} of ${study.terms[term].listed}`),
      ...steps.map((step) => estimate(step, call(step[3]))),
      ...(hasDelays ? delayCells(own) : []),
    ],
  }));
  pagedTable(place, "signature", ["Signature", "Genes found", ...course.intervals, ...(hasDelays ? ["Delay", "Amplitude", "r²"] : [])], rows);
}
