// The columns of the History view's table. The measures come from the catalogue, which has a user's own types too.

import { element } from "./dom.js";
import { formatHeading, formatLabel, formatNumber, formatTime, formatValue, nameOf } from "./format.js";
import { typeMark } from "./rows.js";
import { setTypeColour } from "./theme.js";

/** The order of the table until the user chooses another. */
export const NEWEST_FIRST = { heading: "Time", descending: true };

const FIRST_COLUMNS = [
  { heading: "Type", value: nameOf, fill: fillType },
  { heading: "Time", value: ({ start_s }) => start_s, text: (timeS) => formatTime(timeS, true) },
  { heading: "Person", value: ({ person }) => person },
];
const LAST_COLUMNS = [
  {
    ...measureColumn({ name: "duration_s", numeric: true, description: "From its start to its end." }),
    value: ({ duration_s, start_s, end_s }) => duration_s ?? end_s - start_s,
  },
  measureColumn({ name: "confidence", numeric: true, description: "The estimated probability that it happened." }),
  { heading: "Flags", value: ({ flags }) => flags.join(", ").replaceAll("_", " ") || null },
  { heading: "Source", value: ({ source }) => source },
];

/**
 * Return the columns for these movements: those that all types have, and one for each measure of their types. If there
 * are several types, the measures that most movements have come first, and those that none has are left out.
 */
export function columnsFor(movements, catalogue) {
  const examples = [...new Map(movements.map((movement) => [movement.type, movement])).values()];
  const fields = new Map(examples.flatMap((example) => catalogue.listedMeasures(example)).map((f) => [f.name, f]));
  fields.delete("duration_s");
  const taken = new Set([...FIRST_COLUMNS, ...LAST_COLUMNS].map(({ heading }) => heading));
  const measures = [...fields.values()].map((field) => {
    const column = measureColumn(field);
    if (taken.has(column.heading)) column.heading = field.name; // Such as a user's `time`.
    taken.add(column.heading);
    return column;
  });
  return [...FIRST_COLUMNS, ...(examples.length > 1 ? fullestFirst(measures, movements) : measures), ...LAST_COLUMNS];
}

function fullestFirst(columns, movements) {
  const count = ({ name }) => movements.filter((movement) => (movement[name] ?? null) !== null).length;
  const counts = new Map(columns.map((column) => [column, count(column)]));
  return columns.filter((column) => counts.get(column)).sort((a, b) => counts.get(b) - counts.get(a));
}

function measureColumn({ name, numeric, description }) {
  const toSortable = (value) => (value === null || typeof value === "number" ? value : formatValue(name, value));
  return {
    name,
    heading: numeric ? formatHeading(name) : formatLabel(name),
    numeric,
    description,
    value: (movement) => toSortable(Object.hasOwn(movement, name) ? movement[name] : null),
    text: (value) => (typeof value === "number" ? formatNumber(name, value) : value),
  };
}

/** Fill a cell with the button that opens its movement. The table handles the click. */
function fillType(cell, movement) {
  const button = cell.firstChild ?? cell.appendChild(element("button", { type: "button", className: "movement" }));
  button.replaceChildren(typeMark(movement.type), element("span", { className: "name" }, nameOf(movement)));
  setTypeColour(button, movement.type);
}
