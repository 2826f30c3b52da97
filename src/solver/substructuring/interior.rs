//! A rank's own sparse matrix, and the factor of the part that no other rank shares.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, MatMut, Par, Side};
use itertools::Itertools;
use rayon::prelude::*;

use super::tree::{Block, Label};
use crate::error::{Error, Result};
use crate::mesh::nested_dissection;
use crate::simd::Real;
use crate::solver::dense_ldlt::singular;
use crate::solver::preconditioner::System;

/// Interface columns solved for at once while the Schur complement is formed.
const PANEL: usize = 64;
/// Shapes whose matrices are worked out at once.
const SHAPES: usize = 64;
/// The number of a component that is no unknown. It is above all others, and so in no upper triangle.
const FIXED: usize = usize::MAX;

/// The upper triangle of a symmetric matrix, in compressed columns.
struct Upper {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

/// This rank's unknowns: the interior ones in nested-dissection order, then those on the interface.
struct Numbering {
    /// Among the numbers of a load.
    places: Vec<usize>,
    interior: usize,
    matrix: Upper,
}

/// For each node, the components that are unknown, and the nodes with unknowns in its cells, itself included.
fn couplings(system: &System) -> (Vec<[bool; 3]>, Vec<Vec<u32>>) {
    let (space, count) = (system.space, system.space.nodes.list.len());
    let (mut is_free, mut neighbours) = (vec![[false; 3]; count], vec![Vec::<u32>::new(); count]);
    for (batch, lane) in space.own_cells() {
        let unknowns = system.unknowns.iter().map(|&(local, c)| (space.nodes_of(batch)[local][lane], c));
        let mut nodes = Vec::new();
        for (node, component) in unknowns.filter(|&(node, c)| !system.is_fixed(node as usize, c)) {
            is_free[node as usize][component] = true;
            nodes.push(node);
        }
        nodes.dedup();
        nodes.iter().for_each(|&node| neighbours[node as usize].extend(&nodes));
    }
    (is_free, neighbours.into_iter().map(|row| row.into_iter().sorted_unstable().dedup().collect()).collect())
}

impl Numbering {
    fn new(system: &System) -> Self {
        let list = &system.space.nodes.list;
        let (is_free, neighbours) = couplings(system);
        let (inside, shared): (Vec<usize>, Vec<usize>) = (0..list.len())
            .filter(|&node| is_free[node].contains(&true))
            .partition(|&node| list[node].ranks[0] == list[node].ranks[1]);

        let within = |node: usize| {
            let others = neighbours[node].iter().filter(move |&&other| other as usize != node);
            others.filter_map(|&other| inside.binary_search(&(other as usize)).ok()).map(|index| index as u32).collect()
        };
        let order = nested_dissection(&inside.iter().map(|&node| within(node)).collect::<Vec<_>>());

        let components = |node: usize| {
            (system.dirichlet.width() * node..).zip(is_free[node]).filter(|entry| entry.1).map(|entry| entry.0)
        };
        let nodes = order.iter().map(|&index| inside[index]).chain(shared);
        let places: Vec<usize> = nodes.flat_map(components).collect();
        let interior = inside.iter().flat_map(|&node| components(node)).count();
        Self { matrix: Upper::new(system, &places, &neighbours), places, interior }
    }
}

impl Upper {
    /// On the unknowns at these `places`.
    fn new(system: &System, places: &[usize], neighbours: &[Vec<u32>]) -> Self {
        let width = system.dirichlet.width();
        let mut numbers = vec![FIXED; width * neighbours.len()];
        places.iter().enumerate().for_each(|(number, &place)| numbers[place] = number);

        let mut matrix = Self { starts: vec![0], rows: Vec::new(), values: Vec::new() };
        for (column, place) in places.iter().enumerate() {
            let rows = neighbours[place / width].iter().flat_map(|&node| &numbers[width * node as usize..][..width]);
            matrix.rows.extend(rows.filter(|&&row| row <= column));
            matrix.rows[matrix.starts[column]..].sort_unstable();
            matrix.starts.push(matrix.rows.len());
        }
        matrix.assemble(system, &numbers);
        matrix
    }

