// Light or dark: the system's choice, until the user makes one.

import { lookOf } from "./looks.js";

const KEY = "sentient.theme";
const COLOURS = ["card", "well", "line", "text", "muted", "accent", "star", "tone"];

/** The stylesheet's colours, for the canvases. It sends `change` when they change. */
export const theme = new EventTarget();

export function startTheme(button) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = remembered((storage) => storage.getItem(KEY));
  function apply() {
    const dark = chosen ? chosen === "dark" : system.matches;
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    button.ariaPressed = String(dark);
    const style = getComputedStyle(document.body);
    for (const name of COLOURS) theme[name] = style.getPropertyValue(`--${name}`).trim();
    theme.font = style.fontFamily;
    theme.dispatchEvent(new Event("change"));
  }
  button.addEventListener("click", () => {
    chosen = button.ariaPressed === "true" ? "light" : "dark";
    remembered((storage) => storage.setItem(KEY, chosen));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

/** Any type's colour. One that has no hue of its own gets one from its name. */
export function colourOf(type, tone = theme.tone) {
  const { hue, rest } = lookOf(type);
  if (rest) return `oklch(${tone} 0.03 270)`;
  const hashed = [...type].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 360, 0);
  return `oklch(${tone} 0.15 ${hue ?? hashed})`;
}

/** The colour of the track that has a slot. The first has the text's, as one person needs no telling apart. */
export const slotColour = (slot) => (slot ? `oklch(${theme.tone} 0.17 ${(slot * 137 + 210) % 360})` : theme.text);

/** Gives an element its type's colour as `--colour`, in whichever theme is on. */
export function tint(target, type) {
  target.style.setProperty("--colour", colourOf(type, "var(--tone)"));
}

function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // The browser is set to store nothing.
  }
}
