// A chart over time: zooming, panning, hovering and clicking. Python answers each new window
// with a new frame; until it arrives, the old frame is stretched.
import { html, keepDrawn, legend, svg, tooltip } from "./dom.js";
import { drawBottomAxis, scale } from "./axes.js";

const NARROWEST = 5;
const DRAG_PIXELS = 4;

/** The place in ascending `values` of the one nearest to `target`. */
export function nearest(values, target) {
  const after = values.findIndex((value) => value >= target);
  if (after <= 0) return after === 0 ? 0 : values.length - 1;
  return values[after] - target < target - values[after - 1] ? after : after - 1;
}

function navigation(model) {
  const moveTo = (start, width) => {
    const size = model.get("frame").size;
    const span = Math.min(Math.max(Math.round(width), NARROWEST), size);
    const first = Math.min(Math.max(Math.round(start), 0), size - span);
    model.set("window", [first, first + span]);
    model.save_changes();
  };
  const zoom = (factor, share = 0.5) => {
    const [start, end] = model.get("window");
    const width = (factor > 1 ? Math.ceil : Math.floor)((end - start) * factor);
    moveTo(start + share * (end - start - width), width);
  };
  const pan = (share) => {
    const [start, end] = model.get("window");
    moveTo(start + share * (end - start), end - start);
  };
  return { moveTo, zoom, pan, reset: () => moveTo(0, Infinity) };
}

function addButtons(parent, { zoom, pan, reset }) {
  const actions = [
    ["‹", "Earlier", () => pan(-0.5)],
    ["›", "Later", () => pan(0.5)],
    ["+", "Zoom in", () => zoom(0.5)],
    ["−", "Zoom out", () => zoom(2)],
    ["All", "Show all", reset],
  ];
  const group = html(parent, "div", "tvent-buttons");
  for (const [text, title, onclick] of actions) {
    Object.assign(html(group, "button", "", text), { title, ariaLabel: title, onclick });
  }
}

/**
 * `painter` has `box(frame, width)`, `paint(canvas, frame, box, x, highlight)`, `keys(frame)`,
 * `hint(frame)`, and for a point `{position, y, box, x}`, `describe(frame, point)` and
 * `picked(frame, point)`.
 */
export function renderZoomable({ model, el }, painter) {
  const root = html(el, "div", `tvent tvent-time ${painter.name}`);
  const header = html(root, "div", "tvent-header");
  const keys = html(header, "div", "tvent-legend");
  const canvas = svg(root, "svg", { class: "tvent-canvas", role: "img" });
  const [picture, overlay] = [svg(canvas, "g"), svg(canvas, "g")];
  const hint = html(root, "div", "tvent-hint");
  const tip = tooltip(root);
  const navigate = navigation(model);
  addButtons(header, navigate);
  let box, x, drag;

  const locate = (event) => {
    const area = canvas.getBoundingClientRect();
    const [start, end] = model.get("window");
    const pixel = Math.min(Math.max(event.clientX - area.left, box.left), box.right);
    const share = (pixel - box.left) / (box.right - box.left);
    const position = Math.min(Math.floor(start + share * (end - start)), end - 1);
    return { pixel, share, position, y: event.clientY - area.top, box, x };
  };
  const isDragged = (point) => Math.abs(point.pixel - drag.pixel) > DRAG_PIXELS;
  const clear = () => {
    overlay.replaceChildren();
    tip.hide();
  };
  const shade = (className, left, width) =>
    svg(overlay, "rect", { class: className, x: left, width, y: box.top, height: box.bottom - box.top });

  canvas.onpointerdown = (event) => {
    if (!box || event.button !== 0) return;
    if (event.shiftKey) event.preventDefault(); // or JupyterLab would select cells
    drag = { ...locate(event), pans: event.shiftKey, window: model.get("window") };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!box) return;
    const point = locate(event);
    clear();
    if (drag?.pans) {
      const [start, end] = drag.window;
      navigate.moveTo(start - (point.share - drag.share) * (end - start), end - start);
    } else if (drag && isDragged(point)) {
      shade("tvent-brush", Math.min(point.pixel, drag.pixel), Math.abs(point.pixel - drag.pixel));
    } else {
      const { position, lines } = painter.describe(model.get("frame"), point);
      shade("tvent-cursor", x(position) - 0.5, 1);
      tip.show(event, lines);
    }
  };
  canvas.onpointerup = (event) => {
    if (drag && !drag.pans) {
      const point = locate(event);
      const width = Math.abs(point.position - drag.position) + 1;
      if (isDragged(point)) navigate.moveTo(Math.min(point.position, drag.position), width);
      else model.send(painter.picked(model.get("frame"), point));
    }
    drag = null;
    clear();
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.onpointerleave = clear;
  const onWheel = (event) => {
    // A plain wheel keeps scrolling the notebook.
    if (!box || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    clear();
    navigate.zoom(Math.exp(Math.max(-0.4, Math.min(event.deltaY / 200, 0.4))), locate(event).share);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  return keepDrawn(model, root, ["frame", "window", "highlight"], (width) => {
    const frame = model.get("frame");
    if (!frame.size) return;
    const [start, end] = model.get("window");
    box = painter.box(frame, width);
    x = scale([start - 0.5, end - 0.5], [box.left, box.right]);
    canvas.setAttribute("height", box.bottom + 22);
    root.dataset.window = `${start},${end}`;
    picture.replaceChildren();
    painter.paint(picture, frame, box, x, model.get("highlight"));
    drawBottomAxis(picture, box, frame.ticks, x);
    legend(keys, painter.keys(frame));
    canvas.ariaLabel = `Chart from ${frame.labels[0]} to ${frame.labels.at(-1)}`;
    hint.textContent = `Drag or Ctrl+wheel to zoom, Shift+drag to pan. ${painter.hint(frame)}`;
  });
}
