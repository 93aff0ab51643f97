//! From a scan to its measurement: which clusters carry a load, which solves that takes, and what
//! their means say.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use ndarray::{Array2, ArrayD, Axis};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::memory;
use rmtr_files::{Error, Unit};

use crate::clusters::{Clusters, Contact};
use crate::conduction::{self, Conduction};
use crate::elasticity::{self, Bricks};
use crate::experiment::{Experiment, Response, voigt_pairs, wraps};
use crate::fields::{self, Field};
use crate::mask::Mask;
use crate::measurement::Measurement;
use crate::moduli::Moduli;
use crate::property::Property;
use crate::run::{Progress, Run};
use crate::sample::Sample;
use crate::scan::Scan;
use crate::settings::{Boundary, Settings};
use crate::{energy, flow};

/// In square metres.
const MILLIDARCY: f64 = 9.869_233e-16;

/// Measures a property of a scan.
///
/// # Errors
///
/// If the scan cannot be read, its labels are not those expected, a setting is out of its range,
/// or the solve would not fit in memory.
pub fn measure(scan: Scan, property: &Property, settings: &Settings) -> Result<Measurement, Error> {
    Prepared::new(scan, property, settings)?.measure(|_| ControlFlow::Continue(()))
}

/// A scan that has been read and checked. This is [`measure`] in two steps, with an observer.
pub struct Prepared<'a> {
    sample: Sample,
    property: &'a Property,
    settings: &'a Settings,
    axes: Vec<usize>,
    began: Instant,
}

/// What the solves have found. Each list has an entry for each axis that was asked for.
#[derive(Default)]
struct Findings {
    /// Over the whole box, as is the tensor.
    means: Vec<f64>,
    tensor: Option<Array2<f64>>,
    connected: Vec<usize>,
    fields: Vec<Vec<Field>>,
}

impl<'a> Prepared<'a> {
    /// Reads the scan, crops it and looks at its labels.
    pub fn new(scan: Scan, property: &'a Property, settings: &'a Settings) -> Result<Self, Error> {
        let began = Instant::now();
        settings.validate(property)?;
        let axes = settings.axes_among(scan.window(settings.crop.as_deref())?.len())?;
        Ok(Self { sample: Sample::of(scan, property, settings)?, property, settings, axes, began })
    }

