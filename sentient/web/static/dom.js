// Helpers for the DOM. Strings always become text nodes and never markup, so a user's input cannot inject HTML.

/** Return the first element that matches a selector. */
export const $ = (selector, root = document) => root.querySelector(selector);

/** Create an element with these properties and children. Falsy children are skipped. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

/** Set an element's text only if it differs, so that a screen reader does not repeat it. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Show a message in an element, or hide the element if there is no message. */
export function showMessage(target, text) {
  setText(target, text ?? "");
  target.hidden = !text;
}

/** Return an item of a chart's legend. `mark` is the element that shows the colour, such as a checkbox. */
export function legendItem(colour, name, mark = element("span")) {
  mark.style.setProperty("--colour", colour);
  return element("li", {}, element("label", {}, mark, name));
}
