// Builds elements. Strings always become text nodes, so nothing a user wrote is ever read as HTML.

export const byId = (id) => document.getElementById(id);

/** `properties` are set on the element itself, such as className or onclick. Empty children are left out. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

export const span = (className, ...children) => element("span", { className }, ...children);

/** A colour of the theme, by the name of its CSS variable. */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const shown = new WeakMap();

/** Shows `items` as the children of `parent`. Unchanged ones stay put, and keep their focus and clicks. */
export function showList(parent, items, draw) {
  const before = shown.get(parent) ?? new Map();
  const keys = items.map((item) => JSON.stringify(item));
  const after = new Map(keys.map((key, index) => [key, before.get(key) ?? draw(items[index])]));
  for (const [key, child] of before) if (!after.has(key)) child.remove();
  [...after.values()].forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
  shown.set(parent, after);
}

/** A row of buttons of which one is pressed. Each choice is `{ value, label, badge }`. */
export function showChoices(parent, choices, chosen, choose) {
  showList(parent, choices, ({ value, label, badge }) =>
    element("button", { type: "button", onclick: () => choose(value) }, label, badge > 0 && span("badge", badge)),
  );
  choices.forEach(({ value }, index) => parent.children[index].setAttribute("aria-pressed", value === chosen));
}
