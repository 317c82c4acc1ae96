// Series, lines and dots over time, on bands that show the regimes.
import { shortened, svg } from "./dom.js";
import { boxPath, clippedTo, drawValueAxis, linePath, numberText, scale } from "./axes.js";
import { nearest, renderZoomable } from "./zoom.js";

const RIBBON = 9;
const SNAP_PIXELS = 3;
const SHAPES = { series: "line", line: "line", dots: "dot" };

function valueRange({ traces, runs, regimes, log }) {
  let [low, high] = [Infinity, -Infinity];
  const boxed = runs.filter(([, , k]) => "volatility" in regimes[k]);
  const envelope = boxed.flatMap(([, , k]) => [-2, 2].map((n) => regimes[k].mean + n * regimes[k].volatility));
  for (const value of [...traces.flatMap((trace) => trace.y), ...envelope]) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return log ? [1, 10] : [-1, 1];
  if (log) {
    const factor = Math.max((high / low) ** 0.07, 1.0001);
    return [low / factor, high * factor];
  }
  const margin = 0.07 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function paintRegimes(plot, { runs, regimes }, box, x, y) {
  regimes.forEach(({ color, mean, volatility }, regime) => {
    const spans = runs
      .filter((run) => run[2] === regime)
      .map(([start, end]) => [x(start - 0.5), Math.max(x(end - 0.5), x(start - 0.5) + 0.7)]);
    const band = (className, top, bottom) => {
      const d = spans.map(([left, right]) => boxPath(left, right, top, bottom)).join("");
      svg(plot, "path", { class: className, d, fill: color });
    };
    band("tvent-band", box.top, box.bottom);
    if (volatility !== undefined) band("tvent-envelope", y(mean + 2 * volatility), y(mean - 2 * volatility));
    band("tvent-ribbon", box.bottom - RIBBON, box.bottom);
  });
}

function paintTraces(plot, frame, box, x, y) {
  const isCrowded = !frame.log && frame.x.length > box.right - box.left;
  let rings = 0;
  for (const { kind, color, y: values } of frame.traces) {
    if (kind !== "dots") {
      const className = `tvent-${kind}${isCrowded ? " tvent-crowded" : ""}`;
      svg(plot, "path", { class: className, d: linePath(frame.x, values, x, y), stroke: color });
      continue;
    }
    // Each model's ring is wider than the last, so a shared violation shows them all.
    const r = 2 + 1.7 * Math.min(rings++, 4);
    values.forEach((value, i) => {
      if (value === null) return;
      const fill = rings === 1 ? color : "none";
      svg(plot, "circle", { class: "tvent-dot", cx: x(frame.x[i]), cy: y(value), r, stroke: color, fill });
    });
  }
}

function paintHighlight(plot, { span, intervals = [], day = null }, box, x) {
  if (day !== null) svg(plot, "path", { class: "tvent-day", d: `M${x(day)} ${box.top}V${box.bottom}` });
  if (!span) return;
  const d = boxPath(x(span[0] - 0.5), x(span[1] - 0.5), box.top + 1, box.bottom - 1);
  svg(plot, "path", { class: "tvent-outline", d });
  intervals.forEach(([lower, upper], i) => {
    const top = box.top + 7 + 11 * i;
    const whisker = `M${x(lower - 0.5)} ${top}v8m0 -4H${x(upper - 0.5)}m0 -4v8`;
    svg(plot, "path", { class: "tvent-whisker", d: whisker });
  });
}

/** Where values are denser than pixels, the pointer means the largest one near it. */
function sampleAt(frame, { position, pixel, x }) {
  let best = nearest(frame.x, position);
  if (x(1) - x(0) >= SNAP_PIXELS) return best;
  const size = (i) => Math.abs(frame.traces[0].y[i] ?? 0);
  frame.x.forEach((at, i) => {
    if (Math.abs(x(at) - pixel) <= SNAP_PIXELS / 2 && size(i) > size(best)) best = i;
  });
  return best;
}

const timeline = {
  name: "tvent-timeline",
  box: (_, width) => ({ left: 58, right: width - 12, top: 4, bottom: 236 }),

  paint(canvas, frame, box, x, highlight) {
    const range = valueRange(frame);
    const y = scale(range, [box.bottom - (frame.runs.length ? RIBBON : 0), box.top], frame.log);
    drawValueAxis(canvas, box, { range, log: frame.log, label: shortened(frame.unit, 34) }, y);
    const plot = clippedTo(canvas, box);
    paintRegimes(plot, frame, box, x, y);
    paintTraces(plot, frame, box, x, y);
    paintHighlight(plot, highlight, box, x);
  },

  keys({ regimes, traces }) {
    if (regimes.length) {
      return regimes.map(({ name, color, volatility }, k) => {
        if (volatility === undefined) return { name, color };
        return { color, name: `Regime ${k}: volatility ${numberText(volatility, 3)}` };
      });
    }
    const lines = traces.filter(({ kind }) => kind !== "dots");
    return lines.map(({ name, color }) => ({ name, color, shape: "line" }));
  },

  hint({ hint, regimes, thinned }) {
    if (hint) return hint;
    const boxes = regimes.some((regime) => "volatility" in regime) ? " Boxes span ±2 volatilities." : "";
    const marks = regimes.length ? `Click a segment to inspect it.${boxes}` : "Circles mark violations.";
    return thinned ? `${marks} Thinned to highs and lows.` : marks;
  },

  describe(frame, point) {
    const i = sampleAt(frame, point);
    const lines = [{ text: frame.labels[i] }];
    for (const { name, kind, color, y } of frame.traces) {
      const value = y[i] === null ? "missing" : numberText(y[i]);
      if (kind !== "dots") lines.push({ text: `${name}: ${value}`, color, shape: SHAPES[kind] });
      else if (y[i] !== null) lines.push({ text: name, color, shape: SHAPES[kind] });
    }
    const regime = frame.regimes[frame.regime_at[i]];
    if (regime) lines.push({ text: regime.name, color: regime.color });
    return { position: frame.x[i], lines };
  },

  picked: (frame, point) => ({ position: frame.x[sampleAt(frame, point)] }),
};

export default { render: (context) => renderZoomable(context, timeline) };
