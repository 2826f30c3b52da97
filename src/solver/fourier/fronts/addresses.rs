//! The routes of the numbers between sheets and tasks, and from task to task.

use std::ops::Range;

use super::plan::Plan;
use super::shape::Shape;

/// Where the tasks of every rank lie among its values: round by round, at one stride in each.
pub struct Addresses<'a> {
    plan: &'a Plan,
    shapes: &'a [Shape],
    /// The lists of values of a task: the real and the imaginary part of each right side.
    pub lists: usize,
    pub strides: Vec<usize>,
}

impl<'a> Addresses<'a> {
    pub fn new(plan: &'a Plan, shapes: &'a [Shape], columns: usize) -> Self {
        let mut strides = vec![0; plan.counts.len()];
        for (part, shape) in plan.parts.iter().zip(shapes) {
            strides[part.round] = strides[part.round].max(shape.size);
        }
        Self { plan, shapes, lists: 2 * columns, strides }
    }

    pub fn start(&self, rank: usize, round: usize) -> usize {
        (0..round).map(|before| self.plan.counts[before][rank] * self.strides[before]).sum()
    }

    /// The rank of a task, and where one of its lists of values starts.
    fn of(&self, part: usize, wave: usize, list: usize) -> (usize, usize) {
        let (place, round) = (self.plan.places[part][wave], self.plan.parts[part].round);
        let task = self.start(place.rank, round) + place.index * self.strides[round];
        (place.rank, task + list * self.shapes[part].values / self.lists)
    }

    /// For each rank, `(source, address)` from the transforms of some sheets, `[column][slot]`, to their tasks.
    pub fn of_sheets(&self, sheets: &Range<usize>, slots: usize) -> Vec<Vec<(u32, u32)>> {
        let mut routes = vec![Vec::new(); self.plan.counts.first().map_or(0, Vec::len)];
        for (part, Shape { own, .. }) in self.shapes.iter().enumerate() {
            for (wave, list) in
                (0..self.plan.places[part].len()).flat_map(|wave| (0..self.lists).map(move |list| (wave, list)))
            {
                let (first, (rank, start)) = (list / 2 * slots + own.start, self.of(part, wave, list));
                let source = |sheet: usize| (2 * wave + list % 2) * sheets.len() + sheet - sheets.start;
                let shared = first.max(sheets.start)..(first + own.len()).min(sheets.end);
                routes[rank].extend(shared.map(|sheet| (source(sheet) as u32, (start + sheet - first) as u32)));
            }
        }
        routes
    }

    /// Such routes from what one rank's tasks of a round leave below their roots, to their parents.
    pub fn of_round(&self, round: usize, own_rank: usize) -> Vec<Vec<(u32, u32)>> {
        let mut routes = vec![Vec::new(); self.plan.counts[round].len()];
        let parts = self.plan.parts.iter().enumerate().filter(|(_, part)| part.round == round);
        for (part, parent) in parts.filter_map(|(number, part)| Some((number, part.parent?))) {
            let waves = (0..self.plan.places[part].len()).filter(|&wave| self.plan.places[part][wave].rank == own_rank);
            for (wave, list) in waves.flat_map(|wave| (0..self.lists).map(move |list| (wave, list))) {
                let ((_, from), (rank, to)) = (self.of(part, wave, list), self.of(parent, wave, list));
                let place =
                    |part: usize, start: usize, unknown: usize| (start + self.shapes[part].index(unknown)) as u32;
                let below = self.shapes[part].below.iter();
                routes[rank].extend(below.map(|&unknown| (place(part, from, unknown), place(parent, to, unknown))));
            }
        }
        routes
    }
}
