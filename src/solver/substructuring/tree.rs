//! The interface problem, as a tree of dense fronts between ranks.
//!
//! The front that joins the two halves of a range of ranks lies with the first rank of the upper half, so no rank
//! holds more than one.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use itertools::Itertools;

use crate::error::Result;
use crate::parallel::Comm;
use crate::simd::Real;
use crate::solver::dense_ldlt::eliminate;

/// An interface unknown, with the lowest and highest rank that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Label {
    pub id: u64,
    pub ranks: [u32; 2],
}

/// The lower triangle of a Schur complement.
pub struct Block {
    pub labels: Vec<Label>,
    pub matrix: Mat<f64>,
}

/// Sends the lower triangle of a matrix, with its labels.
fn send(comm: Comm, to: usize, labels: &[Label], matrix: MatRef<f64>) {
    comm.send(to, &[labels.len()]);
    comm.send(to, labels);
    for (j, column) in matrix.col_iter().enumerate() {
        comm.send(to, &column.try_as_col_major().expect("columns are contiguous").as_slice()[j..]);
    }
}

fn receive_labels(comm: Comm, from: usize) -> Vec<Label> {
    let mut size = [0];
    comm.receive(from, &mut size);
    let mut labels = vec![Label::zeroed(); size[0]];
    comm.receive(from, &mut labels);
    labels
}

/// The rank with the block of some ranks: that of their front, or the only one.
fn holder(ranks: &Range<usize>) -> usize {
    ranks.start + ranks.len() / 2
}

/// The two blocks that a front takes in: the rank of each, its labels, and its matrix unless that is still to be received.
type Halves = [(usize, Vec<Label>, Option<Mat<f64>>); 2];

/// A half whose block a front takes in: who holds it, the front's row of each of its unknowns, and their values.
struct Child<T> {
    rank: usize,
    rows: Vec<usize>,
    values: Vec<T>,
}

struct InterfaceFront<T> {
    parent: Option<usize>,
    children: [Child<T>; 2],
    /// The eliminated columns of `L`, with `D` on the diagonal.
    factor: Mat<T>,
    sides: Mat<T>,
    /// `[column][unknown]`, for the unknowns that are passed on.
    passed: Vec<T>,
}

pub struct Tree<T> {
    comm: Comm,
    /// Who takes this rank's own block. On one rank, nobody.
    parent: Option<usize>,
    interface: Vec<T>,
    front: Option<InterfaceFront<T>>,
}

impl<T: Real> Tree<T> {
    pub fn new(comm: Comm, own: Block, columns: usize) -> Result<Self> {
        // Down the tree to this rank, past the front that it holds, if any.
        let (mut ranks, mut parent, mut held) = (0..comm.size, None, None);
        while ranks.len() > 1 {
            let middle = holder(&ranks);
            if middle == comm.rank {
                held = Some((ranks.clone(), parent));
            }
            parent = Some(middle);
            ranks = if comm.rank < middle { ranks.start..middle } else { middle..ranks.end };
        }

        let interface = vec![T::ZERO; own.labels.len() * columns];
        let mut own = Some(own);
        if let Some(parent) = parent.filter(|&parent| parent != comm.rank) {
            let Block { labels, matrix } = own.take().expect("not sent yet");
            send(comm, parent, &labels, matrix.as_ref());
        }
        let front = held.map(|(ranks, parent)| {
            let halves = [ranks.start..comm.rank, comm.rank..ranks.end].map(|half| {
                match own.take_if(|_| holder(&half) == comm.rank) {
                    Some(Block { labels, matrix }) => (comm.rank, labels, Some(matrix)),
                    None => (holder(&half), receive_labels(comm, holder(&half)), None),
                }
            });
            InterfaceFront::new(comm, ranks, parent, halves, columns)
        });
        Ok(Self { comm, parent, interface, front: front.transpose()? })
    }

    pub fn bytes(&self) -> usize {
        self.front.as_ref().map_or(0, |front| size_of::<T>() * front.factor.nrows() * front.factor.ncols())
    }

    /// `[column][unknown]`: this rank's share of the load before `solve`, and the solution after it.
    pub fn interface(&mut self) -> &mut [T] {
        &mut self.interface
    }

    pub fn solve(&mut self) {
        let elsewhere = self.parent.filter(|&parent| parent != self.comm.rank);
        if let Some(parent) = elsewhere {
            self.comm.send(parent, &self.interface);
        }
        if let Some(front) = &mut self.front {
            front.solve(self.comm, &mut self.interface);
        }
        if let Some(parent) = elsewhere {
            self.comm.receive(parent, &mut self.interface);
        }
    }
}

