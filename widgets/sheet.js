// Text, cards, a line of code, and tables whose rows can be clicked.
import { html, swatch } from "./dom.js";

function addCards(root, { cards }) {
  const group = html(root, "div", "tvent-cards");
  for (const [name, value] of cards) {
    const card = html(group, "div", "tvent-card");
    html(card, "div", "tvent-hint", name);
    html(card, "div", "tvent-figure", value);
  }
}

function addAnswers(root, { cards }) {
  const group = html(root, "div", "tvent-answers");
  for (const { blocks, color } of cards) {
    const card = html(group, "div", "tvent-card");
    if (color) card.style.borderColor = color;
    for (const block of blocks) addText(card, block);
  }
}

function addCode(root, { text, status }) {
  const line = html(root, "div", status ? "tvent-code tvent-pending" : "tvent-code");
  const code = html(line, "code", "", text);
  if (status) return html(line, "span", "tvent-hint", status);
  const copy = html(html(line, "div", "tvent-buttons"), "button", "", "Copy");
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    } catch {
      // Pages that are not served securely have no clipboard.
      getSelection().selectAllChildren(code);
    }
  };
}

function addCell(line, { text, color, bar, alert, code }) {
  const cell = html(line, "td");
  if (color) swatch(cell, color);
  if (bar !== undefined) {
    html(html(cell, "span", "tvent-meter"), "span").style.width = `${100 * bar}%`;
  }
  html(cell, code ? "code" : "span", alert ? "tvent-alert" : "", text);
  return cell;
}

function addTable(root, { header, rows }, model) {
  const table = html(html(root, "div", "tvent-scroll"), "table");
  const head = html(html(table, "thead"), "tr");
  for (const name of header) html(head, "th", "", name);
  const body = html(table, "tbody");
  for (const { cells, item, state } of rows) {
    const line = html(body, "tr", state && `tvent-${state}`);
    cells.map((cell) => addCell(line, cell)).at(-1).colSpan = header.length - cells.length + 1;
    if (item === null) continue;
    line.dataset.item = item;
    line.onclick = () => model.send({ item });
  }
}

function addText(root, { kind, text }) {
  const line = html(root, "div", `tvent-${kind}`, text);
  if (kind === "error" || kind === "warning") line.role = "alert";
}

const BUILDERS = { answers: addAnswers, cards: addCards, code: addCode, table: addTable };

function revealCurrentRow(area) {
  const line = area.querySelector(".tvent-current");
  if (!line) return;
  const top = line.offsetTop - area.scrollTop;
  const isHidden = top < line.offsetHeight || top + line.offsetHeight > area.clientHeight;
  if (isHidden) area.scrollTop = line.offsetTop - area.clientHeight / 2;
}

function render({ model, el }) {
  const root = html(el, "div", "tvent tvent-sheet");
  const areas = () => [...root.querySelectorAll(".tvent-scroll")];
  const draw = () => {
    const scrolled = areas().map((area) => area.scrollTop);
    root.replaceChildren();
    for (const block of model.get("blocks")) (BUILDERS[block.kind] ?? addText)(root, block, model);
    areas().forEach((area, i) => (area.scrollTop = scrolled[i] ?? 0));
    requestAnimationFrame(() => areas().forEach(revealCurrentRow));
  };
  draw();
  model.on("change:blocks", draw);
  return () => model.off("change:blocks", draw);
}

export default { render };
