// What all explorers share. Text enters the page only as text nodes, so that no name is ever read as markup.

const explorers = {}; // By kind: a function of the page's parts, the data, and a finder of Bokeh's models by name.
const choices = new EventTarget(); // Its event "node" tells all explorers which node was chosen on the map.

async function startExplorers() {
  document.documentElement.classList.add("has-scripts");
  for (const root of document.querySelectorAll("[data-explorer]")) {
    const parts = Object.fromEntries([...root.querySelectorAll("[data-part]")].map((one) => [one.dataset.part, one]));
    const data = JSON.parse(root.querySelector("script").textContent);
    const views = await Bokeh.embed.embed_item(data.figure, parts.figure);
    const models = views.roots[0].model.document;
    explorers[root.dataset.explorer](parts, data, (name) => models.get_model_by_name(name));
    root.dataset.ready = "";
  }
}

/** Turns a table from `packed` in embedding.py into a list of rows, with the columns' names in `names`. */
function unpack({ length, columns }) {
  const rows = Array.from({ length }, () => Object.create(null));
  for (const [name, cells] of columns)
    rows.forEach((row, at) => (row[name] = Array.isArray(cells) ? cells[at] : cells));
  return Object.assign(rows, { names: columns.map(([name]) => name) });
}

/** Fills a Bokeh data source with a row for each item. */
function fill(source, items, toRow = (item) => item) {
  const rows = items.map(toRow);
  source.data = Object.fromEntries(source.columns().map((name) => [name, rows.map((row) => row[name] ?? NaN)]));
}

/** Calls `act` with the row of a data source that a click picked. */
function onPick(source, act) {
  source.selected.properties.indices.change.connect(() => {
    const row = source.selected.indices.at(-1);
    if (row === undefined) return;
    source.selected.indices = [];
    act(row);
  });
}

/** Calls `act` once a figure's view or size has stopped changing. */
function onView(figure, act) {
  let timer;
  for (const model of [figure, figure.x_range, figure.y_range]) {
    model.change.connect(() => {
      clearTimeout(timer);
      timer = setTimeout(act, 60);
    });
  }
}

/** Gives both axes of a map one scale, whatever its size. */
function keepSquare(map) {
  const { x_range: x, y_range: y } = map;
  const half = (x.end - x.start) / 2;
  const middle = (range) => (range.start + range.end) / 2;
  const home = [middle(x), middle(y)];
  let metresPerPixel;
  const rescale = () => {
    const sizes = [map.inner_width, map.inner_height];
    if (!sizes.every((size) => size > 0)) return;
    metresPerPixel ??= (2 * half) / Math.min(...sizes);
    [x, y].forEach((range, axis) => {
      const reach = (metresPerPixel * sizes[axis]) / 2;
      const homeReach = (half * sizes[axis]) / Math.min(...sizes);
      const at = middle(range);
      range.setv({
        start: at - reach,
        end: at + reach,
        reset_start: home[axis] - homeReach,
        reset_end: home[axis] + homeReach,
      });
    });
  };
  x.change.connect(() => (metresPerPixel = (x.end - x.start) / map.inner_width));
  for (const size of ["inner_width", "inner_height"]) map.properties[size].change.connect(rescale);
  rescale();
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter(Boolean));
  return made;
}

const natural = new Intl.Collator("en", { numeric: true }).compare;
const button = (text, onclick) => element("button", { onclick }, text);
const paragraph = (...text) => element("p", {}, text.filter(Boolean).join(" "));
const counted = (count, noun) => `${format(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Writes a cell. Numbers get six significant digits, and `decimals` if that is more. */
function format(value, decimals = 0) {
  if (value === null || value === undefined) return "–";
  if (typeof value !== "number") return String(value);
  if (Math.abs(value) >= 1e308) return value > 0 ? "∞" : "-∞";
  if (value && Math.abs(value) < 1e-4) return value.toExponential(3);
  const digits = 5 - Math.floor(Math.log10(Math.abs(value) || 1));
  return value.toLocaleString("en", { maximumFractionDigits: Math.max(digits, decimals) });
}

/** Makes a table whose cells are elements or values. A column is set to the right if it holds a number. */
function table(headers, rows, className = "") {
  const align = (at) => (rows.some((row) => typeof row[at] === "number" || row[at] === null) ? "number" : "text");
  const aligns = (headers ?? rows[0]).map((_, at) => align(at));
  const line = (tag, cells) =>
    element(
      "tr",
      {},
      cells.map((cell, at) => element(tag, { className: aligns[at] }, cell instanceof Node ? cell : format(cell))),
    );
  const head = headers && element("thead", {}, line("th", headers));
  return element(
    "table",
    { className },
    head,
    element(
      "tbody",
      {},
      rows.map((row) => line("td", row)),
    ),
  );
}

/** Fills a list with a swatch and a label for each pair of label and colour. */
function showKey(list, entries, title) {
  const swatch = (colour) => element("i", { style: `background: ${colour}` });
  const items = entries.map(([label, colour]) => element("li", {}, swatch(colour), label));
  list.replaceChildren(...(title ? [element("li", {}, title)] : []), ...items);
}
