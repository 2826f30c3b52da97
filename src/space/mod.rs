//! The finite element space on this rank's cells: its unknowns, fields and batched kernels.

mod assembly;
mod batch;
mod boundary;
mod cell;
mod cross;
mod cubic_cross;
mod eddies;
mod equation;
mod excess;
mod facet;
pub mod field;
mod frame;
pub mod kernels;
mod nodes;
mod operands;
pub mod pack;
mod pressure;
mod regions;
mod residual;
mod sample;
mod scalar;
pub mod simd;
mod sparse;
pub mod table;
mod traction;

use std::any::Any;
use std::collections::HashMap;
use std::sync::OnceLock;

use rayon::prelude::*;

pub use assembly::Assembly;
pub use batch::{BATCH, Batch, Row};
pub use boundary::{BoundaryValues, Prescribed};
pub use cell::{CellReader, CellVelocity};
pub use eddies::EddyLaw;
pub use equation::{Coefficients, Eddies, Equation, Known, NEW, Rotation, Sum, unfactored};
pub use excess::Excess;
pub use facet::{Facet, Flux, FluxRule};
pub use field::{Field, Form};
pub use frame::of_each;
pub use nodes::{Nodes, OnScalar, Patch, node_key};
pub use operands::{Constraint, Formed, Operands};
pub use pressure::Pressure;
pub use regions::{ByRegion, Region};
pub use residual::Scratch;
pub use sample::{Force, Function};
pub use scalar::{Advection, Balance, ScalarData, ScalarScratch, Source};

use crate::element::{Element, MAX_NODES};
use crate::error::Result;
use crate::mesh::{self, Domain, Geometry, Grid, Pattern, Point, Stagger};
use crate::parallel::Comm;
use crate::parallel::profile::{self, Phase};
use kernels::Kernels;
use pack::Reducer;
use simd::{Real, Simd, dispatch};

/// Batches that one task works through.
pub const GRAIN: usize = 2;

/// A face of one of this rank's cells that is on the boundary.
pub struct Side {
    pub batch: usize,
    pub lane: usize,
    /// The cell's vertex that it lies opposite to.
    pub side: usize,
    pub patch: Patch,
    /// Whether another cell lies behind it.
    pub inner: bool,
}

pub struct Space {
    pub comm: Comm,
    pub element: Element,
    pub grid: Option<Grid>,
    pub stagger: Option<Stagger>,
    /// For the Fourier solver.
    pub pattern: Option<Pattern>,
    pub patches: Vec<Patch>,
    pub batches: Vec<Batch>,
    /// The distinct shapes of this rank's cells.
    pub shapes: Vec<Geometry>,
    pub nodes: Nodes,
    /// In the order of their cells.
    pub sides: Vec<Side>,
    /// The axis of the drive and of the bulk velocity.
    pub stream: usize,
    /// Of the whole mesh: its cells, fingerprint, volume, shortest extent and regions.
    pub cells: usize,
    pub fingerprint: u64,
    pub volume: f64,
    pub length: f64,
    pub regions: Vec<Region>,
    double: Kernels<f64>,
    /// Made when a solver first asks for them.
    single: OnceLock<Kernels<f32>>,
}

fn sides(mesh: &mesh::Mesh, batches: &[Batch], patches: &[Patch]) -> Vec<Side> {
    let mut of_cells: HashMap<u32, Vec<&mesh::Face>> = HashMap::new();
    mesh.boundary.iter().for_each(|face| of_cells.entry(face.cell).or_default().push(face));
    let mut sides = Vec::new();
    for (batch, Batch { cells, real, .. }) in batches.iter().enumerate() {
        for (lane, cell) in cells[..*real].iter().enumerate() {
            let side = |face: &&mesh::Face| Side {
                batch,
                lane,
                side: face.side.into(),
                patch: patches[face.patch as usize],
                inner: face.inner,
            };
            sides.extend(of_cells.get(cell).into_iter().flatten().map(side));
        }
    }
    sides
}

impl Space {
    /// Partitions the mesh, and keeps this rank's cells. There is one `Patch` for each of the mesh's.
    pub fn new(
        comm: Comm,
        domain: &Domain,
        element: Element,
        patches: &[Patch],
        stream: usize,
        pattern: Option<Pattern>,
    ) -> Result<Self> {
        let mesh = &domain.mesh;
        let parts = mesh::partition(domain, pattern.as_ref(), comm)?;
        let own: Vec<u32> =
            (0..parts.len() as u32).filter(|&cell| parts[cell as usize] as usize == comm.rank).collect();
        let mut outflow = HashMap::new();
        for face in mesh.boundary.iter().filter(|face| patches[face.patch as usize].is_outflow()) {
            *outflow.entry(face.cell).or_insert(0) |= 1 << face.side;
        }
        let (region_numbers, regions) = regions::find(domain, &element, patches)?;
        let (batches, shapes) =
            batch::group(domain, &own, &region_numbers, |cell| outflow.get(&cell).copied().unwrap_or(0));
        Ok(Self {
            comm,
            grid: domain.grid.clone(),
            stagger: domain.stagger(),
            pattern,
            patches: patches.to_vec(),
            nodes: Nodes::new(domain, &element, patches, &batches, (&parts, &region_numbers), comm.rank),
            sides: sides(mesh, &batches, patches),
            stream,
            cells: parts.len(),
            fingerprint: domain.fingerprint(),
            volume: (0..parts.len()).map(|cell| domain.geometry(cell).volume).sum(),
            length: domain.length(),
            regions,
            double: Kernels::new(&element, &batches, &shapes),
            single: OnceLock::new(),
            element,
            batches,
            shapes,
        })
    }

