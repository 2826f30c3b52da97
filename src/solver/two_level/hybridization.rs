//! The coarse problem, hybridized: each cell has bubbles of its own, and a multiplier on each face ties the two there.
//!
//! A cell's bubbles and its pressure are then eliminated. That leaves a definite system like Poisson's on the faces,
//! which is quasi-definite if the linear fields take part.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use itertools::Itertools;

use super::coarse_solver::{Coarse, CoarseSolver};
use crate::error::Result;
use crate::parallel::as_coarse_solve;
use crate::parallel::profile::{self, Phase};
use crate::simd::Real;
use crate::solver::preconditioner::{Role, System};
use crate::solver::sparse::{Cell, FIXED, SparseSystem};
use crate::space::{CellValues, Space};

/// The most unknowns that a cell keeps to itself, and the most that it has in all.
const PRIVATE: usize = 5;
const ALL: usize = 17;

/// A cell's coarse unknowns: the linear ones, then a bubble for each face and the pressure, if there is a constraint.
pub struct Layout {
    /// As `(vertex, component)`.
    pub linear: Vec<(usize, usize)>,
    pub faces: usize,
}

impl Layout {
    pub fn new(system: &System) -> Self {
        let element = &system.space.element;
        let of_vertex = |(vertex, node): (usize, usize)| {
            system.unknowns.iter().filter(move |unknown| unknown.0 == node).map(move |unknown| (vertex, unknown.1))
        };
        let linear = element.vertices().enumerate().flat_map(of_vertex).collect();
        match system.role {
            Role::Constrained { is_viscous } => {
                Self { linear: if is_viscous { linear } else { Vec::new() }, faces: element.dim + 1 }
            }
            _ => Self { linear, faces: 0 },
        }
    }

    /// Those that stay in the global system, where a multiplier stands for each bubble.
    fn shared(&self) -> usize {
        self.linear.len() + self.faces
    }

    fn private(&self) -> usize {
        self.faces + usize::from(self.faces > 0)
    }

    pub fn size(&self) -> usize {
        self.linear.len() + self.private()
    }
}

/// The global system. A multiplier lies at a node inside its face.
struct Condensed<'a> {
    system: &'a System<'a>,
    layout: &'a Layout,
    matrix: &'a (dyn Fn(Cell) -> &'a Mat<f64> + Sync),
    /// The first cell of each closed region, whose pressure is held at zero.
    grounded: Vec<usize>,
}

fn grounded(space: &Space) -> Vec<usize> {
    let mut firsts = vec![f64::MIN; space.regions.len()];
    for (batch, lane) in space.own_cells() {
        let first = &mut firsts[usize::from(space.batches[batch].regions[lane])];
        *first = first.max(-(space.cell_number(batch, lane) as f64));
    }
    space.comm.max_each(&mut firsts);
    firsts
        .into_iter()
        .zip(&space.regions)
        .filter(|(_, region)| !region.open)
        .map(|(first, _)| -first as usize)
        .collect()
}

impl Condensed<'_> {
    /// The node that stands for a face, unless no fluid can cross that.
    fn open_face(&self, (batch, lane): Cell, side: usize) -> Option<usize> {
        let (space, element) = (self.system.space, &self.system.space.element);
        let inside = (0..element.outer).filter(|&local| element.is_inside_face(local, side));
        let nodes = inside.map(|local| space.nodes_of(batch)[local][lane] as usize);
        let is_open = |&node: &usize| (0..3).all(|c| !self.system.is_fixed(node, c));
        nodes.min_by_key(|&node| space.nodes.list[node].id).filter(is_open)
    }

    /// `Y⁻¹ [G I]`, where Y is the cell's matrix on its private unknowns, and G couples those to the linear ones.
    fn elimination(&self, cell: Cell) -> Mat<f64> {
        let (matrix, linear, faces) = ((self.matrix)(cell), self.layout.linear.len(), self.layout.faces);
        if faces == 0 {
            return Mat::zeros(0, linear);
        }
        let is_free = (0..=faces).map(|i| i == faces || self.open_face(cell, i).is_some()).collect_vec();
        let entry = |i: usize, j: usize| matrix[(linear + i, linear + j)];
        let mut private =
            Mat::from_fn(faces + 1, faces + 1, |i, j| f64::from(i == j || is_free[i] && is_free[j]) * entry(i, j));
        if self.grounded.contains(&self.system.space.cell_number(cell.0, cell.1)) {
            private[(faces, faces)] = -(0..faces).map(|i| entry(faces, i).powi(2) / entry(i, i)).sum::<f64>();
        }
        let mut inverse = private.partial_piv_lu().inverse();
        (0..faces).filter(|&i| !is_free[i]).for_each(|i| inverse[(i, i)] = 0.0);
        faer::concat![[&inverse * matrix.get(linear.., ..linear), inverse]]
    }
}

