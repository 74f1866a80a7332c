"""Files that are compiled together still see only what they include."""

import pytest

from sentient import InputError
from sentient.compiler import compile_idl


def test_a_name_from_another_file_needs_its_include(tmp_path):
    (tmp_path / "a.idl").write_text("struct Spot { long x; };")
    (tmp_path / "b.idl").write_text("struct Trip { Spot goal; };")
    with pytest.raises(InputError, match=r'b\.idl:1:15: Spot is in another file\. Add #include "a\.idl"'):
        compile_idl([tmp_path], {})
    (tmp_path / "b.idl").write_text('#include "a.idl"\nstruct Trip { Spot goal; };')
    assert "class Trip" in compile_idl([tmp_path], {})["values.py"]