    pub fn kernels<T: Real>(&self) -> &Kernels<T> {
        let kernels: &dyn Any = match T::IS_SINGLE {
            true => self.single.get_or_init(|| Kernels::new(&self.element, &self.batches, &self.shapes)),
            false => &self.double,
        };
        kernels.downcast_ref().expect("there are two precisions")
    }

    pub fn zeros<T: Real>(&self, form: Form) -> Field<T> {
        Field::zeros(form, self.nodes.list.len(), self.batches.len(), form.inner(&self.element))
    }

    /// This rank's cells, as `(batch, lane)`.
    pub fn own_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.batches.iter().enumerate().flat_map(|(index, batch)| (0..batch.real).map(move |lane| (index, lane)))
    }

    /// The lanes that a pass over all batches computes, at most.
    pub fn lanes(&self) -> usize {
        BATCH * self.batches.len()
    }

    pub fn shape(&self, batch: usize, lane: usize) -> &Geometry {
        &self.shapes[self.batches[batch].shapes[lane] as usize]
    }

    /// A cell of the mean volume, which is the same on every rank.
    pub fn typical_cell(&self) -> Geometry {
        let side = (self.volume / self.cells as f64).powf(1.0 / self.element.dim as f64);
        Geometry::new(self.element.dim, [[side, 0.0, 0.0], [0.0, side, 0.0], [0.0, 0.0, side]])
    }

    pub fn position(&self, batch: usize, lane: usize, at: [f64; 4]) -> Point {
        self.shape(batch, lane).position(self.batches[batch].origins[lane], at)
    }

    pub fn facet(&self, &Side { batch, lane, side, .. }: &Side) -> Facet {
        let corner =
            |v: usize| self.position(batch, lane, [0, 1, 2, 3].map(|w| f64::from(w == v + usize::from(v >= side))));
        Facet { corners: [0, 1, self.element.dim - 1].map(corner), normal: self.shape(batch, lane).face_normal(side) }
    }

    /// `[shared node of the element][lane]`.
    pub fn nodes_of(&self, batch: usize) -> &[Row<u32>] {
        let shared = self.element.shared.len();
        &self.nodes.of_batches[batch * shared..][..shared]
    }

    /// One of the solver's pressures in each cell of a batch.
    pub fn pressure<T: Real>(&self, field: &Field<T>, batch: usize, which: usize) -> Row<T> {
        match self.element.has_cell_pressure() {
            true => field.inner(batch)[self.element.reduction.bubbles],
            false => self.nodes_of(batch)[self.element.outer + which].map(|node| field.nodes()[3 * node as usize]),
        }
    }

    /// Writes a reduced field in the full form.
    pub fn expand(&self, reduced: &Field, full: &mut Field) {
        fn on_packs<S: Simd<Real = f64>>(s: S, space: &Space, reduced: &Field, full: &mut Field) {
            full.split().1.enumerate().with_min_len(GRAIN).for_each_init(
                || (Reducer::default(), [S::NO_VECTOR; MAX_NODES]),
                |(reducer, local), (batch, inner)| {
                    for pack in space.packs(s, batch) {
                        pack.load(reduced, reducer, local);
                        pack.write_rows(local[space.element.outer..space.element.nodes.len()].as_flattened(), inner);
                    }
                },
            );
        }
        let _timer = profile::work(Phase::Condensation, self.lanes() * self.double.reduction_flops(&self.element), 0);
        let count = 3 * self.nodes.list.len();
        full.nodes_mut()[..count].copy_from_slice(&reduced.nodes()[..count]);
        dispatch!(f64, |s| on_packs(s, self, reduced, full));
    }

    /// Sets the pressure and the drive of a reduced field to zero.
    pub fn clear_multipliers(&self, field: &mut Field) {
        self.for_pressures(field, |pressure, _, _| *pressure = 0.0);
        field.set_drive(0.0);
    }

    /// The length of a cell's row: its outer velocities, bubbles and pressures.
    pub fn row_length(element: &Element) -> usize {
        3 * element.outer + element.reduction.bubbles + element.pressures().len()
    }

    /// Where each entry of a cell's row lies among the numbers of a reduced field.
    pub fn row_places(&self, field: &Field, batch: usize, lane: usize) -> impl Iterator<Item = usize> + use<'_> {
        let (velocity, pressure) = self.nodes_of(batch).split_at(self.element.outer);
        let velocity = velocity.iter().flat_map(move |node| (0..3).map(move |c| 3 * node[lane] as usize + c));
        let private = (field.inner_start(batch) + lane..).step_by(BATCH).take(self.element.private());
        velocity.chain(private).chain(pressure.iter().map(move |node| 3 * node[lane] as usize))
    }
}
