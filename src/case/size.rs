//! Estimates of a case's unknowns, memory and disk space, without building anything.

use super::definition::Case;
use super::mesh_source::MeshSource;
use super::outputs::Statistics;
use crate::element::{Element, Family};
use crate::error::{Error, Result};
use crate::measure::{INTERVALS, MeanFields, Moment, SECTION_NAMES};
use crate::mesh::{Repeat, Split};
use crate::parallel::memory;
use crate::solver::{Method, Precision, VISCOUS};
use crate::space::BATCH;
use crate::statistics::Averages;
use crate::stepping::{DEPTH, TimeSchedule};
use crate::text::bytes;

/// The program, its libraries and MPI's buffers.
const BASE_BYTES: f64 = 30e6;
/// The macro mesh and the rank of each cell, which every rank holds during set-up.
const TOPOLOGY_BYTES: f64 = 40.0;
/// For snapshots: the block that a rank writes, and each cell's first point, which every rank holds for a while.
const SNAPSHOT_BYTES: (f64, f64) = (5e6, 16.0);
/// Fields of the reduced form beside the GMRES basis: time levels, weights, operands and the schemes' own.
const FIELDS: f64 = 22.0;
/// The vectors of that basis that a run usually comes to need.
const BASIS: f64 = 10.0;
/// The series of a usual history, those that a probe adds, and those that are kept for every step.
const SERIES: f64 = 13.0;
const SERIES_OF_PROBE: f64 = 4.0;
const SERIES_OF_EVERY_STEP: f64 = 5.0;

/// Counts are those of a mesh without a boundary, so a few per cent off.
pub struct Size {
    /// Velocity and pressure unknowns of the full spaces.
    pub unknowns: f64,
    /// Those that the solver iterates on.
    pub reduced: f64,
    pub scalar: f64,
    /// On one rank, in bytes.
    pub memory: f64,
    /// What would take less, beside a coarser mesh.
    remedy: &'static str,
}

impl Size {
    /// Fails unless this machine can hold that many ranks, and this process one.
    pub fn fits(&self, ranks: usize) -> Result<()> {
        let (each, all) = (self.memory, ranks as f64 * self.memory);
        if let Some(available) = memory::machine_memory().filter(|&available| available < all) {
            return Err(Error::input(format!(
                "this case needs about {} of memory, and this machine has {} ({} for each of {ranks} ranks); use {}more \
                 machines or a coarser mesh",
                bytes(all),
                bytes(available),
                bytes(each),
                self.remedy,
            )));
        }
        match memory::process_limits().find(|limit| limit.used + each - BASE_BYTES > limit.bytes) {
            None => Ok(()),
            Some(limit) => Err(Error::input(format!(
                "this case needs about {} of memory for each rank, and `{}` allows a process {}, of which {} is taken \
                 already; raise that limit, or use more ranks or a coarser mesh",
                bytes(each),
                limit.command,
                bytes(limit.bytes),
                bytes(limit.used),
            ))),
        }
    }
}

/// What falls to one cell of the unknowns that cells share.
struct Shared {
    velocity_nodes: f64,
    pressures: f64,
    /// The velocity's components and the pressures.
    unknowns: f64,
}

/// The sizes of a run's files, in bytes.
pub struct Disk {
    /// The time levels of a checkpoint.
    pub fields: f64,
    /// The history and the batches at the end time, which a checkpoint and the statistics both hold.
    pub record: f64,
    pub snapshot: f64,
}

impl Case {
    /// About the bytes of the planes that follow a time. While the run lasts, each file has a second copy.
    pub(crate) fn plane_bytes_after(&self, time: f64) -> f64 {
        let (schedule, variables) = (self.schedule, self.source.dim() + 1 + usize::from(self.scalar.is_some()));
        self.planes.as_ref().map_or(0.0, |planes| {
            let spacing = planes.spacing.time(schedule.step).max(if schedule.adaptive { 0.0 } else { schedule.step });
            let points: usize = planes.sets.iter().map(|set| set.points).sum();
            ((schedule.end - time).max(0.0) / spacing).round() * (points * variables * size_of::<f64>()) as f64
        })
    }

