//! The parallel transpose from slabs, which hold all modes of some rows, to the right sides of whole modes, and back.

use std::ops::Range;

use crate::parallel::{Comm, Exchange};
use crate::simd::Real;

/// Consecutive rows of one part of one right side, which all come from one rank.
struct Run {
    /// Among a mode's right sides.
    in_sides: usize,
    /// Among all that arrives: for the first mode, and from each mode to the next.
    in_message: usize,
    stride: usize,
    length: usize,
}

pub struct Transpose<T> {
    exchange: Exchange<T>,
    runs: Vec<Run>,
}

impl Run {
    fn sides(&self) -> Range<usize> {
        self.in_sides..self.in_sides + self.length
    }

    fn message(&self, mode: usize) -> Range<usize> {
        let start = self.in_message + mode * self.stride;
        start..start + self.length
    }
}

impl<T: Real> Transpose<T> {
    /// Each rank has some of the `slabs` and some of the `modes`. A right side has `height` rows.
    pub fn new(comm: Comm, slabs: &[Range<usize>], modes: &[Range<usize>], height: usize) -> Self {
        let sent: Vec<usize> = modes.iter().map(|modes| 2 * modes.len() * slabs[comm.rank].len()).collect();
        let received: Vec<usize> = slabs.iter().map(|slabs| 2 * modes[comm.rank].len() * slabs.len()).collect();
        let (mut runs, mut message) = (Vec::new(), 0);
        for (own, count) in slabs.iter().zip(&received) {
            let mut slab = own.start;
            while slab < own.end {
                let (side, row) = (slab / height, slab % height);
                let length = (height - row).min(own.end - slab);
                runs.extend((0..2).map(|part| Run {
                    in_sides: (2 * side + part) * height + row,
                    in_message: message + part * own.len() + slab - own.start,
                    stride: 2 * own.len(),
                    length,
                }));
                slab += length;
            }
            message += count;
        }
        Self { exchange: Exchange::new(comm, &sent, &received), runs }
    }

    /// This rank's slabs, as `[mode][real, imaginary][slab]`.
    pub fn slabs(&mut self) -> &mut [T] {
        self.exchange.near()
    }

    /// Returns what writes the right sides of one of this rank's modes.
    pub fn forward(&mut self) -> impl Fn(usize, &mut [T]) + Sync {
        let (loads, runs) = (self.exchange.forward(), &self.runs);
        move |mode, sides| runs.iter().for_each(|run| sides[run.sides()].copy_from_slice(&loads[run.message(mode)]))
    }

    /// From the solutions of this rank's modes to its slabs.
    pub fn backward<'a>(&mut self, solutions: impl Iterator<Item = &'a [T]>) -> &[T] {
        let message = self.exchange.far();
        for (mode, sides) in solutions.enumerate() {
            self.runs.iter().for_each(|run| message[run.message(mode)].copy_from_slice(&sides[run.sides()]));
        }
        self.exchange.backward()
    }
}
