//! The finite element space on this rank's cells: its unknowns, fields and batched kernels.

mod batch;
mod boundary;
mod cross;
mod equation;
pub mod field;
pub mod kernels;
mod nodes;
mod pressure;
mod residual;
mod sample;
pub mod simd;
pub mod table;

use std::collections::HashMap;

use rayon::prelude::*;

pub use batch::{Batch, Frame};
pub use boundary::BoundaryValues;
pub use equation::{Equation, NEW, Rotation, Sum};
pub use field::{Field, Form};
pub use nodes::{Nodes, Patch};
pub use pressure::Pressure;
pub use residual::{Scratch, gradient_at, value_at};
pub use sample::{Force, Function};

use crate::element::{Element, MAX_NODES};
use crate::error::Result;
use crate::mesh::{self, Domain, Grid, Point};
use crate::parallel::Comm;
use crate::parallel::profile::{self, Phase};
use kernels::{Kernels, Local, NO_VECTOR};
use simd::{Isa, LANES, Lanes, Vector, dispatch};
use table::{ScalarTable, VectorTable};

/// Batches that one task works through.
pub const GRAIN: usize = 8;

/// The matrices of a frame's cells.
pub struct Operators {
    pub stiffness: VectorTable,
    /// B and Bᵀ, between the reduced velocity and the solver's pressures.
    divergence: ScalarTable,
    gradient: ScalarTable,
    /// Only where the divergence does not vanish anyway.
    grad_div: Option<ScalarTable>,
}

pub struct Space {
    pub comm: Comm,
    pub element: Element,
    pub kernels: Kernels,
    pub grid: Option<Grid>,
    pub batches: Vec<Batch>,
    pub frames: Vec<Frame>,
    /// One for each frame.
    pub operators: Vec<Operators>,
    pub nodes: Nodes,
    /// Of the whole mesh: its cells, fingerprint, volume and shortest extent, and whether it has an outflow.
    pub cells: usize,
    pub fingerprint: u64,
    pub volume: f64,
    pub length: f64,
    pub open: bool,
}

#[inline(always)]
fn transpose_in(s: impl Isa, numbers: &[[u32; LANES]], nodes: &[Lanes], local: &mut [Vector]) {
    for (local, &[a, b, c, d]) in local.iter_mut().zip(numbers) {
        let [x, y, z, _] = s.transpose([nodes[a as usize], nodes[b as usize], nodes[c as usize], nodes[d as usize]]);
        *local = [x, y, z];
    }
}

#[inline(always)]
fn transpose_out(s: impl Isa, local: &[Vector], shares: &mut [[Lanes; LANES]]) {
    for (share, &[x, y, z]) in shares.iter_mut().zip(local) {
        *share = s.transpose([x, y, z, Lanes::ZERO]);
    }
}

#[inline(always)]
fn sum_shares(s: impl Isa, starts: &[u32], places: &[u32], shares: &[Lanes], nodes: &mut [Lanes]) {
    for (node, range) in nodes.iter_mut().zip(starts.windows(2)) {
        let mut sum = Lanes::ZERO;
        for &place in &places[range[0] as usize..range[1] as usize] {
            sum = s.add(sum, shares[place as usize]);
        }
        *node = sum;
    }
}

impl Space {
    /// Partitions the mesh, and keeps this rank's cells. There is one `Patch` for each of the mesh's.
    pub fn new(comm: Comm, domain: &Domain, element: Element, patches: &[Patch]) -> Result<Self> {
        let mesh = &domain.mesh;
        let parts = mesh::partition(mesh, comm)?;
        let own: Vec<u32> =
            (0..parts.len() as u32).filter(|&cell| parts[cell as usize] as usize == comm.rank).collect();
        let mut outflow = HashMap::new();
        for face in mesh.boundary.iter().filter(|face| patches[face.patch as usize].velocity.is_none()) {
            *outflow.entry(face.cell).or_insert(0) |= 1 << face.side;
        }
        let (batches, frames) = batch::group(domain, &own, |cell| outflow.get(&cell).copied().unwrap_or(0));
        Ok(Self {
            comm,
            kernels: Kernels::new(&element),
            grid: domain.grid.clone(),
            operators: frames.par_iter().map(|frame| Operators::new(&element, frame)).collect(),
            nodes: Nodes::new(domain, &element, patches, &batches, &parts, comm.rank),
            cells: parts.len(),
            fingerprint: domain.fingerprint(),
            volume: (0..parts.len()).map(|cell| domain.geometry(cell).volume).sum(),
            length: domain.length(),
            open: !outflow.is_empty(),
            element,
            batches,
            frames,
        })
    }

    pub fn zeros(&self, form: Form) -> Field {
        let inner = if form == Form::Full { 3 * self.element.inner() } else { self.element.private() };
        Field::zeros(form, self.nodes.list.len(), self.batches.len(), inner)
    }

