// A small game whose character jumps on the `early` event of a real jump. It demonstrates the site's latency.

import { builtInType } from "./catalogue.js";
import { $, setText } from "./dom.js";
import { Surface } from "./surface.js";
import { theme } from "./theme.js";

// The unit of length is the canvas's height, and y points up from the ground. The values were chosen by judgement.
const GROUND_HEIGHT = 0.14;
const PLAYER_SIZE = 0.2;
const PLAYER_X = 0.38;
const JUMP = { height: 0.44, seconds: 0.6 };
const STARS = { height: 0.56, spacing: 0.62, speed: 0.5 };
const SPARKLE_S = 0.4;

const nowS = () => performance.now() / 1000;

/** The game's card, with its canvas and scores. */
export class Game {
  #scores = { stars: 0, jumps: 0 };
  #jumpedS = -Infinity;
  #jumpId = null;
  #crouching = false;
  #squash = 0;
  #caught = { star: null, atS: -Infinity };
  #reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

  constructor(card) {
    this.card = card;
    this.surface = new Surface($("canvas", card));
    $("button", card).addEventListener("click", () => this.#jump());
    this.surface.canvas.addEventListener("pointerdown", () => this.#jump());
  }

  /** Jump or crouch on an `early` event. Show a jump's height and head start when it has been measured. */
  onEvent({ kind, movement }) {
    const type = builtInType(movement);
    if (kind === "early") {
      this.#crouching = type === "crouch" || type === "sit";
      if (type === "jump" && movement.id !== this.#jumpId) this.#jump(movement.id);
    } else if (type === "jump") {
      const leadMs = Math.round((movement.end_s - movement.announced_s) * 1000);
      this.#showScore("height", movement.height_m === null ? "–" : `${Math.round(movement.height_m * 100)} cm`);
      this.#showScore("lead", `${leadMs} ms`.replace("-", "−"));
    }
  }

  /** Draw one frame. */
  draw() {
    if (!this.surface.begin()) return;
    const travelled = this.#reducedMotion.matches ? 0 : nowS() * STARS.speed;
    const jumpProgress = (nowS() - this.#jumpedS) / JUMP.seconds;
    const altitude = jumpProgress < 1 ? 4 * JUMP.height * jumpProgress * (1 - jumpProgress) : 0;
    this.#drawScenery(travelled);
    this.#drawStars(travelled, altitude);
    this.#drawPlayer(altitude);
  }

  #jump(id = null) {
    this.#jumpedS = nowS();
    this.#jumpId = id;
    this.#showScore("jumps", ++this.#scores.jumps);
  }

  #showScore(score, text) {
    setText($(`[data-score=${score}]`, this.card), String(text));
  }

  #pixel(x, y) {
    return [x * this.surface.height, (1 - GROUND_HEIGHT - y) * this.surface.height];
  }

  /** Draw the sky, two ridges of hills that scroll at different speeds, and the ground. */
  #drawScenery(travelled) {
    const { surface } = this;
    const { width, height } = surface;
    surface.box(0, 0, width, height, 0, theme.accent, 0.07);
    for (const [speed, level, frequency] of [
      [0.12, 0.26, 3.1],
      [0.35, 0.11, 4.7],
    ]) {
      const ridge = Array.from({ length: 41 }, (_, index) => {
        const x = ((index / 40) * width) / height;
        const phase = (x + travelled * speed) * frequency;
        return this.#pixel(x, level + 0.06 * Math.sin(phase) + 0.025 * Math.sin(phase * 2.3));
      });
      surface.shape([[0, height], ...ridge, [width, height]], theme.accent, 0.09);
    }
    surface.box(0, this.#pixel(0, 0)[1], width, height, 0, theme.accent, 0.2);
    for (let x = -(travelled % 0.3); x * height < width; x += 0.3) {
      surface.line([this.#pixel(x, -GROUND_HEIGHT / 2), this.#pixel(x + 0.08, -GROUND_HEIGHT / 2)], theme.card, 2, 0.6);
    }
  }

  /** Draw the visible stars, and count one that the character touches. */
  #drawStars(travelled, altitude) {
    const { width, height } = this.surface;
    for (let star = Math.floor((travelled - PLAYER_X) / STARS.spacing) - 1; ; star++) {
      const x = PLAYER_X + star * STARS.spacing - travelled;
      if ((x - PLAYER_SIZE) * height > width) return;
      const age = (nowS() - this.#caught.atS) / SPARKLE_S;
      const caught = star === this.#caught.star && !(this.#reducedMotion.matches && age > 2);
      if (!caught && Math.hypot(x - PLAYER_X, STARS.height - altitude - PLAYER_SIZE / 2) < PLAYER_SIZE) {
        this.#caught = { star, atS: nowS() };
        this.#showScore("stars", ++this.#scores.stars);
      }
      if (!caught) this.#drawStar(x, 0.06, 1);
      else if (age < 1) this.#drawStar(x, 0.06 + 0.12 * age, 1 - age);
    }
  }

  #drawStar(x, radius, alpha) {
    const corners = Array.from({ length: 10 }, (_, index) => {
      const [angle, distance] = [(index * Math.PI) / 5, index % 2 ? radius / 2 : radius];
      return this.#pixel(x + distance * Math.sin(angle), STARS.height + distance * Math.cos(angle));
    });
    this.surface.shape(corners, theme.star, alpha);
  }

  #drawPlayer(altitude) {
    const { surface } = this;
    // The character stretches in the air and flattens in a crouch, and eases from one shape to the next.
    let targetSquash = 0;
    if (altitude) targetSquash = -0.12;
    else if (this.#crouching) targetSquash = 0.35;
    this.#squash += (targetSquash - this.#squash) * 0.3;
    const [width, height] = [PLAYER_SIZE * (1 + this.#squash * 0.6), PLAYER_SIZE * (1 - this.#squash)];
    const [left, top] = this.#pixel(PLAYER_X - width / 2, altitude + height);
    const unit = surface.height;
    surface.box(left, top, width * unit, height * unit, PLAYER_SIZE * unit * 0.32, theme.accent);
    for (const eyeX of [0.5, 0.76]) {
      surface.dot(left + width * unit * eyeX, top + height * unit * 0.38, PLAYER_SIZE * unit * 0.08, theme.card);
    }
  }
}
