// The replay of replay.py: the links of one frame at a time.

const REPLAY_STEP_MS = 600;
const MOST_LINKS_LISTED = 200;

explorers.replay = (parts, data, model) => {
  const frames = [];
  for (const link of unpack(data.links)) {
    if (frames.at(-1)?.[0].frame !== link.frame) frames.push([]);
    frames.at(-1).push(link);
  }
  let timer;

  function show(at) {
    const links = frames[at].sort((a, b) => natural(a.sender, b.sender) || natural(a.receiver, b.receiver));
    const { frame } = links[0];
    const lost = links.filter((link) => link.outcome !== "received");
    const power = (link) => link.power_dbm && Math.round(10 * link.power_dbm) / 10;
    fill(model("links"), links, (link) => ({
      ...link,
      dash: link.outcome === "received" ? "solid" : "dashed",
      tip: `${link.sender} to ${link.receiver} at ${power(link)} dBm: ${link.outcome}`,
    }));
    fill(model("losses"), lost, (link) => ({ x: link.x0, y: link.y0 }));
    const listed = [...new Set([...lost, ...links])].slice(0, MOST_LINKS_LISTED);
    const cause = (link) => (lost.length ? [link.outcome === "received" ? "" : link.outcome] : []);
    const rows = listed.map((link) => [link.sender, link.receiver, power(link), ...cause(link), link.channels]);
    parts.details.replaceChildren(
      element("h3", {}, `Frame ${format(frame)}, at ${format(frame * data.frame_s, 6)} s`),
      paragraph(
        `${counted(links.length, "link")}, of which ${format(lost.length)} lost data.`,
        links.length > listed.length && `The first ${listed.length} are listed.`,
      ),
      table(["sender", "receiver", "dBm", ...(lost.length ? ["lost as"] : []), "channel"], rows, "links"),
    );
    parts.slider.value = at;
    parts.previous.disabled = at === 0;
    parts.next.disabled = at === frames.length - 1;
    if (parts.next.disabled) pause();
  }

  function pause() {
    timer = clearInterval(timer);
    parts.play.textContent = "Play";
  }

  function play() {
    if (parts.next.disabled) show(0);
    timer = setInterval(() => show(parts.slider.valueAsNumber + 1), REPLAY_STEP_MS);
    parts.play.textContent = "Pause";
  }

  const move = (by) => () => (pause(), show(parts.slider.valueAsNumber + by));
  parts.slider.max = frames.length - 1;
  parts.play.disabled = frames.length === 1;
  parts.play.onclick = () => (timer ? pause() : play());
  parts.slider.oninput = move(0);
  parts.previous.onclick = move(-1);
  parts.next.onclick = move(1);
  keepSquare(model("map"));
  show(0);
};
