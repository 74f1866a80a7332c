// Names, values and times as people read them. A field's unit is in the end of its name.

export const UNIX_TIME_S = 1e9; // A later time is a time of day, and an earlier one is seconds into a recording.
const UNITS = [
  ["_m_s", "m/s", 2],
  ["_n_s", "N/s", 0],
  ["_m2", "cm²", 2, 1e4],
  ["_rad", "°", 0, 180 / Math.PI],
  ["_kg", "kg", 1],
  ["_hz", "Hz", 2],
  ["_s", "s", 3],
  ["_m", "m", 3],
  ["_n", "N", 0],
  ["_w", "W", 0],
];

const unitOf = (name) => UNITS.find(([ending]) => name.endsWith(ending));

/** `drop_land` gives "Drop land". */
export function title(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** A stretch that the site could not process is stored as nobody's movement of no type. */
export const isGap = ({ type, track, flags }) => type === "unknown" && !track && flags.includes("gap");

export const nameOf = (movement) => (isGap(movement) ? "Gap" : title(movement.type));

/** `flight_time_s` gives "Flight time". */
export function label(name) {
  return title(name.slice(0, name.length - (unitOf(name)?.[0].length ?? 0)));
}

/** Any value of the IDL. */
export function value(name, held) {
  if (held === null || held === undefined) return "–";
  if (Array.isArray(held)) return held.map((item) => value(name, item)).join(", ") || "–";
  if (typeof held === "object") {
    return Object.entries(held)
      .map(([key, item]) => `${label(key).toLowerCase()} ${value(key, item)}`)
      .join(", ");
  }
  if (typeof held === "boolean") return held ? "yes" : "no";
  if (typeof held === "string") return held;
  const [, unit, places, scale = 1] = unitOf(name) ?? [];
  if (!unit) return String(Number.isInteger(held) ? held : Number(held.toPrecision(3)));
  return `${(held * scale).toFixed(places)}${unit === "°" ? "" : "\u00a0"}${unit}`;
}

export function moment(timeS, withDate = false) {
  if (timeS < UNIX_TIME_S) return `${timeS.toFixed(2)}\u00a0s`;
  return new Date(timeS * 1000).toLocaleString([], { timeStyle: "medium", dateStyle: withDate ? "medium" : undefined });
}

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
