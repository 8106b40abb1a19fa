"""One test tells the user's code from a library's, for fingerprints and for workers."""

import sys
from types import ModuleType

import numpy as np
import pytest

from rss_adapters.simulators.origins import Origin, origin


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("builtins", Origin.RUNTIME),
        ("pathlib", Origin.RUNTIME),
        ("rss.errors", Origin.RUNTIME),
        (np.__name__, Origin.INSTALLED),
    ],
)
def test_a_library_is_not_the_users(module, expected):
    assert origin(module) is expected


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ({"__file__": "/project/plant.py"}, Origin.USER),
        ({"__path__": ["/project/plant"]}, Origin.USER),
        ({"__file__": "/project/plant.so"}, Origin.UNCLEAR),
        ({"__file__": "/cluster/lib/site-packages/plant.py"}, Origin.UNCLEAR),
        ({}, Origin.UNCLEAR),
    ],
)
def test_any_other_module_is_judged_by_its_place(monkeypatch, names, expected):
    monkeypatch.setitem(sys.modules, "plant", module := ModuleType("plant"))
    vars(module).update(names)
    assert origin("plant") is expected


def test_a_wrapper_is_judged_by_its_file():
    assert origin("numpy", "/project/plant.py") is Origin.USER
    assert origin("plant", np.__file__) is Origin.INSTALLED
