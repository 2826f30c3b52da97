//! Sums over the ranks that share a node.

use std::collections::HashMap;

use super::nodes::Node;
use crate::parallel::{Comm, Scatter};

/// Adds up `N` numbers of each item on the lowest rank that holds it, and hands the sums back.
pub struct NodeSums<const N: usize> {
    scatter: Scatter<[f64; N]>,
    sums: Vec<[f64; N]>,
}

impl<const N: usize> NodeSums<N> {
    /// Each item is a node, and a tag that tells it from the node's other items.
    pub fn new<'a>(comm: Comm, items: impl Iterator<Item = (&'a Node, u64)>) -> Self {
        let (mut routes, mut ids) = (vec![Vec::new(); comm.size], vec![Vec::new(); comm.size]);
        for ((node, tag), index) in items.zip(0..).filter(|((node, _), _)| node.ranks[0] != node.ranks[1]) {
            routes[node.ranks[0] as usize].push((index, 0));
            ids[node.ranks[0] as usize].push([node.id, tag]);
        }
        let (mut scatter, mut addresses) = (Scatter::new(comm, routes), HashMap::new());
        for (address, id) in scatter.addresses.iter_mut().zip(comm.all_to_all(ids).concat()) {
            let next = addresses.len() as u32;
            *address = *addresses.entry(id).or_insert(next);
        }
        Self { scatter, sums: vec![[0.0; N]; addresses.len()] }
    }

    /// Turns this rank's share of each item into the whole.
    pub fn complete(&mut self, shares: &mut [[f64; N]]) {
        self.sums.fill([0.0; N]);
        for (share, address) in self.scatter.forward(shares).with_places() {
            (0..N).for_each(|i| self.sums[address][i] += share[i]);
        }
        self.scatter.backward(&self.sums).store_in(shares);
    }
}
