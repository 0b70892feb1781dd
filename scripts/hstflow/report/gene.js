// One gene's plot and results.
const MOST_SIBLINGS = 12;

// Returns the samples' values, and the gene's results in each of the study's courses.
function readGene(study, row) {
  const level = study.level(row);
  const results = study.courses.map((course) => {
    const result = { course };
    for (const [name, columns] of Object.entries(course.columns)) result[name] = columns.map((column) => column(row));
    for (const name of course.contrast ? [] : ["mean", "mean_low", "mean_high"]) {
      result[name] = result[name].map((value) => value + level);
    }
    return result;
  });
  return { values: study.values.map((column) => column(row) + level), results };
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
  let freeFrom = -Infinity;
  study.labels.forEach((label, t) => {
    const half = 3.5 * (Math.min(label.length, 10) + 1);
    if (x(t) - half < freeFrom) return;
    plot.append(svg("text", { x: x(t), y: 238, "text-anchor": "middle" }, label.slice(0, 10)));
    freeFrom = x(t) + half;
  });
  plot.append(svg("text", { x: 234, y: 254, "text-anchor": "middle" }, study.time_title));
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
  const x = (t) => 64 + (340 * (study.places[t] - study.places[0])) / (study.places.at(-1) - study.places[0]);
  const y = (value) => 220 - (210 * (value - low)) / (high - low);
  const plot = svg("svg", { viewBox: "0 0 440 260", role: "img", "aria-label": "Data and posterior course" });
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

const tableRow = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
const withInterval = (result, name, t) =>
  `${fixed(result[name][t])} (${fixed(result[`${name}_low`][t])} to ${fixed(result[`${name}_high`][t])})`;

// A contrast's gap at each time, and any course's steps.
function resultTables(study, result) {
  if (!(result.state[0] >= 0)) return [];
  const times = result.course.times.map((t) => study.times[t]);
  const gaps = html("table", { class: "gaps" }, tableRow("th", ["Time", "log2 gap (95%)"]));
  gaps.append(...times.map((time, t) => tableRow("td", [time, withInterval(result, "mean", t)])));
  const steps = html("table", {}, tableRow("th", ["Interval", "Call", "log2 change (95%)", "P(up, down, flat)"]));
  result.state.forEach((state, t) => {
    steps.append(tableRow("td", [
      `${times[t]} to ${times[t + 1]}`,
      html("strong", { class: STATES[state] }, STATES[state]),
      withInterval(result, "change", t),
      STATES.map((name) => fixed(result[`p_${name}`][t])).join(", "),
    ]));
  });
  return [result.course.contrast ? gaps : "", ...scrolling(steps)];
}

function verdict(study, result, row) {
  const parts = [];
  if (result.state[0] >= 0) {
    const pattern = result.state.map((state) => STATES[state]).join("-");
    const { course } = result;
    parts.push(course.cluster(row) ? `In the cluster ${course.cluster(row)}` : "In no cluster, so it is not known to change");
    parts.push(`${course.contrast ? "the gap’s" : "its"} likeliest steps are ${pattern}, with probability ${result.pattern_probability[0].toFixed(2)}`);
    if (result.course.offset) parts.push(`q-value ${shownQvalue(result.qvalue[0])} for a gap that moves, and ${shownQvalue(result.qvalue_any[0])} for any difference`);
    else parts.push(`q-value ${shownQvalue(result.qvalue[0])}`);
    parts.push(`on its own data alone, qvalue_own is ${shownQvalue(result.qvalue_own[0])}`);
    parts.push(`its surest direction has probability ${result.p_direction[0].toFixed(2)}`);
    parts.push(`${course.contrast ? "the gap moves" : "it spans"} ${study.large_fold}-fold or more with probability ${result.p_large[0].toFixed(2)}`);
    const timing = course.timings.get(row);
    if (timing) {
      const end = timing.moving ? ", or later, since it is still moving at the end" : "";
      parts.push(`it is half way at about ${`${shownTime(timing.half)} ${study.unit}`.trim()}, between ${timing.after} and ${timing.before}${end}`);
    }
  }
  return html("p", {}, `${[...parts, result.course.note(row)].filter(Boolean).join("; ")}.`);
}

function nameOf(study, row) {
  const [symbol, id] = [study.symbols[row], study.ids[row]];
  return symbol && symbol !== id ? `${symbol} (${id})` : id;
}

// The gene's other probe sets, each with its cluster in this course.
function siblings(study, row, course) {
  const gene = study.chosen[row];
  const rows = gene < 0 ? [] : study.chosen.flatMap((chosen, other) => (chosen === gene ? [other] : []));
  if (rows.length < 2) return "";
  const verb = { agree: "agree", mixed: "disagree: only some are listed", opposite: "disagree: some go opposite ways" };
  const kind = study.agreements[course.columns.agreement[0](row)];
  const buttons = rows.slice(0, MOST_SIBLINGS).flatMap((other) => [
    html("button", { type: "button", "data-gene": other, "data-course": study.courses.indexOf(course) },
      `${study.ids[other]}${other === gene ? " (brightest)" : ""}: ${course.cluster(other) || "not listed"}`),
    " ",
  ]);
  const where = course.title ? `In ${course.title}, this` : "This";
  const sentence = kind in verb ? `${where} gene’s ${rows.length} ${study.noun}s ${verb[kind]}. ` : `This gene has ${rows.length} ${study.noun}s. `;
  return html("p", { class: kind === "opposite" ? "siblings verdicts" : "siblings" }, sentence, ...buttons);
}

// Every group is drawn, and the results of `course` are in view.
function showGene(study, row, course) {
  if (row === undefined) {
    byId("gene").replaceChildren();
    return;
  }
  const { values, results } = readGene(study, row);
  const groups = results.filter((result) => !result.course.contrast);
  const key = ({ course: group }) => [html("span", {}, html("i", { style: `background: ${group.colour}` }), group.title), " "];
  const account = (result) => [
    verdict(study, result, row), ...resultTables(study, result), result.course.contrast ? drawCourses(study, [result], values) : "",
  ];
  const folded = (result) => html(
    "details", result.course === course ? { open: "" } : {},
    html("summary", {}, result.course.contrast ? result.course.title : `In ${result.course.title} alone`), ...account(result),
  );
  const inOrder = [...results.filter((result) => result.course === course), ...results.filter((result) => result.course !== course)];
  byId("gene").replaceChildren(
    html("h3", {}, nameOf(study, row)),
    groups.length > 1 ? html("p", { class: "legend" }, ...groups.flatMap(key)) : "",
    drawCourses(study, groups, values),
    html("p", { class: "quiet" }, "Points are samples, less any drift. A line is the fitted course, in its 95% credible band."),
    siblings(study, row, course),
    ...(results.length > 1 ? inOrder.map(folded) : account(results[0])),
  );
}
