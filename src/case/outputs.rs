//! Outputs: `[history]`, `[statistics]`, `[checkpoint]`, `[snapshots]`, `[probes]`, `[forces]` and `[exact]`.

use std::time::Duration;

use super::boundaries::{answers, no_such_boundary};
use super::document::{Item, Value};
use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::table::{NOT_NEGATIVE, POSITIVE, Table};
use crate::error::{Error, Result};
use crate::measure::{FlowGeometry, FlowKind};
use crate::mesh::{Axis, Grid, Point};
use crate::stepping::TimeSchedule;

const MAX_STEPS: u64 = TimeSchedule::MAX_STEPS;
const MAX_PROBES: usize = 1000;
const MAX_SPECTRA: usize = 100;
/// In wall units, roughly; the DNS has spectra there.
const PEAK_OF_PRODUCTION: f64 = 19.0;

pub struct Statistics {
    /// The time of the first sample, and the steps between samples.
    pub start: f64,
    pub every: u64,
    /// The heights at which spectra are taken.
    pub spectra: Vec<f64>,
    /// Whether the case gives those heights itself.
    pub chosen_spectra: bool,
    /// The axis across which there are averages on a cross-section, and whether there is a spectrum in shells.
    pub section: Option<usize>,
    pub shells: bool,
    /// Whether there are averages at the points of the whole mesh.
    pub fields: bool,
}

#[derive(Clone, Copy)]
pub enum SaveInterval {
    Steps(u64),
    WallTime(Duration),
}

/// Of snapshots or planes in time.
#[derive(Clone, Copy)]
pub enum Spacing {
    /// Each counts as long as the case's own.
    Steps(u64),
    /// A time, whose multiples an adaptive step lands on.
    Interval(f64),
}

impl Spacing {
    pub(super) fn read(table: &Table, schedule: TimeSchedule) -> Result<Option<Self>> {
        match table.one_of(&["every", "interval"])? {
            Some("every") => {
                let advise = |error: Error| error.and(format_args!("for a time, use `{}`", table.name("interval")));
                Ok(table.count("every", 1..=MAX_STEPS).map_err(advise)?.map(Self::Steps))
            }
            _ => match table.number("interval", POSITIVE)? {
                Some(interval) if schedule.end / interval > MAX_STEPS as f64 => {
                    let count = schedule.end / interval;
                    Err(table
                        .error("interval", format!("gives {count:.1e} times to write at; the limit is {MAX_STEPS}")))
                }
                interval => Ok(interval.map(Self::Interval)),
            },
        }
    }

    pub fn time(self, step: f64) -> f64 {
        match self {
            Self::Steps(steps) => steps as f64 * step,
            Self::Interval(interval) => interval,
        }
    }

    pub fn interval(self) -> Option<f64> {
        if let Self::Interval(interval) = self { Some(interval) } else { None }
    }
}

pub struct Forces {
    /// For each patch, whether it belongs to the body.
    pub patches: Vec<bool>,
    /// Turns a force into a coefficient.
    pub scale: f64,
    /// What the torque is taken about.
    pub centre: Point,
}

pub struct Outputs {
    /// Steps between rows of the history.
    pub history: u64,
    pub statistics: Option<Statistics>,
    pub checkpoint: SaveInterval,
    pub snapshots: Option<Spacing>,
    pub probes: Vec<Point>,
    pub forces: Option<Forces>,
    pub exact_velocity: Option<Formula>,
    pub exact_pressure: Option<Formula>,
    pub exact_scalar: Option<Formula>,
}

/// The axis across which a flow has a cross-section: one that is homogeneous in three dimensions, but not on planes.
pub fn section_axis(source: &MeshSource, flow: &FlowGeometry) -> Option<usize> {
    let of_box = source.grid().filter(|grid| grid.dim() == 3 && !flow.is_plane() && !source.is_cube());
    source
        .extruded_along()
        .or(of_box.and_then(|grid| [flow.stream(), 2, 1, 0].into_iter().find(|&a| grid.axes[a].periodic)))
}

fn averages(root: &Table, source: &MeshSource, flow: &FlowGeometry, time: TimeSchedule) -> Result<Option<Statistics>> {
    let table = root.table("statistics", &["start", "every", "spectra", "fields"])?;
    let across = section_axis(source, flow);
    let shells = source.is_cube() && source.grid().is_some_and(|grid| grid.axes.iter().all(|axis| axis.uniform));
    let is_layered = |grid: &Grid| flow.kind != FlowKind::Other || (grid.axes[0].periodic && !grid.axes[1].periodic);
    let is_usual = source.grid().is_some_and(is_layered) || across.is_some() || shells || flow.is_buoyant();
    if !table.exists() && !is_usual {
        return Ok(None);
    }
    // They stay out of the resolved case unless it gives them, since stored cases may lack the key.
    let is_homogeneous = across.is_some() || (source.grid().is_some() && (flow.is_plane() || shells));
    let fields = table.given_flag("fields")?.map_or(!is_homogeneous, |given| table.record("fields", given));

    let start = table.number_or("start", NOT_NEGATIVE, 0.0)?;
    if time.steps_until(start) > time.steps().max(1) || (time.adaptive && start > time.end) {
        table.warn("start", "lies beyond `time.end`, so there are no profiles until the run is extended");
    }
    let every = table.count_or("every", 1..=MAX_STEPS, 50)?;
    let spectra = spectra(&table, source, flow)?;
    let chosen_spectra = spectra.is_some() && table.has("spectra");
    Ok(Some(Statistics {
        start,
        every,
        spectra: spectra.unwrap_or_default(),
        chosen_spectra,
        section: across,
        shells,
        fields,
    }))
}

