//! Slabs, each of which holds one unknown of every unit cell, and their spectra.

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::transform::Transform;
use crate::parallel::threads;
use crate::simd::{Aligned, Real, Register, Simd, kernel, width, zeros};

/// An item among the nodes or among what other ranks send, and its place in a pack of slabs.
struct Arrival {
    item: u32,
    place: u32,
}

pub struct Slabs<T> {
    pub transform: Transform<T>,
    pub count: usize,
    /// For each pack, what is summed into it: from this rank's nodes, and from other ranks.
    arrivals: Vec<[Vec<Arrival>; 2]>,
    /// `[pack][unit][lane]` and `[pack][mode][real, imaginary][lane]`.
    pub values: Aligned<T>,
    spectra: Aligned<T>,
    /// Working memory for each task, and the packs that a task takes.
    scratches: Vec<Aligned<T>>,
    grain: usize,
}

impl<T: Real> Slabs<T> {
    /// An address is `slab × units + unit`. This rank's `own` items each have their place among the nodes with it.
    pub fn new(transform: Transform<T>, count: usize, own: &[(u32, u32)], received: &[u32]) -> Self {
        let (lanes, units) = (width::<T>(), transform.units());
        let (packs, tasks) = (count.div_ceil(lanes), threads::tasks());
        let mut slabs = Self {
            count,
            arrivals: (0..packs).map(|_| Default::default()).collect(),
            values: zeros(packs * units * lanes),
            spectra: zeros(packs * 2 * transform.modes() * lanes),
            scratches: vec![zeros(transform.scratch() * lanes); tasks],
            grain: packs.div_ceil(tasks).max(1),
            transform,
        };
        let received = (0..).zip(received.iter().copied()).map(|route| (1, route));
        for (origin, (item, address)) in own.iter().map(|&route| (0, route)).chain(received) {
            let (place, size) = (slabs.place(address), (units * lanes) as u32);
            slabs.arrivals[(place / size) as usize][origin].push(Arrival { item, place: place % size });
        }
        slabs
    }

    /// Of an address, in `values`.
    pub fn place(&self, address: u32) -> u32 {
        let (lanes, units) = (width::<T>() as u32, self.transform.units() as u32);
        let (slab, within) = (address / units, address % units);
        (slab / lanes * units + within) * lanes + slab % lanes
    }

    /// Calls `work((transform, arrivals), slabs, spectra, scratch)` for every pack.
    fn for_packs<S: Simd<Real = T>>(
        &mut self,
        work: impl Fn((&Transform<T>, &[Vec<Arrival>; 2]), &mut [S::Lanes], &mut [S::Lanes], &mut [S::Lanes]) + Sync,
    ) {
        let Self { transform, arrivals, values, spectra, scratches, grain, .. } = self;
        let (units, parts) = (transform.units(), 2 * transform.modes());
        let (values, spectra) = (cast_slice_mut::<T, S::Lanes>(values), cast_slice_mut::<T, S::Lanes>(spectra));
        let tasks = values.par_chunks_mut(*grain * units).zip(spectra.par_chunks_mut(*grain * parts));
        tasks.zip(arrivals.par_chunks(*grain)).zip(scratches).for_each(|(((values, spectra), arrivals), scratch)| {
            for ((slabs, spectra), arrivals) in values.chunks_mut(units).zip(spectra.chunks_mut(parts)).zip(arrivals) {
                work((transform, arrivals), slabs, spectra, cast_slice_mut(scratch));
            }
        });
    }

    /// Sums the nodes and the received items into the slabs, and writes their transforms as
    /// `[mode][real, imaginary][slab]`.
    pub fn forward<S: Simd<Real = T>>(&mut self, s: S, items: [&[T]; 2], by_mode: &mut [T]) {
        self.for_packs::<S>(|(transform, arrivals), slabs, spectra, scratch| {
            let sums: &mut [T] = cast_slice_mut(slabs);
            sums.fill(T::ZERO);
            for (arrivals, items) in arrivals.iter().zip(items) {
                arrivals.iter().for_each(|arrival| sums[arrival.place as usize] += items[arrival.item as usize]);
            }
            transform.forward(s, slabs, spectra, scratch);
        });
        let (spectra, parts) = (cast_slice::<T, S::Lanes>(&self.spectra), 2 * self.transform.modes());
        by_mode.par_chunks_mut(self.count.max(1)).enumerate().for_each(|(part, slabs)| {
            kernel!(s, {
                let (mut packs, mut place) = (slabs.chunks_exact_mut(S::WIDTH), part);
                for pack in &mut packs {
                    spectra[place].write(pack);
                    place += parts;
                }
                packs.into_remainder().iter_mut().enumerate().for_each(|(lane, value)| *value = spectra[place][lane]);
            });
        });
    }

    /// The inverse of `forward`, into `values`.
    pub fn backward<S: Simd<Real = T>>(&mut self, s: S, by_mode: &[T]) {
        let (count, parts) = (self.count, 2 * self.transform.modes());
        cast_slice_mut::<T, S::Lanes>(&mut self.spectra).par_chunks_mut(parts).enumerate().for_each(
            |(pack, spectra)| {
                kernel!(s, {
                    for (spectrum, slabs) in spectra.iter_mut().zip(by_mode.chunks_exact(count)) {
                        match &slabs[pack * S::WIDTH..] {
                            whole if whole.len() >= S::WIDTH => *spectrum = S::Lanes::read(whole),
                            rest => spectrum[..rest.len()].copy_from_slice(rest),
                        }
                    }
                });
            },
        );
        self.for_packs::<S>(|(transform, _), slabs, spectra, scratch| transform.backward(s, spectra, slabs, scratch));
    }
}
