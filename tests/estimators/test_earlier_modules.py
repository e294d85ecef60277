"""A pickle names a class or a function by the module that defined it in that release."""

import io
import pickle
from pathlib import Path

import pytest

LINES = Path(__file__).with_name("earlier_modules.txt").read_text().splitlines()


@pytest.mark.parametrize("line", LINES)
def test_a_public_name_is_found_in_its_earlier_module(line):
    module, name = line.split()
    assert pickle.Unpickler(io.BytesIO()).find_class(module, name).__name__ == name
