// The relation graph: series on a ring, with an arrow from each leader to its follower.
import { html, keepDrawn, legend, shortened, svg, tooltip } from "./dom.js";

const HEIGHT = 270;
const NODE_RADIUS = 7;
const TIP_LINES = 8;

function towards([x, y], [toX, toY], distance) {
  const share = distance / Math.hypot(toX - x, toY - y);
  return [x + share * (toX - x), y + share * (toY - y)];
}

function paintEdge(canvas, { directed, p }, from, to) {
  const group = svg(canvas, "g", { class: directed ? "tvent-edge tvent-directed" : "tvent-edge" });
  const width = 0.6 + 0.35 * Math.min(-Math.log10(p), 10);
  // Arrows bend to one side, so that two ways between a pair and its same-time line stay apart.
  const bend = directed ? 0.16 : 0;
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const control = [from[0] + dx / 2 - bend * dy, from[1] + dy / 2 + bend * dx];
  const point = towards(to, control, NODE_RADIUS + 3);
  const end = directed ? towards(point, control, 9) : point;
  const d = `M${towards(from, control, NODE_RADIUS + 3)}Q${control} ${end}`;
  svg(group, "path", { class: "tvent-reach", d });
  svg(group, "path", { class: "tvent-link", d, "stroke-width": width });
  if (directed) {
    const [sideX, sideY] = [(end[1] - point[1]) / 2, (point[0] - end[0]) / 2];
    const corners = [point, [end[0] + sideX, end[1] + sideY], [end[0] - sideX, end[1] - sideY]];
    svg(group, "polygon", { points: corners.join(" ") });
  }
  return group;
}

function paintNode(canvas, { name, item }, [x, y], angle, letters) {
  const group = svg(canvas, "g", { class: "tvent-node", "data-item": item });
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const anchor = Math.abs(cos) < 0.1 ? "middle" : cos > 0 ? "start" : "end";
  svg(group, "circle", { cx: x, cy: y, r: NODE_RADIUS });
  const place = { x: x + 13 * cos, y: y + 17 * sin + 4, "text-anchor": anchor };
  svg(group, "text", place, shortened(name, letters));
  return group;
}

function render({ model, el }) {
  const root = html(el, "div", "tvent tvent-graph");
  const header = html(root, "div", "tvent-header");
  const title = html(header, "div", "tvent-caption");
  legend(html(header, "div", "tvent-legend"), [
    { name: "Same time", shape: "line" },
    { name: "Leads", shape: "line", color: "var(--tvent-accent)" },
  ]);
  const canvas = svg(root, "svg", { class: "tvent-canvas", role: "img" });
  html(root, "div", "tvent-hint", "Thicker links have smaller p-values. Point at a series to single it out.");
  const tip = tooltip(root);
  const explain = (node, lines) => {
    node.onpointermove = (event) => tip.show(event, lines.map((text) => ({ text })));
    node.onpointerleave = tip.hide;
  };

  return keepDrawn(model, root, ["figure"], (width) => {
    const { title: words, nodes, edges } = model.get("figure");
    if (!nodes) return;
    title.textContent = canvas.ariaLabel = words;
    tip.hide();
    canvas.replaceChildren();
    const [across, down] = [Math.min(width / 2 - 80, Math.max(135, 13 * nodes.length)), HEIGHT / 2 - 28];
    const first = nodes.length === 2 ? Math.PI : -Math.PI / 2;
    const angles = nodes.map((_, i) => first + (2 * Math.PI * i) / nodes.length);
    const places = angles.map((a) => [width / 2 + across * Math.cos(a), (nodes.length > 2 ? HEIGHT / 2 : 50) + down * Math.sin(a)]);
    canvas.setAttribute("height", Math.max(...places.map(([, y]) => y)) + 34);
    const links = edges.map((edge) => {
      const group = paintEdge(canvas, edge, places[edge.source], places[edge.target]);
      explain(group, edge.tips.slice(0, TIP_LINES));
      return group;
    });
    const letters = Math.floor((width / 2 - across - 14) / 7);
    nodes.forEach((node, i) => {
      const group = paintNode(canvas, node, places[i], angles[i], letters);
      const fadeOthers = (fade) =>
        edges.forEach(({ source, target }, e) => {
          links[e].classList.toggle("tvent-dimmed", fade && source !== i && target !== i);
        });
      explain(group, [node.name]);
      group.onmouseenter = () => fadeOthers(true);
      group.onmouseleave = () => fadeOthers(false);
      group.onclick = () => model.send({ item: node.item });
    });
  });
}

export default { render };
