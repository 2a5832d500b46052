// Everything on the pages is built here, from text nodes. No string is ever parsed as HTML.

export const byId = (id) => document.getElementById(id);

/** `element("p.note.small", { title }, "text", child)`. Children that are falsy are left out. */
export function element(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.filter(Boolean));
  return made;
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

/** Leaves equal text alone, so that a selection survives and screen readers stay quiet. */
export function setText(target, text) {
  if (target.textContent !== String(text)) target.textContent = text;
}

/** Sets the text of each `data-text="name"` within `root`, and hides those that have none. */
export function fill(root, texts) {
  for (const [name, text] of Object.entries(texts)) {
    const target = root.querySelector(`[data-text="${name}"]`);
    const shown = text || text === 0 ? text : "";
    setText(target, shown);
    target.hidden = shown === "";
  }
}

/** Calls `actions[name]` for a click on a `data-action="name"` within `root`. */
export function onActions(root, actions) {
  root.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    actions[button?.dataset.action]?.(button.closest("[data-key]")?.dataset.key);
  });
}

/** Brings a list's rows into line with `items`, reusing each row and never moving the focused. */
export function syncRows(list, items, { key, template, update }) {
  const old = new Map([...list.children].map((row) => [row.dataset.key, row]));
  const rows = items.map((item, position) => {
    const row = old.get(key(item)) ?? fromTemplate(template);
    old.delete(key(item));
    row.dataset.key = key(item);
    update(row, item, position);
    return row;
  });
  for (const gone of old.values()) {
    if (gone.contains(document.activeElement)) list.focus({ preventScroll: true });
    gone.remove();
  }
  let follower = null;
  for (const row of rows.reverse()) {
    const inPlace = row.parentNode === list && row.nextElementSibling === follower;
    if (!inPlace && !row.contains(document.activeElement)) list.insertBefore(row, follower);
    follower = row;
  }
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
