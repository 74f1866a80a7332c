"""What a column's heading means for a floor, in several languages."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from sentient.recordings.floors.loads import METRES, NEWTON_METRES, NEWTONS

Quantity = Literal["force", "moment", "centre", "cell"]

_VOCABULARY = {
    "force": "force forces for grf load kraft bodenreaktionskraft fuerza forca forza kracht sila voima сила 力",
    "weight": "weight mass gewicht masse poids peso masa massa вес",
    "vertical": "vertical vert normal vertikal vertikale verticale verticaal vgrf fv pionowa",
    "moment": "moment moments mom momento torque drehmoment",
    "centre": "cop cp cdp pressure druckpunkt kraftangriffspunkt",
    "left": "left l links linke gauche izquierda izquierdo izq esquerda esquerdo sinistra sinistro",
    "right": "right r rechts rechte droite droit derecha derecho der direita direito destra destro",
    "front": "top front upper",
    "back": "bottom back rear lower",
    "total": "total totale sum combined both gesamt summe somme suma soma totaal",
    "other": "parallel horizontal shear lateral medial anterior posterior ap ml resultant ft beam impulse power rate "
    "rfd velocity acceleration acc com time emg peak",
    "filtered": "filtered filt smoothed smooth",
    "": "ground reaction plate platform fp of center centre de raw sensor",
}
_WORDS = {word: meaning for meaning, words in _VOCABULARY.items() for word in words.split()}
_CORNERS = {
    **dict.fromkeys(("tl", "fl"), ("front", "left")),
    **dict.fromkeys(("tr", "fr"), ("front", "right")),
    **dict.fromkeys(("bl", "rl"), ("back", "left")),
    **dict.fromkeys(("br", "rr"), ("back", "right")),
}
_PIECE = re.compile("|".join([*sorted(_WORDS, key=len, reverse=True), "[fmtcapv]?[xyz]"]))
_BY_LETTER: dict[str, Quantity] = {"f": "force", "m": "moment", "t": "moment", "c": "centre", "p": "centre"}


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity
    axis: str
    """`x`, `y` or `z`, or "" for a force that is simply the vertical one. For a cell, its corner."""
    plate: tuple[str, ...] = ()
    """The words that tell this plate from the others."""
    doubt: int = 0
    """0 for a force with a direction, 1 for one without, 2 for a weight or a mere unit."""


@lru_cache(maxsize=256)
def meaning(words: tuple[str, ...], unit: str, bare_axis: Quantity | None = None) -> Meaning | None:
    """What a column holds, if it concerns the floor. `bare_axis` is what a name like `Z1` stands for."""
    pieces = [piece for word in words for piece in _pieces(word)]
    said = {_WORDS[piece] for piece in pieces if piece in _WORDS}
    said |= {part for word in words for part in _CORNERS.get(word, ())}
    if "other" in said and not ("centre" in said and {"ap", "ml"} & set(pieces)):
        return None
    code = next((piece for piece in pieces if re.fullmatch("[fmtcapv]?[xyz]", piece)), "")
    plate = tuple(
        _WORDS.get(piece, piece)
        for piece in pieces
        if piece not in (code, "f")
        and _WORDS.get(piece, "left") in ("left", "right", "total", "filtered", "front", "back")
    )
    letter, axis = code[:-1], code[-1:]
    if not axis and said & {"front", "back"} and said & {"left", "right"}:
        return Meaning("cell", " ".join(sorted(said & {"front", "back", "left", "right"})))
    if "centre" in said or _BY_LETTER.get(letter) == "centre" or (unit in METRES and axis and letter in "a"):
        axis = axis or ("x" if "ml" in pieces else "y" if "ap" in pieces else "")
        return Meaning("centre", axis, plate) if axis and unit in ("", *METRES) else None
    if "moment" in said or _BY_LETTER.get(letter) == "moment":
        return Meaning("moment", axis, plate) if axis and unit in ("", *NEWTON_METRES) else None
    if axis and (letter == "f" or "force" in said or unit in NEWTONS):
        return Meaning("force", axis, plate)
    if axis:
        return Meaning(bare_axis, axis, plate) if bare_axis and letter in "a" else None
    if "vertical" in said:
        return Meaning("force", "", plate)
    if "force" in said or "f" in pieces or (said & {"left", "right", "total"} and (unit in NEWTONS or len(plate) == 1)):
        return Meaning("force", "", plate, 1)
    return Meaning("force", "", plate, 2) if "weight" in said or unit in NEWTONS else None


def _pieces(word: str) -> list[str]:
    """A word that is made of known ones, such as `leftfz` or `copx`, in its parts."""
    pieces = _PIECE.findall(word)
    return pieces if word not in _WORDS and "".join(pieces) == word else [word]