impl<T: Real> InterfaceFront<T> {
    fn new(comm: Comm, ranks: Range<usize>, parent: Option<usize>, halves: Halves, columns: usize) -> Result<Self> {
        // Unknowns that other ranks hold too are passed on. They sort after those that are eliminated here.
        let is_passed = |label: &Label| label.ranks.iter().any(|&rank| !ranks.contains(&(rank as usize)));
        let labels = halves.iter().flat_map(|half| &half.1).map(|label| (is_passed(label), *label));
        let labels: Vec<(bool, Label)> = labels.sorted_unstable().dedup().collect();
        let (size, count) = (labels.len(), labels.partition_point(|entry| !entry.0));

        // Pages above the diagonal are never touched, and so take no memory.
        let (mut entries, mut column) = (vec![0.0; size * size], vec![0.0; size]);
        let mut matrix = MatMut::from_column_major_slice_mut(&mut entries, size, size);
        let children = halves.map(|(rank, own_labels, block)| {
            let row = |label: &Label| labels.binary_search(&(is_passed(label), *label)).expect("a label of this front");
            let rows: Vec<usize> = own_labels.iter().map(row).collect();
            for j in 0..rows.len() {
                match &block {
                    Some(block) => column[j..rows.len()].copy_from_slice(&block.col_as_slice(j)[j..]),
                    None => comm.receive(rank, &mut column[j..rows.len()]),
                }
                (j..rows.len()).for_each(|i| matrix[(rows[i].max(rows[j]), rows[i].min(rows[j]))] += column[i]);
            }
            Child { rank, values: vec![T::ZERO; rows.len() * columns], rows }
        });

        // The parent waits for a block even if this fails.
        let outcome = eliminate(matrix.rb_mut(), count);
        if let Some(parent) = parent {
            let labels = labels[count..].iter().map(|entry| entry.1).collect_vec();
            send(comm, parent, &labels, matrix.rb().get(count.., count..));
        }
        let (factor, passed) =
            (Mat::from_fn(size, count, |i, j| T::nearest(matrix[(i, j)])), vec![T::ZERO; (size - count) * columns]);
        outcome.map(|()| Self { parent, children, factor, sides: Mat::zeros(size, columns), passed })
    }

    fn solve(&mut self, comm: Comm, own: &mut [T]) {
        self.sides.fill(T::ZERO);
        for child in &mut self.children {
            if child.rank == comm.rank {
                child.values.copy_from_slice(own);
            } else {
                comm.receive(child.rank, &mut child.values);
            }
            for (c, values) in child.values.chunks(child.rows.len().max(1)).enumerate() {
                child.rows.iter().zip(values).for_each(|(&row, &value)| self.sides[(row, c)] += value);
            }
        }

        let (count, columns) = (self.factor.ncols(), self.sides.ncols());
        let (pivots, below) = self.factor.split_at_row(count);
        let (mut first, mut rest) = self.sides.split_at_row_mut(count);
        solve_unit_lower_triangular_in_place(pivots, first.rb_mut(), Par::Seq);
        matmul(rest.rb_mut(), Accum::Add, below, first.rb(), T::nearest(-1.0), Par::Seq);
        if let Some(parent) = self.parent {
            MatMut::from_column_major_slice_mut(&mut self.passed, below.nrows(), columns).copy_from(rest.rb());
            comm.send(parent, &self.passed);
            comm.receive(parent, &mut self.passed);
            rest.copy_from(MatRef::from_column_major_slice(&self.passed, below.nrows(), columns));
        }
        for c in 0..columns {
            (0..count).for_each(|i| first[(i, c)] /= pivots[(i, i)]);
        }
        matmul(first.rb_mut(), Accum::Add, below.transpose(), rest.rb(), T::nearest(-1.0), Par::Seq);
        solve_unit_upper_triangular_in_place(pivots.transpose(), first, Par::Seq);

        for child in &mut self.children {
            for (c, values) in child.values.chunks_mut(child.rows.len().max(1)).enumerate() {
                child.rows.iter().zip(values).for_each(|(&row, value)| *value = self.sides[(row, c)]);
            }
            if child.rank == comm.rank {
                own.copy_from_slice(&child.values);
            } else {
                comm.send(child.rank, &child.values);
            }
        }
    }
}
