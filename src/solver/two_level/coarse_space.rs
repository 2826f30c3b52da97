//! The coarse space, and the transfers to and from it.
//!
//! A scalar has the linear functions. A constrained velocity has one normal bubble for each face, which carries any flux
//! between cells, and where viscosity reaches beyond a cell the linear fields too: the space of Bernardi and Raugel.

use faer::Mat;
use rayon::prelude::*;

use super::coarse_solver::Coarse;
use super::hybridization::{Hybridization, Layout};
use crate::error::Result;
use crate::mesh::{Geometry, dot};
use crate::parallel::profile::{self, Phase};
use crate::simd::{Lanes, Real, Register, Simd, SmallMatrix, dispatch, width};
use crate::solver::preconditioner::{Role, System};
use crate::solver::sparse::{FIXED, SparseSystem};
use crate::space::{BATCH, CellValues, Field, Form, NodeSums, Space, of_each};

/// The most numbers at a cell's outer nodes, and the most coarse unknowns in a cell.
const OUTER: usize = 60;
const COARSE: usize = 17;

/// An entry of the prolongation `P`, between a number at the nodes and one of the cells' coarse values.
struct Transfer<T> {
    place: u32,
    slot: u32,
    weight: T,
}

pub struct CoarseSpace<T> {
    /// For each of the space's metrics, `Pᵀ A` and below it the divergence. Conjugate gradients need a symmetric
    /// preconditioner, so they get none, and the two levels are added.
    tables: Vec<SmallMatrix<T, 1, 5>>,
    /// Each cell's coarse load, and then its solution: `[column][unknown]`.
    cells: CellValues<T>,
    layout: Layout,
    /// A node's load goes to the first cell that has it. Its value comes from one cell, or is the mean of a face's two.
    restriction: Vec<Transfer<T>>,
    prolongation: Vec<Transfer<T>>,
    correction: Vec<[f64; 3]>,
    sums: NodeSums<3>,
    problem: Hybridization,
}

/// `P` in one cell, with a column of zeros for the pressure. A face's bubble is scaled to a flux that all faces share.
fn prolongation(system: &System, layout: &Layout, cell: &Geometry) -> Mat<f64> {
    let (element, mut matrix) = (&system.space.element, Mat::zeros(system.unknowns.len(), layout.size()));
    let normals = [0, 1, 2, 3].map(|side| cell.face_normal(side.min(element.dim)));
    for (i, &(node, c)) in system.unknowns.iter().enumerate() {
        let counts = element.shared[node];
        for (j, &(vertex, _)) in layout.linear.iter().enumerate().filter(|(_, linear)| linear.1 == c) {
            matrix[(i, j)] = counts[vertex] as f64 / element.degree as f64;
        }
        for side in (0..layout.faces).filter(|&side| element.is_inside_face(node, side)) {
            matrix[(i, layout.linear.len() + side)] = normals[side][c] / dot(normals[side], normals[side]);
        }
    }
    matrix
}

/// A cell's table, on all numbers of its outer nodes, and its coarse matrix.
fn galerkin(system: &System, layout: &Layout, cell: &Geometry) -> (Mat<f64>, Mat<f64>) {
    let (prolongation, divergence) = (prolongation(system, layout, cell), system.divergence(cell));
    let mut table = prolongation.transpose() * (system.matrix)(cell);
    let velocities = layout.size() - divergence.nrows();
    table.get_mut(velocities.., ..).copy_from(divergence);
    let lower = &table * &prolongation;
    let mut on_nodes = Mat::zeros(layout.size(), system.width() * system.space.element.outer);
    for (&(node, c), column) in system.unknowns.iter().zip(table.col_iter()) {
        on_nodes.col_mut(system.width() * node + c).copy_from(column);
    }
    (on_nodes, Mat::from_fn(layout.size(), layout.size(), |i, j| lower[(i.max(j), i.min(j))]))
}

/// The restriction and the prolongation, for the first column.
fn transfers<T: Real>(system: &System, layout: &Layout, stride: usize) -> [Vec<Transfer<T>>; 2] {
    let (space, [mut restriction, mut extension]) = (system.space, [Vec::new(), Vec::new()]);
    let mut is_seen = vec![false; system.width() * space.nodes.list.len()];
    for (batch, lane) in space.own_cells() {
        let matrix = prolongation(system, layout, space.shape(batch, lane));
        for (i, place) in system.places((batch, lane)).into_iter().enumerate().filter(|unknown| unknown.1 != FIXED) {
            let is_first = !std::mem::replace(&mut is_seen[place], true);
            for (j, &weight) in matrix.row(i).iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                let share = match j.checked_sub(layout.linear.len()) {
                    Some(side) if space.batches[batch].outflow[lane] >> side & 1 == 1 => 1.0,
                    Some(_) => 0.5,
                    None => f64::from(is_first && system.node(place).owned),
                };
                let (place, slot) = (place as u32, ((batch * stride + j) * BATCH + lane) as u32);
                restriction.extend(is_first.then(|| Transfer { place, slot, weight: T::nearest(weight) }));
                extension.extend((share > 0.0).then(|| Transfer { place, slot, weight: T::nearest(share * weight) }));
            }
        }
    }
    [restriction, extension]
}

