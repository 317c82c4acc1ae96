// A button that asks Python for a file, and saves it.
import { html } from "./dom.js";

function render({ model, el }) {
  const button = html(html(el, "div", "tvent tvent-buttons tvent-download"), "button");
  let awaited = null;
  const wait = (request) => {
    awaited = request;
    button.disabled = request !== null;
    button.textContent = button.disabled ? "Working…" : model.get("description");
  };
  // Every copy of the view hears the answer, and only the one that asked saves it.
  const receive = ({ request, name }, buffers) => {
    if (request !== awaited) return;
    wait(null);
    if (!name) return;
    const href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  button.onclick = () => {
    wait(Date.now());
    model.send({ request: awaited });
  };
  wait(null);
  model.on("msg:custom", receive);
  return () => model.off("msg:custom", receive);
}

export default { render };
