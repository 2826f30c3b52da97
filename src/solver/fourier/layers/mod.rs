//! What is left of a box that repeats along two axes: for each pair of wavenumbers, a band across the layers.

mod band;
mod lattice;
mod waves;

use std::ops::Range;

pub use lattice::Lattice;

use super::cell::Angles;
use super::{Remainder, Slot};
use crate::error::Result;
use crate::parallel::Exchange;
use crate::solver::direct::System;
use crate::space::simd::Real;
use waves::Waves;

/// Consecutive rows of one part of one right side, which all come from one rank.
struct Run {
    /// Among a wave's right sides.
    in_sides: usize,
    /// Among all that arrives: for the first wave, and from each wave to the next.
    in_message: usize,
    stride: usize,
    length: usize,
}

impl Run {
    fn all(sheets: &[Range<usize>], height: usize, waves: usize) -> Vec<Self> {
        let (mut runs, mut message) = (Vec::new(), 0);
        for own in sheets {
            let mut sheet = own.start;
            while sheet < own.end {
                let (side, row) = (sheet / height, sheet % height);
                let length = (height - row).min(own.end - sheet);
                runs.extend((0..2).map(|part| Self {
                    in_sides: (2 * side + part) * height + row,
                    in_message: message + part * own.len() + sheet - own.start,
                    stride: 2 * own.len(),
                    length,
                }));
                sheet += length;
            }
            message += 2 * waves * own.len();
        }
        runs
    }

    fn sides(&self) -> Range<usize> {
        self.in_sides..self.in_sides + self.length
    }

    fn message(&self, wave: usize) -> Range<usize> {
        let start = self.in_message + wave * self.stride;
        start..start + self.length
    }
}

impl Lattice<'_> {
    pub fn sheets(&self, columns: usize) -> usize {
        self.halves * columns * self.height()
    }

    /// Of each of a cell's unknowns. A wave's sheets are `[half][column][row]`.
    pub fn slots_of(&self, cell: usize, columns: usize) -> Vec<Slot> {
        let first = |folded: bool| usize::from(folded) * columns * self.height();
        let places = self.places(cell);
        places
            .map(|place| Slot {
                sheet: first(place.folded) + place.layer * self.slots + place.slot,
                unit: place.offset,
            })
            .collect()
    }
}

pub struct Layers<T> {
    to_waves: Exchange<T>,
    runs: Vec<Run>,
    waves: Waves<T>,
}

impl<T: Real> Layers<T> {
    /// Each rank has some of the `sheets`.
    pub fn new(system: &System, lattice: &Lattice, sheets: &[Range<usize>], angles: &[Angles]) -> Result<Self> {
        let comm = system.space.comm;
        let waves = waves::deal(lattice, angles, comm.size);
        let (own_sheets, own_waves) = (sheets[comm.rank].len(), waves[comm.rank].len());
        let sent: Vec<usize> = waves.iter().map(|waves| 2 * waves.len() * own_sheets).collect();
        let received: Vec<usize> = sheets.iter().map(|sheets| 2 * own_waves * sheets.len()).collect();
        Ok(Self {
            waves: comm.agree(Waves::new(system, lattice, &angles[waves[comm.rank].clone()]))?,
            to_waves: Exchange::new(comm, &sent, &received),
            runs: Run::all(sheets, lattice.height(), own_waves),
        })
    }
}

impl<T: Real> Remainder<T> for Layers<T> {
    fn loads(&mut self) -> &mut [T] {
        self.to_waves.near()
    }

    fn solve(&mut self) -> &[T] {
        let Self { to_waves, runs, waves } = self;
        let loads = to_waves.forward();
        waves.solve(|wave, sides| {
            runs.iter().for_each(|run| sides[run.sides()].copy_from_slice(&loads[run.message(wave)]))
        });
        let solutions = to_waves.far();
        for (wave, sides) in waves.solutions().enumerate() {
            runs.iter().for_each(|run| solutions[run.message(wave)].copy_from_slice(&sides[run.sides()]));
        }
        to_waves.backward()
    }
}
