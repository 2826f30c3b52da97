//! The redistribution of the unknowns from the ranks' nodes to their slabs.

use std::ops::Range;

use itertools::Itertools;

use super::mode_systems::Slot;
use super::transform::Transform;
use crate::parallel::{Comm, Distribution};
use crate::simd::Real;
use crate::solver::preconditioner::System;

/// A free unknown of this rank's nodes: its place among them, its slab, and its unit cell in that.
pub struct Entry {
    source: usize,
    slab: usize,
    within: usize,
}

type Slots<'a> = dyn Fn(usize) -> Vec<Slot> + 'a;

/// This rank's entries, from the `slots` of each cell's unknowns.
///
/// The slabs of one right side lie `stride` before those of the next.
pub fn entries<T: Real>(system: &System, transform: &Transform<T>, stride: usize, slots: &Slots) -> Vec<Entry> {
    let space = system.space;
    let (mut entries, mut listed) = (Vec::new(), vec![false; system.dirichlet.width() * space.nodes.list.len()]);
    for (batch, lane) in space.own_cells() {
        for (&(local, component), slot) in system.unknowns.iter().zip(slots(space.cell_number(batch, lane))) {
            let node = space.nodes_of(batch)[local][lane] as usize;
            let source = system.dirichlet.width() * node + component;
            if system.is_fixed(node, component) || std::mem::replace(&mut listed[source], true) {
                continue;
            }
            let within = transform.wrap(slot.unit);
            let entry = |c: usize| Entry { source: source + c, slab: slot.slab + c * stride, within };
            entries.extend((0..system.columns).map(entry));
        }
    }
    entries.sort_unstable_by_key(|entry| entry.source);
    entries
}

/// The slabs of each rank. Ranks take them in the order of their own cells' heights, so that less has to travel.
pub fn deal_slabs(comm: Comm, count: usize, entries: &[Entry]) -> Vec<Range<usize>> {
    // The median, since cells at the mid-plane have nodes in both halves, whose slabs lie far apart.
    let own: Vec<usize> = entries.iter().map(|entry| entry.slab).sorted_unstable().collect();
    let middles = comm.all_gather(own.get(own.len() / 2).copied().unwrap_or(0));
    let place = |rank: usize| (0..comm.size).filter(|&other| (middles[other], other) < (middles[rank], rank)).count();
    (0..comm.size).map(|rank| Distribution { items: count, ranks: comm.size }.of(place(rank))).collect()
}

/// For each rank, the entries that lie in its slabs, as `(source, address)`.
pub fn routes(entries: &[Entry], slabs: &[Range<usize>], units: usize) -> Vec<Vec<(u32, u32)>> {
    let mut owners = vec![0; slabs.iter().map(Range::len).sum()];
    slabs.iter().enumerate().for_each(|(rank, own)| owners[own.clone()].fill(rank));
    let mut routes = vec![Vec::new(); slabs.len()];
    for &Entry { source, slab, within } in entries {
        let rank = owners[slab];
        routes[rank].push((source as u32, ((slab - slabs[rank].start) * units + within) as u32));
    }
    routes
}
