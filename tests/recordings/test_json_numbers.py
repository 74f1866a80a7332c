"""Text gives the same numbers with pysimdjson and without it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sentient.util import json_numbers


@pytest.fixture(scope="module", params=["pysimdjson", "pydantic"])
def parse(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "pysimdjson":
            pytest.importorskip("simdjson", reason="pysimdjson has no wheel for this Python")
        else:
            patch.setattr(json_numbers, "_simdjson", None)
        yield json_numbers.parse_numbers


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**62), 2**62), min_size=1))
def test_numbers_are_read_exactly(parse, numbers):
    assert parse(bytearray(str(numbers).encode())).tolist() == [float(number) for number in numbers]


@pytest.mark.parametrize("cell", ["true", "null", '"2"', "[2]", "{}", "NaN", "1e999", "9" * 400, "", "2 3", "1-2"])
def test_anything_else_is_left_to_a_slower_reader(parse, cell):
    assert parse(f"[1,{cell},4]".encode()) is None