    /// Solves. The observer is called many times a second, and can interrupt the run.
    pub fn measure(
        self,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<Measurement, Error> {
        let mut run = Run::new(self.settings, &mut observer);
        let findings = match self.settings.boundary {
            Boundary::Periodic => self.in_a_period(&mut run)?,
            _ => self.between_faces(&mut run)?,
        };
        Ok(self.conclude(findings, run))
    }

    fn between_faces(&self, run: &mut Run) -> Result<Findings, Diagnostic> {
        let mut findings = Findings::default();
        run.solves = self.axes.len();
        for (done, &axis) in self.axes.iter().enumerate() {
            let (clusters, along) = (self.clusters(Some(axis)), self.sample.direction(axis));
            let touching = |faces| {
                clusters.select(|reach| [reach.first_face[along], reach.last_face[along]] == faces)
            };
            let body = touching([true, true]);
            // The other face is at zero: the last for a potential, the first for a displacement.
            let is_elastic = self.property.is_elastic();
            let hanging = self.settings.fields.then(|| touching([!is_elastic, is_elastic]));
            drop(clusters);

            let connected = body.count();
            run.done = done;
            let response = match connected > 0 && !run.is_over() {
                true => self.respond(body, vec![axis], run)?.pop(),
                false => None,
            };
            let unsolved = if connected == 0 { 0.0 } else { f64::NAN };
            findings.means.push(response.as_ref().map_or(unsolved, |response| response.means[0]));
            findings.connected.push(connected);
            let mut fields = self.fields_of(response, connected > 0);
            if let Some((hanging, first)) = hanging.zip(fields.first_mut()) {
                self.move_with_face(&mut first.values, &hanging, axis);
            }
            findings.fields.push(fields);
        }
        Ok(findings)
    }

    fn in_a_period(&self, run: &mut Run) -> Result<Findings, Diagnostic> {
        let (sample, clusters) = (&self.sample, self.clusters(None));
        let endless = |axis| clusters.select(|reach| reach.endless[sample.direction(axis)]).count();
        let connected = Vec::from_iter((0..sample.axes()).map(endless));
        let body = clusters.select(|reach| reach.endless.contains(&true));
        drop(clusters);

        let pairs = voigt_pairs(sample.axes());
        let size = if self.property.is_elastic() { pairs.len() } else { sample.axes() };
        let has_tensor = !matches!(self.property, Property::Tortuosity { .. });
        let is_carried = |load: &usize| pairs[*load].iter().all(|&axis| connected[axis] > 0);
        let is_wanted = |load: &usize| has_tensor || self.axes.contains(load);
        let loads = Vec::from_iter((0..size).filter(is_carried).filter(is_wanted));
        run.solves = loads.len();
        let responses =
            if loads.is_empty() { Vec::new() } else { self.respond(body, loads.clone(), run)? };

        let mut tensor = Array2::zeros((size, size));
        let mean = |i: usize, j: usize| responses.get(i).map_or(f64::NAN, |found| found.means[j]);
        for (i, &row) in loads.iter().enumerate() {
            for (j, &column) in loads.iter().enumerate() {
                let is_free = mean(i, i) == 0.0 || mean(j, j) == 0.0;
                tensor[[row, column]] = if is_free { 0.0 } else { mean(i, j).midpoint(mean(j, i)) };
            }
        }
        let mut responses = Vec::from_iter(responses.into_iter().map(Some));
        let mut findings = Findings::default();
        for &axis in &self.axes {
            let place = loads.iter().position(|&load| load == axis);
            let response = place.and_then(|place| responses.get_mut(place)?.take());
            findings.means.push(tensor[[axis, axis]]);
            findings.connected.push(connected[axis]);
            findings.fields.push(self.fields_of(response, place.is_some()));
        }
        Ok(Findings { tensor: has_tensor.then_some(tensor), ..findings })
    }

    fn clusters(&self, held_axis: Option<usize>) -> Clusters {
        let mut wrapped = [false; 3];
        for axis in 0..self.sample.axes() {
            wrapped[self.sample.direction(axis)] = wraps(self.settings.boundary, held_axis, axis);
        }
        let contact = if self.property.is_elastic() { Contact::Corners } else { Contact::Faces };
        Clusters::find(&self.sample.matter.live, contact, wrapped)
    }

    fn respond(
        &self,
        body: Mask,
        loads: Vec<usize>,
        run: &mut Run,
    ) -> Result<Vec<Response>, Diagnostic> {
        let experiment = &Experiment {
            sample: &self.sample,
            boundary: self.settings.boundary,
            body: Arc::new(body),
            loads,
            shown: if self.settings.fields { &self.axes } else { &[] },
        };
        match self.property {
            Property::Permeability { .. } => flow::respond(experiment, run),
            Property::Stiffness { .. } => {
                energy::respond(&Bricks::new(experiment)?, experiment, run)
            }
            _ => energy::respond(&Conduction::new(experiment)?, experiment, run),
        }
    }

    /// Where nothing carries the load, all fields are zero.
    fn fields_of(&self, response: Option<Response>, is_carried: bool) -> Vec<Field> {
        if is_carried || !self.settings.fields {
            return response.map_or(Vec::new(), |response| response.fields);
        }
        let (shape, axes) = (&self.sample.shape[..], self.sample.axes());
        let scalar = || ArrayD::zeros(shape);
        let vector = |shape: &[usize]| ArrayD::zeros([&[axes], shape].concat());
        match self.property {
            Property::Stiffness { .. } => {
                let corners = Vec::from_iter(shape.iter().map(|voxels| voxels + 1));
                fields::named(elasticity::FIELDS, [vector(&corners), scalar(), scalar()])
            }
            Property::Permeability { .. } => fields::named(flow::FIELDS, [scalar(), vector(shape)]),
            _ => fields::named(conduction::FIELDS, [scalar(), vector(shape)]),
        }
    }

    /// Gives clusters that hang on one face the potential, pressure or displacement of that face.
    fn move_with_face(&self, values: &mut ArrayD<f64>, hanging: &Mask, axis: usize) {
        let held = self.sample.length(axis);
        if !self.property.is_elastic() {
            return fields::set_where(values, hanging, true, held);
        }
        let wrapped = |other| wraps(self.settings.boundary, Some(axis), other);
        let corners = fields::corners_of(hanging, self.sample.axes(), wrapped);
        let mut normal = values.index_axis_mut(Axis(0), axis);
        normal.zip_mut_with(&corners, |value, &hangs| *value = if hangs { held } else { *value });
    }

    fn conclude(self, findings: Findings, run: Run) -> Measurement {
        let Self { sample, property, settings, axes, began } = self;
        let inside = sample.inside();
        let to_sample = sample.shape.iter().product::<usize>() as f64 / inside;
        let volume_fraction = sample.matter.live.count() as f64 / inside;
        let means = Vec::from_iter(findings.means.iter().map(|mean| mean * to_sample));
        let each = |derive: &dyn Fn(f64) -> f64| Vec::from_iter(means.iter().copied().map(derive));
        let tensor = findings.tensor.map(|tensor| tensor * to_sample);

        let is_tortuosity = matches!(property, Property::Tortuosity { .. });
        let tortuosity = |mean| if mean == 0.0 { f64::INFINITY } else { volume_fraction / mean };
        let flow_unit = sample.unit.filter(|_| matches!(property, Property::Permeability { .. }));
        let volume = inside * sample.voxel_size.iter().product::<f64>();
        let spring = |(mean, &axis): (&f64, _)| mean * volume / sample.length(axis).powi(2);
        let has_plates = property.is_elastic() && tensor.is_none();
        let elastic_tensor = tensor.as_ref().filter(|_| property.is_elastic());

        let mut fields = Vec::new();
        for (axis, found) in axes.iter().zip(findings.fields) {
            let suffix = if axes.len() > 1 { format!("_axis{axis}") } else { String::new() };
            fields.extend(found.into_iter().map(|f| Field { name: f.name + &suffix, ..f }));
        }
        Measurement {
            property: property.name(),
            value: if is_tortuosity { each(&tortuosity) } else { means.clone() },
            volume_fraction,
            connected_fraction: findings.connected.iter().map(|&n| n as f64 / inside).collect(),
            percolates: findings.connected.iter().map(|&n| n > 0).collect(),
            relative_diffusivity: is_tortuosity.then(|| means.clone()),
            formation_factor: is_tortuosity.then(|| each(&f64::recip)),
            millidarcy: flow_unit.map(|unit| each(&|k| k * metres(unit).powi(2) / MILLIDARCY)),
            force_per_displacement: has_plates
                .then(|| means.iter().zip(&axes).map(spring).collect()),
            moduli: elastic_tensor.map(|tensor| Moduli::of(tensor, sample.axes())),
            tensor,
            axes,
            status: run.status,
            reason: run.reason,
            error_estimate: Some(run.error).filter(|error| error.is_finite()),
            iterations: run.iterations,
            seconds: began.elapsed().as_secs_f64(),
            peak_memory_bytes: memory::peak(),
            shape: sample.shape,
            axis_letters: sample.axis_letters,
            voxel_size: sample.voxel_size,
            voxel_size_source: sample.voxel_size_source,
            unit: sample.unit,
            boundary: settings.boundary,
            fields,
            notes: sample.notes,
        }
    }
}

fn metres(unit: Unit) -> f64 {
    match unit {
        Unit::Metre => 1.0,
        Unit::Millimetre => 1e-3,
        Unit::Micrometre => 1e-6,
        Unit::Nanometre => 1e-9,
    }
}
