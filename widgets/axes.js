// Scales, ticks and paths.
import { svg } from "./dom.js";

export function scale([low, high], [from, to], log = false) {
  const warp = log ? (value) => Math.log(Math.max(value, low / 10)) : (value) => value;
  const slope = (to - from) / (warp(high) - warp(low));
  return (value) => from + slope * (warp(value) - warp(low));
}

export function numberText(value, digits = 4) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const isExtreme = size !== 0 && (size < 1e-4 || size >= 1e7);
  return (isExtreme ? rounded.toExponential() : String(rounded)).replace("-", "−");
}

/** `[value, text]` pairs at round values, about `count` of them. */
export function ticksOf({ range: [low, high], log, whole, ticks }, count) {
  if (ticks) return ticks.filter(([value]) => value >= low && value <= high);
  // Over a narrow range, a log axis takes the ticks of a linear one.
  if (log && high > 5 * low) {
    const decades = Math.log10(high / low);
    if (3 * decades <= count) {
      const [first, length] = [Math.floor(Math.log10(low)), Math.ceil(decades + 1)];
      const values = Array.from({ length }, (_, i) => [1, 2, 5].map((n) => n * 10 ** (first + i))).flat();
      return ticksOf({ range: [low, high], ticks: values.map((value) => [value, numberText(value)]) });
    }
    const powers = ticksOf({ range: [Math.log10(low), Math.log10(high)], whole: true }, count);
    return powers.map(([power]) => [10 ** power, numberText(10 ** power)]);
  }
  const least = Math.max((high - low) / count, whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  const values = Array.from({ length }, (_, i) => (first + i) * step);
  return values.map((value) => [value, numberText(value, 10)]);
}

export function drawValueAxis(canvas, box, axis, y) {
  for (const [value, text] of ticksOf(axis, (box.bottom - box.top) / 28)) {
    const at = y(value);
    svg(canvas, "line", { class: "tvent-grid", x1: box.left, x2: box.right, y1: at, y2: at });
    svg(canvas, "text", { x: box.left - 6, y: at + 4, "text-anchor": "end" }, text);
  }
  const transform = `translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)`;
  svg(canvas, "text", { transform, "text-anchor": "middle" }, axis.label);
}

/** Labels that would collide or be cut off are left out. */
export function drawBottomAxis(canvas, box, ticks, x) {
  const { left, right, bottom } = box;
  svg(canvas, "line", { class: "tvent-axis", x1: left, x2: right, y1: bottom, y2: bottom });
  let taken = -8;
  for (const [value, text] of ticks) {
    const [at, half] = [x(value), 3.2 * text.length];
    if (at < left || at > right || at - half < taken + 8 || at + half > right + 12) continue;
    taken = at + half;
    svg(canvas, "line", { class: "tvent-axis", x1: at, x2: at, y1: bottom, y2: bottom + 4 });
    svg(canvas, "text", { x: at, y: bottom + 16, "text-anchor": "middle" }, text);
  }
}

/** A group in the canvas's own coordinates that hides whatever leaves the box. */
export function clippedTo(canvas, { left, right, top, bottom }) {
  const [width, height] = [right - left, bottom - top];
  const viewBox = `${left} ${top} ${width} ${height}`;
  return svg(canvas, "svg", { class: "tvent-clip", x: left, y: top, width, height, viewBox });
}

/** A line that breaks at missing values. A value between two gaps shows as a dot. */
export function linePath(xs, ys, x, y) {
  const steps = ys.map((value, i) => {
    if (value === null) return "";
    const point = `${x(xs[i]).toFixed(1)} ${y(value).toFixed(1)}`;
    return i === 0 || ys[i - 1] === null ? `M${point}h0` : `L${point}`;
  });
  return steps.join("");
}

export function boxPath(left, right, top, bottom) {
  return `M${left.toFixed(1)} ${top.toFixed(1)}H${right.toFixed(1)}V${bottom.toFixed(1)}H${left.toFixed(1)}Z`;
}
