// What the page says below the timeline about a chosen frame.

const isBroadcast = (frame) => frame.kind === "beacon" || frame.kind === "fragment";
const isLost = (frame) => frame.outcome !== "received" && frame.outcome !== "no_listener";

function frameTitle(frame) {
  const outcome = isLost(frame) ? `lost as ${frame.outcome}` : "received";
  if (!isBroadcast(frame)) {
    // In a multi-access network, a device and its receiver have one id.
    return `From ${frame.sender} to ${frame.sender === frame.receiver ? "its receiver" : frame.receiver}: ${outcome}`;
  }
  const heard = frame.receptions ? `received by ${counted(frame.receptions, "device")}` : "nobody listened for it";
  return `A ${frame.kind} from ${frame.sender}: ${isLost(frame) ? outcome : heard}`;
}

/** Returns the elements that say what became of a frame, and list the frames that overlapped it. */
function frameStory(frame, frames, data, choose) {
  const [count, listed] = [data.overlaps.counts[frame.at], data.overlaps.listed[frame.at].map((at) => frames[at])];
  const told = ["row", "sender", "receiver", "direction", "outcome", "message_outcome"];
  const names = frames.names.filter((name) => !told.includes(name));
  const overlap_ms = (other) => 1e3 * (Math.min(other.end_s, frame.end_s) - Math.max(other.start_s, frame.start_s));
  const line = (one, sender, overlap) => [
    sender,
    one.receiver,
    one.outcome,
    overlap,
    ...names.map((name) => one[name]),
  ];
  const others = listed.map((one) =>
    line(one, one.at < data.drawn ? button(one.sender, () => choose(one)) : one.sender, overlap_ms(one)),
  );
  const rows = [line(frame, element("b", {}, frame.sender), null), ...others];
  const fate = { delivered: "was delivered", pending: "was still pending at the end" }[frame.message_outcome];
  // The trace names only one of the messages that such frames may carry.
  const message = "layer" in frame ? "Its oldest message" : frame.kind === "own" ? "Its first message" : "Its message";
  const unexplained = frame.outcome === "interference" && !count;
  return [
    element("h3", {}, frameTitle(frame)),
    paragraph(
      data.meanings[frame.outcome],
      `It began at ${format(frame.start_s, 6)} s, and lasted ${format(1e3 * (frame.end_s - frame.start_s))} ms.`,
      isBroadcast(frame) &&
        frame.outcome !== "no_listener" &&
        `Its signal is that at ${frame.receiver}, the strongest.`,
      "replica" in frame && "It is one replica, and has the outcome of its data frame, for which any replica will do.",
      frame.message_outcome && `${message} ${fate ?? `was dropped as ${frame.message_outcome}`}.`,
      count ? `${counted(count, "frame")} overlapped it.` : "No other frame in the trace overlapped it.",
      count > listed.length && `The ${listed.length} longest overlaps are listed.`,
      unexplained && "What drowned it has no row, as the frames of other networks have none.",
    ),
    element(
      "div",
      { className: "scroll", tabIndex: 0 },
      table(["sender", "receiver", "outcome", "overlap_ms", ...names], rows),
    ),
    element(
      "p",
      { className: "caption" },
      `Each frame's signal is that at its own receiver. In Python, result.explain(${frame.row}) says more.`,
    ),
  ];
}
