//! Wall profiles: curves that start at a wall, from profiles over the whole height.

use super::columns::Quantity;
use crate::measure::Moment;
use crate::statistics::{Batched, Curve, Estimate, ONE_WAY, Window};

/// How a profile is seen from the lower wall, over an abscissa from 0 to 1. That reaches to the centre of a symmetric
/// flow, whose halves are averaged, and to the other side of any other.
pub struct WallProfiles {
    pub is_folded: bool,
    /// Whether the only wall is the upper one, from which it is seen instead.
    is_flipped: bool,
    heights: Vec<f64>,
    wall_speed: f64,
    /// Whether the fluid runs ahead of the wall (1) or lags (−1).
    pub sense: f64,
}

impl WallProfiles {
    pub fn new(window: &Window) -> Self {
        let (is_folded, is_flipped) = (window.flow.is_symmetric(), matches!(window.flow.walls, [None, Some(_)]));
        let wall_speed = window.flow.wall_speeds()[usize::from(is_flipped)];
        let mut heights: Vec<f64> =
            window.scaled_heights().iter().map(|y| if is_folded { *y } else { y / 2.0 }).collect();
        if is_flipped {
            heights = heights.iter().rev().map(|y| 1.0 - y).collect();
        }
        // A flow that goes both ways keeps the sense of its axis.
        let ahead: f64 = window.mean(Moment::U).iter().map(|u| u - wall_speed + ONE_WAY * (u - wall_speed).abs()).sum();
        Self { is_folded, is_flipped, heights, wall_speed, sense: if ahead < 0.0 { -1.0 } else { 1.0 } }
    }

    pub fn curve(&self, values: &[f64], quantity: Quantity) -> Curve {
        let seen = |&value: &f64| match quantity {
            Quantity::Mean => self.sense * (value - self.wall_speed),
            Quantity::Shear | Quantity::ShearStress | Quantity::Skewness(0) => self.sense * value,
            _ => value,
        };
        let mut values: Vec<f64> = values.iter().map(seen).collect();
        if self.is_flipped {
            values = values.iter().rev().map(|value| quantity.parity().sign() * value).collect();
        }
        if self.is_folded {
            Curve::folded(&self.heights, &values, quantity.parity())
        } else {
            Curve::new(&self.heights, &values)
        }
    }

    pub fn peak(&self, batched: &Batched, quantity: Quantity) -> Estimate {
        let height = self.curve(&batched.profile().values, quantity).peak();
        batched.estimate(|values| self.curve(values, quantity).at(height))
    }
}
