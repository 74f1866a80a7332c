// A movement as one row of a list.

import { $, element } from "./dom.js";
import { isGap, label, moment, nameOf, value } from "./format.js";
import { glyphOf } from "./looks.js";
import { tint } from "./theme.js";

const SVG = "http://www.w3.org/2000/svg";

/** `when` replaces the time of day. */
export function row(movement, catalogue, open, when) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  svg.setAttribute("viewBox", "0 0 20 20");
  path.setAttribute("d", glyphOf(movement.type));
  svg.append(path);
  const button = element(
    "button",
    { className: "movement", onclick: () => open(movement) },
    element("span", { className: "mark", ariaHidden: "true" }, svg),
    element("span", { className: "name" }, nameOf(movement)),
    element("span", { className: "summary" }),
    element("span", { className: "when" }, when ?? moment(movement.start_s)),
  );
  tint(button, movement.type);
  const made = element("li", {}, button);
  summarise(made, movement, catalogue);
  return made;
}

/** Brings a row up to date in place, so that it keeps the keyboard's focus. */
export function summarise(item, movement, catalogue) {
  const known = catalogue.headlines(movement);
  const measures = known.length ? known : [{ name: "duration_s", value: movement.end_s - movement.start_s }];
  const texts = measures.map((each) => `${label(each.name).toLowerCase()} ${value(each.name, each.value)}`);
  const flags = isGap(movement) ? ["movements may be missing"] : movement.flags;
  const parts = [!movement.track && !movement.location && movement.source, movement.person, ...flags, ...texts].filter(Boolean);
  $(".summary", item).replaceChildren(...parts.map((part) => element("span", {}, part)));
}
