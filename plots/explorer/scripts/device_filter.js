// What a reader types to find devices: words, and comparisons of columns with values.

const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};
const COMPARISON = /(\w+)\s*(<=|>=|!=|<|>|=)=?\s*("[^"]*"|\S+?(?:\s*%)?),?(?=\s|$)/g;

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

/** Reads a number, which may have commas between thousands as the table writes them, or be a percentage. Else NaN. */
function parseNumber(text) {
  const [, digits, percent] = text.trim().match(/^(.*?)\s*(%?)$/);
  const plain = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits) ? digits.replaceAll(",", "") : digits;
  return plain ? Number(plain) / (percent ? 100 : 1) : NaN;
}

/** Turns a filter such as "meters delivery_ratio < 0.9" into a test of a device. Throws if it cannot be read. */
function parseFilter(text, devices) {
  const tests = [...text.matchAll(COMPARISON)].map(([, name, sign, value]) => {
    if (!devices.names.includes(name)) throw new RangeError(`No column is called ${name}. Use a heading of the table.`);
    if (devices.some((device) => typeof device[name] === "number")) {
      const limit = parseNumber(value);
      if (Number.isNaN(limit)) throw new RangeError(`Compare ${name} with a number, such as 0.9, 90% or 1,200.`);
      return (device) => device[name] !== null && COMPARISONS[sign](device[name], limit);
    }
    if (/[<>]/.test(sign)) throw new RangeError(`${name} holds no numbers. Compare it with = or !=.`);
    const wanted = value.replaceAll('"', "").toLowerCase();
    return (device) => COMPARISONS[sign](String(device[name] ?? "").toLowerCase(), wanted);
  });
  const words = wordsOf(text.replace(COMPARISON, "")).filter((word) => !(tests.length && /^(and|&&?|,)$/.test(word)));
  if (tests.length && words.includes("or")) throw new RangeError('A filter has no "or". All its parts must hold.');
  return (device) => tests.every((test) => test(device)) && (!words.length || mentions(device, words));
}
