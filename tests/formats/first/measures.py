"""Fills in the attributes that dance.idl adds."""

from sentient.generated import Movement


def stomp(movement: Movement) -> dict[str, float]:
    return {"peak_n": max(movement.force_trace.force_n)} if movement.force_trace else {}
