//! The mirror symmetries by which several modes share one banded factor.
//!
//! A box that is symmetric in y is eliminated from both walls toward its mid-plane, and the upper half is a second
//! set of right sides. Where the split is reflected or staggered, the mode −kz is the mirror image of +kz.

use std::ops::Range;

use rayon::prelude::*;

use super::factor;
use super::numbering::{BandNumbering, Twin};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::simd::{Aligned, Real, dispatch, kernel, zeros};
use crate::solver::fourier::panels::{Panels, RightSides};
use crate::solver::fourier::wavenumbers::Wavenumber;
use crate::solver::preconditioner::System;

/// A factor, and the right sides of its one or two modes: `[mode][half][column][real, imaginary][row]`.
struct Group<T> {
    band: Panels<T>,
    first_mode: usize,
    /// The angle along z of the first mode, and the phase by which its odd rows lie behind.
    angle: f64,
    lag: f64,
    sides: Aligned<T>,
}

/// Of a box whose upper half mirrors the lower.
struct Fold<T> {
    /// What the mirror in y multiplies each row by.
    parities: Vec<T>,
    /// The mid-plane's first row.
    middle: usize,
}

struct Symmetries<T> {
    /// The numbers in one mode's right sides, and in one part of one side.
    length: usize,
    height: usize,
    fold: Option<Fold<T>>,
    twins: Vec<Twin>,
}

pub struct Modes<T> {
    groups: Vec<Group<T>>,
    symmetries: Symmetries<T>,
}

impl<T: Real> Symmetries<T> {
    /// Turns the upper half's values into their mirror images, or back.
    fn reflect_in_y(&self, mode: &mut [T]) {
        let Some(Fold { parities, .. }) = &self.fold else { return };
        dispatch!(T, |s| kernel!(s, {
            for part in mode[self.length / 2..].chunks_exact_mut(self.height) {
                for (value, &parity) in part.iter_mut().zip(parities) {
                    *value *= parity;
                }
            }
        }));
    }

    /// Gives each half the whole load on the mid-plane.
    fn join(&self, mode: &mut [T]) {
        let Some(Fold { parities, middle }) = &self.fold else { return };
        let (lower, upper) = mode.split_at_mut(self.length / 2);
        for (lower, upper) in lower.chunks_exact_mut(self.height).zip(upper.chunks_exact_mut(self.height)) {
            for ((lower, upper), &parity) in lower.iter_mut().zip(upper).zip(parities).skip(*middle) {
                (*lower, *upper) = (*lower + parity * *upper, *upper + parity * *lower);
            }
        }
    }

    /// Turns the mode of angle −θ along z into one of angle θ, or with the opposite angle, back.
    fn reflect_in_z(&self, mode: &mut [T], angle: f64, lag: f64) {
        let turned = |sign: f64| [angle - lag, angle + lag].map(|angle| [sign * angle.cos(), sign * angle.sin()]);
        let factors = [[[1.0, 0.0]; 2], [[-1.0, 0.0]; 2], turned(1.0), turned(-1.0)];
        let factors = factors.map(|pair| pair.map(|factor| factor.map(T::nearest)));
        for side in mode.chunks_exact_mut(2 * self.height) {
            let (re, im) = side.split_at_mut(self.height);
            for twin in &self.twins {
                let ([i, j], [[c, s], [d, t]]) =
                    (twin.rows, factors[2 * usize::from(twin.shifted) + usize::from(twin.odd)]);
                let ([a, b], [p, q]) = ([re[i], im[i]], [re[j], im[j]]);
                (re[i], im[i], re[j], im[j]) = (c * p - s * q, c * q + s * p, d * a - t * b, d * b + t * a);
            }
        }
    }