impl<T: Real> CoarseSpace<T> {
    pub fn new(system: &System, solver: Coarse) -> Result<Self> {
        let (space, layout, kernels) = (system.space, Layout::new(system), system.space.kernels::<T>());
        let is_multiplicative = !matches!(system.role, Role::Solve { .. });
        let of_metrics = kernels.metrics.par_iter().map(|metrics| {
            let parts = of_each(&metrics.shapes, |cell| galerkin(system, &layout, cell));
            let table = is_multiplicative.then(|| SmallMatrix::of_lanes(parts.iter().map(|part| part.0.as_ref())));
            (table, parts.into_iter().map(|part| part.1).collect())
        });
        let (tables, matrices): (Vec<_>, Vec<Vec<Mat<f64>>>) = of_metrics.unzip();
        let problem = Hybridization::new(system, &layout, solver, &|(batch, lane)| {
            let lanes = &matrices[kernels.metrics_numbers[(BATCH * batch + lane) / width::<T>()] as usize];
            &lanes[lane % lanes.len()]
        })?;
        drop(matrices);

        let cells = space.cell_values(system.columns * layout.size());
        let [restriction, prolongation] = transfers(system, &layout, cells.stride);
        Ok(Self {
            tables: tables.into_iter().flatten().collect(),
            cells,
            layout,
            restriction,
            prolongation,
            correction: vec![[0.0; 3]; space.nodes.list.len()],
            sums: NodeSums::new(space.comm, space.nodes.list.iter().map(|node| (node, 0))),
            problem,
        })
    }

    /// Each column, and how far its slots lie behind those of the first.
    fn columns(&self) -> impl Iterator<Item = (usize, usize)> + use<T> {
        (0..BATCH * self.cells.stride).step_by(BATCH * self.layout.size()).enumerate()
    }

    /// Takes this rank's share of a load.
    pub fn restrict(&mut self, space: &Space, load: &Field<T>) {
        let _timer = profile::time(Phase::Transfer);
        self.cells.rows.fill([T::ZERO; BATCH]);
        for (column, offset) in self.columns() {
            let (cells, nodes) = (self.cells.rows.as_flattened_mut(), load.nodes());
            for Transfer { place, slot, weight } in &self.restriction {
                cells[*slot as usize + offset] += *weight * nodes[*place as usize + column];
            }
        }
        for batch in (0..space.batches.len()).filter(|_| self.layout.faces > 0) {
            self.cells.rows[(batch + 1) * self.cells.stride - 1] = space.pressure(load, batch, 0);
        }
    }

    /// Takes off the coarse load what a solution accounts for.
    fn subtract<S: Simd<Real = T>>(&mut self, s: S, space: &Space, solution: &Field<T>) {
        type Scratch<S> = ([Lanes<S>; OUTER], [Lanes<S>; COARSE]);
        let (tables, minus_one) = (&self.tables, S::Lanes::from_fn(|_| -1.0));
        space.for_packs(s, &mut self.cells.rows, |(outer, coarse): &mut Scratch<S>, pack, rows| {
            match solution.form {
                Form::Scalar => pack.gather_scalar(solution.nodes(), outer),
                _ => pack.gather(solution.nodes(), &mut outer.as_chunks_mut().0[..space.element.outer]),
            }
            pack.read_rows(rows, coarse);
            tables[pack.metrics_number].add(s, &minus_one, outer, coarse);
            pack.write_rows(coarse, rows);
        });
    }

    /// Adds to the stars' solution the coarse one for what they have left, and writes the pressure.
    pub fn correct(&mut self, space: &Space, solution: &mut Field<T>) {
        let _timer = profile::time(Phase::Transfer);
        if !self.tables.is_empty() {
            dispatch!(T, |s| self.subtract(s, space, solution));
        }
        self.problem.solve(space, &self.layout, &mut self.cells);

        self.correction.fill([0.0; 3]);
        let (width, cells) = (solution.form.width(), self.cells.rows.as_flattened());
        for (column, offset) in self.columns() {
            let (correction, spread) = (self.correction.as_flattened_mut(), 3 / width);
            for Transfer { place, slot, weight } in &self.prolongation {
                correction[spread * *place as usize + column] += (*weight * cells[*slot as usize + offset]).double();
            }
        }
        self.sums.complete(&mut self.correction);
        let correction = self.correction.as_flattened().iter().step_by(3 / width);
        solution.nodes_mut().iter_mut().zip(correction).for_each(|(value, &added)| *value += T::nearest(added));
        for batch in (0..space.batches.len()).filter(|_| self.layout.faces > 0) {
            solution.inner_mut(batch)[space.element.reduction.bubbles] = self.cells.of(batch)[self.cells.stride - 1];
        }
    }
}
