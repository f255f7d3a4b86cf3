// A plot of curves that each have their own x values, on uPlot.
//
// A figure is { x, y, right?, curves }. An axis is { label, decimals, span, log?, from?, tight? }, where `span` is the
// least range that it shows. A curve is { label?, color, x, y, width?, dashed?, dotted?, band?, right? }, where `color`
// names a CSS variable, a dotted curve shows its points while they are few, and a band is a filled outline.

import { element, fixed, setText } from "./text.js";

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const FEW_POINTS = 40;

export class Chart {
  #legend = element("div", "legend");
  #area = element("div", "plot");
  #pointer = element("span", "pointer note");
  #plot = null;
  #figure = null;
  #layout = "";
  #ranges = {};
  #zoom = null;

  constructor(container) {
    container.append(this.#legend, this.#area, this.#pointer);
    this.#area.setAttribute("role", "img");
    new ResizeObserver(() => this.#plot?.setSize(this.#size())).observe(this.#area);
    this.#area.addEventListener("dblclick", () => this.unzoom());
    addEventListener("themechange", () => {
      this.#layout = "";
      if (this.#figure) this.draw(this.#figure);
    });
  }

  unzoom() {
    this.#zoom = null;
    if (this.#figure) this.draw(this.#figure);
  }

  draw(figure) {
    this.#figure = figure;
    const { x, y, right, curves } = figure;
    const across =
      this.#zoom ??
      range(
        x,
        curves.map((curve) => curve.x),
      );
    const within = (curve) =>
      this.#zoom ? curve.y.filter((_, i) => curve.x[i] >= across[0] && curve.x[i] <= across[1]) : curve.y;
    const side = (onRight) => curves.filter((curve) => Boolean(curve.right) === onRight).map(within);
    this.#ranges = { x: across, y: range(y, side(false)), right: right && range(right, side(true)) };

    const data = [null, ...curves.map((curve) => [curve.x, curve.y])];
    const layout = JSON.stringify([
      x.label,
      y.label,
      right?.label,
      curves.map((c) => [c.color, c.right, c.dashed, c.width]),
    ]);
    if (layout === this.#layout) {
      this.#plot.setData(data);
    } else {
      this.#layout = layout;
      this.#plot?.destroy();
      this.#plot = new uPlot(this.#options(figure), data, this.#area);
      this.#area.setAttribute("aria-label", `${y.label} against ${x.label}`);
    }
    this.#drawLegend(curves.filter((curve) => curve.label && curve.x.length));
  }

  #size() {
    return { width: Math.max(200, this.#area.clientWidth), height: Math.max(150, this.#area.clientHeight) };
  }

  #drawLegend(curves) {
    if (this.#legend.textContent === curves.map((curve) => curve.label).join("")) return;
    const entries = curves.map(({ label, color, dashed, band }) => {
      const sample = element("i", band ? "band" : dashed ? "dashed" : "");
      sample.style.color = `var(--${color})`;
      return element("span", "", sample, label);
    });
    this.#legend.replaceChildren(...entries);
  }

  #options({ x, y, right, curves }) {
    const style = getComputedStyle(document.body);
    const paint = (name) => style.getPropertyValue(`--${name}`).trim();
    const font = `12px ${style.fontFamily}`;
    const axis = (scale, { label, log }, side) => ({
      scale,
      side,
      label,
      font,
      labelFont: font,
      labelSize: 18,
      size: side === 2 ? 26 : 50,
      space: side === 2 ? 64 : 32,
      gap: 3,
      stroke: paint("muted"),
      grid: { show: side !== 1, stroke: paint("grid"), width: 1, filter: (_, splits) => splits },
      ticks: { stroke: paint("edge"), width: 1, size: 4 },
      border: { show: true, stroke: paint("edge"), width: 1 },
      filter: (_, splits) => splits,
      values: log ? logLabels : linearLabels,
    });
    const scale = (name, { log }) => ({ time: false, distr: log ? 3 : 1, range: () => this.#ranges[name] });
    const series = curves.map((curve) => ({
      facets: [
        { scale: "x", auto: true },
        { scale: curve.right ? "right" : "y", auto: true },
      ],
      stroke: paint(curve.color),
      fill: paint(curve.color),
      width: curve.band ? 0 : (curve.width ?? 1.5),
      dash: curve.dashed ? [6 * devicePixelRatio, 4 * devicePixelRatio] : [],
      paths: (plot, index) => paths(plot, this.#figure.curves[index - 1]),
    }));
    return {
      ...this.#size(),
      mode: 2,
      padding: [10, right ? 0 : 22, 0, 0],
      legend: { show: false },
      cursor: { points: { show: false }, dataIdx: () => null, drag: { x: true, y: false, setScale: false, dist: 8 } },
      scales: {
        x: scale("x", x),
        y: scale("y", y),
        ...(right && { right: { ...scale("right", right), ori: 1, dir: 1 } }),
      },
      axes: [axis("x", x, 2), axis("y", y, 3), ...(right ? [axis("right", right, 1)] : [])],
      series: [{}, ...series],
      hooks: { setCursor: [(plot) => this.#point(plot)], setSelect: [(plot) => this.#zoomTo(plot)] },
    };
  }

  #point(plot) {
    const { left, top } = plot.cursor;
    const at = (name, position) => fixed(plot.posToVal(position, name), this.#figure[name].decimals);
    setText(this.#pointer, left >= 0 ? `${at("x", left)} ; ${at("y", top)}` : "");
  }

  #zoomTo(plot) {
    const { left, width } = plot.select;
    const ends = [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")];
    plot.setSelect({ width: 0, height: 0 }, false);
    if (ends[1] - ends[0] > Math.max(this.#figure.x.span / 10, Math.abs(ends[1]) * 1e-6)) {
      this.#zoom = ends;
      this.draw(this.#figure);
    }
  }
}

function range({ log, span, from, tight }, lists) {
  let low = from ?? Infinity;
  let high = from ?? -Infinity;
  for (const values of lists) {
    for (const value of values) {
      if (!Number.isFinite(value)) continue;
      if (value < low && from === undefined) low = value;
      if (value > high) high = value;
    }
  }
  if (log) return [1, 10 ** (Math.ceil(4 * Math.log10(Math.max(high, 9))) / 4)];
  if (low > high) low = high = 0;
  // Ticks cannot be laid on a range that is too narrow for its size.
  const lacking = Math.max(0, Math.max(span, Math.abs(high) * 1e-6) - (high - low));
  const margin = (high - low + lacking) * (tight ? 0.02 : 0.07);
  return from === undefined
    ? [low - lacking / 2 - margin, high + lacking / 2 + margin]
    : [low, high + lacking + margin];
}

function paths(plot, curve) {
  const line = new Path2D();
  const dots = new Path2D();
  const radius = (1.5 + (curve.width ?? 1.5) / 2) * devicePixelRatio;
  let joined = false;
  curve.x.forEach((x, i) => {
    const left = plot.valToPos(x ?? NaN, "x", true);
    const top = plot.valToPos(curve.y[i] ?? NaN, curve.right ? "right" : "y", true);
    if (!Number.isFinite(left + top)) return (joined = false);
    line[joined ? "lineTo" : "moveTo"](left, top);
    joined = true;
    if (curve.dotted && curve.x.length <= FEW_POINTS) {
      dots.moveTo(left + radius, top);
      dots.arc(left, top, radius, 0, 2 * Math.PI);
    }
  });
  const clip = new Path2D();
  clip.rect(plot.bbox.left, plot.bbox.top, plot.bbox.width, plot.bbox.height);
  return curve.band ? { fill: line, clip } : { stroke: line, fill: dots, clip };
}

function linearLabels(_, splits) {
  const step = splits.length > 1 ? splits[1] - splits[0] : 1;
  const [unit, suffix] = step >= 1e5 && splits.at(-1) >= 1e6 ? [1e6, "M"] : step >= 1e4 ? [1e3, "k"] : [1, ""];
  let decimals = 0;
  while (decimals < 8 && Math.abs(((step / unit) * 10 ** decimals + 1e-6) % 1) > 1e-4) decimals += 1;
  return splits.map((value) => (value ? fixed(value / unit, decimals) + suffix : "0"));
}

function logLabels(_, splits) {
  const zoomed = splits.length < 8;
  return splits.map((value) => {
    const power = Math.round(Math.log10(value));
    if (Math.abs(value / 10 ** power - 1) > 1e-9) return zoomed ? fixed(value) : null;
    return power < 4 ? fixed(value) : "10" + [...String(power)].map((digit) => SUPERSCRIPTS[digit]).join("");
  });
}
