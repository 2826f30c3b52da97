//! Indexed gathers and scatters between arrays that are distributed over the ranks.

use bytemuck::Pod;

use super::comm::Comm;
use super::exchange::Exchange;
use super::threads;

/// Items that are not worth another thread.
const GRAIN: usize = 8192;

/// `target[i] = source[places[i]]`, or zero for a place beyond the source.
pub fn gather<T: Pod + Send + Sync>(target: &mut [T], places: &[u32], source: &[T]) {
    threads::for_parts(target, GRAIN, &|first, target| {
        for (target, &place) in target.iter_mut().zip(&places[first..]) {
            *target = source.get(place as usize).copied().unwrap_or(T::zeroed());
        }
    });
}

/// Carries items from their sources on one rank to their addresses on any, and back. It allocates only when made.
pub struct Scatter<T> {
    exchange: Exchange<T>,
    /// Of the items that leave this rank, and of those that arrive.
    pub sources: Vec<u32>,
    pub addresses: Vec<u32>,
}

/// The items that have reached this rank, and where each belongs.
pub struct Delivery<'a, T> {
    pub items: &'a [T],
    places: &'a [u32],
}

impl<T: Pod + Send + Sync> Scatter<T> {
    /// From a list of `(source, address)` for each rank.
    pub fn new(comm: Comm, routes: Vec<Vec<(u32, u32)>>) -> Self {
        let sent: Vec<usize> = routes.iter().map(Vec::len).collect();
        let sources = routes.iter().flatten().map(|route| route.0).collect();
        let addresses = comm.all_to_all(routes.iter().map(|to| to.iter().map(|route| route.1).collect()).collect());
        let received: Vec<usize> = addresses.iter().map(Vec::len).collect();
        Self { exchange: Exchange::new(comm, &sent, &received), sources, addresses: addresses.concat() }
    }

    pub fn forward(&mut self, at_sources: &[T]) -> Delivery<'_, T> {
        gather(self.exchange.near(), &self.sources, at_sources);
        Delivery { items: self.exchange.forward(), places: &self.addresses }
    }

    pub fn backward(&mut self, at_addresses: &[T]) -> Delivery<'_, T> {
        gather(self.exchange.far(), &self.addresses, at_addresses);
        Delivery { items: self.exchange.backward(), places: &self.sources }
    }
}

impl<T: Copy> Delivery<'_, T> {
    pub fn with_places(self) -> impl Iterator<Item = (T, usize)> {
        self.items.iter().zip(self.places).map(|(&item, &place)| (item, place as usize))
    }

    pub fn store_in(self, array: &mut [T]) {
        self.with_places().for_each(|(item, place)| array[place] = item);
    }

    pub fn add_to(self, array: &mut [T])
    where
        T: std::ops::AddAssign,
    {
        self.with_places().for_each(|(item, place)| array[place] += item);
    }
}
