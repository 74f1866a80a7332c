// The row that represents a movement in a list.

import { $, element } from "./dom.js";
import { formatLabel, formatTime, formatValue, isGap, nameOf } from "./format.js";
import { iconOf } from "./looks.js";
import { setTypeColour } from "./theme.js";

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** Return the element with a type's icon. */
export function typeMark(type) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG_NAMESPACE, tag));
  svg.setAttribute("viewBox", "0 0 20 20");
  path.setAttribute("d", iconOf(type));
  svg.append(path);
  return element("span", { className: "mark", ariaHidden: "true" }, svg);
}

/** Return a list item that calls `open(movement)` when it is clicked. `caption`, if given, replaces the time. */
export function movementRow(movement, catalogue, open, caption) {
  const button = element(
    "button",
    { className: "movement", onclick: () => open(movement) },
    typeMark(movement.type),
    element("span", { className: "name" }, nameOf(movement)),
    element("span", { className: "summary" }),
    element("span", { className: "when" }, caption ?? formatTime(movement.start_s)),
  );
  setTypeColour(button, movement.type);
  const item = element("li", {}, button);
  updateSummary(item, movement, catalogue);
  return item;
}

/** Update a row's summary in place, so that the row keeps the keyboard focus. */
export function updateSummary(item, movement, catalogue) {
  const known = catalogue.headlines(movement);
  const measures = known.length ? known : [{ name: "duration_s", value: movement.end_s - movement.start_s }];
  const texts = measures.map(
    (measure) => `${formatLabel(measure.name).toLowerCase()} ${formatValue(measure.name, measure.value)}`,
  );
  const flags = isGap(movement) ? ["movements may be missing"] : movement.flags;
  // A movement with neither a track nor a location is from a wearable, whose name is worth showing.
  const source = !movement.track && !movement.location && movement.source;
  const parts = [source, movement.person, ...flags, ...texts].filter(Boolean);
  $(".summary", item).replaceChildren(...parts.map((part) => element("span", {}, part)));
}
