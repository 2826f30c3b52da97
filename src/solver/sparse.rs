//! A symmetric matrix that is a sum over cells, and this rank's share of it in compressed columns.

use faer::Mat;
use itertools::Itertools;
use rayon::prelude::*;

use super::preconditioner::System;
use crate::space::{Node, Space};

/// Kinds of cells whose matrices are worked out at once.
const KINDS: usize = 64;
/// The place, and the number, of what is no unknown. It is above all others, and so in no upper triangle.
pub const FIXED: usize = usize::MAX;

/// One of this rank's cells, as `(batch, lane)`.
pub type Cell = (usize, usize);

/// The unknowns lie at the space's nodes. Their places are those in a load with `width` numbers at each node.
pub trait SparseSystem: Sync {
    fn space(&self) -> &Space;
    fn width(&self) -> usize;
    /// Right sides solved at once. They lie in the places that follow an unknown's own.
    fn columns(&self) -> usize;
    /// For each row of a cell's matrix.
    fn places(&self, cell: Cell) -> Vec<usize>;
    fn matrix(&self, cell: Cell) -> Mat<f64>;

    /// Cells of one kind have the same matrix.
    fn kind(&self, cell: Cell) -> Cell {
        cell
    }

    fn node(&self, place: usize) -> &Node {
        &self.space().nodes.list[place / self.width()]
    }
}

impl SparseSystem for System<'_> {
    fn space(&self) -> &Space {
        self.space
    }

    fn width(&self) -> usize {
        self.dirichlet.width()
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn places(&self, (batch, lane): Cell) -> Vec<usize> {
        let place = |&(local, c): &(usize, usize)| {
            let node = self.space.nodes_of(batch)[local][lane] as usize;
            if self.is_fixed(node, c) { FIXED } else { self.width() * node + c }
        };
        self.unknowns.iter().map(place).collect()
    }

    fn matrix(&self, (batch, lane): Cell) -> Mat<f64> {
        (self.matrix)(self.space.shape(batch, lane))
    }

    fn kind(&self, (batch, lane): Cell) -> Cell {
        (self.space.batches[batch].shapes[lane] as usize, 0)
    }
}

/// The sparsity pattern, by nodes.
pub struct Couplings {
    /// For each place.
    is_free: Vec<bool>,
    width: usize,
    /// For each node, the nodes with unknowns in its cells, itself included. None if it has no unknown.
    pub neighbours: Vec<Vec<u32>>,
}

impl Couplings {
    pub fn new(system: &dyn SparseSystem) -> Self {
        let (width, count) = (system.width(), system.space().nodes.list.len());
        let (mut is_free, mut neighbours) = (vec![false; width * count], vec![Vec::<u32>::new(); count]);
        for cell in system.space().own_cells() {
            let free = system.places(cell).into_iter().filter(|&place| place != FIXED);
            let free = free.inspect(|&place| is_free[place] = true);
            let nodes: Vec<u32> = free.map(|place| (place / width) as u32).dedup().collect();
            nodes.iter().for_each(|&node| neighbours[node as usize].extend(&nodes));
        }
        let neighbours = neighbours.into_iter().map(|row| row.into_iter().sorted_unstable().dedup().collect());
        Self { is_free, width, neighbours: neighbours.collect() }
    }

    /// The places of the unknowns at some nodes.
    pub fn places(&self, nodes: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let places = nodes.into_iter().flat_map(|node| self.width * node..self.width * (node + 1));
        places.filter(|&place| self.is_free[place]).collect()
    }
}

/// The upper triangle of a symmetric matrix, in compressed columns.
pub struct Upper {
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
    pub values: Vec<f64>,
}

impl Upper {
    /// With the unknowns in the order of their `places`.
    pub fn new(system: &dyn SparseSystem, couplings: Couplings, places: &[usize]) -> Self {
        let Couplings { width, neighbours, .. } = couplings;
        let mut numbers = vec![FIXED; width * neighbours.len()];
        places.iter().enumerate().for_each(|(number, &place)| numbers[place] = number);

        let mut matrix = Self { starts: vec![0], rows: Vec::new(), values: Vec::new() };
        for (column, place) in places.iter().enumerate() {
            let rows = neighbours[place / width].iter().flat_map(|&node| &numbers[width * node as usize..][..width]);
            matrix.rows.extend(rows.filter(|&&row| row <= column));
            matrix.rows[matrix.starts[column]..].sort_unstable();
            matrix.starts.push(matrix.rows.len());
        }
        drop(neighbours);
        matrix.assemble(system, &numbers);
        matrix
    }

    fn assemble(&mut self, system: &dyn SparseSystem, numbers: &[usize]) {
        self.values = vec![0.0; self.rows.len()];
        let cells = system.space().own_cells().sorted_by_key(|&cell| system.kind(cell)).collect_vec();
        let kinds = cells.chunk_by(|&a, &b| system.kind(a) == system.kind(b)).collect_vec();
        for kinds in kinds.chunks(KINDS) {
            let matrices: Vec<Mat<f64>> = kinds.par_iter().map(|cells| system.matrix(cells[0])).collect();
            for (cells, matrix) in kinds.iter().zip(&matrices) {
                for &cell in *cells {
                    let own = system.places(cell).into_iter().map(|place| *numbers.get(place).unwrap_or(&FIXED));
                    self.add(&own.collect_vec(), matrix);
                }
            }
        }
    }

    /// Adds a cell's matrix, whose rows have these numbers.
    fn add(&mut self, numbers: &[usize], matrix: &Mat<f64>) {
        for (b, &column) in numbers.iter().enumerate().filter(|entry| *entry.1 != FIXED) {
            let (start, end) = (self.starts[column], self.starts[column + 1]);
            for (a, row) in numbers.iter().enumerate().filter(|entry| *entry.1 <= column) {
                let place = self.rows[start..end].binary_search(row).expect("nodes of one cell are neighbours");
                self.values[start + place] += matrix[(a, b)];
            }
        }
    }
}
