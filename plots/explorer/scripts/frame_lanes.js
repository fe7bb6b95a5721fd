// The timeline of frame_lanes.py: which lanes are in view, and which frame is chosen.

const LANES_IN_VIEW = 30;
const LEAST_LANES = 8;
const FRAMES_IN_FIRST_VIEW = 40;
const LONGEST_LANE_NAME = 22;
const STATE_LABELS = { receive: "listening", transmit: "sending", process: "processing" };

explorers.frame_lanes = (parts, data, model) => {
  const frames = unpack(data.frames);
  unpack(data.times).forEach((times, at) => Object.assign(frames[at], times, { at }));
  const drawn = frames.slice(0, data.drawn); // in order of their starts
  const states = data.states ? unpack(data.states) : [];
  const layouts = Object.fromEntries(
    Object.entries(data.layouts).map(([by, one]) => [by, { ...one, bars: unpack(one.bars) }]),
  );
  const { x_range: time, y_range: rows } = model("lanes");
  // Frames may begin before the window, or end after it.
  const extent_s = [
    Math.min(data.window_s[0], drawn[0].start_s),
    Math.max(data.window_s[1], ...drawn.map((frame) => frame.end_s)),
  ];
  const inView = (span) => span.end_s > time.start && span.start_s < time.end;
  const colour = (frame) => data.colours[isLost(frame) ? "lost" : frame.direction === "up" ? "uplink" : "downlink"];
  let chosen,
    node,
    order = [],
    bars = [],
    losses = [];

  /** Puts the lanes in order, with those of the chosen frame and its interferers on top if not all fit. */
  function drawLanes(force) {
    const layout = layouts[parts.by.value];
    const spells = parts.by.value === "node" ? states : [];
    const involved = new Set(chosen ? [chosen.at, ...(data.overlaps.listed[chosen.at] ?? [])] : []);
    const marked = layout.bars.filter((bar) => involved.has(bar.frame));
    const lanesOf = (items) => [...new Set(items.map((item) => item.lane))].sort((a, b) => a - b);
    let lanes = [...layout.lanes.keys()];
    if (parts.busy.checked && lanes.length > LANES_IN_VIEW) {
      lanes = lanesOf([...layout.bars.filter((bar) => inView(frames[bar.frame])), ...spells.filter(inView)]);
    }
    if (lanes.length > LANES_IN_VIEW) lanes = [...new Set([...lanesOf(marked), ...lanes])];
    if (force || String(lanes) !== String(order)) {
      order = lanes;
      const place = new Map(order.map((lane, at) => [lane, at - 0.5]));
      const box = (span, { lane, top = 0, bottom = 1 }) => ({
        left: span.start_s,
        right: span.end_s,
        top: place.get(lane) + top,
        bottom: place.get(lane) + bottom,
      });
      const placed = (item) => place.has(item.lane);
      bars = layout.bars.filter(placed);
      losses = bars.filter((bar) => !bar.pale && isLost(frames[bar.frame]));
      fill(model("names"), order, (lane) => ({ name: shorten(layout.lanes[lane]) }));
      fill(model("states"), spells.filter(placed), (spell) => ({
        ...box(spell, spell),
        colour: data.colours[spell.state],
      }));
      fill(model("bars"), bars, (bar) => {
        const frame = frames[bar.frame];
        const [alpha, edge_alpha] = bar.pale ? [0.3, 0.12] : [0.85, 0.85];
        return { ...box(frame, bar), colour: colour(frame), alpha, edge_alpha, tip: frameTitle(frame) };
      });
      fill(model("losses"), losses, (bar) => {
        const { left, right, top, bottom } = box(frames[bar.frame], bar);
        return { x: (left + right) / 2, y: (top + bottom) / 2, tip: frameTitle(frames[bar.frame]) };
      });
      fill(model("outlines"), marked.filter(placed), (bar) => ({
        ...box(frames[bar.frame], bar),
        width: bar.frame === chosen.at ? 3 : 1.2,
      }));
      const end = Math.max(Math.min(order.length, LANES_IN_VIEW), LEAST_LANES) - 0.5;
      rows.setv({ start: end, end: -0.5, reset_start: end, reset_end: -0.5 });
    }
    const seen = drawn.filter(inView);
    const hidden =
      order.length - (Math.min(order.length - 1, Math.floor(rows.start)) - Math.max(0, Math.ceil(rows.end)) + 1);
    parts.status.textContent = [
      `${counted(seen.length, "frame")} drawn in this span of time,`,
      `of which ${format(seen.filter(isLost).length)} lost.`,
      hidden > 0 ? `Drag up or down for ${format(hidden)} more of its ${counted(order.length, "lane")}.` : "",
      time.start < data.window_s[0] || time.end > data.window_s[1] ? "Frames outside the window are not drawn." : "",
      drawGrid(model, data, time),
    ].join(" ");
  }

  function show(start, end) {
    time.setv({ start: Math.max(start, extent_s[0]), end: Math.min(end, extent_s[1]) });
    drawLanes(true);
  }

  function choose(frame, zoom) {
    chosen = frame;
    parts.details.replaceChildren(...frameStory(frame, frames, data, (other) => choose(other, true)));
    const length = frame.end_s - frame.start_s;
    const reach = Math.max(3 * length, Math.min(data.grid?.frame_s ?? 0, 25 * length));
    if (zoom) show(frame.start_s - reach, frame.end_s + reach);
    else drawLanes(true);
  }

  const among = { lost: isLost, all: () => true, node: (frame) => frame.sender === node || frame.receiver === node };

  function step(by) {
    const found = drawn.filter(among[parts.among.value]);
    const ahead = (frame) =>
      chosen ? by * (frame.at - chosen.at) > 0 : by > 0 ? frame.end_s > time.start : frame.start_s < time.end;
    if (by < 0) found.reverse();
    if (found.length) choose(found.find(ahead) ?? found[0], true);
    else parts.details.replaceChildren(paragraph("This window has no such frame."));
  }

  parts.by.onchange = parts.busy.onchange = () => drawLanes(true);
  parts.previous.onclick = () => step(-1);
  parts.next.onclick = () => step(1);
  parts.whole.onclick = () => show(...extent_s);
  choices.addEventListener("node", (event) => {
    node = event.detail.id;
    Object.assign(parts.among.querySelector("[value=node]"), {
      disabled: false,
      text: `the frames of ${shorten(node)}`,
    });
  });
  onPick(model("bars"), (at) => choose(frames[bars[at].frame]));
  onPick(model("losses"), (at) => choose(frames[losses[at].frame]));
  onView(model("lanes"), () => drawLanes(false));

  const kinds = Object.entries(data.colours);
  const used = new Set([...drawn.map(colour), ...states.map((spell) => data.colours[spell.state])]);
  const label = (name) =>
    states.some((spell) => spell.state === name) ? `watched: ${STATE_LABELS[name] ?? name}` : name;
  const slots = (data.grid?.parts ?? [])
    .filter(([name]) => name in data.colours)
    .map(([name]) => [`slots: ${name}`, data.colours[name]]);
  showKey(parts.key, [
    ...kinds.filter(([, shade]) => used.has(shade)).map(([name, shade]) => [label(name), shade]),
    ...slots,
  ]);

  if (!drawn.some(isLost)) parts.among.value = "all";
  const first = Math.max(drawn.findIndex(isLost) - FRAMES_IN_FIRST_VIEW / 4, 0);
  const [start, last] = [drawn[first].start_s, drawn[Math.min(first + FRAMES_IN_FIRST_VIEW, drawn.length - 1)]];
  const span = Math.max(last.end_s - start, 3 * (data.grid?.frame_s ?? 0));
  show(start - span / 20, start + 1.05 * span);
};

const shorten = (name) =>
  name.length > LONGEST_LANE_NAME ? `${name.slice(0, LONGEST_LANE_NAME - 7)}…${name.slice(-6)}` : name;