impl SparseSystem for Condensed<'_> {
    fn space(&self) -> &Space {
        self.system.space
    }

    fn width(&self) -> usize {
        self.system.width()
    }

    fn columns(&self) -> usize {
        self.system.columns
    }

    fn places(&self, cell @ (batch, lane): Cell) -> Vec<usize> {
        let (space, vertices) = (self.system.space, self.system.space.element.vertices().collect_vec());
        let linear = self.layout.linear.iter().map(|&(vertex, c)| {
            let node = space.nodes_of(batch)[vertices[vertex]][lane] as usize;
            if self.system.is_fixed(node, c) { FIXED } else { self.width() * node + c }
        });
        let multiplier = |side: usize| {
            let is_inner = space.batches[batch].outflow[lane] >> side & 1 == 0;
            self.open_face(cell, side).filter(|_| is_inner).map_or(FIXED, |node| self.width() * node)
        };
        linear.chain((0..self.layout.faces).map(multiplier)).collect()
    }

    fn matrix(&self, cell: Cell) -> Mat<f64> {
        let (matrix, linear, elimination) = ((self.matrix)(cell), self.layout.linear.len(), self.elimination(cell));
        let among_linear =
            matrix.get(..linear, ..linear) - matrix.get(..linear, linear..) * elimination.get(.., ..linear);
        Mat::from_fn(self.layout.shared(), self.layout.shared(), |i, j| match i.max(j).checked_sub(linear) {
            Some(side) => elimination[(side, i.min(j))],
            None => sign(self.layout) * among_linear[(i, j)],
        })
    }
}

/// Of the linear unknowns' equations, such that either kind of unknown alone has a positive definite system.
fn sign(layout: &Layout) -> f64 {
    if layout.faces > 0 { -1.0 } else { 1.0 }
}

pub struct Hybridization {
    /// `[cell][unknown][private unknown]`.
    eliminations: Vec<f64>,
    /// `[cell][shared unknown]`. What is fixed has a spare place at the end of `values`.
    places: Vec<u32>,
    values: Vec<f64>,
    solver: Box<dyn CoarseSolver>,
}

impl Hybridization {
    pub fn new<'a>(
        system: &'a System,
        layout: &'a Layout,
        solver: Coarse,
        matrix: &'a (dyn Fn(Cell) -> &'a Mat<f64> + Sync),
    ) -> Result<Self> {
        let (space, spare) = (system.space, system.width() * system.space.nodes.list.len());
        let condensed = Condensed { system, layout, matrix, grounded: grounded(space) };
        let solver = solver.build(&condensed, layout.faces == 0 || layout.linear.is_empty())?;
        let mut eliminations = Vec::with_capacity(space.lanes() * layout.size() * layout.private());
        for cell in space.own_cells() {
            condensed.elimination(cell).col_iter().for_each(|column| eliminations.extend(column.iter()));
        }
        let places = space.own_cells().flat_map(|cell| condensed.places(cell)).map(|place| place.min(spare) as u32);
        Ok(Self { eliminations, places: places.collect(), values: vec![0.0; spare + system.columns], solver })
    }

    /// Turns each cell's load into its solution.
    pub fn solve<T: Real>(&mut self, space: &Space, layout: &Layout, cells: &mut CellValues<T>) {
        let Self { eliminations, places, values, solver } = self;
        let (linear, private, size, shared) = (layout.linear.len(), layout.private(), layout.size(), layout.shared());
        let elimination = |cell: usize, j: usize| &eliminations[(cell * size + j) * private..][..private];
        values.fill(0.0);
        for (cell, (batch, lane)) in space.own_cells().enumerate() {
            for (column, rows) in cells.of(batch).chunks(size).enumerate() {
                let mut load = [0.0; ALL];
                load.iter_mut().zip(rows).for_each(|(load, row)| *load = row[lane].double());
                for (j, &place) in places[cell * shared..][..shared].iter().enumerate() {
                    let passed: f64 = elimination(cell, j).iter().zip(&load[linear..]).map(|(a, b)| a * b).sum();
                    values[place as usize + column] += passed + if j < linear { sign(layout) * load[j] } else { 0.0 };
                }
            }
        }

        let timer = profile::time(Phase::Factor);
        as_coarse_solve(|| solver.solve(values));
        drop(timer);

        for (cell, (batch, lane)) in space.own_cells().enumerate() {
            for (column, rows) in cells.rows[batch * cells.stride..][..cells.stride].chunks_mut(size).enumerate() {
                let (places, mut own) = (&places[cell * shared..][..shared], [0.0; PRIVATE]);
                for (j, row) in rows.iter_mut().enumerate() {
                    let solved = places.get(j).map_or(0.0, |&place| values[place as usize + column]);
                    let load = if j < linear { 0.0 } else { row[lane].double() };
                    own.iter_mut().zip(elimination(cell, j)).for_each(|(own, entry)| *own += entry * (load - solved));
                    row[lane] = T::nearest(solved);
                }
                rows[linear..].iter_mut().zip(own).for_each(|(row, own)| row[lane] = T::nearest(own));
            }
        }
    }
}