    /// The number of snapshots after a time. The first step and the last have one too.
    pub(crate) fn snapshots_after(&self, time: f64) -> u64 {
        let (schedule, is_left) = (self.schedule, self.schedule.steps_until(time) < self.schedule.steps());
        let Some(spacing) = self.outputs.snapshots.filter(|_| is_left) else { return 0 };
        // A fixed step has at most one.
        let spacing = spacing.time(schedule.step).max(if schedule.adaptive { 0.0 } else { schedule.step });
        let (passed, all) = ((time / spacing + 1e-6) as u64, TimeSchedule { step: spacing, ..schedule }.steps());
        all.saturating_sub(passed).max(1) + u64::from(time == 0.0 && spacing.min(schedule.end) > schedule.step)
    }

    /// The numbers in the history at the end time.
    fn history_numbers(&self) -> f64 {
        let (outputs, steps) = (&self.outputs, self.schedule.steps() as f64);
        let series = SERIES + SERIES_OF_PROBE * outputs.probes.len() as f64;
        let between_rows = if outputs.history > 1 { SERIES_OF_EVERY_STEP * steps } else { 0.0 };
        series * steps / outputs.history as f64 + between_rows
    }

    /// The numbers in all batches at the end time.
    fn batch_numbers(&self, statistics: &Statistics) -> f64 {
        let on_planes = self.source.grid().map_or(0, |grid| {
            let (boxes, normal) = (grid.boxes(), self.flow.normal());
            let modes = 3 * self.flow.plane_axes().map(|a| boxes[a]).iter().sum::<usize>();
            (INTERVALS * boxes[normal] + 1) * Moment::COUNT + 4 * statistics.spectra.len() * modes
        });
        let layers = |axis: usize| match &self.source {
            MeshSource::Box(grid) => grid.boxes()[axis],
            MeshSource::File(mesh) => mesh.extrusion.as_ref().map_or(1, |extrusion| extrusion.layers),
        };
        // A layer has three nodes of the section for two cells.
        let nodes = statistics.section.map_or(0, |axis| self.source.cells() / layers(axis) / 2 * 3);

        let samples = self.schedule.steps_until(self.schedule.end - statistics.start) / statistics.every;
        let batches = samples.min(Averages::most_batches(nodes > 0) as u64);
        batches as f64 * (on_planes as f64 + nodes as f64 * SECTION_NAMES.len() as f64)
    }

    fn snapshot_points(&self, element: &Element) -> f64 {
        let (degree, cells, dim) = (element.degree, self.source.cells() as f64, element.dim as f64);
        // Only a split cell has points off the lattice of that degree.
        let off_lattice = element.inner() - usize::from(element.dim == 2 && degree == 3);
        let on_lattice = match self.source.grid() {
            Some(grid) => grid.axes.iter().map(|axis| (degree * axis.cells() + 1) as f64).product(),
            None => (degree as f64 * (cells / (dim * (dim - 1.0))).powf(dim.recip()) + 1.0).powf(dim),
        };
        on_lattice + cells * off_lattice as f64
    }

    /// At each point of its mean fields, if it has any.
    fn mean_numbers(&self) -> Option<f64> {
        let has_fields = self.outputs.statistics.as_ref().is_some_and(|statistics| statistics.fields);
        has_fields.then(|| MeanFields::arrays_with(self.scalar.is_some()).iter().map(|array| array.1 as f64).sum())
    }

    pub(crate) fn disk(&self) -> Disk {
        let (element, size, steps) = (self.build_element(), self.size(1), self.schedule.steps() as f64);
        let levels = if self.schedule.adaptive { DEPTH as f64 } else { (DEPTH as f64).min(steps + 1.0) };
        let batches = self.outputs.statistics.as_ref().map_or(0.0, |statistics| self.batch_numbers(statistics));
        let means = self.mean_numbers().unwrap_or(0.0) * self.shared().velocity_nodes * self.source.cells() as f64;
        // Each point has eleven values, and each piece its points' numbers, an offset and a type.
        let piece = 8 * (element.upper.len() + usize::from(self.model.eddy_law.is_some())) + 9;
        let point = if self.scalar.is_some() { 96.0 } else { 88.0 };
        Disk {
            fields: 8.0 * levels * (size.reduced + size.scalar),
            record: 8.0 * (self.history_numbers() + batches + means),
            snapshot: self.source.cells() as f64 * (element.pieces.len() * piece) as f64
                + point * self.snapshot_points(&element),
        }
    }

