"""The gallery at small sizes, and the Python blocks of the manual."""

import importlib.util
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SIZES = {
    "tortuosity": 24,
    "topology_2d": 20,
    "topology_3d": 4,
    "inverse_conductivity": 17,
    "phase_field": 96,
    "rubber": 9,
}

pytestmark = pytest.mark.filterwarnings("error::rmtr.ConvergenceWarning")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_the_gallery(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, str(SIZES[script.stem])])
    names = runpy.run_path(str(script))
    assert (tmp_path / f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")
    if script.stem == "topology_2d":
        # The compliance that Andreassen et al. (2011) publish for their 88-line code.
        assert -2 * names["solution"].objective == pytest.approx(216.81, rel=2e-3)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    assert blocks
    for block in blocks:
        if "jax" not in block or importlib.util.find_spec("jax"):
            exec(block, names)
