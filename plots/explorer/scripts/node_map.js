// The map of node_map.py: colours, search, and the details of a chosen node.

const MOST_MATCHES = 8;
const LARGEST_DOT = 10;
const PLACE_COLUMNS = ["id", "x_m", "y_m", "latitude", "longitude"];

explorers.node_map = (parts, data, model) => {
  const [devices, accessPoints] = [unpack(data.devices), unpack(data.access_points)];
  const links = data.links && unpack(data.links);
  const [scales, lowerBounds] = [new Map(data.scales), new Map(data.lower_bounds)];
  const map = model("map");
  let least,
    most,
    drawn,
    passing = new Set(devices);

  /** The classes of the target, if one is set, or else of the metric. */
  function classes() {
    const [metric, target, side] = [parts.metric.value, parseNumber(parts.target.value), Number(parts.side.value)];
    if (Number.isNaN(target)) return scales.get(metric);
    const verdict = (device) => {
      if (device[metric] === null) return 3;
      const meets = side * (device[metric] - target) >= 0;
      // A value that is only a lower bound may yet rise past the target.
      if (device[lowerBounds.get(metric)] && meets !== side > 0) return 2;
      return meets ? 0 : 1;
    };
    const labels = ["meets the target", "misses it", "undecided", "no value"];
    return { labels, colours: ["#9ccbe8", "#d55e00", "#eeb02f", "#8a939e"], members: devices.map(verdict) };
  }

  function paint() {
    const { labels, colours, members } = classes();
    const counts = labels.map(() => 0);
    for (const member of members) counts[member]++;
    // Rare classes are drawn last, so that the others cannot hide them.
    const rank = (row) => (passing.has(devices[row]) ? -counts[members[row]] : -devices.length - 1);
    drawn = [...devices.keys()].sort((a, b) => rank(a) - rank(b));
    fill(model("devices"), drawn, (row) => {
      const device = devices[row];
      const tip = `${device.id}: ${device[parts.metric.value] ?? "no value"}`;
      return {
        x: device.x_m,
        y: device.y_m,
        colour: colours[members[row]],
        alpha: passing.has(device) ? 1 : 0.12,
        tip,
      };
    });
    const entries = labels.map((label, at) => [`${label} (${format(counts[at])})`, colours[at]]);
    showKey(
      parts.key,
      entries.filter((_, at) => counts[at]),
      parts.target.value && `Values run from ${format(least)} to ${format(most)}.`,
    );
  }

  function choose(node, centre) {
    const row = devices.indexOf(node);
    const own = links?.filter((link) => link.device === row) ?? [];
    // No line is drawn to an id that several access points share.
    const named = own.map((link) => accessPoints.filter((one) => one.id === link.access_point));
    const ends = named.filter((found) => found.length === 1).flat();
    fill(model("links"), ends, (end) => ({ x0: node.x_m, y0: node.y_m, x1: end.x_m, y1: end.y_m }));
    fill(model("chosen"), [{ x: node.x_m, y: node.y_m }]);
    for (const [range, at] of centre && node.x_m !== null
      ? [
          [map.x_range, node.x_m],
          [map.y_range, node.y_m],
        ]
      : []) {
      const reach = (range.end - range.start) / 2;
      if (at < range.start || at > range.end) range.setv({ start: at - reach, end: at + reach });
    }
    const names = (row < 0 ? accessPoints : devices).names.filter((name) => !PLACE_COLUMNS.includes(name));
    const degrees =
      node.latitude != null && `Latitude ${format(node.latitude, 6)}, longitude ${format(node.longitude, 6)}.`;
    const linkRows = own.map((link) => [link.access_point, link.loss_db, link.margin_db]);
    parts.details.replaceChildren(
      element("h3", {}, `${row < 0 ? "Access point" : "Device"} ${node.id}`),
      paragraph(`x ${format(node.x_m)} m, y ${format(node.y_m)} m.`, degrees),
      own.length ? table(["Link to", "loss_db", "margin_db"], linkRows) : "",
      names.length
        ? table(
            null,
            names.map((name) => [name, node[name]]),
          )
        : "",
    );
    choices.dispatchEvent(new CustomEvent("node", { detail: node }));
  }

  function search() {
    const words = wordsOf(parts.search.value);
    const exact = (node) => node.id.toLowerCase() === parts.search.value.trim().toLowerCase();
    const found = words.length ? [...devices, ...accessPoints].filter((node) => mentions(node, words)) : [];
    found.sort((a, b) => exact(b) - exact(a));
    const offers = found.slice(0, MOST_MATCHES).map((node) => button(node.id, () => choose(node, true)));
    const rest = found.length > MOST_MATCHES ? `and ${format(found.length - MOST_MATCHES)} more` : "";
    parts.matches.replaceChildren(...offers, words.length && !found.length ? "No node on this page matches." : rest);
  }

  const lead = deviceTable(
    parts,
    devices,
    (device) => (choose(device, true), parts.details.scrollIntoView({ block: "nearest" })),
    (kept) => ((passing = kept), paint()),
  );

  function setMetric(target) {
    const metric = parts.metric.value;
    const numbers = devices.map((device) => device[metric]).filter((value) => typeof value === "number");
    const mean = numbers.reduce((sum, value) => sum + value / numbers.length, 0);
    [least, most] = [Math.min(...numbers), Math.max(...numbers)];
    parts.targeting.hidden = !numbers.length;
    parts.filter.placeholder = numbers.length ? `words, or ${metric} < ${Number(mean.toPrecision(2))}` : "words";
    parts.target.value = target ?? "";
    lead(metric);
    paint();
  }

  parts.metric.append(...[...scales.keys()].map((name) => new Option(name, name, false, name === data.metric)));
  parts.metric.onchange = () => setMetric();
  parts.target.oninput = parts.side.onchange = paint;
  parts.search.oninput = search;
  parts.search.onkeydown = (event) => void (event.key === "Enter" && parts.matches.querySelector("button")?.click());
  parts.layer.hidden = !data.bands;
  parts.coverage.onchange = () => (parts.bands.hidden = !(model("coverage").visible = parts.coverage.checked));
  if (data.bands) showKey(parts.bands, data.bands, "Predicted margin:");
  onPick(model("devices"), (at) => choose(devices[drawn[at]]));
  onPick(model("access_points"), (at) => choose(accessPoints[at]));
  keepSquare(map);
  const { glyph } = model("dots");
  const [firstSize, firstSpan] = [glyph.size.value, map.y_range.end - map.y_range.start];
  onView(map, () => {
    const size = firstSize * Math.max(firstSpan / (map.y_range.end - map.y_range.start), 1) ** 0.7;
    glyph.size = { value: Math.min(Math.round(10 * size) / 10, LARGEST_DOT) };
  });
  setMetric(data.target);
};
