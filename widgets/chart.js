// A small chart of bars, lines and points.
import { html, keepDrawn, legend, shortened, svg, tooltip } from "./dom.js";
import { boxPath, clippedTo, drawBottomAxis, drawValueAxis, linePath, scale, ticksOf } from "./axes.js";

const KEY_SHAPES = { bars: "faint", line: "line", dashes: "dashes", points: "dot" };

function paintBars(plot, layer, box, x, y, activate) {
  layer.y.forEach((value, i) => {
    const [left, right] = [x(layer.x[i]), x(layer.x[i + 1])];
    const inset = Math.max(Math.min((right - left) / 12, 3), (right - left - 48) / 2);
    const group = svg(plot, "g", { class: layer.faint ? "tvent-bar tvent-faint" : "tvent-bar" });
    // The whole column answers the pointer, so a short bar is as easy to hit as a tall one.
    svg(group, "path", { class: "tvent-target", d: boxPath(left, right, box.top, box.bottom) });
    const d = boxPath(left + inset, right - inset, y(value), box.bottom);
    if (value > 0) svg(group, "path", { class: "tvent-mark", d, fill: layer.color });
    activate(group, i);
  });
}

function paintPoints(plot, layer, _box, x, y, activate) {
  layer.y.forEach((value, i) => {
    const group = svg(plot, "g", { class: "tvent-point" });
    const centre = { cx: x(layer.x[i]), cy: y(value) };
    svg(group, "circle", { ...centre, class: "tvent-target", r: 10 });
    svg(group, "circle", { ...centre, class: "tvent-mark", r: 5.5, fill: layer.color });
    activate(group, i);
  });
}

function paintLine(plot, layer, _box, x, y) {
  const d = linePath(layer.x, layer.y, x, y);
  svg(plot, "path", { class: `tvent-curve tvent-${layer.kind}`, d, stroke: layer.color });
}

const PAINTERS = { bars: paintBars, points: paintPoints, line: paintLine, dashes: paintLine };

function render({ model, el }) {
  const root = html(el, "div", "tvent tvent-chart");
  const header = html(root, "div", "tvent-header");
  const [title, keys] = [html(header, "div", "tvent-caption"), html(header, "div", "tvent-legend")];
  const canvas = svg(root, "svg", { class: "tvent-canvas", height: 200, role: "img" });
  const tip = tooltip(root);

  const activator = (layer) => (node, i) => {
    node.onpointermove = (event) => tip.show(event, [{ text: layer.tips[i] }]);
    node.onpointerleave = tip.hide;
    if (!layer.items) return;
    node.dataset.item = layer.items[i];
    node.classList.toggle("tvent-current", layer.items[i] === layer.current);
    node.onclick = () => model.send({ item: layer.items[i] });
  };

  return keepDrawn(model, root, ["figure"], (width) => {
    const figure = model.get("figure");
    if (!figure.layers) return;
    const box = { left: 58, right: width - 12, top: 6, bottom: 164 };
    const x = scale(figure.x.range, [box.left, box.right]);
    const y = scale(figure.y.range, [box.bottom, box.top], figure.y.log);
    title.textContent = canvas.ariaLabel = figure.title;
    const named = figure.layers.filter((layer) => layer.name);
    legend(keys, named.map((layer) => ({ ...layer, shape: KEY_SHAPES[layer.kind] })));
    tip.hide();
    canvas.replaceChildren();
    drawValueAxis(canvas, box, figure.y, y);
    const plot = clippedTo(canvas, box);
    for (const layer of figure.layers) PAINTERS[layer.kind](plot, layer, box, x, y, activator(layer));
    drawBottomAxis(canvas, box, ticksOf(figure.x, width / 50), x);
    const below = { x: (box.left + box.right) / 2, y: box.bottom + 32, "text-anchor": "middle" };
    svg(canvas, "text", below, shortened(figure.x.label, 48));
  });
}

export default { render };