    fn assemble(&mut self, system: &System, numbers: &[usize]) {
        let (space, width) = (system.space, system.dirichlet.width());
        self.values = vec![0.0; self.rows.len()];
        let cells = space.own_cells().map(|(batch, lane)| (space.batches[batch].shapes[lane], batch, lane));
        let cells = cells.sorted_unstable().collect_vec();
        for run in cells.chunk_by(|a, b| a.0 as usize / SHAPES == b.0 as usize / SHAPES) {
            let shapes = space.shapes.chunks(SHAPES).nth(run[0].0 as usize / SHAPES).unwrap_or_default();
            let matrices: Vec<Mat<f64>> = shapes.par_iter().map(system.matrix).collect();
            for &(shape, batch, lane) in run {
                let number =
                    |&(local, c): &(usize, usize)| numbers[width * space.nodes_of(batch)[local][lane] as usize + c];
                let own: Vec<usize> = system.unknowns.iter().map(number).collect();
                for (b, &column) in own.iter().enumerate().filter(|entry| *entry.1 != FIXED) {
                    let (start, end) = (self.starts[column], self.starts[column + 1]);
                    for (a, row) in own.iter().enumerate().filter(|entry| *entry.1 <= column) {
                        let place = self.rows[start..end].binary_search(row).expect("nodes of one cell are neighbours");
                        self.values[start + place] += matrices[shape as usize % SHAPES][(a, b)];
                    }
                }
            }
        }
    }

    fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[column]..self.starts[column + 1]).map(|entry| (self.rows[entry], self.values[entry]))
    }
}

struct Factor<T> {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<T>,
}

impl Factor<f64> {
    fn new(matrix: &Upper, size: usize) -> Result<Self> {
        let end = matrix.starts[size];
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &matrix.starts[..=size], None, &matrix.rows[..end]);
        let too_large = || Error::other("out of memory while factoring; use more ranks or a coarser mesh");
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Identity, Default::default())
                .map_err(|_| too_large())?;
        let mut values = Vec::new();
        values.try_reserve_exact(symbolic.len_val()).map_err(|_| too_large())?;
        values.resize(symbolic.len_val(), 0.0);
        let mut memory = MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(pattern, &matrix.values[..end]), MemStack::new(&mut memory));
        let (plain, defaults) = Default::default();
        let factored =
            symbolic.factorize_numeric_ldlt(&mut values, matrix, Side::Upper, plain, Par::Seq, stack, defaults);
        factored.map_err(|_| singular())?;
        Ok(Self { symbolic, values })
    }

    /// Takes `Cᵀ A⁻¹ C` off the lower triangle of `schur`, where `coupling` has the columns of C.
    fn subtract_interior(&self, coupling: &[Vec<(usize, f64)>], schur: &mut Mat<f64>) {
        let size = coupling.len();
        let mut memory = self.memory(PANEL.min(size));
        for first in (0..size).step_by(PANEL) {
            let panel = &coupling[first..size.min(first + PANEL)];
            let mut solved = Mat::zeros(self.symbolic.nrows(), panel.len());
            for (j, entries) in panel.iter().enumerate() {
                entries.iter().for_each(|&(row, value)| solved[(row, j)] = value);
            }
            self.solve(solved.as_mut(), &mut memory);
            for j in 0..panel.len() {
                (first + j..size)
                    .for_each(|i| schur[(i, first + j)] -= sparse_dot(&coupling[i], solved.col_as_slice(j)));
            }
        }
    }

    fn rounded<T: Real>(self) -> Factor<T> {
        Factor { symbolic: self.symbolic, values: self.values.into_iter().map(T::nearest).collect() }
    }
}

impl<T: Real> Factor<T> {
    fn memory(&self, columns: usize) -> MemBuffer {
        MemBuffer::new(self.symbolic.solve_in_place_scratch::<T>(columns, Par::Seq))
    }

    fn solve(&self, sides: MatMut<T>, memory: &mut MemBuffer) {
        let factor = LdltRef::new(&self.symbolic, &self.values);
        factor.solve_in_place_with_conj(Conj::No, sides, Par::Seq, MemStack::new(memory));
    }
}

