//! The properties of a scan.

use crate::arrays::from_array;
use crate::errors::bad_input;
use crate::worker;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use rmtr::Observer;
use rmtr::ndarray::{ArrayD, ArrayViewD};
use rmtr_files::{Reading, Voxels};
use rmtr_scans::{Measurement, Outside, Prepared, Progress, Property, Settings, Slice, Solid};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

const UNPOISONED: &str = "no holder of this lock can panic";

/// A scan for one measurement, which takes its voxels.
#[pyclass(frozen, module = "rmtr._core")]
pub struct Scan {
    voxels: Mutex<Option<rmtr_scans::Scan>>,
    progress: Arc<Mutex<Progress>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FileKeys {
    shape: Option<Vec<usize>>,
    dtype: Option<String>,
    header: Option<u64>,
    name: Option<String>,
    channel: Option<String>,
    calibrated: bool,
}

#[derive(FromPyObject)]
enum Excluded {
    Mask(Py<Scan>),
    Label(f64),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Keywords {
    axes: Option<Vec<usize>>,
    boundary: String,
    voxel_size: Option<Vec<f64>>,
    unit: Option<String>,
    outside: Option<Excluded>,
    crop: Option<Vec<(Option<isize>, Option<isize>)>>,
    tol: f64,
    fields: bool,
    threads: Option<usize>,
    max_seconds: Option<f64>,
}

/// A label, its conductivity or Young's modulus, and its Poisson's ratio.
type Phase = (f64, f64, Option<f64>);

impl From<rmtr_scans::Scan> for Scan {
    fn from(scan: rmtr_scans::Scan) -> Self {
        Self { voxels: Mutex::new(Some(scan)), progress: Arc::default() }
    }
}

fn copied<T: bytemuck::Pod>(bytes: &[u8], shape: Vec<usize>) -> PyResult<ArrayD<T>> {
    let values = bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned);
    ArrayD::from_shape_vec(shape, values.collect()).map_err(bad_input)
}

#[pymethods]
impl Scan {
    #[new]
    fn new(bytes: PyBackedBytes, code: &str, shape: Vec<usize>) -> PyResult<Self> {
        let voxels = match code {
            "b1" => Voxels::Bool(copied::<u8>(&bytes, shape)?.mapv(|byte| byte != 0)),
            "u1" => Voxels::U8(copied(&bytes, shape)?),
            "u2" => Voxels::U16(copied(&bytes, shape)?),
            "f4" => Voxels::F32(copied(&bytes, shape)?),
            "f8" => Voxels::F64(copied(&bytes, shape)?),
            _ => return Err(bad_input(format!("a scan cannot have the type {code}"))),
        };
        Ok(rmtr_scans::Scan::from(voxels).into())
    }

    /// If the keys `are_shared` with another file, those that do not apply are no error.
    #[staticmethod]
    fn open(py: Python, path: PathBuf, keys: FileKeys, are_shared: bool) -> PyResult<Self> {
        let mut how = Reading::default();
        (how.shape, how.header, how.name) = (keys.shape, keys.header, keys.name);
        how.dtype = keys.dtype.map(|text| text.parse()).transpose().map_err(bad_input)?;
        how.channel = keys.channel.map(|text| text.parse()).transpose().map_err(bad_input)?;
        how.is_calibrated = keys.calibrated;
        let how = if are_shared { Reading::default().or(&how) } else { how };
        Ok(py.detach(|| rmtr_scans::Scan::open(path, &how)).map_err(bad_input)?.into())
    }

    /// The solves that are done, and all solves.
    fn progress(&self) -> (usize, usize) {
        let now = self.progress.lock().expect(UNPOISONED);
        (now.done, now.solves)
    }

