// The curves of watched.py, for the device that is chosen here or on the map.

explorers.watched = (parts, data, model) => {
  const [series, meanQueues] = [new Map(data.series), new Map(data.mean_queues)];

  function fit(range, values) {
    const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
    const margin = (high - low || high || 1) / 20;
    range.setv({ start: low - margin, end: high + margin, reset_start: low - margin, reset_end: high + margin });
  }

  function show(id) {
    const rows = unpack(series.get(id));
    const hasBattery = rows.some((row) => row.stored_j !== null);
    parts.device.value = id;
    const mean = `Its mean queue length was ${format(meanQueues.get(id))}.`;
    parts.status.textContent = hasBattery ? mean : `It has no battery. ${mean}`;
    parts.figure.classList.toggle("low", !hasBattery);
    model("charge").visible = hasBattery;
    fill(model("rows"), rows);
    fit(
      model("charge").y_range,
      rows.map((row) => row.stored_j ?? 0),
    );
    fit(model("queue").y_range, [0, 1, ...rows.map((row) => row.queue_length)]);
  }

  parts.device.append(...[...series.keys()].map((id) => new Option(id, id)));
  parts.device.onchange = () => show(parts.device.value);
  choices.addEventListener("node", ({ detail }) => series.has(detail.id) && show(detail.id));
  show(parts.device.value);
};
