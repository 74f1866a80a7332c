// The Analyse view, which uploads dropped or chosen files and shows each in a card of its own.

import { post } from "./api.js";
import { $ } from "./dom.js";
import { FileCard } from "./file-card.js";

/** Set up the view. `selectedFloor()` returns the name of the floor whose model analyses the files. */
export function startAnalyse(view, catalogue, detail, selectedFloor) {
  const [picker, list, removeAll] = ["input[type=file]", ".files", ".remove-all"].map((selector) => $(selector, view));
  const cards = new Set();
  const waiting = new Set();
  let busy = false;

  /** Analyse these files after those that already wait. They go one at a time, since the server takes only two. */
  async function analyse(chosen) {
    for (const card of chosen) {
      waiting.add(card);
      card.setStatus("Waiting…");
    }
    if (busy) return;
    busy = true;
    for (const card of waiting) {
      waiting.delete(card);
      card.setStatus("Analysing…");
      const parameters = { name: card.file.name, floor: selectedFloor(), detail: true, ...card.options };
      const analysis = await post("api/analyse", parameters, card.file).catch((error) => ({ error: error.message }));
      if (cards.has(card) && !waiting.has(card)) card.show(analysis);
    }
    busy = false;
  }

  function createCard(file) {
    const card = new FileCard($("template", view), file, catalogue, detail);
    cards.add(card);
    $("header button", card.root).addEventListener("click", () => remove([card]));
    card.form.addEventListener("submit", (event) => {
      event.preventDefault();
      const chosen = event.submitter?.classList.contains("for-all") ? [...cards] : [card];
      for (const other of chosen) other.options = card.options;
      analyse(chosen);
    });
    return card;
  }

  function add(files) {
    if (!files.length) return;
    location.hash = "#analyse";
    detail.dialog.close();
    const added = [...files].map(createCard);
    list.prepend(...added.map((card) => card.root));
    removeAll.hidden = cards.size < 2;
    analyse(added);
  }

  function remove(chosen) {
    for (const card of chosen) {
      for (const set of [cards, waiting]) set.delete(card);
      card.remove();
    }
    removeAll.hidden = cards.size < 2;
    picker.focus({ preventScroll: true });
  }

  removeAll.addEventListener("click", () => remove([...cards]));
  picker.addEventListener("change", () => {
    add(picker.files);
    picker.value = "";
  });

  const setDragging = (on) => document.body.classList.toggle("dragging", on);
  addEventListener("dragover", (event) => {
    event.preventDefault();
    setDragging(event.dataTransfer.types.includes("Files"));
  });
  addEventListener("dragleave", () => setDragging(false));
  addEventListener("drop", (event) => {
    event.preventDefault();
    setDragging(false);
    add(event.dataTransfer.files);
  });
}