    /// `watch` is called with `None` now and then.
    fn measure<'py>(
        &self,
        py: Python<'py>,
        matter: (String, Vec<Phase>, Option<f64>),
        keywords: Keywords,
        watch: Option<&Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (property, settings) = (property(matter)?, keywords.into_settings()?);
        let (scan, progress) = (self.take()?, self.progress.clone());
        let found = worker::run(py, watch, move |relay| {
            Prepared::new(scan, &property, &settings)?.measure(|now| {
                *progress.lock().expect(UNPOISONED) = *now;
                if relay.should_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        })?;
        entries(py, found.map_err(bad_input)?)
    }

    /// Writes fields, each given by its name, its bytes and its shape.
    #[staticmethod]
    fn save(
        py: Python,
        path: PathBuf,
        fields: Vec<(String, PyBackedBytes, Vec<usize>)>,
        geometry: (Vec<usize>, Vec<f64>, Option<String>),
    ) -> PyResult<()> {
        let mut views = Vec::new();
        for (name, bytes, shape) in &fields {
            let values = bytemuck::try_cast_slice(bytes).map_err(bad_input)?;
            views.push((&name[..], ArrayViewD::from_shape(&shape[..], values).map_err(bad_input)?));
        }
        let geometry = (&geometry.0[..], &geometry.1[..], geometry.2.as_deref());
        py.detach(|| rmtr_scans::internal::save_fields(&path, views.into_iter(), geometry))
            .map_err(bad_input)
    }
}

impl Scan {
    fn take(&self) -> PyResult<rmtr_scans::Scan> {
        let scan = self.voxels.lock().expect(UNPOISONED).take();
        scan.ok_or_else(|| bad_input("this scan has been measured already"))
    }
}

fn property((name, phases, poisson): (String, Vec<Phase>, Option<f64>)) -> PyResult<Property> {
    let pores = Vec::from_iter(phases.iter().map(|phase| phase.0));
    let conductor = |&(label, k, _): &Phase| (label, k);
    let solid = |&(label, young, poisson): &Phase| (label, Some(Solid { young, poisson }));
    Ok(match &name[..] {
        "tortuosity" => Property::Tortuosity { pores },
        "conductivity" => Property::Conductivity { phases: phases.iter().map(conductor).collect() },
        "stiffness" => Property::Stiffness { phases: phases.iter().map(solid).collect(), poisson },
        "permeability" => Property::Permeability { pores },
        _ => return Err(bad_input(format!("there is no property `{name}`"))),
    })
}

impl Keywords {
    fn into_settings(self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        (settings.axes, settings.voxel_size) = (self.axes, self.voxel_size);
        settings.boundary = self.boundary.parse().map_err(bad_input)?;
        let unit = self.unit.as_deref().map(rmtr_scans::internal::unit_named);
        settings.unit = unit.transpose().map_err(bad_input)?;
        settings.outside = match self.outside {
            Some(Excluded::Mask(mask)) => Some(Outside::Mask(mask.get().take()?)),
            Some(Excluded::Label(label)) => Some(Outside::Label(label)),
            None => None,
        };
        let slice = |(start, stop)| Slice { start, stop };
        settings.crop = self.crop.map(|crop| crop.into_iter().map(slice).collect());
        (settings.tolerance, settings.fields) = (self.tol, self.fields);
        (settings.threads, settings.max_seconds) = (self.threads, self.max_seconds);
        Ok(settings)
    }
}

fn entries(py: Python, found: Measurement) -> PyResult<Bound<PyDict>> {
    let all = PyDict::new(py);
    all.set_item("summary", found.to_string())?;
    all.set_item("axis", found.axes)?;
    all.set_item("value", found.value)?;
    let tensor = found.tensor.map(|tensor| from_array(py, tensor.into_dyn()));
    all.set_item("tensor", tensor.transpose()?)?;
    all.set_item("volume_fraction", found.volume_fraction)?;
    all.set_item("connected_fraction", found.connected_fraction)?;
    all.set_item("percolates", found.percolates)?;
    all.set_item("relative_diffusivity", found.relative_diffusivity)?;
    all.set_item("formation_factor", found.formation_factor)?;
    all.set_item("millidarcy", found.millidarcy)?;
    all.set_item("force_per_displacement", found.force_per_displacement)?;
    all.set_item("moduli", found.moduli.map(|all| (all.young, all.shear, all.poisson)))?;
    all.set_item("status", found.status.to_string())?;
    all.set_item("reason", found.reason)?;
    all.set_item("error_estimate", found.error_estimate)?;
    all.set_item("iterations", found.iterations)?;
    all.set_item("seconds", found.seconds)?;
    all.set_item("peak_memory_bytes", found.peak_memory_bytes)?;
    all.set_item("shape", found.shape)?;
    all.set_item("axis_letters", found.axis_letters)?;
    all.set_item("voxel_size", found.voxel_size)?;
    all.set_item("voxel_size_source", found.voxel_size_source.to_string())?;
    all.set_item("unit", found.unit.map(|unit| unit.to_string()))?;
    all.set_item("boundary", found.boundary.to_string())?;
    all.set_item("notes", found.notes)?;
    let fields = found.fields.into_iter().map(|f| Ok((f.name, from_array(py, f.values)?)));
    all.set_item("fields", fields.collect::<PyResult<Vec<_>>>()?)?;
    Ok(all)
}