    /// For each of `cells` cells with this many shared unknowns, in double precision.
    pub(super) fn factor_bytes(&self, method: Method, unknowns: f64, cells: f64) -> f64 {
        let (repeats, is_solid) = (self.source.repeats(), self.source.dim() == 3);
        // Nested dissection; the constants are rough fits to runs of up to a gigabyte.
        let Some(first) = repeats.first().filter(|_| method == Method::Fourier) else {
            return 8.0 * unknowns * unknowns * if is_solid { 6.4 * cells.cbrt() } else { 2.5 * cells.log2() };
        };
        // Half the modes are factored, in complex numbers.
        let unit = repeats.iter().fold(cells, |cells, repeat| cells / repeat.count as f64);
        let entries = match self.source.grid().filter(|grid| grid.layered_along().is_some()) {
            // A band as wide as a unit cell's layer and one more plane. Mirror images share a factor.
            Some(grid) => {
                let folded = if grid.layered_along().is_some_and(|a| grid.is_symmetric_along(a)) { 0.55 } else { 1.0 };
                let paired = match grid.split {
                    Split::Reflected => 2.0 * 0.65,
                    Split::Staggered(_) => 0.65,
                    _ => 1.0,
                };
                (5.6 * unknowns + 4.0) * (folded * paired)
            }
            None if repeats.len() == self.source.dim() => unit * unknowns / 2.0 + 10.0,
            None if repeats.len() == 1 && is_solid => 1.6 * unknowns * unit.log2(),
            None => 2.0 * unknowns * if is_solid { 6.0 } else { 2.0 } + 10.0,
        };
        16.0 * (first.count / 2 + 1) as f64 / first.count as f64 * entries * unknowns
    }

    /// Whether in a step momentum diffuses far across any cell.
    pub(super) fn is_viscous(&self) -> bool {
        self.model.nu * self.model.dt > VISCOUS * self.source.least_side().powi(2)
    }

    /// As `factor_bytes` for two levels, whose size hardly depends on the precision: the stars, the tables and the coarse factor.
    fn two_level_bytes(&self, unknowns: f64, is_constrained: bool, cells: f64) -> f64 {
        // The coarse unknowns, over those that a face would have if they were spread evenly.
        let dim = self.source.dim() as f64;
        let [faces, linear] =
            [f64::from(is_constrained), if is_constrained { dim * f64::from(self.is_viscous()) } else { 1.0 }];
        let coarse = self.factor_bytes(Method::Substructuring, faces + linear / (dim - 1.0), cells);
        (45.0 * unknowns + 200.0 + 100.0 * linear) * unknowns + coarse
    }

    /// For each cell.
    pub(super) fn shared_unknowns(&self) -> f64 {
        self.shared().unknowns
    }

    fn shared(&self) -> Shared {
        let (dim, degree) = (self.source.dim() as f64, self.element.degree);
        // A box holds `degree^dim` nodes of a continuous space, and `dim (dim - 1)` cells.
        let nodes = |degree: usize| (degree as f64).powf(dim) / (dim * (dim - 1.0));
        // A cubic triangle has one of its nodes to itself.
        let velocity_nodes = nodes(degree) - f64::from(dim == 2.0 && degree == 3);
        let pressures = if self.element.family == Family::ScottVogelius { 0.0 } else { nodes((degree - 1).max(1)) };
        Shared { velocity_nodes, pressures, unknowns: dim * velocity_nodes + pressures }
    }