    /// This rank's cells, as `(batch, lane)`.
    pub fn own_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.batches.iter().enumerate().flat_map(|(index, batch)| (0..batch.real).map(move |lane| (index, lane)))
    }

    /// The lanes that a pass over all batches computes.
    pub fn lanes(&self) -> usize {
        LANES * self.batches.len()
    }

    pub fn frame(&self, batch: usize) -> &Frame {
        &self.frames[self.batches[batch].frame]
    }

    /// A cell of the mean volume, which is the same on every rank.
    pub fn typical_cell(&self) -> mesh::Geometry {
        let side = (self.volume / self.cells as f64).powf(1.0 / self.element.dim as f64);
        mesh::Geometry::new(self.element.dim, [[side, 0.0, 0.0], [0.0, side, 0.0], [0.0, 0.0, side]])
    }

    pub fn position(&self, batch: usize, lane: usize, at: [f64; 4]) -> Point {
        self.frame(batch).shape(lane).position(self.batches[batch].origins[lane], at)
    }

    /// `[shared node of the element][lane]`.
    pub fn nodes_of(&self, batch: usize) -> &[[u32; LANES]] {
        let shared = self.element.shared.len();
        &self.nodes.of_batches[batch * shared..][..shared]
    }

    /// The values at a batch's shared nodes, as many as `local` has room for.
    pub fn gather(&self, batch: usize, nodes: &[Lanes], local: &mut [Vector]) {
        dispatch!(|s| transpose_in(s, self.nodes_of(batch), nodes, local));
    }

    /// Room for each cell's share of a load on the shared nodes.
    pub fn shares(&self) -> Vec<[Lanes; LANES]> {
        vec![[Lanes::ZERO; LANES]; self.nodes.of_batches.len()]
    }

    /// Stores one batch's shares.
    pub fn scatter(local: &[Vector], shares: &mut [[Lanes; LANES]]) {
        dispatch!(|s| transpose_out(s, local, shares));
    }

    /// Sums the shares of this rank's cells at each node, in an order that does not depend on the threads.
    pub fn assemble(&self, shares: &[[Lanes; LANES]], nodes: &mut [Lanes]) {
        let Nodes { starts, places, .. } = &self.nodes;
        nodes.par_chunks_mut(field::BLOCK).enumerate().for_each(|(block, nodes)| {
            dispatch!(|s| sum_shares(s, &starts[block * field::BLOCK..], places, shares.as_flattened(), nodes));
        });
    }

    /// All velocity coefficients of a batch.
    pub fn load(&self, field: &Field, batch: usize, local: &mut Local) {
        let (outer, inner) = (self.element.outer, field.inner(batch));
        self.gather(batch, field.nodes(), &mut local[..outer]);
        match field.form {
            Form::Reduced => self.kernels.expand(self.frame(batch), &inner[..self.element.reduction.bubbles], local),
            Form::Full => local[outer..self.element.nodes.len()].copy_from_slice(inner.as_chunks().0),
        }
    }

    /// Writes a reduced field in the full form.
    pub fn expand(&self, reduced: &Field, full: &mut Field) {
        let _timer = profile::work(Phase::Condensation, self.lanes() * self.kernels.reduction_flops(), 0);
        let (nodes, inner) = full.split();
        let blocks = nodes.par_chunks_mut(field::GRAIN).zip(reduced.nodes().par_chunks(field::GRAIN));
        blocks.for_each(|(to, from)| to.copy_from_slice(from));
        inner.enumerate().with_min_len(GRAIN).for_each_init(
            || [NO_VECTOR; MAX_NODES],
            |local, (batch, inner)| {
                self.load(reduced, batch, local);
                inner.as_chunks_mut().0.copy_from_slice(&local[self.element.outer..self.element.nodes.len()]);
            },
        );
    }

    /// Sets the pressure and the drive of a reduced field to zero.
    pub fn clear_multipliers(&self, field: &mut Field) {
        field.nodes_mut()[self.nodes.velocities..].fill(Lanes::ZERO);
        (0..self.batches.len())
            .for_each(|batch| field.inner_mut(batch)[self.element.reduction.bubbles..].fill(Lanes::ZERO));
        field.set_drive(0.0);
    }

    /// The length of a cell's row: its outer velocities, bubbles and pressures.
    pub fn row_length(element: &Element) -> usize {
        3 * element.outer + element.reduction.bubbles + element.pressures().len()
    }

    /// Where each entry of a cell's row lies among the doubles of a reduced field.
    pub fn row_places(&self, batch: usize, lane: usize) -> impl Iterator<Item = usize> {
        let (velocity, pressure) = self.nodes_of(batch).split_at(self.element.outer);
        let private = self.element.private();
        let inner = self.nodes.list.len() + batch * private.max(1);
        let velocity = velocity.iter().flat_map(move |node| (0..3).map(move |c| LANES * node[lane] as usize + c));
        let pressure = pressure.iter().map(move |node| LANES * node[lane] as usize);
        velocity.chain((inner..inner + private).map(move |index| LANES * index + lane)).chain(pressure)
    }
}

impl Operators {
    fn new(element: &Element, frame: &Frame) -> Self {
        let each =
            |matrix: &dyn Fn(&mesh::Geometry) -> faer::Mat<f64>| frame.shapes.iter().map(matrix).collect::<Vec<_>>();
        let matrices = &element.matrices;
        let divergence = each(&|cell| matrices.divergence(cell) * element.reduction.matrix(cell));
        let grad_div = (!element.has_cell_pressure()).then(|| each(&|cell| matrices.grad_div(cell)));
        Self {
            stiffness: VectorTable::of_lanes(each(&|cell| matrices.stiffness(cell)).iter().map(|m| m.as_ref())),
            gradient: ScalarTable::of_lanes(divergence.iter().map(|m| m.transpose())),
            divergence: ScalarTable::of_lanes(divergence.iter().map(|m| m.as_ref())),
            grad_div: grad_div.map(|matrices| ScalarTable::of_lanes(matrices.iter().map(|m| m.as_ref()))),
        }
    }
}
