//! The exact solver for boxes that are uniform and periodic in x and z.
//!
//! The operator is block-circulant, so a Fourier transform over the boxes leaves one banded system in y for each
//! pair of wavenumbers. Data moves from the METIS layout to whole x-z sheets, to whole wavenumbers, and back. No
//! other exchange is needed in a step: shares of a load are summed on the way in, and every copy of a node is
//! served on the way out. Messages hold plain lists of numbers, whatever the registers of their two ends.

mod band;
mod lattice;
mod sheets;
mod transform;
mod waves;

use std::ops::Range;

use rayon::prelude::*;

use super::direct::{Direct, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Comm, Exchange, Share};
use crate::space::simd::Real;
use lattice::Lattice;
use sheets::Sheets;
use transform::Transform;
use waves::Waves;

/// Items that one task copies.
const GRAIN: usize = 8192;

/// `target[i] = source[places[i]]`, or zero for a place beyond the source.
fn gather<T: Real>(target: &mut [T], places: &[u32], source: &[T]) {
    target.par_chunks_mut(GRAIN).zip(places.par_chunks(GRAIN)).for_each(|(target, places)| {
        for (target, &place) in target.iter_mut().zip(places) {
            *target = source.get(place as usize).copied().unwrap_or(T::ZERO);
        }
    });
}

/// The places that undo `places`, for `length` items.
fn inverse(places: &[u32], length: usize) -> Vec<u32> {
    let mut inverse = vec![u32::MAX; length];
    places.iter().enumerate().for_each(|(index, &place)| inverse[place as usize] = index as u32);
    inverse
}

/// A free unknown of this rank's nodes: its place among them, its sheet, and its box in that.
struct Item {
    source: usize,
    sheet: usize,
    within: usize,
}

fn items(system: &System, lattice: &Lattice) -> Vec<Item> {
    let space = system.space;
    let (mut items, mut listed) = (Vec::new(), vec![false; 3 * space.nodes.list.len()]);
    for (batch, lane) in space.own_cells() {
        let places = lattice.places(space.batches[batch].cells[lane] as usize);
        for (&(local, component), place) in system.unknowns.iter().zip(places) {
            let node = space.nodes_of(batch)[local][lane] as usize;
            let source = 3 * node + component;
            if system.is_fixed(node) || std::mem::replace(&mut listed[source], true) {
                continue;
            }
            items.extend((0..system.columns).map(|column| {
                let side = usize::from(place.folded) * system.columns + column;
                let sheet = side * lattice.height() + place.layer * lattice.slots + place.slot;
                Item { source: source + column, sheet, within: lattice.wrap(place.offset) }
            }));
        }
    }
    items.sort_unstable_by_key(|item| item.source);
    items
}

/// The sheets of each rank. Ranks take them in the order of their own cells' heights, so that less has to travel.
fn deal_sheets(comm: Comm, count: usize, items: &[Item]) -> Vec<Range<usize>> {
    // The median, since cells at the mid-plane have nodes in both halves, whose sheets lie far apart.
    let mut own: Vec<usize> = items.iter().map(|item| item.sheet).collect();
    own.sort_unstable();
    let middles = comm.all_gather(own.get(own.len() / 2).copied().unwrap_or(0));
    let place = |rank: usize| (0..comm.size).filter(|&other| (middles[other], other) < (middles[rank], rank)).count();
    (0..comm.size).map(|rank| Share { items: count, ranks: comm.size }.of(place(rank))).collect()
}

/// For each rank, the items that lie in its sheets, as `(source, address)`.
fn routes(items: &[Item], sheets: &[Range<usize>], boxes: usize) -> Vec<Vec<(u32, u32)>> {
    let mut owners = vec![0; sheets.iter().map(Range::len).sum()];
    sheets.iter().enumerate().for_each(|(rank, own)| owners[own.clone()].fill(rank));
    let mut routes = vec![Vec::new(); sheets.len()];
    for &Item { source, sheet, within } in items {
        let rank = owners[sheet];
        routes[rank].push((source as u32, ((sheet - sheets[rank].start) * boxes + within) as u32));
    }
    routes
}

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

pub struct Fourier<T> {
    /// From nodes to sheets, with the place among the nodes of each item, and its inverse.
    to_sheets: Exchange<T>,
    from_node: Vec<u32>,
    to_node: Vec<u32>,
    sheets: Sheets<T>,
    to_waves: Exchange<T>,
    runs: Vec<Run>,
    waves: Waves<T>,
}

impl<T: Real> Fourier<T> {
    pub fn new(system: &System) -> Result<Self> {
        let (comm, lattice) = (system.space.comm, Lattice::new(system));
        let transform = Transform::new(lattice.boxes);
        let items = items(system, &lattice);
        let sheets = deal_sheets(comm, lattice.halves * system.columns * lattice.height(), &items);
        let angles: Vec<[f64; 2]> = (0..transform.waves()).map(|wave| transform.angles(wave)).collect();
        let waves = waves::deal(&lattice, &angles, comm.size);
        let (own_sheets, own_waves) = (sheets[comm.rank].len(), waves[comm.rank].len());

        let (to_sheets, from_node, addresses) = Exchange::routed(comm, routes(&items, &sheets, transform.boxes()));
        drop(items);
        let sent: Vec<usize> = waves.iter().map(|waves| 2 * waves.len() * own_sheets).collect();
        let received: Vec<usize> = sheets.iter().map(|sheets| 2 * own_waves * sheets.len()).collect();
        Ok(Self {
            waves: comm.agree(Waves::new(system, &lattice, &angles[waves[comm.rank].clone()]))?,
            to_sheets,
            to_node: inverse(&from_node, 3 * system.space.nodes.list.len()),
            from_node,
            sheets: Sheets::new(transform, own_sheets, &addresses),
            to_waves: Exchange::new(comm, &sent, &received),
            runs: Run::all(&sheets, lattice.height(), own_waves),
        })
    }
}

impl<T: Real> Direct<T> for Fourier<T> {
    fn solve(&mut self, nodes: &mut [T]) {
        let Self { to_sheets, sheets, to_waves, runs, waves, .. } = self;
        let _timer = profile::work(Phase::Transform, sheets.count * sheets.transform.flops(), 16 * size_of_val(nodes));
        gather(to_sheets.near(), &self.from_node, nodes);
        sheets.forward(to_sheets.forward(), to_waves.near());

        let loads = to_waves.forward();
        waves.solve(|wave, sides| {
            runs.iter().for_each(|run| sides[run.sides()].copy_from_slice(&loads[run.message(wave)]))
        });
        let solutions = to_waves.far();
        for (wave, sides) in waves.solutions().enumerate() {
            runs.iter().for_each(|run| solutions[run.message(wave)].copy_from_slice(&sides[run.sides()]));
        }

        sheets.backward(to_waves.backward());
        gather(to_sheets.far(), &sheets.places, &sheets.values);
        gather(nodes, &self.to_node, to_sheets.backward());
    }
}
