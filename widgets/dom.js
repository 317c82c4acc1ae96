// Building elements. Text only ever goes in by textContent.

export function html(parent, tag, className = "", text = "") {
  const node = parent.appendChild(document.createElement(tag));
  if (className) node.className = className;
  node.textContent = text;
  return node;
}

export function svg(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined) node.setAttribute(name, value);
  }
  node.textContent = text;
  return node;
}

export function swatch(parent, color, shape = "box") {
  const mark = html(parent, "span", `tvent-swatch tvent-swatch-${shape}`);
  if (color) mark.style.color = color;
}

export function legend(parent, entries) {
  parent.replaceChildren();
  for (const { name, color, shape } of entries) {
    const entry = html(parent, "span", "tvent-key");
    swatch(entry, color, shape);
    html(entry, "span", "", name);
  }
}

/** Cut in the middle, as long names often differ only at their ends. */
export function shortened(text, length) {
  const tail = Math.floor(length / 3);
  return text.length > length ? `${text.slice(0, length - tail - 1)}…${text.slice(-tail)}` : text;
}

/** A box beside the pointer. Each line is `{text, color, shape}`. */
export function tooltip(root) {
  const box = html(root, "div", "tvent-tooltip");
  box.hidden = true;
  return {
    hide: () => (box.hidden = true),
    show(event, lines) {
      box.replaceChildren();
      for (const { text, color, shape } of lines) {
        const line = html(box, "div");
        if (color) swatch(line, color, shape);
        html(line, "span", "", text);
      }
      box.hidden = false;
      const area = root.getBoundingClientRect();
      const x = event.clientX - area.left;
      const fits = x + 14 + box.offsetWidth < area.width;
      const top = Math.min(event.clientY - area.top + 12, area.height - box.offsetHeight);
      box.style.left = `${Math.max(fits ? x + 14 : x - 14 - box.offsetWidth, 0)}px`;
      box.style.top = `${Math.max(top, 0)}px`;
    },
  };
}

/** Draw when the traits or the width change, once per frame. Returns the clean-up. */
export function keepDrawn(model, root, traits, draw) {
  let request = 0;
  let width = 0;
  const schedule = () => {
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => {
      width = root.clientWidth;
      if (width > 0) draw(Math.max(width, 240));
    });
  };
  const observer = new ResizeObserver(() => root.clientWidth !== width && schedule());
  observer.observe(root);
  for (const trait of traits) model.on(`change:${trait}`, schedule);
  return () => {
    cancelAnimationFrame(request);
    observer.disconnect();
    for (const trait of traits) model.off(`change:${trait}`, schedule);
  };
}
