"""The Python blocks of the manual."""

import importlib.util
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("error::rmtr.ConvergenceWarning")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/scans.md"])
def test_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    assert blocks
    for block in blocks:
        if all(importlib.util.find_spec(name) for name in ["jax", "torch"] if name in block):
            exec(block, names)
