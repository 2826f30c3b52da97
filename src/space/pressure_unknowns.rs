//! The solver's pressure unknowns, and the constant that they leave free in each closed region.

use arrayvec::ArrayVec;

use super::batch::Row;
use super::field::Field;
use super::function_space::Space;
use super::regions::{ByRegion, MAX_REGIONS, Region};
use crate::simd::Real;

impl Space {
    /// Visits all of the solver's pressures in a reduced field, each with its region and whether this rank counts it.
    pub fn for_pressures<T: Real>(&self, field: &mut Field<T>, mut visit: impl FnMut(&mut T, usize, bool)) {
        for (index, node) in self.nodes.list.iter().enumerate().skip(self.nodes.velocities) {
            visit(&mut field.node_mut(index)[0], node.region.into(), node.owned);
        }
        for (index, batch) in self.batches.iter().enumerate().filter(|_| self.element.has_cell_pressure()) {
            let row = &mut field.inner_mut(index)[self.element.reduction.bubbles][..batch.real];
            row.iter_mut().zip(batch.regions).for_each(|(pressure, region)| visit(pressure, region.into(), true));
        }
    }

    /// The sum in each region, over all ranks, of what `add` leaves in it on this one.
    pub fn sum_by_region(&self, add: impl FnOnce(&mut [f64])) -> ByRegion {
        let mut sums: ByRegion = self.regions.iter().map(|_| 0.0).collect();
        add(&mut sums);
        self.comm.sum_each(&mut sums);
        sums
    }

    /// The sum over all ranks of a function of each of the solver's pressures.
    pub fn sum_over_pressures(&self, field: &Field, term: impl Fn(f64) -> f64) -> f64 {
        let nodes = self.nodes.list.iter().enumerate().skip(self.nodes.velocities).filter(|(_, node)| node.owned);
        let cells = self.own_cells().filter(|_| self.element.has_cell_pressure());
        let in_cells = cells.map(|(batch, lane)| field.inner(batch)[self.element.reduction.bubbles][lane]);
        self.comm.sum(nodes.map(|(index, _)| field.nodes()[3 * index]).chain(in_cells).map(term).sum())
    }

    /// Makes the mean of the solver's pressures zero in each closed region, and returns whether there is one.
    pub fn remove_mean_pressures<T: Real>(&self, field: &mut Field<T>) -> bool {
        if self.is_open() {
            return false;
        }
        // For each region, the sum of its pressures and their number.
        let mut totals: ArrayVec<[f64; 2], MAX_REGIONS> = self.regions.iter().map(|_| [0.0; 2]).collect();
        self.for_pressures(field, |pressure, region, counts| {
            let [sum, count] = totals[region];
            totals[region] = [sum + f64::from(counts) * pressure.double(), count + f64::from(counts)];
        });
        self.comm.sum_each(totals.as_flattened_mut());
        let mean =
            |([sum, count], region): ([f64; 2], &Region)| T::nearest(if region.open { 0.0 } else { sum / count });
        let means: ArrayVec<T, MAX_REGIONS> = totals.into_iter().zip(&self.regions).map(mean).collect();
        self.for_pressures(field, |pressure, region, _| *pressure -= means[region]);
        true
    }

    /// Whether every region has an outflow, which fixes its pressure.
    pub fn is_open(&self) -> bool {
        self.regions.iter().all(|region| region.open)
    }

    /// One of the solver's pressures in each cell of a batch.
    pub fn pressure<T: Real>(&self, field: &Field<T>, batch: usize, which: usize) -> Row<T> {
        match self.element.has_cell_pressure() {
            true => field.inner(batch)[self.element.reduction.bubbles],
            false => self.nodes_of(batch)[self.element.outer + which].map(|node| field.nodes()[3 * node as usize]),
        }
    }

    /// Sets the pressure and the drive of a reduced field to zero.
    pub fn clear_multipliers(&self, field: &mut Field) {
        self.for_pressures(field, |pressure, _, _| *pressure = 0.0);
        field.set_drive(0.0);
    }
}
