//! The routes of the numbers between slabs and tasks, and from task to task.

use std::ops::Range;

use itertools::iproduct;

use super::plan::Plan;
use super::substitution::Substitution;

/// Where the tasks of every rank lie among its values: round by round, at one stride in each.
pub struct Addresses<'a> {
    plan: &'a Plan,
    substitutions: &'a [Substitution],
    /// The lists of values of a task: the real and the imaginary part of each right side.
    pub lists: usize,
    pub strides: Vec<usize>,
}

impl<'a> Addresses<'a> {
    pub fn new(plan: &'a Plan, substitutions: &'a [Substitution], columns: usize) -> Self {
        let mut strides = vec![0; plan.counts.len()];
        for (part, substitution) in plan.parts.iter().zip(substitutions) {
            strides[part.round] = strides[part.round].max(substitution.size);
        }
        Self { plan, substitutions, lists: 2 * columns, strides }
    }

    pub fn start(&self, rank: usize, round: usize) -> usize {
        (0..round).map(|before| self.plan.counts[before][rank] * self.strides[before]).sum()
    }

    /// The rank of a task, and where one of its lists of values starts.
    fn of(&self, part: usize, mode: usize, list: usize) -> (usize, usize) {
        let (place, round) = (self.plan.places[part][mode], self.plan.parts[part].round);
        let task = self.start(place.rank, round) + place.index * self.strides[round];
        (place.rank, task + list * self.substitutions[part].values / self.lists)
    }

    /// For each rank, `(source, address)` from the transforms of some slabs, `[column][slot]`, to their tasks.
    pub fn of_slabs(&self, slabs: &Range<usize>, slots: usize) -> Vec<Vec<(u32, u32)>> {
        let mut routes = vec![Vec::new(); self.plan.counts.first().map_or(0, Vec::len)];
        for (part, Substitution { own, .. }) in self.substitutions.iter().enumerate() {
            for (mode, list) in iproduct!(0..self.plan.places[part].len(), 0..self.lists) {
                let (first, (rank, start)) = (list / 2 * slots + own.start, self.of(part, mode, list));
                let source = |slab: usize| (2 * mode + list % 2) * slabs.len() + slab - slabs.start;
                let shared = first.max(slabs.start)..(first + own.len()).min(slabs.end);
                routes[rank].extend(shared.map(|slab| (source(slab) as u32, (start + slab - first) as u32)));
            }
        }
        routes
    }

    /// Such routes from what one rank's tasks of a round leave below their roots, to their parents.
    pub fn of_round(&self, round: usize, own_rank: usize) -> Vec<Vec<(u32, u32)>> {
        let mut routes = vec![Vec::new(); self.plan.counts[round].len()];
        let parts = self.plan.parts.iter().enumerate().filter(|(_, part)| part.round == round);
        for (part, parent) in parts.filter_map(|(number, part)| Some((number, part.parent?))) {
            let modes = (0..self.plan.places[part].len()).filter(|&mode| self.plan.places[part][mode].rank == own_rank);
            for (mode, list) in iproduct!(modes, 0..self.lists) {
                let ((_, from), (rank, to)) = (self.of(part, mode, list), self.of(parent, mode, list));
                let place = |part: usize, start: usize, unknown: usize| {
                    (start + self.substitutions[part].index(unknown)) as u32
                };
                let below = self.substitutions[part].below.iter();
                routes[rank].extend(below.map(|&unknown| (place(part, from, unknown), place(parent, to, unknown))));
            }
        }
        routes
    }
}
