"""The properties of a scan. Their numbers are tested in the crate; here, the way in and out."""

import pickle

import numpy as np
import pytest
import rmtr

LAYERS = np.repeat([0, 85, 170], 40).reshape(6, 4, 5)


def test_one_axis_gives_a_float_and_several_an_array():
    assert rmtr.tortuosity(LAYERS, label=[0, 85], axis=1).value == pytest.approx(1)
    found = rmtr.tortuosity(LAYERS == 85)
    assert found.value == pytest.approx([np.inf, 1, 1])
    assert found.percolates.tolist() == [False, True, True]
    assert (found.status, found.volume_fraction) == ("converged", 1 / 3)
    assert "insulated sides" in str(pickle.loads(pickle.dumps(found)))


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "i8", "f2", "f4", "f8"])
def test_any_type_and_layout_and_a_file_give_the_same(dtype, tmp_path):
    scan = np.asfortranarray(LAYERS.astype(dtype))[::-1]
    np.save(tmp_path / "scan.npy", scan)
    for given in (scan, tmp_path / "scan.npy"):
        found = rmtr.conductivity(given, {0: 1, 85: 2, 170: 4}, boundary="periodic")
        assert found.tensor == pytest.approx(np.diag([3 / 1.75, 7 / 3, 7 / 3]), abs=1e-6)


def test_a_uniform_solid_has_its_own_constants():
    scan = np.full((3, 4, 2), 8.0)
    found = rmtr.stiffness(scan, poisson=0.25, boundary="periodic")
    assert found.young_moduli == pytest.approx({"0": 8, "1": 8, "2": 8})
    assert found.shear_moduli["12"] == pytest.approx(3.2)
    assert found.poisson_ratios["20"] == pytest.approx(0.25)
    phases = {0: None, 85: (8, 0.25)}
    found = rmtr.stiffness(LAYERS, phases, outside=LAYERS == 170, boundary="frictionless", axis=2)
    assert found.value == pytest.approx(4)


def test_a_slit_has_its_permeability_and_fields(tmp_path):
    keywords = {"boundary": "periodic-sides", "voxel_size": 2, "unit": "um", "fields": True}
    found = rmtr.permeability(LAYERS, 85, axis=1, crop=np.s_[1:, :, :-1], **keywords)
    assert found.value == pytest.approx(0.8)
    assert found.millidarcy == pytest.approx(0.8e-12 / 9.869233e-16)
    assert found.fields["velocity"][1].mean() == pytest.approx(0.8)
    assert found.fields["pressure"][1, :, 0] == pytest.approx([7, 5, 3, 1])
    found.save(tmp_path / "all.npy")
    assert np.array_equal(np.load(tmp_path / "all.npy")[1:], found.fields["velocity"])
    assert [panel.get_title() for panel in found.plot().axes[:2]] == ["pressure", "velocity"]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, r"0 \(33.3%\), 85"),
        ({"label": 1}, "no label 1"),
        ({"label": 0, "axis": -1}, "out of its range"),
        ({"label": 0, "boundary": "periodc"}, "did you mean"),
        ({"label": 0, "crop": np.s_[::2, :, :]}, "without a step"),
        ({"label": 0, "unit": "inch"}, "unknown unit"),
        ({"label": 0, "dtype": "u1"}, "reading a file"),
    ],
)
def test_bad_input_names_its_cause(keywords, cause):
    with pytest.raises(rmtr.ProblemError, match=cause):
        rmtr.tortuosity(LAYERS, **keywords)


def test_a_run_out_of_time_warns():
    with pytest.warns(rmtr.ConvergenceWarning, match="time_limit"):
        assert np.isnan(rmtr.permeability(LAYERS, 0, axis=1, max_seconds=0).value)
