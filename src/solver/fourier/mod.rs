//! The exact solver for meshes that repeat along one, two or three axes.
//!
//! The operator is block-circulant, so a Fourier transform over the units leaves one Hermitian system for each wave,
//! on the unknowns of one unit. Data moves from the ranks' nodes to whole sheets, each of which holds one unknown of
//! every unit, then to the waves, and back. Shares of a load are summed on the way in, and every copy of a node is
//! served on the way out. Messages hold plain lists of numbers, whatever the registers of their two ends.

mod cell;
mod fronts;
mod layers;
mod sheets;
mod strips;
mod transform;

use std::ops::Range;

use rayon::prelude::*;

use super::direct::{Direct, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Comm, Exchange, Share};
use crate::space::simd::Real;
use cell::Angles;
use fronts::{Fronts, Unit};
use layers::{Lattice, Layers};
use sheets::Sheets;
use transform::Transform;

/// The systems that the transform leaves.
trait Remainder<T>: Sync {
    /// Where the transforms of this rank's sheets go, as `[wave][real, imaginary][sheet]`.
    fn loads(&mut self) -> &mut [T];
    /// Returns the solutions in the same order.
    fn solve(&mut self) -> &[T];
}

/// Factors the systems, given the sheets of each rank and the angles of each wave.
type Factor<'a, T> = dyn Fn(&[Range<usize>], &[Angles]) -> Result<Box<dyn Remainder<T>>> + 'a;

/// Where an unknown lies: its sheet for the first right side, and its unit before periodic sides are joined.
#[derive(Clone, Copy)]
pub struct Slot {
    sheet: usize,
    unit: [usize; 3],
}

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

/// A free unknown of this rank's nodes: its place among them, its sheet, and its unit in that.
struct Item {
    source: usize,
    sheet: usize,
    within: usize,
}

/// This rank's items, from the `slots` of each cell's unknowns.
///
/// The sheets of one right side lie `stride` before those of the next.
fn items<T: Real>(
    system: &System,
    transform: &Transform<T>,
    stride: usize,
    slots: impl Fn(usize) -> Vec<Slot>,
) -> Vec<Item> {
    let space = system.space;
    let (mut items, mut listed) = (Vec::new(), vec![false; system.width() * space.nodes.list.len()]);
    for (batch, lane) in space.own_cells() {
        for (&(local, component), slot) in system.unknowns.iter().zip(slots(space.batches[batch].cells[lane] as usize))
        {
            let node = space.nodes_of(batch)[local][lane] as usize;
            let source = system.width() * node + component;
            if system.is_fixed(node, component) || std::mem::replace(&mut listed[source], true) {
                continue;
            }
            let within = transform.wrap(slot.unit);
            items.extend((0..system.columns).map(|c| Item {
                source: source + c,
                sheet: slot.sheet + c * stride,
                within,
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
fn routes(items: &[Item], sheets: &[Range<usize>], units: usize) -> Vec<Vec<(u32, u32)>> {
    let mut owners = vec![0; sheets.iter().map(Range::len).sum()];
    sheets.iter().enumerate().for_each(|(rank, own)| owners[own.clone()].fill(rank));
    let mut routes = vec![Vec::new(); sheets.len()];
    for &Item { source, sheet, within } in items {
        let rank = owners[sheet];
        routes[rank].push((source as u32, ((sheet - sheets[rank].start) * units + within) as u32));
    }
    routes
}

pub struct Fourier<T> {
    /// From nodes to the sheets of other ranks, with the place of each item among the nodes and among the sheets' values.
    to_sheets: Exchange<T>,
    from_node: Vec<u32>,
    from_sheet: Vec<u32>,
    /// For each number of the nodes, its place among the values of this rank's own sheets, if it has one.
    to_node: Vec<u32>,
    sheets: Sheets<T>,
    remainder: Box<dyn Remainder<T>>,
}

impl<T: Real> Fourier<T> {
    pub fn new(system: &System) -> Result<Self> {
        let (space, columns) = (system.space, system.columns);
        let pattern = space.pattern.as_ref().expect("the Fourier solver is chosen only for a mesh that repeats");
        if let Some((grid, normal)) = space.grid.as_ref().and_then(|grid| Some((grid, grid.layered_along()?))) {
            let lattice = Lattice::new(system, pattern, grid, normal);
            let transform = Transform::new(lattice.counts(), grid.stagger().is_some());
            let items = items(system, &transform, lattice.height(), |cell| lattice.slots_of(cell, columns));
            return Self::with(system, transform, items, lattice.sheets(columns), &|sheets, angles| {
                Ok(Box::new(Layers::new(system, &lattice, sheets, angles)?))
            });
        }
        let (unit, transform) = (Unit::new(system, pattern), Transform::new(pattern.counts(), false));
        let items = items(system, &transform, unit.slots(), |cell| unit.slots_of(cell));
        Self::with(system, transform, items, columns * unit.slots(), &|sheets, angles| {
            Ok(Box::new(Fronts::new(&unit, sheets, angles)?))
        })
    }

    /// For items in `count` sheets.
    fn with(
        system: &System,
        transform: Transform<T>,
        items: Vec<Item>,
        count: usize,
        factor: &Factor<T>,
    ) -> Result<Self> {
        let comm = system.space.comm;
        let sheets = deal_sheets(comm, count, &items);
        let mut routes = routes(&items, &sheets, transform.units());
        drop(items);
        let own = std::mem::take(&mut routes[comm.rank]);
        let (to_sheets, from_node, addresses) = Exchange::routed(comm, routes);
        let angles: Vec<Angles> = (0..transform.waves()).map(|wave| transform.angles(wave)).collect();
        let remainder = factor(&sheets, &angles)?;

        let sheets = Sheets::new(transform, sheets[comm.rank].len(), &own, &addresses);
        let mut to_node = vec![u32::MAX; system.width() * system.space.nodes.list.len()];
        own.iter().for_each(|&(source, address)| to_node[source as usize] = sheets.place(address));
        let from_sheet = addresses.iter().map(|&address| sheets.place(address)).collect();
        Ok(Self { to_sheets, from_node, from_sheet, to_node, sheets, remainder })
    }
}

impl<T: Real> Direct<T> for Fourier<T> {
    fn solve(&mut self, nodes: &mut [T]) {
        let Self { to_sheets, from_node, from_sheet, to_node, sheets, remainder } = self;
        let _timer = profile::work(Phase::Transform, sheets.count * sheets.transform.flops(), 12 * size_of_val(nodes));
        gather(to_sheets.near(), from_node, nodes);
        sheets.forward([nodes, to_sheets.forward()], remainder.loads());
        sheets.backward(remainder.solve());
        gather(to_sheets.far(), from_sheet, &sheets.values);
        let returned = to_sheets.backward();
        gather(nodes, to_node, &sheets.values);
        returned.iter().zip(from_node).for_each(|(&value, &mut place)| nodes[place as usize] = value);
    }
}