    /// For each cell.
    fn scalar_unknowns(&self, element: &Element) -> Option<f64> {
        self.scalar.as_ref().map(|_| self.shared().velocity_nodes + element.inner() as f64)
    }

    /// The memory that each of `cells` cells takes on the rank that holds it.
    fn cell_bytes(&self, method: Method, element: &Element, cells: f64) -> f64 {
        let Shared { velocity_nodes: velocities, pressures, unknowns: shared } = self.shared();
        let filters = self.scheme.filters;
        let (coupled, plain) = (1.0 + filters.divergence_free as f64, filters.plain as f64);
        let precision = if self.solver.precision == Precision::Mixed { 0.5 } else { 1.0 };
        let stored = if method.is_exact() { precision } else { 1.0 };
        let factor = |unknowns: f64| match method {
            Method::TwoLevel(_) => self.two_level_bytes(unknowns, unknowns == shared, cells),
            _ => self.factor_bytes(method, unknowns, cells),
        };

        // Cells of one shape share their matrices, but a pack of several shapes has them for each.
        let alike = match self.source.repeats()[..] {
            [Repeat { count, .. }] => count as f64 / (1.0 + 0.5 * (count % BATCH) as f64),
            [] if self.source.grid().is_none() => 1.0,
            _ => f64::INFINITY,
        };
        let own_matrices = 18.0 * (element.nodes.len() as f64).powi(2) / alike;

        let field = 24.0 * (velocities + pressures) + 8.0 * element.private() as f64;
        let solvers = precision * (BASIS + 12.0 * (coupled - 1.0)) * field
            + stored * (coupled * factor(shared) + plain * factor(velocities));
        // The start is projected in double precision, before the solvers are made.
        let largest = f64::max(FIELDS * field + solvers, 12.0 * field + factor(shared));

        let recovery = if self.outputs.statistics.is_some() && self.source.grid().is_some() {
            3.0 * field + 2.0 * factor(velocities)
        } else {
            0.0
        };
        let scalar = self
            .scalar_unknowns(element)
            .map_or(0.0, |unknowns| (12.0 + precision * BASIS) * 8.0 * unknowns + stored * factor(velocities));
        // The points' numbers, the nodes' sums, and the tables that make those.
        let snapshots = self.outputs.snapshots.map_or(0.0, |_| 400.0 + 200.0 * velocities);
        // The same, and the averages with their copies on the way to a file.
        let means = self.mean_numbers().map_or(0.0, |numbers| 400.0 + (150.0 + 28.0 * numbers) * velocities);
        largest + recovery + scalar + snapshots + means + 120.0 * element.nodes.len() as f64 + own_matrices
    }

    pub(crate) fn size(&self, ranks: usize) -> Size {
        self.size_with(self.solver.method, ranks)
    }

    pub(super) fn size_with(&self, method: Method, ranks: usize) -> Size {
        let (element, shared, dim) = (self.build_element(), self.shared(), self.source.dim() as f64);
        let cells = self.source.grid().map_or(self.source.cells() as f64, |grid| {
            grid.boxes().iter().map(|&n| n as f64).product::<f64>() * dim * (dim - 1.0)
        });
        let own_pressures = if shared.pressures == 0.0 { element.pieces.len() * element.lower.len() } else { 0 };
        let (block, numbering) = self.outputs.snapshots.map_or((0.0, 0.0), |_| SNAPSHOT_BYTES);
        Size {
            unknowns: cells * (shared.unknowns + dim * element.inner() as f64 + own_pressures as f64),
            reduced: cells * (shared.unknowns + element.private() as f64),
            scalar: cells * self.scalar_unknowns(&element).unwrap_or(0.0),
            remedy: match method {
                Method::Substructuring if self.element.family == Family::ScottVogelius => {
                    "`solver.method = \"two-level\"`, "
                }
                Method::Substructuring => "Scott-Vogelius elements, whose solver needs far less, ",
                _ => "",
            },
            memory: BASE_BYTES
                + block
                + cells * (TOPOLOGY_BYTES + numbering + self.cell_bytes(method, &element, cells) / ranks as f64),
        }
    }
}
