//! The right sides of one task, and its way through the fronts of its part.

use std::ops::Range;

use super::plan::Part;
use super::tree::Front;
use crate::solver::fourier::strips::{Sides, Strips};
use crate::space::simd::{Real, Simd, WIDEST};

/// A front, among the values of its part's tasks.
struct Stage {
    own: Range<usize>,
    below: Vec<u32>,
    /// Among those of the part's factor.
    columns: Range<usize>,
}

/// How the tasks of one part hold their right sides: as `[column][real, imaginary][value]`, with the part's own
/// unknowns and then those below its root. Room for the rows of one front follows.
pub struct Shape {
    pub own: Range<usize>,
    pub below: Vec<usize>,
    stages: Vec<Stage>,
    /// How many numbers come before that room, and how many there are with it.
    pub values: usize,
    pub size: usize,
}

impl Shape {
    pub fn new(fronts: &[Front], part: &Part, columns: usize) -> Self {
        let (fronts, root) = (&fronts[part.fronts.clone()], &fronts[part.fronts.end - 1]);
        let (own, below) = (fronts[0].own.start..root.own.end, root.below.clone());
        let [values, room] = [own.len() + below.len(), fronts.iter().map(Front::rows).max().unwrap_or(0)]
            .map(|rows| 2 * columns * rows.next_multiple_of(WIDEST));
        let mut shape = Self { own, below, stages: Vec::new(), values, size: values + room };
        for front in fronts {
            let (first, column) =
                (shape.index(front.own.start), shape.stages.last().map_or(0, |last| last.columns.end));
            let below = front.below.iter().map(|&unknown| shape.index(unknown) as u32).collect();
            shape.stages.push(Stage {
                own: first..first + front.own.len(),
                below,
                columns: column..column + front.columns(),
            });
        }
        shape
    }

    pub fn index(&self, unknown: usize) -> usize {
        match self.own.contains(&unknown) {
            true => unknown - self.own.start,
            false => self.own.len() + self.below.partition_point(|&other| other < unknown),
        }
    }

    /// Applies `D⁻¹ L⁻¹` of one task. A right side has two `lists` of values.
    pub fn forward<S: Simd>(&self, s: S, strips: &Strips<S::Real>, lists: usize, task: &mut [S::Real]) {
        let (values, room) = task.split_at_mut(self.values);
        for Stage { own, below, columns } in &self.stages {
            let height = (columns.len() + below.len()).next_multiple_of(WIDEST);
            let room = &mut room[..lists * height];
            for (rows, values) in room.chunks_mut(height).zip(values.chunks(self.values / lists)) {
                rows[..own.len()].copy_from_slice(&values[own.clone()]);
                rows[own.len()..].fill(Real::ZERO);
            }
            strips.forward(s, columns.clone(), Sides { values: room, height, top: columns.start });
            for (rows, values) in room.chunks(height).zip(values.chunks_mut(self.values / lists)) {
                let scaled = rows.iter().zip(&strips.inverse_pivots[columns.clone()]);
                values[own.clone()].iter_mut().zip(scaled).for_each(|(value, (&row, &pivot))| *value = row * pivot);
                below.iter().zip(&rows[columns.len()..]).for_each(|(&index, &row)| values[index as usize] += row);
            }
        }
    }

    /// Applies `L⁻ᴴ`, once the values below the root are solved.
    pub fn backward<S: Simd>(&self, s: S, strips: &Strips<S::Real>, lists: usize, task: &mut [S::Real]) {
        let (values, room) = task.split_at_mut(self.values);
        for Stage { own, below, columns } in self.stages.iter().rev() {
            let height = (columns.len() + below.len()).next_multiple_of(WIDEST);
            let room = &mut room[..lists * height];
            for (rows, values) in room.chunks_mut(height).zip(values.chunks(self.values / lists)) {
                rows[..own.len()].copy_from_slice(&values[own.clone()]);
                rows[own.len()..].fill(Real::ZERO);
                rows[columns.len()..].iter_mut().zip(below).for_each(|(row, &index)| *row = values[index as usize]);
            }
            strips.backward(s, columns.clone(), Sides { values: room, height, top: columns.start });
            for (rows, values) in room.chunks(height).zip(values.chunks_mut(self.values / lists)) {
                values[own.clone()].copy_from_slice(&rows[..own.len()]);
            }
        }
    }
}
