"""Times a peer on a scan, for `cargo xtask bench --scans`: `python scans.py PEER [FILE CORES]`.

Without a file, the exit code says whether the peer is installed. TauFactor and PoreSpy come from
PyPI, and PoreSpy needs openpnm. FANS is conda-forge's `fans`, with its `mpiexec` first on the path,
and needs h5py.
"""

import importlib.util
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

Solve = Callable[[np.ndarray, int], tuple[float, bool]]


def taufactor() -> Solve:
    import taufactor
    import torch

    def solve(scan: np.ndarray, cores: int) -> tuple[float, bool]:
        torch.set_num_threads(cores)
        solver = taufactor.Solver((scan == 0).astype(np.uint8), device="cpu")
        solver.solve(verbose=False)
        return float(np.ravel(solver.tau)[0]), bool(solver.converged)

    return solve


def porespy() -> Solve:
    """It leaves closed pores out, and holds the end voxels themselves, so its value differs."""
    from porespy.simulations import tortuosity_fd

    def solve(scan: np.ndarray, _: int) -> tuple[float, bool]:
        found = tortuosity_fd(scan == 0, axis=0)
        return float(found.tortuosity), bool(getattr(found, "converged", True))

    return solve


def fans() -> Solve:
    """All six loads of a periodic cell of iron and graphite. The value is the entry 11."""
    import h5py

    young, nu = np.array([210, 39.7]), np.array([0.3, 0.2225])
    moduli = {"bulk_modulus": [*young / (3 - 6 * nu)], "shear_modulus": [*young / (2 + 2 * nu)]}
    material = {"matmodel": "LinearElasticIsotropic", "material_properties": moduli}

    def solve(scan: np.ndarray, cores: int) -> tuple[float, bool]:
        job = {
            "microstructure": {"filepath": "in.h5", "datasetname": "/cell/ms", "L": [1, 1, 1]},
            "problem_type": "mechanical",
            "strain_type": "small",
            "FE_type": "HEX8",
            "method": "cg",
            "n_it": 500,
            "materials": [{"phases": [0, 1], **material}],
            "error_parameters": {"measure": "Linfinity", "type": "relative", "tolerance": 1e-6},
            "macroscale_loading": [[strain] for strain in np.eye(6).tolist()],
            "results": ["stress_average"],
        }
        launcher = f"mpiexec --allow-run-as-root --oversubscribe -n {cores} --mca pml ob1"
        command = f"{launcher} --mca btl self,sm FANS in.json out.h5".split()
        with tempfile.TemporaryDirectory() as folder:
            with h5py.File(Path(folder, "in.h5"), "w") as file:
                file["cell/ms"] = scan.astype(np.uint16)
            Path(folder, "in.json").write_text(json.dumps(job))
            log = subprocess.check_output(command, cwd=folder, text=True)
        stresses = [line for line in log.splitlines() if line.startswith("# Effective Stress")]
        return float(stresses[1].partition("(")[2].split()[1]), len(stresses) == 6

    return solve


PEERS = {
    "TauFactor": (["taufactor", "torch"], taufactor),
    "PoreSpy": (["porespy", "openpnm"], porespy),
    "FANS": (["h5py"], fans),
}


def read(path: str) -> np.ndarray:
    if path.endswith(".npy"):
        return np.load(path)
    import tifffile

    return tifffile.imread(path)


def main(peer: str, path: str | None = None, cores: str = "1") -> None:
    modules, load = PEERS[peer]
    if path is None:
        has_program = peer != "FANS" or shutil.which("FANS")
        sys.exit(0 if has_program and all(map(importlib.util.find_spec, modules)) else 1)
    solve = load()
    began = time.perf_counter()
    value, is_converged = solve(read(path), int(cores))
    seconds = time.perf_counter() - began
    # Ranks are children, and only the largest is known.
    own, rank = (
        resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    kibibytes = int(cores) * rank.ru_maxrss if peer == "FANS" else own.ru_maxrss
    status = "converged" if is_converged else "not converged"
    report = {"status": status, "value": [value], "seconds": seconds}
    print(json.dumps(report | {"peak_memory_bytes": 1024 * kibibytes}))


if __name__ == "__main__":
    main(*sys.argv[1:])
