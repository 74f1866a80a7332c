// The light and dark themes, and the colours of movement types and tracks. The theme follows the system's setting until
// the user chooses one.

import { lookOf } from "./looks.js";

const STORAGE_KEY = "sentient.theme";
const CSS_VARIABLES = ["card", "well", "line", "text", "muted", "accent", "star", "tone"];

/** The stylesheet's colours as properties, for the canvases. It emits `change` when the theme changes. */
export const theme = new EventTarget();

/** Apply the theme, and make the button toggle it. */
export function startTheme(button) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = withStorage((storage) => storage.getItem(STORAGE_KEY));
  function apply() {
    const dark = chosen ? chosen === "dark" : system.matches;
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    button.ariaPressed = String(dark);
    const style = getComputedStyle(document.body);
    for (const name of CSS_VARIABLES) theme[name] = style.getPropertyValue(`--${name}`).trim();
    theme.font = style.fontFamily;
    theme.dispatchEvent(new Event("change"));
  }
  button.addEventListener("click", () => {
    chosen = button.ariaPressed === "true" ? "light" : "dark";
    withStorage((storage) => storage.setItem(STORAGE_KEY, chosen));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

/** Return a movement type's colour. A resting type is grey, and a type with no hue gets one by hashing its name. */
export function colourOf(type, tone = theme.tone) {
  const { hue, rest } = lookOf(type);
  if (rest) return `oklch(${tone} 0.03 270)`;
  const hashed = [...type].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 360, 0);
  return `oklch(${tone} 0.15 ${hue ?? hashed})`;
}

/**
 * Return the colour of the track in a slot. Slot 0 has the text's colour, since one person alone needs no other. The
 * other hues are 137° apart (the golden angle), which keeps them distinct. A chart's curves are coloured in the same way.
 */
export const trackColour = (slot, { tone, text } = theme) =>
  slot ? `oklch(${tone} 0.17 ${(slot * 137 + 210) % 360})` : text;

/** Return `trackColour` in a form for elements, which follows the theme. */
export const trackCssColour = (slot) => trackColour(slot, { tone: "var(--tone)", text: "var(--text)" });

/** Set an element's `--colour` to a movement type's colour, in a form that follows the theme. */
export function setTypeColour(target, type) {
  target.style.setProperty("--colour", colourOf(type, "var(--tone)"));
}

function withStorage(action) {
  try {
    return action(localStorage);
  } catch {
    return null; // The browser has storage disabled.
  }
}
