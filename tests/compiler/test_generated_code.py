"""The code that the compiler generates from valid IDL."""

import dataclasses
import importlib
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

from sentient import InputError, generated
from sentient.compiler import compile_idl, stale_files, write_files
from sentient.schema import load_types
from sentient.schema.codec import decode, encode
from support import program

ROOT = Path(__file__).parents[2]
ALL_IDL = sorted(file for folder in ("idl", "examples", "tests") for file in (ROOT / folder).rglob("*.idl"))
ALL_IDL.remove(ROOT / "tests" / "formats" / "own_names" / "gym.idl")  # It hides attributes, which only we allow.


@pytest.mark.parametrize("file", ALL_IDL, ids=lambda file: file.name)
def test_an_independent_compiler_accepts_all_our_idl(file):
    result = subprocess.run([program("omniidl"), f"-I{ROOT / 'idl'}", "-bdump", file], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_committed_package_is_what_the_idl_compiles_to():
    assert stale_files(compile_idl([ROOT / "idl"], {}), ROOT / "generated") == []


def test_constants_are_evaluated(zoo):
    assert (zoo.LEGS, zoo.MASK, zoo.HALF, zoo.MODE, zoo.RATIO) == (4, 18, -3, 15, 7.5)
    assert (zoo.MOTTO, zoo.OPEN, zoo.USUAL) == ('say "hi"\ntwice', True, "meat")


def test_enums_are_literal_strings(zoo):
    assert get_args(zoo.Diet) == ("plants", "meat")


def test_interfaces_inherit_to_any_depth_and_from_several_bases(zoo):
    duck = zoo.Mallard(name="Mal", depth_m=1.0, bill="flat")
    assert all(isinstance(duck, base) for base in (zoo.Duck, zoo.Swimmer, zoo.Bird, zoo.Animal))


def test_values_are_frozen_and_need_their_required_attributes(zoo):
    with pytest.raises(TypeError, match="name"):
        zoo.Animal()
    with pytest.raises(dataclasses.FrozenInstanceError):
        zoo.Animal(name="Rex").name = "Max"


def test_details_are_left_out_of_json_unless_asked_for(zoo):
    animal = zoo.Animal(name="Rex", picture=b"\x01\x02", mass_kg=float("nan"))
    assert "picture" not in animal.to_dict()
    assert animal.to_dict(detail=True)["picture"] == [1, 2]
    assert animal.to_dict()["mass_kg"] is None


def test_names_that_python_reserves_keep_their_idl_spelling_in_json(zoo):
    row = zoo.Keeper(from_="Leeds", class_="A", self_="me", interface="x").to_dict()
    assert (row["from"], row["class"], row["self"], row["interface"]) == ("Leeds", "A", "me", "x")


def test_one_name_in_two_modules_gives_two_classes(zoo):
    value = zoo.Value_(kennel=zoo.zoo_Pen(label="a", row=1, column=2), biro=zoo.zoo_shop_Pen(ink="red"))
    assert decode(encode(value, zoo.Value_), zoo.Value_) == value


def test_comments_become_docstrings(zoo):
    assert zoo.zoo_Pen.__doc__ == "Where it lives. Indoors or out."
    assert zoo.AnimalStub.name.__doc__ == "What it answers to."
    assert zoo.AnimalStub.mass_kg.__doc__ == "Weighed weekly."
    assert zoo.AnimalStub.tame.__doc__ is None


@pytest.mark.parametrize(
    "text", ['"""; raise SystemExit; """', "ends in \\", '"quoted"', "{{ 7 * 7 }} \\N{x} é", '""""']
)
def test_a_comment_stays_text(compiled, text):
    assert compiled(f"/* {text} */\ninterface Quiet {{}};").Quiet.__doc__.strip() == text


def test_a_users_interface_derives_from_ours(compiled):
    dance = compiled(
        '#include "movements.idl"\nmodule dance { interface Leap : sentient::Jump { attribute double x; }; };'
    )
    assert issubclass(dance.Leap, generated.Jump)
    assert "Jump" not in dance.__all__


def test_an_object_of_an_interface_that_is_not_loaded_keeps_its_attributes(zoo):
    data = encode(zoo.Animal(name="Nessie"), zoo.Animal) | {"_interface": "loch::Monster", "humps": 3}
    monster = decode(data, zoo.Animal)
    assert (monster.name, monster.humps) == ("Nessie", 3)
    assert encode(monster, zoo.Animal) == data


def test_generated_code_passes_a_users_linter_and_formatter(zoo):
    for check in (["check", "--select=E,F"], ["format", "--diff"]):
        command = [sys.executable, "-m", "ruff", *check, "--no-cache", "--line-length=120", *zoo.__path__]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout


def test_value_types_load_neither_pyro_nor_peewee():
    code = "import sys, sentient.generated; print({'Pyro5', 'peewee', 'numpy', 'lark'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_command_writes_a_package_and_notices_when_it_is_stale(cli, tmp_path):
    (tmp_path / "a.idl").write_text("interface DropKick { attribute long n; };")
    assert cli("compile", "a.idl", "-o", "out").returncode == 0
    assert list(load_types(tmp_path / "out")) == ["drop_kick"]
    assert cli("compile", "a.idl", "-o", "out", "--check").returncode == 0
    (tmp_path / "a.idl").write_text("interface DropKick { attribute long m; };")
    stale = cli("compile", "a.idl", "-o", "out", "--check")
    assert stale.returncode == 2
    assert "values.py" in stale.stderr


def test_a_file_that_the_compiler_did_not_write_is_never_replaced(cli, tmp_path):
    (tmp_path / "a.idl").write_text("interface A {};")
    (tmp_path / "values.py").write_text("mine = 1")
    assert cli("compile", "a.idl", "-o", ".").returncode == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.idl", "values.py"]
    assert (tmp_path / "values.py").read_text() == "mine = 1"


def test_loading_by_path_gives_the_classes_of_a_package_that_is_imported_already(tmp_path, monkeypatch):
    (tmp_path / "a.idl").write_text("interface Kite {};")
    write_files(compile_idl([tmp_path], {}), tmp_path / "kites")
    monkeypatch.syspath_prepend(tmp_path)
    imported = importlib.import_module("kites")
    assert load_types(tmp_path / "kites") == {"kite": imported.Kite}


def test_a_folder_that_is_not_compiled_idl_is_refused(tmp_path):
    with pytest.raises(InputError, match="sentient compile"):
        load_types(tmp_path)
