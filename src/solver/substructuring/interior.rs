//! A rank's own sparse matrix, and the factor of the part that no other rank shares.

use super::supernodal::PartialFactor;
use super::tree::{Block, Label};
use crate::error::Result;
use crate::mesh::nested_dissection;
use crate::simd::{Real, dispatch};
use crate::solver::sparse::{Couplings, SparseSystem, Upper};

/// This rank's unknowns: the interior ones in nested-dissection order, then those on the interface.
struct Numbering {
    /// Among the numbers of a load.
    places: Vec<usize>,
    interior: usize,
    matrix: Upper,
}

impl Numbering {
    fn new(system: &dyn SparseSystem) -> Self {
        let (list, couplings) = (&system.space().nodes.list, Couplings::new(system));
        let (inside, shared): (Vec<usize>, Vec<usize>) = (0..list.len())
            .filter(|&node| !couplings.neighbours[node].is_empty())
            .partition(|&node| list[node].ranks[0] == list[node].ranks[1]);

        let within = |node: usize| {
            let others = couplings.neighbours[node].iter().filter(move |&&other| other as usize != node);
            others.filter_map(|&other| inside.binary_search(&(other as usize)).ok()).map(|index| index as u32).collect()
        };
        let order = nested_dissection(&inside.iter().map(|&node| within(node)).collect::<Vec<_>>());
        let mut places = couplings.places(order.iter().map(|&index| inside[index]));
        let interior = places.len();
        places.extend(couplings.places(shared));
        Self { matrix: Upper::new(system, couplings, &places), places, interior }
    }
}

pub struct Interior<T> {
    places: Vec<usize>,
    interior: usize,
    factor: PartialFactor<T>,
    /// `[column][unknown]`.
    sides: Vec<T>,
}

impl<T: Real> Interior<T> {
    /// Returns too the Schur complement on the interface.
    pub fn new(system: &dyn SparseSystem) -> Result<(Self, Block)> {
        let Numbering { places, interior, matrix } = Numbering::new(system);
        let (factor, schur) = PartialFactor::new(matrix, interior)?;
        let label = |&place: &usize| {
            let node = system.node(place);
            Label { id: node.id * 3 + (place % system.width()) as u64, ranks: node.ranks }
        };
        let block = Block { labels: places[interior..].iter().map(label).collect(), matrix: schur };
        Ok((Self { sides: vec![T::ZERO; system.columns() * places.len()], places, interior, factor }, block))
    }

    pub fn bytes(&self) -> usize {
        self.factor.bytes()
    }

    /// The load on the interface, `[column][unknown]`, with the interior eliminated.
    pub fn condense(&mut self, nodes: &[T], interface: &mut [T]) {
        let Self { places, interior, factor, sides } = self;
        for (c, side) in sides.chunks_mut(places.len().max(1)).enumerate() {
            side.iter_mut().zip(&*places).for_each(|(side, place)| *side = nodes[place + c]);
        }
        dispatch!(T, |s| factor.forward(s, sides));
        let loads = sides.chunks(places.len().max(1)).flat_map(|side| &side[*interior..]);
        interface.iter_mut().zip(loads).for_each(|(to, &from)| *to = from);
    }

    /// After `condense`: writes the solution, given that on the interface.
    pub fn recover(&mut self, interface: &[T], nodes: &mut [T]) {
        let Self { places, interior, factor, sides } = self;
        let solved = sides.chunks_mut(places.len().max(1)).flat_map(|side| &mut side[*interior..]);
        solved.zip(interface).for_each(|(to, &from)| *to = from);
        dispatch!(T, |s| factor.backward(s, sides));
        nodes.fill(T::ZERO);
        for (c, side) in sides.chunks(places.len().max(1)).enumerate() {
            side.iter().zip(&*places).for_each(|(&value, place)| nodes[place + c] = value);
        }
    }
}
