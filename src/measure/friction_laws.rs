//! Friction laws: the Re_τ and the drive to expect of a flow, from its case alone or from its volume averages.

use super::flow_geometry::{FlowGeometry, FlowKind};

/// The friction Reynolds numbers by which the classic channels go, and how far a case may be from one to mean it.
const NOMINAL: [f64; 3] = [180.0, 395.0, 590.0];
const NEARLY: f64 = 0.03;
/// The exact Re_τ and bulk velocity, in wall units, of the built-in channels.
const BUILT_IN: [[f64; 2]; 3] = [[180.0, 15.6803], [392.24, 17.545], [587.19, 18.654]];
/// How far a case's flow rate may be from that of a built-in channel, and still be it.
const EXACTLY: f64 = 1e-4;

/// Reichardt's law of the wall, U⁺(y⁺).
pub fn reichardt(y: f64) -> f64 {
    (0.41 * y).ln_1p() / 0.41 + 7.8 * (1.0 - (-y / 11.0).exp() - y / 11.0 * (-y / 3.0).exp())
}

/// The Re_τ of a turbulent channel from `2 U_bulk h / ν`, by Pope's fit. It is good to 1.2% from 180 to 590.
pub fn friction_reynolds(bulk_reynolds: f64) -> f64 {
    0.09 * bulk_reynolds.powf(0.88)
}

impl FlowGeometry {
    /// The Re_τ that the sliding of the walls makes, by the law of the wall.
    pub fn sliding_reynolds(&self) -> f64 {
        let reynolds = self.wall_sliding().abs() * self.half_height / self.viscosity;
        // The root of `Re_τ U⁺(Re_τ) = Re`; halving the logarithm's step makes this converge in laminar flow too.
        (0..60)
            .fold(reynolds.sqrt(), |last, _| if last > 0.0 { (last * reynolds / reichardt(last)).sqrt() } else { 0.0 })
    }

    /// The Re_τ that a held flow rate would have: if laminar, and if turbulent.
    fn reynolds_of_bulk(&self) -> Option<[f64; 2]> {
        let reynolds = self.relative_bulk()?.abs() * self.half_height / self.viscosity;
        Some([(3.0 * reynolds).sqrt(), friction_reynolds(2.0 * reynolds)])
    }

    /// The friction velocity of the larger.
    fn velocity_of_bulk(&self) -> Option<f64> {
        self.reynolds_of_bulk().map(|[laminar, turbulent]| turbulent.max(laminar) * self.viscosity / self.half_height)
    }

    /// The friction velocity that the case is set up for, if it says: by its force, by the flow rate of a classic
    /// channel, or by being in wall units.
    pub fn nominal_velocity(&self) -> Option<f64> {
        let Some(estimate) = self.velocity_of_bulk() else {
            return Some((self.force?.abs() * self.depth?).sqrt()).filter(|velocity| velocity.is_normal());
        };
        if self.kind == FlowKind::Pipe {
            return None;
        }

        let (unit, bulk) = (self.viscosity / self.half_height, self.relative_bulk()?.abs());
        let built_in = BUILT_IN.iter().find(|[reynolds, speed]| (reynolds * speed * unit / bulk - 1.0).abs() < EXACTLY);
        let exact = built_in.map(|[reynolds, _]| reynolds * unit);
        let (in_wall_units, classic) = (1.0, NOMINAL.map(|reynolds| reynolds * unit));
        let mut candidates = exact.into_iter().chain([in_wall_units]).chain(classic);
        candidates.find(|nominal| (estimate / nominal - 1.0).abs() < NEARLY)
    }

    /// The friction velocity to expect before the flow has been run.
    pub fn expected_velocity(&self) -> Option<f64> {
        let of_force = self.force.map_or(0.0, |force| (force.abs() * self.half_height).sqrt());
        let driven = self.nominal_velocity().or(self.velocity_of_bulk()).unwrap_or(of_force);
        Some(driven.max(self.sliding_reynolds() * self.viscosity / self.half_height))
            .filter(|velocity| velocity.is_normal())
    }

    /// The drive to expect for the flow rate that is held. That of a laminar flow needs no guess at the case's units.
    pub fn expected_drive(&self) -> f64 {
        let is_laminar = self.reynolds_of_bulk().is_some_and(|[laminar, turbulent]| laminar > turbulent);
        let nominal = self.nominal_velocity().filter(|_| !is_laminar);
        let velocity = nominal.or(self.velocity_of_bulk()).filter(|velocity| velocity.is_finite());
        velocity.unwrap_or(0.0).powi(2) / self.depth.unwrap_or(self.half_height)
            * self.relative_bulk().unwrap_or(0.0).signum()
    }

    /// The Re_τ of a steady flow with this drive, bulk velocity and dissipation. Between sliding walls, the stress is
    /// that whose work makes up the dissipation.
    pub fn reynolds_now(&self, drive: f64, bulk: f64, dissipation: f64) -> Option<f64> {
        let (force, h, drift, sliding) =
            (self.force? + drive, self.half_height, self.wall_drift(), self.wall_sliding());
        let stress = match (self.kind, self.depth) {
            _ if self.has_streamwise_coriolis_or_buoyancy()
                || (self.kind == FlowKind::Couette && self.is_buoyant()) =>
            {
                return None;
            }
            (_, Some(depth)) => force.abs() * depth,
            (FlowKind::Couette, _) => {
                (h * (dissipation - force * (bulk - drift)) / sliding).abs().max((force * h).abs())
            }
            _ => return None,
        };
        Some(stress.sqrt() * h / self.viscosity).filter(|reynolds| reynolds.is_normal())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Wall;

    #[test]
    fn the_classic_channel_has_its_nominal_friction_in_any_units() {
        for (length, speed) in [(1.0, 1.0), (1.0, 0.98), (1.0, 1.0 / 15.6803), (0.025, 0.0072)] {
            let flow =
                FlowGeometry { bulk: Some(15.6803 * speed), ..FlowGeometry::channel(length, length * speed / 180.0) };
            assert!((flow.nominal_velocity().unwrap() / speed - 1.0).abs() < 1e-14);
            assert!((flow.expected_drive() * length / speed.powi(2) - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn laminar_flows_have_their_exact_friction() {
        let poiseuille = FlowGeometry { bulk: Some(-2.0), force: Some(0.0), ..FlowGeometry::channel(1.0, 0.1) };
        assert!((poiseuille.expected_drive() + 0.6).abs() < 1e-14);
        // Its friction velocity is 1.01, which only happens to be near one.
        let near_wall_units = FlowGeometry { bulk: Some(3.4), ..poiseuille };
        assert!((near_wall_units.expected_drive() - 1.02).abs() < 1e-14);
        // u = y + (1 − y²)/2 under a force of 0.1 has the stresses 0.2 and 0 on its walls.
        let walls = [-1.0, 1.0].map(|speed| Some(Wall { speed: Some(speed), porous: false }));
        let couette = FlowGeometry {
            kind: FlowKind::Couette,
            walls,
            depth: None,
            force: Some(0.1),
            ..FlowGeometry::channel(1.0, 0.1)
        };
        let reynolds = couette.reynolds_now(0.0, 1.0 / 3.0, 0.1 * 4.0 / 3.0).unwrap();
        assert!((reynolds - 10_f64.sqrt()).abs() < 1e-12);
        assert!((couette.sliding_reynolds() / 10_f64.sqrt() - 1.0).abs() < 0.01);
    }
}
