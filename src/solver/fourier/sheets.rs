//! This rank's sheets, each of which holds one unknown of every unit, and their spectra.

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::transform::Transform;
use crate::space::simd::{Aligned, Real, Register, Simd, dispatch, kernel, width, zeros};

/// More tasks than threads even out the work.
const TASKS_PER_THREAD: usize = 4;

/// An item among the nodes or among what other ranks send, and its place in a pack of sheets.
struct Arrival {
    item: u32,
    place: u32,
}

pub struct Sheets<T> {
    pub transform: Transform<T>,
    pub count: usize,
    /// For each pack, what is summed into it: from this rank's nodes, and from other ranks.
    arrivals: Vec<[Vec<Arrival>; 2]>,
    /// `[pack][unit][lane]` and `[pack][wave][real, imaginary][lane]`.
    pub values: Aligned<T>,
    spectra: Aligned<T>,
    /// Working memory for each task, and the packs that a task takes.
    rooms: Vec<Aligned<T>>,
    grain: usize,
}

impl<T: Real> Sheets<T> {
    /// An address is `sheet × units + unit`. This rank's `own` items each have their place among the nodes with it.
    pub fn new(transform: Transform<T>, count: usize, own: &[(u32, u32)], received: &[u32]) -> Self {
        let (lanes, units) = (width::<T>(), transform.units());
        let (packs, tasks) = (count.div_ceil(lanes), TASKS_PER_THREAD * rayon::current_num_threads());
        let mut sheets = Self {
            count,
            arrivals: (0..packs).map(|_| Default::default()).collect(),
            values: zeros(packs * units * lanes),
            spectra: zeros(packs * 2 * transform.waves() * lanes),
            rooms: vec![zeros(transform.room() * lanes); tasks],
            grain: packs.div_ceil(tasks).max(1),
            transform,
        };
        let received = (0..).zip(received.iter().copied()).map(|route| (1, route));
        for (origin, (item, address)) in own.iter().map(|&route| (0, route)).chain(received) {
            let (place, size) = (sheets.place(address), (units * lanes) as u32);
            sheets.arrivals[(place / size) as usize][origin].push(Arrival { item, place: place % size });
        }
        sheets
    }

    /// Of an address, in `values`.
    pub fn place(&self, address: u32) -> u32 {
        let (lanes, units) = (width::<T>() as u32, self.transform.units() as u32);
        let (sheet, within) = (address / units, address % units);
        (sheet / lanes * units + within) * lanes + sheet % lanes
    }

    /// Calls `work((transform, arrivals), sheets, spectra, room)` for every pack.
    fn for_packs<S: Simd<Real = T>>(
        &mut self,
        work: impl Fn((&Transform<T>, &[Vec<Arrival>; 2]), &mut [S::Lanes], &mut [S::Lanes], &mut [S::Lanes]) + Sync,
    ) {
        let Self { transform, arrivals, values, spectra, rooms, grain, .. } = self;
        let (units, parts) = (transform.units(), 2 * transform.waves());
        let (values, spectra) = (cast_slice_mut::<T, S::Lanes>(values), cast_slice_mut::<T, S::Lanes>(spectra));
        let tasks = values.par_chunks_mut(*grain * units).zip(spectra.par_chunks_mut(*grain * parts));
        tasks.zip(arrivals.par_chunks(*grain)).zip(rooms).for_each(|(((values, spectra), arrivals), room)| {
            for ((sheets, spectra), arrivals) in values.chunks_mut(units).zip(spectra.chunks_mut(parts)).zip(arrivals) {
                work((transform, arrivals), sheets, spectra, cast_slice_mut(room));
            }
        });
    }

    /// Sums the nodes and the received items into the sheets, and writes their transforms as `[wave][real, imaginary][sheet]`.
    pub fn forward(&mut self, items: [&[T]; 2], by_wave: &mut [T]) {
        dispatch!(T, |s| self.forward_with(s, items, by_wave));
    }

    fn forward_with<S: Simd<Real = T>>(&mut self, s: S, items: [&[T]; 2], by_wave: &mut [T]) {
        self.for_packs::<S>(|(transform, arrivals), sheets, spectra, room| {
            let sums: &mut [T] = cast_slice_mut(sheets);
            sums.fill(T::ZERO);
            for (arrivals, items) in arrivals.iter().zip(items) {
                arrivals.iter().for_each(|arrival| sums[arrival.place as usize] += items[arrival.item as usize]);
            }
            transform.forward(s, sheets, spectra, room);
        });
        let (spectra, parts) = (cast_slice::<T, S::Lanes>(&self.spectra), 2 * self.transform.waves());
        by_wave.par_chunks_mut(self.count.max(1)).enumerate().for_each(|(part, sheets)| {
            kernel!(s, {
                let (mut packs, mut place) = (sheets.chunks_exact_mut(S::WIDTH), part);
                for pack in &mut packs {
                    spectra[place].write(pack);
                    place += parts;
                }
                packs.into_remainder().iter_mut().enumerate().for_each(|(lane, value)| *value = spectra[place][lane]);
            });
        });
    }

    /// The inverse of `forward`, into `values`.
    pub fn backward(&mut self, by_wave: &[T]) {
        dispatch!(T, |s| self.backward_with(s, by_wave));
    }

    fn backward_with<S: Simd<Real = T>>(&mut self, s: S, by_wave: &[T]) {
        let (count, parts) = (self.count, 2 * self.transform.waves());
        cast_slice_mut::<T, S::Lanes>(&mut self.spectra).par_chunks_mut(parts).enumerate().for_each(
            |(pack, spectra)| {
                kernel!(s, {
                    for (spectrum, sheets) in spectra.iter_mut().zip(by_wave.chunks_exact(count)) {
                        match &sheets[pack * S::WIDTH..] {
                            whole if whole.len() >= S::WIDTH => *spectrum = S::Lanes::read(whole),
                            rest => spectrum[..rest.len()].copy_from_slice(rest),
                        }
                    }
                });
            },
        );
        self.for_packs::<S>(|(transform, _), sheets, spectra, room| transform.backward(s, spectra, sheets, room));
    }
}
