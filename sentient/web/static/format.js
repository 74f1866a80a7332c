// Formatting of names, values and times for display. The suffix of an attribute's name gives its unit.

/** A time from this one (September 2001) on is a Unix time. An earlier one is seconds into a recording. */
export const MIN_UNIX_TIME_S = 1e9;

// Each row is [suffix, unit, decimal places, optional scale factor]. The first matching suffix is used.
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

const unitOf = (name) => UNITS.find(([suffix]) => name.endsWith(suffix));

/** Format an identifier as a title: `drop_land` becomes "Drop land". */
export function formatTitle(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** Return whether a movement stands for a period that the site could not process. */
export const isGap = ({ type, track, flags }) => type === "unknown" && !track && flags.includes("gap");

/** Return the name to display for a movement's type. */
export const nameOf = (movement) => (isGap(movement) ? "Gap" : formatTitle(movement.type));

/** Format an attribute's name without its unit: `flight_time_s` becomes "Flight time". */
export function formatLabel(name) {
  return formatTitle(name.slice(0, name.length - (unitOf(name)?.[0].length ?? 0)));
}

/** Format an attribute's name with its unit: `flight_time_s` becomes "Flight time (s)". */
export function formatHeading(name) {
  const unit = unitOf(name)?.[1];
  return unit ? `${formatLabel(name)} (${unit})` : formatLabel(name);
}

/** Return the factor from an attribute's SI unit to the unit in which it is shown. */
export const displayScale = (name) => unitOf(name)?.[3] ?? 1;

/** Format a number in the unit that `formatHeading` gives, without that unit. */
export function formatNumber(name, value) {
  const decimals = unitOf(name)?.[2];
  if (decimals === undefined) return String(Number.isInteger(value) ? value : Number(value.toPrecision(3)));
  return (value * displayScale(name)).toFixed(decimals);
}

/** Format a value of any IDL type, with the unit that the attribute's name gives. */
export function formatValue(name, value) {
  if (value === null || value === undefined) return "–";
  if (Array.isArray(value)) return value.map((item) => formatValue(name, item)).join(", ") || "–";
  if (typeof value === "object") {
    return Object.entries(value)
      .map(([key, item]) => `${formatLabel(key).toLowerCase()} ${formatValue(key, item)}`)
      .join(", ");
  }
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "string") return value;
  const unit = unitOf(name)?.[1] ?? "";
  return `${formatNumber(name, value)}${["", "°"].includes(unit) ? "" : "\u00a0"}${unit}`;
}

/** Format a time as the local time of day, or as seconds into a recording. */
export function formatTime(timeS, withDate = false) {
  if (timeS < MIN_UNIX_TIME_S) return `${timeS.toFixed(2)}\u00a0s`;
  return new Date(timeS * 1000).toLocaleString([], { timeStyle: "medium", dateStyle: withDate ? "medium" : undefined });
}

/** Format a whole number with its thousands separated, such as "10,000". */
export const formatInteger = (number) => number.toLocaleString("en");

/** Format a count with its noun, such as "3 tiles". */
export const formatCount = (number, noun) => `${formatInteger(number)} ${noun}${number === 1 ? "" : "s"}`;
