//! Multifrontal factors of the sparse Hermitian matrix that each mode has on the unit cell.
//!
//! Along one axis the unit cell is a cross-section, and along three it is one box, whose matrix is one dense front. All
//! modes have the same tree of fronts, and several ranks may share a mode.

mod addresses;
mod factor;
mod numbering;
mod plan;
mod substitution;
mod tree;

use std::ops::Range;

use rayon::prelude::*;

use super::mode_systems::ModeSystems;
use super::panels::Panels;
use super::wavenumbers::Wavenumber;
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Scatter, gather};
use crate::simd::{Aligned, Real, Simd, dispatch, zeros};
use addresses::Addresses;
use factor::Task;
use plan::Plan;
use substitution::Substitution;

pub use numbering::FrontNumbering;

/// The places that undo `places`, for `length` items.
fn inverse(places: &[u32], length: usize) -> Vec<u32> {
    let mut inverse = vec![u32::MAX; length];
    places.iter().enumerate().for_each(|(index, &place)| inverse[place as usize] = index as u32);
    inverse
}

/// This rank's tasks of one round.
struct Round<T> {
    tasks: Vec<Task<T>>,
    values: Range<usize>,
    stride: usize,
    /// To the tasks above. The last round has none.
    up: Option<Scatter<T>>,
}

pub struct Multifrontal<T> {
    substitutions: Vec<Substitution>,
    lists: usize,
    rounds: Vec<Round<T>>,
    values: Aligned<T>,
    /// The transforms of this rank's slabs, and the way of each to its task.
    spectra: Vec<T>,
    link: Scatter<T>,
    /// The inverses of that link's sources and addresses.
    to_spectra: Vec<u32>,
    to_values: Vec<u32>,
}

impl<T: Real> Multifrontal<T> {
    /// Each rank has some of the `slabs`.
    pub fn new(order: &FrontNumbering, slabs: &[Range<usize>], wavenumbers: &[Wavenumber]) -> Result<Self> {
        let (comm, columns) = (order.system.space.comm, order.system.columns);
        let plan = Plan::new(&order.fronts, wavenumbers.len(), comm.size);
        let substitutions: Vec<Substitution> =
            plan.parts.iter().map(|part| Substitution::new(&order.fronts, part, columns)).collect();
        let addresses = Addresses::new(&plan, &substitutions, columns);

        let connect = |mut routes: Vec<Vec<(u32, u32)>>| {
            routes.resize(comm.size, Vec::new());
            Scatter::new(comm, routes)
        };
        let link = connect(addresses.of_slabs(&slabs[comm.rank], order.slots()));
        let round = |(round, tasks): (usize, Vec<Task<T>>)| Round {
            tasks,
            values: addresses.start(comm.rank, round)..addresses.start(comm.rank, round + 1),
            stride: addresses.strides[round],
            up: (round + 1 < plan.counts.len()).then(|| connect(addresses.of_round(round, comm.rank))),
        };
        let rounds: Vec<_> = factor::tasks(order, &plan, wavenumbers)?.into_iter().enumerate().map(round).collect();

        let (length, lists) = (addresses.start(comm.rank, rounds.len()), addresses.lists);
        Ok(Self {
            substitutions,
            lists,
            rounds,
            values: zeros(length),
            spectra: vec![T::ZERO; link.sources.len()],
            to_spectra: inverse(&link.sources, link.sources.len()),
            to_values: inverse(&link.addresses, length),
            link,
        })
    }

    fn solve_with<S: Simd<Real = T>>(&mut self, s: S) {
        let Self { substitutions, lists, rounds, values, .. } = self;
        let panels = || rounds.iter().flat_map(|round| &round.tasks).map(|task| &task.panels);
        let (flops, bytes) =
            (panels().map(Panels::flops).sum::<usize>() * *lists / 2, panels().map(Panels::bytes).sum());
        let _timer = profile::work(Phase::Factor, flops, bytes);

        for Round { tasks, values: own, stride, up } in rounds.iter_mut() {
            // In the last round a task turns back at once, while its factor may still be in the cache.
            let turns = up.is_none();
            values[own.clone()].par_chunks_mut(*stride).zip(&*tasks).for_each(|(values, Task { part, panels })| {
                substitutions[*part].forward(s, panels, *lists, values);
                if turns {
                    substitutions[*part].backward(s, panels, *lists, values);
                }
            });
            up.iter_mut().for_each(|up| up.forward(values).add_to(values));
        }
        for Round { tasks, values: own, stride, up } in rounds.iter_mut().rev() {
            let Some(up) = up else { continue };
            up.backward(values).store_in(values);
            let tasks = values[own.clone()].par_chunks_mut(*stride).zip(&*tasks);
            tasks.for_each(|(values, Task { part, panels })| substitutions[*part].backward(s, panels, *lists, values));
        }
    }
}

impl<T: Real> ModeSystems<T> for Multifrontal<T> {
    fn loads(&mut self) -> &mut [T] {
        &mut self.spectra
    }

    fn solve(&mut self) -> &[T] {
        let loads = self.link.forward(&self.spectra).items;
        gather(&mut self.values, &self.to_values, loads);
        dispatch!(T, |s| self.solve_with(s));
        gather(&mut self.spectra, &self.to_spectra, self.link.backward(&self.values).items);
        &self.spectra
    }
}
