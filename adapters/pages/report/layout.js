// The parts that a report is built from. Each is added to the page at once, so a chart knows its size.

import { byId, element, span } from "../kit/dom.js";

const add = (parent, ...description) => parent.appendChild(element(...description));

export function heading(kind, title, summary, notes) {
  document.title = `${title} · groundhold ${kind}`;
  return add(
    byId("report"), "header", {},
    element("p", { className: "brand" }, `groundhold ${kind}`),
    element("h1", {}, title),
    element("p", { className: "muted" }, summary),
    notes.length > 0 && element("ul", { className: "notes" }, notes.map((note) => element("li", {}, note))),
  );
}

export const section = (id, title, explanation) =>
  add(byId("report"), "section", { id }, element("h2", {}, title), element("p", { className: "muted" }, explanation));

export function row(parent, columns, className = "") {
  const cards = add(parent, "div", { className: `cards ${className}` });
  cards.style.setProperty("--columns", columns);
  return cards;
}

export const card = (parent, title, remark, ...content) =>
  add(parent, "div", { className: "card" }, title && element("h3", {}, title, span("muted", remark)), ...content);

/** Each is `[what, figure, remark]`. */
export function headlines(parent, figures) {
  const cards = row(parent, figures.length);
  for (const [what, figure, remark] of figures) {
    add(cards, "div", { className: "card headline" }, what, element("b", {}, figure), span("muted", remark));
  }
}

/** Adds a card for a chart, and returns its canvas. */
export function chartCard(parent, title, remark) {
  const canvas = element("canvas", { role: "img", ariaLabel: title });
  card(parent, title, remark, element("div", { className: "chart" }, canvas));
  return canvas;
}

/** Each column is `{ title, cell, className }`, where `cell` gives an item's content. */
export function table(columns, items) {
  const line = (tag, content) =>
    element("tr", {}, columns.map((column) => element(tag, { className: column.className ?? "" }, content(column))));
  return element(
    "table",
    {},
    element("thead", {}, line("th", ({ title }) => title)),
    element("tbody", {}, items.map((item) => line("td", ({ cell }) => cell(item)))),
  );
}

export const figures = (title, cell, isOurs = false) => ({ title, cell, className: isOurs ? "figure groundhold-column" : "figure" });
