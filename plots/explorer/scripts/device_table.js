// The table of devices below the map. `choose` is given a clicked device, and `filtered` those that pass the filter.

const PAGE_ROWS = 10;
const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};
const COMPARISON = /(\w+)\s*(<=|>=|!=|<|>|=)=?\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(%?)(?=\s|$)/gi;

/** Returns whether a node's id, group or other text holds every one of some words in lower case. */
function mentions(node, words) {
  const texts = Object.entries(node).filter(([name, cell]) => typeof cell === "string" && name !== "best_access_point");
  const text = texts
    .map(([, cell]) => cell)
    .join("\n")
    .toLowerCase();
  return words.every((word) => text.includes(word));
}

const wordsOf = (text) => text.toLowerCase().split(/\s+/).filter(Boolean);

/** Turns a filter such as "meters delivery_ratio < 0.9" into a test of a device. Throws if a column is unknown. */
function parseFilter(text, names) {
  const tests = [...text.matchAll(COMPARISON)].map(([, name, sign, number, percent]) => {
    if (!names.includes(name)) throw new RangeError(`No column is called ${name}. Use a heading of the table.`);
    const limit = Number(number) / (percent ? 100 : 1);
    return (device) => device[name] !== null && COMPARISONS[sign](Number(device[name]), limit);
  });
  const words = wordsOf(text.replace(COMPARISON, ""));
  return (device) => tests.every((test) => test(device)) && (!words.length || mentions(device, words));
}

function deviceTable(parts, devices, choose, filtered) {
  const natural = new Intl.Collator("en", { numeric: true }).compare;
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
      [passing, problem] = [devices.filter(parseFilter(parts.filter.value, devices.names)), ""];
      if (!passing.length && /[<>=]/.test(parts.filter.value.replace(COMPARISON, ""))) {
        problem = "Compare a column with a number, such as 0.9. To look for text, type only the text.";
      }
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
