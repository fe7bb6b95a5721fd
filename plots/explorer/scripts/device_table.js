// The table of devices below the map. `choose` is given a clicked device, and `filtered` those that pass the filter.

const PAGE_ROWS = 10;

function deviceTable(parts, devices, choose, filtered) {
  let names,
    passing = devices,
    problem = "",
    sortedBy,
    rising = true,
    page = 0,
    chosen;

  function draw() {
    const first = page * PAGE_ROWS;
    const shown = passing.slice(first, first + PAGE_ROWS);
    const cells = (device) =>
      names.map((name) => (name === "id" ? button(device.id, () => choose(device)) : device[name]));
    const made = table(
      names.map((name) => button(name, () => sort(name))),
      shown.map(cells),
    );
    made.rows[0].cells[names.indexOf(sortedBy)]?.setAttribute("aria-sort", rising ? "ascending" : "descending");
    made.tBodies[0].rows[shown.indexOf(chosen)]?.classList.add("chosen");
    parts.table.replaceChildren(made);
    const span = shown.length ? `${format(first + 1)} to ${format(first + shown.length)} of ` : "";
    parts.count.textContent = problem || span + counted(passing.length, "device");
    parts.previous.disabled = page === 0;
    parts.next.disabled = first + PAGE_ROWS >= passing.length;
  }

  function reorder() {
    const compare = (a, b) => (typeof a === "string" ? natural(a, b) : a - b) * (rising ? 1 : -1);
    const blanksLast = (a, b) => (a === null || b === null ? (a === null) - (b === null) : compare(a, b));
    if (sortedBy) passing = [...passing].sort((a, b) => blanksLast(a[sortedBy], b[sortedBy]));
    page = 0;
    draw();
  }

  function sort(name) {
    [rising, sortedBy] = [name !== sortedBy || !rising, name];
    reorder();
    parts.table.querySelector("[aria-sort] button").focus();
  }

  parts.filter.oninput = () => {
    try {
      [passing, problem] = [devices.filter(parseFilter(parts.filter.value, devices)), ""];
    } catch (error) {
      [passing, problem] = [[], error.message];
    }
    filtered(new Set(passing));
    reorder();
  };
  parts.previous.onclick = () => (page--, draw());
  parts.next.onclick = () => (page++, draw());
  choices.addEventListener("node", (event) => ((chosen = event.detail), draw()));

  /** Puts a column next to the ids. */
  return function lead(metric) {
    names = [...new Set(["id", metric, ...devices.names])];
    draw();
  };
}
