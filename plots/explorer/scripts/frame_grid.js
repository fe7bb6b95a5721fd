// The frame boundaries and slots behind the timeline.

const LEAST_GAP_PX = { boundaries: 16, slots: 5 };

/** Draws frame boundaries, the parts of frames and their slots, where they are few enough. Returns what it drew. */
function drawGrid(model, { grid, colours }, time) {
  if (!grid) return "";
  const multiples = (step_s, gap_px) => {
    const [first, last] = [Math.max(Math.floor(time.start / step_s), 0), Math.ceil(time.end / step_s)];
    return (last - first) * gap_px <= model("lanes").inner_width
      ? Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step_s)
      : [];
  };
  const slot_s = grid.frame_s / grid.parts.reduce((sum, [, slots]) => sum + slots, 0);
  const boundaries = multiples(grid.frame_s, LEAST_GAP_PX.boundaries);
  const slots = grid.parts.length && boundaries.length ? multiples(slot_s, LEAST_GAP_PX.slots) : [];
  const spans = boundaries.flatMap((left) =>
    grid.parts.map(([name, count]) => ({ left, right: (left += count * slot_s), colour: colours[name] })),
  );
  fill(
    model("parts"),
    spans.filter((span) => span.colour),
  );
  fill(model("boundaries"), boundaries, (x) => ({ x }));
  fill(model("slots"), slots, (x) => ({ x }));
  if (!boundaries.length) return "Zoom in for frame boundaries.";
  const fine = slots.length ? `, and light ones a slot every ${format(1e3 * slot_s)} ms` : "";
  return `Dark lines mark a frame boundary every ${format(1e3 * grid.frame_s)} ms${fine}.`;
}
