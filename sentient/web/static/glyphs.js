// A small picture for each movement type: an SVG path in a square of 20.

const GLYPHS = new Map([
  ["jump", "M5 8l5-5 5 5M5 13l5-5 5 5M6 17.5h8"],
  ["drop_land", "M10 3v10M6 9l4 4 4-4M4 17h12"],
  ["crouch", "M5 7l5 5 5-5M6 16h8"],
  ["rise", "M5 11l5-5 5 5M6 16h8"],
  ["step", "M4.5 12v-2a2 3 0 0 1 4 0v2zM5.5 15.5h2M11.5 8V6a2 3 0 0 1 4 0v2zM12.5 11.5h2"],
  ["sit", "M6 3v14M6 11h8v6"],
  ["lift", "M5 11h10v6H5zM10 8V3M7.5 5.5L10 3l2.5 2.5"],
  ["identification", "M7 6.5a3 3 0 1 0 6 0a3 3 0 1 0-6 0M4 17a6 5 0 0 1 12 0"],
  ["gesture", "M3 14c3-9 8-12 8-7s-5 8-4 3s7-1 10 3"],
  ["walk", "M8 3l4 6-4 7h4M15 6h2M15 10h3"],
  ["static", "M7.5 5v10M12.5 5v10"],
]);
const OTHER_GLYPH = "M3 11h3l2-6 4 10 2-4h3";

export const glyphOf = (type) => GLYPHS.get(type) ?? OTHER_GLYPH;
