"""The manual is true: its examples run, its links lead somewhere, and its tables are fresh."""

import importlib
import re
import runpy
import shlex
import subprocess
import tomllib
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import nbformat
import pytest
import typer

import abm
from abm.cli import app
from tests.manual import PAGES, ROOT, Page, stock

each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)

# Commands that install, serve until stopped or are tests themselves, and what covers each.
ELSEWHERE = {
    r"make (test|lint)": ".ci/run::make test",
    r"make demo": "tests/test_docs.py::test_the_command_of_make_demo_runs",
    r"python3 -m venv|source |pip install": ".ci/run::The main job, from the wheel",
    r"python -m benchmarks": "tests/test_docs.py::test_the_benchmarks_that_it_names_load",
    r"shrubland serve": "tests/browser/test_page.py::test_it_renders_and_steps_with_no_network",
    r"shrubland validate": "tests/validation/test_page.py::test_the_page_is_current",
    r"dask |shrubland .* --scheduler": "tests/experiments/test_workers.py::test_dask_gives",
}
NEEDS_A_CLUSTER = "dask_jobqueue"

# Bundled studies that a page runs at full size, which takes minutes. A smaller copy stands in.
SMALLER = {
    "burned-site-plans": {"replicates": 2},
    "cibola-calibration": {"population": 25, "runs": 100, "years": 12, "burn_in": 10},
    "rabbitbrush-annual-rain": {"replicates": 1},
    "rabbitbrush-sobol": {"samples": 4},
    "splash-drought": {"replicates": 1},
}


def smaller_copy(name, shrubland):
    text = shrubland("scenarios", name).out
    for key, value in SMALLER[name].items():
        text, found = re.subn(rf"^{key} = \d+", f"{key} = {value}", text, flags=re.M)
        assert found == 1, key
    Path("smaller.toml").write_text(text, encoding="utf-8")
    return "smaller.toml"


def run_command(line, shrubland):
    if any(re.match(pattern, line) for pattern in ELSEWHERE):
        return
    program, *arguments = shlex.split(line, comments=True)
    if program == "printf":
        subprocess.run(line, shell=True, check=True)
        return
    assert program == "shrubland", "teach this test the command, or list it in ELSEWHERE"
    if arguments[0] == "experiment" and arguments[1] in SMALLER and "--dry-run" not in arguments:
        arguments[1] = smaller_copy(arguments[1], shrubland)
    redirected = arguments[-2:-1] == [">"]
    outcome = shrubland(*(arguments[:-2] if redirected else arguments))
    assert outcome.status == 0, f"{line}\n{outcome.err}"
    if redirected:
        Path(arguments[-1]).write_text(outcome.out, encoding="utf-8")


def load_toml(text, shrubland):
    """As an experiment, as a scenario, or else as tables to add to one."""
    keys, file = tomllib.loads(text), Path("block.toml")
    whole = keys.keys() & {"scenario", "extends", "format"}
    file.write_text(text if whole else f'extends = "rabbitbrush"\n{text}', encoding="utf-8")
    if "scenario" in keys:
        run_command(f"shrubland experiment {file} --dry-run", shrubland)
    else:
        abm.load_scenario(file)


@pytest.fixture(scope="module", autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in PAGES if any(Page.at(path).blocks)], ids=lambda path: path.stem
)
def test_its_examples_run_in_order(path, shrubland, tmp_path):
    stock(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in Page.at(path).blocks:
        if block.saved_as:
            Path(block.saved_as).write_text(block.text, encoding="utf-8")
        if block.language == "toml":
            load_toml(block.text, shrubland)
        elif block.language == "python":
            code = compile("\n" * block.line + block.text, path, "exec")  # keeps the page's lines
            if NEEDS_A_CLUSTER not in block.text:
                exec(code, namespace)
        elif not block.commands:
            assert block.language in ("csv", "mermaid", "text"), (
                f"line {block.line}: name the language"
            )
        for line in block.commands:
            run_command(line, shrubland)


@pytest.mark.slow
def test_the_command_of_make_demo_runs(shrubland):
    (recipe,) = re.findall(r"^demo:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.M)
    run_command(recipe, shrubland)
    assert Path("demo/map.png").exists()


@pytest.mark.slow
def test_the_benchmarks_that_it_names_load():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    names = " ".join(re.findall(r"python -m benchmarks((?: \w+)+)", text)).split()
    assert names
    for name in filter(str.islower, names):
        assert callable(importlib.import_module(f"benchmarks.{name}").results)


@pytest.mark.parametrize("cover", ELSEWHERE.values())
def test_what_is_run_elsewhere_still_is(cover):
    file, name = cover.split("::")
    assert re.search(rf'^(def |step ")?{name}', (ROOT / file).read_text(encoding="utf-8"), re.M)


@each_page
def test_commands_named_in_its_prose_exist_with_their_options(path):
    commands = typer.main.get_command(app).commands
    for span in Page.at(path).code_spans:
        if named := re.match(r"shrubland ([a-z]+)", span):
            options = {name for parameter in commands[named[1]].params for name in parameter.opts}
            assert set(re.findall(r"--[a-z-]+", span)) <= options | {"--help"}, span


@pytest.mark.parametrize(
    "path", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=lambda path: path.stem
)
def test_its_relative_links_resolve(path):
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, as_version=4).cells
        page = Page("\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown"))
    else:
        page = Page.at(path)
    for link in page.links:
        scheme, _, file, _, anchor = urlsplit(link)
        if not scheme:
            target = path.parent / unquote(file) if file else path
            assert target.exists(), link
            if anchor and target.suffix == ".md":
                assert unquote(anchor) in Page.at(target).anchors, link


def test_the_generated_pages_are_fresh():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run: python docs/generate.py"
