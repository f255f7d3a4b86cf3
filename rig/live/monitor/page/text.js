// Numbers as words, and words into the page. Text is only ever set as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const formats = new Map();

export function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  if (!formats.has(decimals)) {
    const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en-US", options));
  }
  return formats
    .get(decimals)
    .format(Number(value.toFixed(decimals)) + 0)
    .replace("-", "−");
}

export const significant = (value, digits) => String(Number(value.toPrecision(digits))).replace("-", "−");

/** A forecast count, to the two digits that it deserves. */
export const roughly = (count) => fixed(Number(count.toPrecision(2)));

export function duration(seconds) {
  if (seconds < 90) return `${fixed(seconds)} s`;
  if (seconds < 5400) return `${fixed(seconds / 60)} min`;
  return seconds < 172800 ? `${fixed(seconds / 3600, 1)} h` : `${fixed(seconds / 86400, 1)} days`;
}

const ALARMS = { silent: "Silent", guard: "Guard tripped", crack: "Crack" };

/** A test's state in a word or two, and the tone to show it in. */
export function condition(test) {
  if (test.alarm) return { word: ALARMS[test.alarm.kind], tone: "alarm" };
  if (test.held) return { word: "Held", tone: "warning" };
  const status = test.status || "unknown";
  const tone = { running: "good", stopped: "warning" }[status];
  return { word: status[0].toUpperCase() + status.slice(1), tone: typeof tone === "string" ? tone : "plain" };
}
