//! The mean force and heat flow on each boundary, and the balances that they are a part of.

use bytemuck::Pod;

use super::uncertainty::Estimate;
use super::window::Window;
use crate::measure::{Balance, Batch, HEAT, Passage};
use crate::solver::Precision;

/// A balance is said not to close if more than this share is left over.
pub const IMBALANCE_LIMIT: f64 = 0.05;

/// The means of one of a batch's lists.
pub fn means<T: Pod>(batch: &Batch, sums: &[f64]) -> Vec<T> {
    bytemuck::cast_slice(&sums.iter().map(|sum| sum / batch.samples as f64).collect::<Vec<_>>()).to_vec()
}

pub struct BoundaryMeans {
    pub name: String,
    pub area: f64,
    /// Of the fluid on it, along the mesh's axes.
    pub force: [Estimate; 3],
    /// Of the scalar into the fluid, if there is one.
    pub heat_flow: Option<Estimate>,
}

/// What is left of the window's balances, as a share of what comes in or goes out.
#[derive(Clone, Copy, Default)]
pub struct Imbalances {
    pub momentum: Option<f64>,
    pub scalar: Option<f64>,
}

impl BoundaryMeans {
    pub fn all(window: &Window) -> Vec<Self> {
        let of = |batch: &Batch| means::<Passage>(batch, &batch.boundaries);
        let boundary = |(number, (name, passage)): (usize, (&String, Passage))| {
            let fluxes = window.of_batches(|batch| of(batch)[number].flux.to_vec());
            let estimate = |component: usize| fluxes.estimate(|flux| flux[component]);
            let heat_flow = window.flow.heating.as_ref().map(|_| estimate(HEAT));
            Self { name: name.clone(), area: passage.area, force: [0, 1, 2].map(estimate), heat_flow }
        };
        let all = window.flow.boundaries.iter().zip(of(&window.total)).enumerate();
        all.map(boundary).filter(|boundary| boundary.area > 0.0).collect()
    }
}

impl Imbalances {
    pub fn of(balance: Option<Balance>, boundaries: &[Passage], has_scalar: bool) -> Self {
        let shares = balance.map(|balance| balance.imbalances(boundaries));
        Self { momentum: shares.map(|shares| shares[0]), scalar: shares.map(|shares| shares[1]).filter(|_| has_scalar) }
    }

    pub fn new(Window { total, flow, .. }: &Window) -> Self {
        Self::of(means(total, &total.balance).pop(), &means(total, &total.boundaries), flow.heating.is_some())
    }

    /// One for each balance that does not close.
    pub fn warnings(self) -> impl Iterator<Item = String> {
        let balances = [
            ("momentum", self.momentum, "the convection term has a net force; refine the mesh or the step, or lower α"),
            ("the scalar", self.scalar, "lower `solver.tolerance`"),
        ];
        balances.into_iter().filter_map(|(name, imbalance, remedy)| {
            let percent = 100.0 * imbalance.filter(|&imbalance| imbalance > IMBALANCE_LIMIT)?;
            Some(format!("the balance of {name} does not close, by {percent:.0}%: {remedy}"))
        })
    }
}

/// The stress that round-off in the pressure on the lowest and the highest plane can leave. Only a loose tolerance
/// allows single precision.
pub fn round_off_of_pressure(Window { total, flow, record, .. }: &Window) -> f64 {
    let ends = means::<Passage>(total, &total.ends);
    let pressure = ends.iter().map(|end| (end.flux[flow.normal()] / end.area).abs()).fold(0.0, f64::max);
    pressure * if record.tolerance() >= Some(Precision::TIGHTEST_MIXED_TOLERANCE) { 1e-7 } else { 1e-12 }
}
