//! What is left of any mesh that repeats: for each wave, a sparse Hermitian matrix on one unit.
//!
//! Along one axis the unit is a cross-section, and along three it is one box, whose matrix is one dense front. All waves
//! have the same tree of fronts, and several ranks may share a wave.

mod addresses;
mod factor;
mod plan;
mod shape;
mod tree;
mod unit;

use std::ops::Range;

use rayon::prelude::*;
pub use unit::Unit;

use super::cell::Angles;
use super::strips::Strips;
use super::{Remainder, gather};
use crate::error::Result;
use crate::parallel::Exchange;
use crate::parallel::profile::{self, Phase};
use crate::space::simd::{Aligned, Real, Simd, dispatch, zeros};
use addresses::Addresses;
use factor::Task;
use plan::Plan;
use shape::Shape;

/// The places that undo `places`, for `length` items.
fn inverse(places: &[u32], length: usize) -> Vec<u32> {
    let mut inverse = vec![u32::MAX; length];
    places.iter().enumerate().for_each(|(index, &place)| inverse[place as usize] = index as u32);
    inverse
}

/// Moves numbers between two arrays that are spread over the ranks.
struct Link<T> {
    exchange: Exchange<T>,
    sources: Vec<u32>,
    addresses: Vec<u32>,
}

/// This rank's tasks of one round.
struct Round<T> {
    tasks: Vec<Task<T>>,
    values: Range<usize>,
    stride: usize,
    /// To the tasks above. The last round has none.
    up: Option<Link<T>>,
}

pub struct Fronts<T> {
    shapes: Vec<Shape>,
    lists: usize,
    rounds: Vec<Round<T>>,
    values: Aligned<T>,
    /// The transforms of this rank's sheets, and the way of each to its task.
    spectra: Vec<T>,
    link: Link<T>,
    /// The inverses of that link's sources and addresses.
    to_spectra: Vec<u32>,
    to_values: Vec<u32>,
}

impl<T: Real> Fronts<T> {
    /// Each rank has some of the `sheets`.
    pub fn new(unit: &Unit, sheets: &[Range<usize>], angles: &[Angles]) -> Result<Self> {
        let (comm, columns) = (unit.system.space.comm, unit.system.columns);
        let plan = Plan::new(&unit.fronts, angles.len(), comm.size);
        let shapes: Vec<Shape> = plan.parts.iter().map(|part| Shape::new(&unit.fronts, part, columns)).collect();
        let addresses = Addresses::new(&plan, &shapes, columns);

        let connect = |mut routes: Vec<Vec<(u32, u32)>>| {
            routes.resize(comm.size, Vec::new());
            let (exchange, sources, addresses) = Exchange::routed(comm, routes);
            Link { exchange, sources, addresses }
        };
        let link = connect(addresses.of_sheets(&sheets[comm.rank], unit.slots()));
        let round = |(round, tasks): (usize, Vec<Task<T>>)| Round {
            tasks,
            values: addresses.start(comm.rank, round)..addresses.start(comm.rank, round + 1),
            stride: addresses.strides[round],
            up: (round + 1 < plan.counts.len()).then(|| connect(addresses.of_round(round, comm.rank))),
        };
        let rounds: Vec<_> = factor::tasks(unit, &plan, angles)?.into_iter().enumerate().map(round).collect();

        let (length, lists) = (addresses.start(comm.rank, rounds.len()), addresses.lists);
        Ok(Self {
            shapes,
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
        let Self { shapes, lists, rounds, values, .. } = self;
        let strips = || rounds.iter().flat_map(|round| &round.tasks).map(|task| &task.strips);
        let (flops, bytes) =
            (strips().map(Strips::flops).sum::<usize>() * *lists / 2, strips().map(Strips::bytes).sum());
        let _timer = profile::work(Phase::Factor, flops, bytes);

        for Round { tasks, values: own, stride, up } in rounds.iter_mut() {
            // In the last round a task turns back at once, while its factor may still be in the cache.
            let turns = up.is_none();
            values[own.clone()].par_chunks_mut(*stride).zip(&*tasks).for_each(|(values, Task { part, strips })| {
                shapes[*part].forward(s, strips, *lists, values);
                if turns {
                    shapes[*part].backward(s, strips, *lists, values);
                }
            });
            if let Some(Link { exchange, sources, addresses }) = up {
                gather(exchange.near(), sources, values);
                exchange
                    .forward()
                    .iter()
                    .zip(&*addresses)
                    .for_each(|(&item, &address)| values[address as usize] += item);
            }
        }
        for Round { tasks, values: own, stride, up } in rounds.iter_mut().rev() {
            let Some(Link { exchange, sources, addresses }) = up else { continue };
            gather(exchange.far(), addresses, values);
            exchange.backward().iter().zip(&*sources).for_each(|(&item, &source)| values[source as usize] = item);
            let tasks = values[own.clone()].par_chunks_mut(*stride).zip(&*tasks);
            tasks.for_each(|(values, Task { part, strips })| shapes[*part].backward(s, strips, *lists, values));
        }
    }
}

impl<T: Real> Remainder<T> for Fronts<T> {
    fn loads(&mut self) -> &mut [T] {
        &mut self.spectra
    }

    fn solve(&mut self) -> &[T] {
        gather(self.link.exchange.near(), &self.link.sources, &self.spectra);
        gather(&mut self.values, &self.to_values, self.link.exchange.forward());
        dispatch!(T, |s| self.solve_with(s));
        gather(self.link.exchange.far(), &self.link.addresses, &self.values);
        gather(&mut self.spectra, &self.to_spectra, self.link.exchange.backward());
        &self.spectra
    }
}
