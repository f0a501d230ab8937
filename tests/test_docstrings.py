"""The examples in docstrings run, and every public function has one."""

import doctest
import importlib
import inspect
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import abm
from abm.core.version import PACKAGE
from tests.surface import public_objects

WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]
SERVER = "abm.api.serve"  # which takes over its process's signals and settings


def test_the_servers_example_runs():
    script = f"import doctest, {SERVER}; print(*doctest.testmod({SERVER}))"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=300)
    failed, attempted = printed.split()
    assert (failed, attempted != "0") == ("0", True)


@pytest.mark.parametrize("module", [module for module in WITH_EXAMPLES if module != SERVER])
def test_its_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    outcome = doctest.testmod(importlib.import_module(module), optionflags=flags)
    plt.close("all")
    assert outcome.failed == 0
    assert outcome.attempted or module == abm.validate.__module__  # whose test is a slow one


@pytest.mark.parametrize("name", [name for name, _ in public_objects()])
def test_a_public_name_explains_its_arguments_and_has_an_example(name):
    thing = dict(public_objects())[name]
    text = inspect.getdoc(thing)
    assert re.search(r"^Examples\n-+\n", text, re.MULTILINE)
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        listed = re.findall(r"^\**(\w+(?:, \w+)*)(?: :.*)?$", text, re.MULTILINE)
        arguments = {key for key in inspect.signature(thing).parameters if key[0] != "_"}
        assert arguments <= set(", ".join(listed).split(", "))
