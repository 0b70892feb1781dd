// Joins the page's controls to the table and the plot.
const MEMORY = `hstflow ${location.pathname}`;

function goTo(id) {
  history.pushState(null, ""); // so that Back returns to the place of the click
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView();
}

// A browser may forbid storage, and what is stored may be of an earlier run's report.
function attempt(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

function copyMethods() {
  getSelection().selectAllChildren(byId("paragraph"));
  navigator.clipboard.writeText(byId("paragraph").innerText).then(
    () => (byId("copied").textContent = "Copied."),
    () => (byId("copied").textContent = "It is selected: press Ctrl+C or ⌘C."),
  );
}

async function start() {
  byId("copy").onclick = copyMethods;
  document.querySelectorAll(".scroll").forEach((box) => box.before(hintFor(box)));
  const study = await loadStudy();
  const table = new GeneTable(study);
  let shown; // the gene that is drawn, which a change of course and a reload keep
  const draw = (row, course = table.course) => showGene(study, (shown = row), course);
  const showFirst = () => draw(table.rows[0]);
  // Text acts as it is typed. Its change event comes on leaving it, and would redraw under a click.
  const onChange = (id, act) => byId(id).addEventListener(byId(id).tagName === "SELECT" ? "change" : "input", act);
  const refresh = () => {
    table.update();
    showFirst();
  };
  for (const id of FILTERS) onChange(id, refresh);
  onChange("course", () => {
    table.timing = table.move = "";
    table.offerChoices();
    table.update();
    draw(shown ?? table.rows[0]);
  });
  byId("term").onclick = () => {
    table.term = table.timing = table.move = "";
    refresh();
  };
  byId("clear").onclick = () => {
    table.select({});
    showFirst();
  };
  byId("previous").onclick = () => table.showPage(table.page - 1);
  byId("next").onclick = () => table.showPage(table.page + 1);
  byId("save").onclick = () => table.save();
  document.addEventListener("click", ({ target }) => {
    const picked = target.closest("[data-gene], [data-cluster], [data-term], [data-sort]");
    if (!picked) return;
    if (picked.dataset.gene) {
      draw(Number(picked.dataset.gene), study.courses[picked.dataset.course]);
      const isBeside = byId("table").contains(picked) && byId("gene").offsetLeft > byId("table").offsetLeft;
      if (!isBeside) goTo("gene");
    } else {
      table.select(picked.dataset);
      showFirst();
      goTo("genes");
    }
  });
  addEventListener("pagehide", () => attempt(() => sessionStorage.setItem(MEMORY, JSON.stringify({ ...table.state(), gene: study.ids[shown] }))));
  const isRestored = attempt(() => {
    const kept = JSON.parse(sessionStorage.getItem(MEMORY));
    table.restore(kept);
    if (study.ids.includes(kept.gene)) shown = study.ids.indexOf(kept.gene);
  });
  if (!isRestored) table.select({ course: byId("course").options[0].value });
  draw(shown ?? table.rows[0]);
  document.querySelectorAll("[data-terms]").forEach((place) => showTerms(study, place));
  document.querySelectorAll("[data-signatures]").forEach((place) => showSignatures(study, place));
  byId("filters").disabled = false;
}

start().catch((error) => byId("matches").append(`The table needs a newer browser (${error}).`));
