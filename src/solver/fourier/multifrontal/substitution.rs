//! Forward and back substitution through the fronts of one task.

use std::ops::Range;

use super::plan::Part;
use super::tree::Front;
use crate::simd::{Real, Simd, WIDEST};
use crate::solver::fourier::panels::{Panels, RightSides};

/// A front, among the values of its part's tasks.
struct FrontRows {
    own: Range<usize>,
    below: Vec<u32>,
    /// Among those of the part's factor.
    columns: Range<usize>,
}

/// How the tasks of one part hold their right sides: as `[column][real, imaginary][value]`, with the part's own
/// unknowns and then those below its root. Scratch for the rows of one front follows.
pub struct Substitution {
    pub own: Range<usize>,
    pub below: Vec<usize>,
    fronts: Vec<FrontRows>,
    /// How many numbers come before that scratch, and how many there are with it.
    pub values: usize,
    pub size: usize,
}

impl FrontRows {
    /// Copies the front's own values to the top of `lists` columns of zeros, and returns those with their height.
    fn load<'a, T: Real>(&self, values: &[T], lists: usize, scratch: &'a mut [T]) -> (&'a mut [T], usize) {
        let height = (self.columns.len() + self.below.len()).next_multiple_of(WIDEST);
        for (rows, values) in scratch.chunks_mut(height).zip(values.chunks(values.len() / lists)) {
            rows[..self.own.len()].copy_from_slice(&values[self.own.clone()]);
            rows[self.own.len()..].fill(T::ZERO);
        }
        (&mut scratch[..lists * height], height)
    }
}

impl Substitution {
    pub fn new(fronts: &[Front], part: &Part, columns: usize) -> Self {
        let (fronts, root) = (&fronts[part.fronts.clone()], &fronts[part.fronts.end - 1]);
        let (own, below) = (fronts[0].own.start..root.own.end, root.below.clone());
        let [values, scratch] = [own.len() + below.len(), fronts.iter().map(Front::rows).max().unwrap_or(0)]
            .map(|rows| 2 * columns * rows.next_multiple_of(WIDEST));
        let mut substitution = Self { own, below, fronts: Vec::new(), values, size: values + scratch };
        for front in fronts {
            let (first, column) =
                (substitution.index(front.own.start), substitution.fronts.last().map_or(0, |last| last.columns.end));
            let below = front.below.iter().map(|&unknown| substitution.index(unknown) as u32).collect();
            let (own, columns) = (first..first + front.own.len(), column..column + front.columns());
            substitution.fronts.push(FrontRows { own, below, columns });
        }
        substitution
    }

    pub fn index(&self, unknown: usize) -> usize {
        match self.own.contains(&unknown) {
            true => unknown - self.own.start,
            false => self.own.len() + self.below.partition_point(|&other| other < unknown),
        }
    }

    /// Applies `D⁻¹ L⁻¹` of one task. A right side has two `lists` of values.
    pub fn forward<S: Simd>(&self, s: S, panels: &Panels<S::Real>, lists: usize, task: &mut [S::Real]) {
        let (values, scratch) = task.split_at_mut(self.values);
        for front @ FrontRows { own, below, columns } in &self.fronts {
            let (scratch, height) = front.load(values, lists, scratch);
            panels.forward(s, columns.clone(), RightSides { values: scratch, height, top: columns.start });
            for (rows, values) in scratch.chunks(height).zip(values.chunks_mut(self.values / lists)) {
                let scaled = rows.iter().zip(&panels.inverse_pivots[columns.clone()]);
                values[own.clone()].iter_mut().zip(scaled).for_each(|(value, (&row, &pivot))| *value = row * pivot);
                below.iter().zip(&rows[columns.len()..]).for_each(|(&index, &row)| values[index as usize] += row);
            }
        }
    }

    /// Applies `L⁻ᴴ`, once the values below the root are solved.
    pub fn backward<S: Simd>(&self, s: S, panels: &Panels<S::Real>, lists: usize, task: &mut [S::Real]) {
        let (values, scratch) = task.split_at_mut(self.values);
        for front @ FrontRows { own, below, columns } in self.fronts.iter().rev() {
            let (scratch, height) = front.load(values, lists, scratch);
            for (rows, values) in scratch.chunks_mut(height).zip(values.chunks(self.values / lists)) {
                rows[columns.len()..].iter_mut().zip(below).for_each(|(row, &index)| *row = values[index as usize]);
            }
            panels.backward(s, columns.clone(), RightSides { values: scratch, height, top: columns.start });
            for (rows, values) in scratch.chunks(height).zip(values.chunks_mut(self.values / lists)) {
                values[own.clone()].copy_from_slice(&rows[..own.len()]);
            }
        }
    }
}