    fn solve(&self, Group { band, angle, lag, sides, .. }: &mut Group<T>) {
        let middle = self.fold.as_ref().map_or(band.columns(), |fold| fold.middle);
        self.reflect_in_z(&mut sides[self.length..], *angle, *lag);
        sides.chunks_exact_mut(self.length).for_each(|mode| self.reflect_in_y(mode));
        dispatch!(T, |s| {
            let (height, top) = (self.height, 0);
            band.forward(s, 0..middle, RightSides { values: sides, height, top });
            sides.chunks_exact_mut(self.length).for_each(|mode| self.join(mode));
            band.forward(s, middle..band.columns(), RightSides { values: sides, height, top });
            kernel!(s, {
                for part in sides.chunks_exact_mut(height) {
                    for (value, &pivot) in part.iter_mut().zip(&band.inverse_pivots) {
                        *value *= pivot;
                    }
                }
            });
            band.backward(s, 0..band.columns(), RightSides { values: sides, height, top });
        });
        sides.chunks_exact_mut(self.length).for_each(|mode| self.reflect_in_y(mode));
        self.reflect_in_z(&mut sides[self.length..], -*angle, *lag);
    }
}

/// The modes with these angles, in the groups that share a factor.
fn sharing<'a>(order: &BandNumbering, wavenumbers: &'a [Wavenumber]) -> Vec<&'a [Wavenumber]> {
    wavenumbers.chunk_by(|a, b| order.has_twins() && a[1] > 0.0 && *b == [a[0], -a[1], 0.0]).collect()
}

/// Consecutive modes for each rank, with no factor on two ranks, and the most work of any as small as can be.
pub fn deal(order: &BandNumbering, wavenumbers: &[Wavenumber], ranks: usize) -> Vec<Range<usize>> {
    // Reading a factor costs about as much as solving one mode with it.
    let (groups, cost) = (sharing(order, wavenumbers), |group: &[Wavenumber]| 1 + group.len());
    let within = |most: usize| {
        let (mut groups, mut end) = (groups.iter().peekable(), 0);
        let fill = |_| {
            let (start, mut load) = (end, 0);
            while let Some(group) = groups.next_if(|group| load + cost(group) <= most) {
                (load, end) = (load + cost(group), end + group.len());
            }
            start..end
        };
        let shares: Vec<_> = (0..ranks).map(fill).collect();
        (end == wavenumbers.len()).then_some(shares)
    };
    let mean = groups.iter().map(|group| cost(group)).sum::<usize>() / ranks;
    (mean..).find_map(within).expect("one rank could take all")
}

impl<T: Real> Modes<T> {
    /// Factors the modes with these angles.
    pub fn new(system: &System, order: &BandNumbering, wavenumbers: &[Wavenumber]) -> Result<Self> {
        let (height, twins) = (order.height(), order.twins());
        let length = 2 * order.halves * system.columns * height;
        let runs = sharing(order, wavenumbers);
        let bands = factor::factor(system, order, &runs.iter().map(|run| run[0]).collect::<Vec<_>>())?;

        let mut next = 0;
        let group = |(band, run): (Panels<T>, &[Wavenumber])| {
            next += run.len();
            let (angle, lag) = (run[0][1], order.lag(run[0]));
            Group { band, first_mode: next - run.len(), angle, lag, sides: zeros(run.len() * length) }
        };
        let groups = bands.into_iter().zip(runs).map(group).collect();
        let parities = (0..order.rows()).map(|row| T::nearest(order.parity(row % order.slots)));
        let fold =
            (order.halves == 2).then(|| Fold { parities: parities.collect(), middle: order.layers * order.slots });
        Ok(Self { groups, symmetries: Symmetries { length, height, fold, twins } })
    }

    /// Solves for the right sides that `fill(mode, sides)` writes.
    pub fn solve(&mut self, fill: impl Fn(usize, &mut [T]) + Sync) {
        let Self { groups, symmetries } = self;
        let bytes = groups.iter().map(|group| group.band.bytes()).sum();
        let flops = |group: &Group<T>| group.band.flops() * (group.sides.len() / (2 * symmetries.height));
        let _timer = profile::work(Phase::Factor, groups.iter().map(flops).sum(), bytes);
        groups.par_iter_mut().for_each(|group| {
            let modes = group.sides.chunks_exact_mut(symmetries.length);
            modes.zip(group.first_mode..).for_each(|(sides, mode)| fill(mode, sides));
            symmetries.solve(group);
        });
    }

    /// Of each mode in turn.
    pub fn solutions(&self) -> impl Iterator<Item = &[T]> {
        self.groups.iter().flat_map(|group| group.sides.chunks_exact(self.symmetries.length))
    }
}
