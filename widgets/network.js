// One regime's correlations as a matrix, beside its network of partial correlations.
import { html, keepDrawn, legend, shortened, svg, tooltip } from "./dom.js";

const SIDE = 290;
const MOST_NAMES = 24;
const MOST_NUMBERS = 8;

const signed = (value) => value.toFixed(2).replace("-0.00", "0.00").replace("-", "−");

function paintMatrix(canvas, { names, matrix, colors }, width, tip) {
  const [count, named] = [names.length, names.length <= MOST_NAMES];
  const margin = named ? 8 + 6.5 * Math.min(Math.max(...names.map((name) => name.length)), 10) : 4;
  const step = Math.min((Math.min(width, SIDE + 40) - margin) / count, 64);
  canvas.setAttribute("height", margin + count * step + 4);
  const cells = svg(canvas, "g", { class: "tvent-cells", "shape-rendering": "crispEdges" });
  matrix.forEach((row, i) => {
    row.forEach((value, j) => {
      const [x, y] = [margin + j * step, i * step];
      const paint = { fill: colors[+(value > 0)], "fill-opacity": Math.abs(value) * 0.85 };
      svg(cells, "rect", { x, y, width: step, height: step, ...paint });
      if (count > MOST_NUMBERS || i === j) return;
      const place = { x: x + step / 2, y: y + step / 2 + 4, "text-anchor": "middle" };
      svg(cells, "text", { ...place, class: "tvent-strong" }, signed(value));
    });
    if (!named) return;
    const [name, middle] = [shortened(names[i], 10), (i + 0.5) * step + 4];
    svg(canvas, "text", { x: margin - 5, y: middle, "text-anchor": "end" }, name);
    const transform = `translate(${margin + middle} ${count * step + 5}) rotate(-90)`;
    svg(canvas, "text", { transform, "text-anchor": "end" }, name);
  });
  cells.onpointerleave = tip.hide;
  cells.onpointermove = (event) => {
    const box = canvas.getBoundingClientRect();
    const at = (pixels) => Math.max(Math.min(Math.floor(pixels / step), count - 1), 0);
    const [i, j] = [at(event.clientY - box.top), at(event.clientX - box.left - margin)];
    tip.show(event, [{ text: `${names[i]} and ${names[j]}: ${signed(matrix[i][j])}` }]);
  };
}

function paintNetwork(canvas, { names, edges, colors }, width, tip) {
  const count = names.length;
  const height = count > 2 ? SIDE + 20 : 128;
  const radius = Math.min(width / 2 - 70, SIDE / 2 - 14);
  canvas.setAttribute("height", height);
  const angles = names.map((_, i) => (count > 2 ? -Math.PI / 2 : Math.PI) + (2 * Math.PI * i) / count);
  const places = angles.map((a) => [width / 2 + radius * Math.cos(a), height / 2 + radius * Math.sin(a)]);
  const explain = (node, text) => {
    node.onpointermove = (event) => tip.show(event, [{ text }]);
    node.onpointerleave = tip.hide;
  };
  const links = edges.map(([i, j, value]) => {
    const [group, d] = [svg(canvas, "g", { class: "tvent-edge" }), `M${places[i]}L${places[j]}`];
    Object.assign(group.style, { color: colors[+(value > 0)] });
    svg(group, "path", { class: "tvent-reach", d });
    svg(group, "path", { class: "tvent-link", d, "stroke-width": 0.6 + 8 * Math.abs(value) });
    explain(group, `${names[i]} and ${names[j]}: partial correlation ${signed(value)}`);
    // Off the middle, where the diagonals cross.
    const [x, y] = [0, 1].map((axis) => 0.62 * places[i][axis] + 0.38 * places[j][axis]);
    const place = { x, y: y + 4, class: "tvent-strong", "text-anchor": "middle" };
    if (edges.length <= MOST_NUMBERS) svg(group, "text", place, signed(value));
    return group;
  });
  names.forEach((name, i) => {
    const [group, [x, y]] = [svg(canvas, "g", { class: "tvent-node" }), places[i]];
    const [cos, sin] = [Math.cos(angles[i]), Math.sin(angles[i])];
    svg(group, "circle", { cx: x, cy: y, r: count > MOST_NAMES ? 3 : 6 });
    const anchor = Math.abs(cos) < 0.1 ? "middle" : cos > 0 ? "start" : "end";
    const place = { x: x + 11 * cos, y: y + 15 * sin + 4, "text-anchor": anchor };
    if (count <= MOST_NAMES) svg(group, "text", place, shortened(name, 9));
    const fadeOthers = (fade) =>
      edges.forEach(([a, b], e) => links[e].classList.toggle("tvent-dimmed", fade && a !== i && b !== i));
    explain(group, name);
    group.onmouseenter = () => fadeOthers(true);
    group.onmouseleave = () => fadeOthers(false);
  });
}

function render({ model, el }) {
  const root = html(el, "div", "tvent tvent-network");
  const header = html(root, "div", "tvent-header");
  const [title, keys] = [html(header, "div", "tvent-caption"), html(header, "div", "tvent-legend")];
  const canvas = svg(root, "svg", { class: "tvent-canvas", role: "img" });
  const tip = tooltip(root);

  return keepDrawn(model, root, ["figure"], (width) => {
    const figure = model.get("figure");
    if (!figure.names) return;
    title.textContent = canvas.ariaLabel = figure.title;
    legend(keys, ["Negative", "Positive"].map((name, i) => ({ name, color: figure.colors[i] })));
    tip.hide();
    canvas.replaceChildren();
    (figure.matrix ? paintMatrix : paintNetwork)(canvas, figure, width, tip);
  });
}

export default { render };
