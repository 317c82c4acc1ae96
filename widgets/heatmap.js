// A row of regimes for each series.
import { shortened, svg } from "./dom.js";
import { boxPath, clippedTo } from "./axes.js";
import { nearest, renderZoomable } from "./zoom.js";

const LONGEST_NAME = 20;
const NAME_HEIGHT = 12;

function rowAt({ rows }, { y, box }) {
  const row = Math.floor((rows.length * (y - box.top)) / (box.bottom - box.top));
  return Math.min(Math.max(row, 0), rows.length - 1);
}

const heatMap = {
  name: "tvent-heat-map",

  box({ rows }, width) {
    const letters = Math.min(Math.max(...rows.map(({ name }) => name.length)), LONGEST_NAME);
    const height = Math.min(rows.length * 26, Math.max(260, rows.length * NAME_HEIGHT), 480);
    return { left: Math.max(58, 14 + 7 * letters), right: width - 12, top: 4, bottom: 4 + height };
  },

  paint(canvas, { rows, scales }, box, x, highlight) {
    const height = (box.bottom - box.top) / rows.length;
    const gap = height >= NAME_HEIGHT ? 1 : 0;
    const namesEvery = Math.ceil(NAME_HEIGHT / height - 1e-9);
    const paths = new Map();
    rows.forEach(({ name, scale, runs }, row) => {
      const top = box.top + row * height;
      for (const [start, end, regime] of runs.filter((run) => run[2] >= 0)) {
        const { color } = scales[scale][regime];
        const cell = boxPath(x(start - 0.5), x(end - 0.5), top + gap, top + height - gap);
        paths.set(color, (paths.get(color) ?? "") + cell);
      }
      if (row % namesEvery) return;
      const place = { x: box.left - 6, y: top + height / 2 + 4, "text-anchor": "end" };
      const className = row === highlight.row ? "tvent-strong" : null;
      svg(canvas, "text", { ...place, class: className }, shortened(name, LONGEST_NAME));
    });
    const plot = clippedTo(canvas, box);
    for (const [fill, d] of paths) svg(plot, "path", { d, fill });
    const top = box.top + (highlight.row ?? 0) * height;
    svg(canvas, "path", { class: "tvent-outline", d: boxPath(box.left, box.right, top, top + height) });
  },

  keys({ scales }) {
    const all = Object.values(scales);
    if (all.length === 1) return all[0];
    const widest = all.at(-1);
    return [
      { color: widest[0].color, name: "Each series' calmest regime" },
      { color: widest.at(-1).color, name: "Its most turbulent" },
    ];
  },

  hint: () => "Click a row to inspect that series below.",

  describe(frame, point) {
    const i = nearest(frame.x, point.position);
    const { name, scale, runs } = frame.rows[rowAt(frame, point)];
    const run = runs.find(([start, end]) => start <= frame.x[i] && frame.x[i] < end);
    const regime = frame.scales[scale][run?.[2]] ?? { name: "No data" };
    const lines = [{ text: frame.labels[i] }, { text: name }, { text: regime.name, color: regime.color }];
    return { position: frame.x[i], lines };
  },

  picked: (frame, point) => ({ item: rowAt(frame, point) }),
};

export default { render: (context) => renderZoomable(context, heatMap) };
