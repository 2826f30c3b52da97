//! The balances of momentum and of the scalar over the whole domain: what it stores against what it is given.
//!
//! Each term is an integral of its own. What is left over is the solver's error, and the net force of a convection term
//! that does not conserve momentum: the rotational form does so only with one divergence-free velocity in both places.

use std::ops::Range;

use super::face_flux::{FORCE, FaceFlux, Flux, HEAT};
use crate::mesh::norm;
use crate::space::{Side, Space};

/// The share of a flow's inertia, `variance × volume / length`, below which its forces count as none. Without a
/// boundary there may be no force at all, and the inertia itself is the measure.
pub(super) fn least_share(space: &Space) -> f64 {
    if space.patches.is_empty() { 2.0 * std::f64::consts::PI } else { 0.05 }
}

/// Each has the three components of the momentum, and then the scalar.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Balance {
    /// The rate at which the domain's content grows.
    pub stored: Flux,
    /// By the forces on the fluid and the source.
    pub supplied: Flux,
    /// Out of the domain, by the fluid.
    pub carried: Flux,
    /// For the momentum and the scalar: terms below this are too small to be judged by.
    pub floors: [f64; 2],
}

/// What passes one boundary, and its size.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Passage {
    pub flux: Flux,
    pub area: f64,
}

impl Passage {
    pub(super) fn add(&mut self, space: &Space, side: &Side, face: &FaceFlux) {
        self.area += space.area(side);
        for local in space.element.on_face(side.side) {
            (0..4).for_each(|c| self.flux[c] += face.moments[local][c]);
        }
    }
}

impl Balance {
    /// What is left over, as a share of what comes in or goes out: for the momentum and for the scalar.
    pub fn imbalances(&self, boundaries: &[Passage]) -> [f64; 2] {
        let imbalance = |components: Range<usize>, into_fluid: f64, floor: f64| {
            let own = [(-1.0, self.stored), (1.0, self.supplied), (-1.0, self.carried)];
            let terms = own.into_iter().chain(boundaries.iter().map(|boundary| (into_fluid, boundary.flux)));
            let (mut net, mut gross) = ([0.0; 3], 0.0);
            for (sign, term) in terms {
                let term = [0, 1, 2].map(|c| term[components.clone()].get(c).map_or(0.0, |part| sign * part));
                (net, gross) = ([0, 1, 2].map(|c| net[c] + term[c]), gross + norm(term));
            }
            norm(net) / (gross / 2.0).max(floor).max(f64::MIN_POSITIVE)
        };
        [imbalance(FORCE, -1.0, self.floors[0]), imbalance(HEAT..HEAT + 1, 1.0, self.floors[1])]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_over_is_a_share_of_what_comes_in() {
        let balance = Balance { supplied: [2.0, 0.0, 0.0, 3.0], stored: [0.5, 0.0, 0.0, 1.0], ..Balance::default() };
        let walls = |force, heat| [Passage { flux: [force, 0.0, 0.0, heat], area: 1.0 }];
        assert_eq!(balance.imbalances(&walls(1.5, -2.0)), [0.0; 2]);
        assert_eq!(balance.imbalances(&walls(0.0, 0.0)), [1.2, 1.0]);
        assert_eq!(Balance::default().imbalances(&[]), [0.0; 2]);
    }
}