/// The heights of the spectra, if the flow can have any.
fn spectra(table: &Table, source: &MeshSource, flow: &FlowGeometry) -> Result<Option<Vec<f64>>> {
    let repeats = |axis: Option<&Axis>| axis.is_some_and(|axis| axis.periodic && axis.uniform);
    let Some(grid) =
        source.grid().filter(|grid| flow.is_plane() && flow.plane_axes().iter().all(|&a| repeats(grid.axes.get(a))))
    else {
        table.ignore(&["spectra"], "unless both directions along the walls are uniform and periodic");
        return Ok(None);
    };

    // By default, near the peak of production and at the centre.
    let (low, half) = (grid.axes[flow.normal()].points[0], grid.axes[flow.normal()].length() / 2.0);
    let peak =
        flow.expected_velocity().map_or(f64::INFINITY, |velocity| PEAK_OF_PRODUCTION * flow.viscosity / velocity);
    let heights = table.numbers("spectra")?.unwrap_or_else(|| vec![low + peak.min(half / 4.0), low + half]);
    let high = low + 2.0 * half;
    if heights.len() > MAX_SPECTRA || heights.iter().any(|y| !(low..=high).contains(y)) {
        return Err(table.error("spectra", format!("must be at most {MAX_SPECTRA} heights from {low} to {high}")));
    }
    Ok(Some(table.record("spectra", heights)))
}

fn checkpoint(root: &Table) -> Result<SaveInterval> {
    let table = root.table("checkpoint", &["every"])?;
    let text = table.text("every")?.unwrap_or_else(|| "10m".to_owned()).to_lowercase();
    match (table.count("every", 1..=MAX_STEPS), humantime::parse_duration(text.trim())) {
        (Ok(Some(steps)), _) => Ok(SaveInterval::Steps(steps)),
        (_, Ok(duration)) if !duration.is_zero() => {
            table.record("every", text);
            Ok(SaveInterval::WallTime(duration))
        }
        _ => Err(table.error("every", "must be a number of steps, or a wall time such as \"10m\" or \"2h\"")),
    }
}

fn probes(root: &Table, dim: usize) -> Result<Vec<Point>> {
    let table = root.table("probes", &["points"])?;
    let Some(items) = table.list("points")? else { return Ok(Vec::new()) };
    let point = |item: &Item| match &item.value {
        Value::List(coordinates) if coordinates.len() == dim && items.len() <= MAX_PROBES => {
            table.numbers_of("points", coordinates)
        }
        _ => Err(table.error("points", format!("must be at most {MAX_PROBES} points, as in [{:?}]", vec![0.5; dim]))),
    };
    let points = table.record("points", items.iter().map(point).collect::<Result<Vec<_>>>()?);
    Ok(points.iter().map(|point| [0, 1, 2].map(|a| point.get(a).copied().unwrap_or(0.0))).collect())
}

fn forces(root: &Table, source: &MeshSource) -> Result<Option<Forces>> {
    let table = root.table("forces", &["boundary", "velocity", "area", "centre"])?;
    if !table.exists() {
        return Ok(None);
    }
    let name = table.record("boundary", table.require("boundary", table.text("boundary")?, "\"cylinder\"")?);
    let patches: Vec<bool> = source.patches().iter().map(|names| answers(names, &name)).collect();
    if !patches.contains(&true) {
        return Err(no_such_boundary(&table, "boundary", &name, source));
    }
    let (velocity, area) = (table.number_or("velocity", POSITIVE, 1.0)?, table.number_or("area", POSITIVE, 1.0)?);
    let centre = table.numbers("centre")?.unwrap_or(vec![0.0; source.dim()]);
    if centre.len() != source.dim() {
        return Err(table.error("centre", format!("must be a point, as in {:?}", vec![0.5; source.dim()])));
    }
    let centre = [0, 1, 2].map(|a| centre.get(a).copied().unwrap_or(0.0));
    Ok(Some(Forces { patches, scale: 2.0 / (velocity * velocity * area), centre }))
}

pub fn read(root: &Table, source: &MeshSource, flow: &FlowGeometry, schedule: TimeSchedule) -> Result<Outputs> {
    let exact = root.table("exact", &["velocity", "pressure", "scalar"])?;
    if !root.has("scalar") {
        exact.ignore(&["scalar"], "without [scalar]");
    }
    Ok(Outputs {
        history: root.table("history", &["every"])?.count_or("every", 1..=MAX_STEPS, 1)?,
        statistics: averages(root, source, flow, schedule)?,
        checkpoint: checkpoint(root)?,
        snapshots: Spacing::read(&root.table("snapshots", &["every", "interval"])?, schedule)?,
        probes: probes(root, source.dim())?,
        forces: forces(root, source)?,
        exact_velocity: Formula::read(&exact, "velocity", source.dim())?,
        exact_pressure: Formula::read_scalar(&exact, "pressure")?,
        exact_scalar: if root.has("scalar") { Formula::read_scalar(&exact, "scalar")? } else { None },
    })
}