pub struct Interior<T> {
    places: Vec<usize>,
    factor: Factor<T>,
    memory: MemBuffer,
    /// For each interface unknown, its entries in interior rows.
    coupling: Vec<Vec<(usize, T)>>,
    sides: Mat<T>,
}

impl<T: Real> Interior<T> {
    /// Returns too the Schur complement on the interface.
    pub fn new(system: &System) -> Result<(Self, Block)> {
        let Numbering { places, interior, matrix } = Numbering::new(system);
        let factor = Factor::new(&matrix, interior)?;

        let size = places.len() - interior;
        let (mut schur, mut coupling) = (Mat::zeros(size, size), vec![Vec::new(); size]);
        for j in 0..size {
            for (row, value) in matrix.column(interior + j) {
                match row.checked_sub(interior) {
                    Some(i) => schur[(j, i)] = value,
                    None => coupling[j].push((row, value)),
                }
            }
        }
        drop(matrix);
        factor.subtract_interior(&coupling, &mut schur);

        let label = |place: &usize| {
            let node = &system.space.nodes.list[place / system.dirichlet.width()];
            Label { id: node.id * 3 + (place % system.dirichlet.width()) as u64, ranks: node.ranks }
        };
        let block = Block { labels: places[interior..].iter().map(label).collect(), matrix: schur };

        let rounded =
            |entries: Vec<(usize, f64)>| entries.into_iter().map(|(row, value)| (row, T::nearest(value))).collect();
        let (factor, coupling) = (factor.rounded(), coupling.into_iter().map(rounded).collect());
        let (memory, sides) = (factor.memory(system.columns), Mat::zeros(interior, system.columns));
        Ok((Self { places, factor, memory, coupling, sides }, block))
    }

    /// Those of the factor, counted twice if there is an interface, since a solve then uses it twice.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.factor.values[..]) * if self.coupling.is_empty() { 1 } else { 2 }
    }

    fn read_load<U: Real>(&mut self, nodes: &[U]) {
        for c in 0..self.sides.ncols() {
            let sides = self.sides.col_as_slice_mut(c).iter_mut().zip(&self.places);
            sides.for_each(|(side, place)| *side = cast(nodes[place + c]));
        }
    }

    /// The load on the interface, `[column][unknown]`, with the interior eliminated.
    pub fn condense<U: Real>(&mut self, nodes: &[U], interface: &mut [U]) {
        if interface.is_empty() {
            return;
        }
        self.read_load(nodes);
        self.factor.solve(self.sides.as_mut(), &mut self.memory);
        for (c, loads) in interface.chunks_mut(self.coupling.len()).enumerate() {
            for ((load, entries), place) in loads.iter_mut().zip(&self.coupling).zip(&self.places[self.sides.nrows()..])
            {
                *load = cast(cast::<U, T>(nodes[place + c]) - sparse_dot(entries, self.sides.col_as_slice(c)));
            }
        }
    }

    /// Turns the load in `nodes` into the solution, given that on the interface.
    pub fn recover<U: Real>(&mut self, interface: &[U], nodes: &mut [U]) {
        self.read_load(nodes);
        let size = self.coupling.len();
        let on_interface = |c: usize| &interface[c * size..][..size];
        for c in 0..self.sides.ncols() {
            for (entries, solved) in self.coupling.iter().zip(on_interface(c)) {
                entries.iter().for_each(|&(row, value)| self.sides[(row, c)] -= value * cast::<U, T>(*solved));
            }
        }
        self.factor.solve(self.sides.as_mut(), &mut self.memory);
        nodes.fill(U::ZERO);
        for c in 0..self.sides.ncols() {
            let values =
                self.sides.col_as_slice(c).iter().map(|&value| cast(value)).chain(on_interface(c).iter().copied());
            values.zip(&self.places).for_each(|(value, place)| nodes[place + c] = value);
        }
    }
}

fn cast<From: Real, To: Real>(value: From) -> To {
    To::nearest(value.double())
}

fn sparse_dot<T: Real>(entries: &[(usize, T)], dense: &[T]) -> T {
    entries.iter().fold(T::ZERO, |sum, &(row, value)| sum + value * dense[row])
}
