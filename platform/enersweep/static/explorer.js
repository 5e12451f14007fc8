// The page's whole state is its URL, so a view can be bookmarked, shared and gone back to.
const byId = (id) => document.getElementById(id);
let latest = 0;

function element(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function go(changes) {
  const query = new URLSearchParams("cube" in changes ? "" : location.search);
  for (const [name, value] of Object.entries(changes)) value === "" ? query.delete(name) : query.set(name, value);
  history.pushState(null, "", `?${query}`);
  refresh();
}

function showControls(controls) {
  const focused = document.activeElement.name;
  byId("controls").replaceChildren();
  for (const control of controls) {
    const label = element(byId("controls"), "label", { textContent: control.label });
    const field = element(label, control.options ? "select" : "input", { name: control.name });
    for (const [value, text] of control.options ?? []) element(field, "option", { value, textContent: text });
    field.value = control.value;
    field.onchange = () => go({ [control.name]: field.value, near: "" });
    if (control.name === focused) field.focus();
  }
}

async function refresh() {
  const request = ++latest;
  delete document.body.dataset.ready;
  const view = await fetch(`view${location.search}`)
    .then((reply) => reply.json())
    .catch(() => ({ problem: "The explorer has stopped. Start it again with enersweep explore." }));
  if (request !== latest) return;
  Object.assign(byId("problem"), { textContent: view.problem ?? "", hidden: !view.problem });
  if (view.problem) element(byId("problem"), "a", { href: "?", textContent: " Start over." });
  if (view.controls) showControls(view.controls);
  if (!view.problem) {
    history.replaceState(null, "", `?${view.query}`);
    document.title = byId("name").textContent = view.name;
    byId("description").textContent = view.description;
    byId("site").textContent = view.site;
    byId("badges").replaceChildren();
    for (const badge of view.badges) element(byId("badges"), "span", { className: "badge", textContent: badge });
    byId("downloads").textContent = "Download this selection, for every site: ";
    for (const format of view.formats) element(byId("downloads"), "a", { href: `download?${view.query}&format=${format}`, textContent: format });
    byId("caveats").hidden = !view.caveats.length;
    const list = byId("caveats").querySelector("ul");
    list.replaceChildren();
    for (const caveat of view.caveats) element(list, "li", { textContent: caveat });
  }
  const pick = (point) => go({ near: `${point.y},${point.x > 180 ? point.x - 360 : point.x}`, site: "" });
  await Promise.all([showFigures(byId("overview"), view.overview ?? [], pick), showFigures(byId("details"), view.details ?? [], pick)]);
  if (request === latest) document.body.dataset.ready = "yes";
}

byId("controls").onsubmit = (event) => event.preventDefault();
addEventListener("popstate", refresh);
refresh();
