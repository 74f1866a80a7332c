// How each movement type looks: its hue, its icon (an SVG path in a square of 20), and whether it is a rest.
// A floor's types declare this in Python, and /openapi.json carries it. The wearables' types are listed here.

const WEARABLES = new Map([
  ["identification", { hue: 300, icon: "M7 6.5a3 3 0 1 0 6 0a3 3 0 1 0-6 0M4 17a6 5 0 0 1 12 0" }],
  ["gesture", { hue: 45, icon: "M3 14c3-9 8-12 8-7s-5 8-4 3s7-1 10 3" }],
  ["walk", { hue: 165, icon: "M8 3l4 6-4 7h4M15 6h2M15 10h3" }],
]);
const OTHER_ICON = "M3 11h3l2-6 4 10 2-4h3";
const declared = new Map();

export const learnLook = (type, look) => declared.set(type, look);
export const lookOf = (type) => WEARABLES.get(type) ?? declared.get(type) ?? {};
export const glyphOf = (type) => lookOf(type).icon ?? OTHER_ICON;
