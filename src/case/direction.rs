//! The direction of a force or of a wall's velocity that changes in space or in time, from samples of its expression.

use itertools::{Itertools, iproduct};

use super::boundaries::{LATE_TIME, ODD_TIME};
use super::formula::Formula;
use crate::mesh::{Grid, Point, cross, norm, unit};

const SAMPLES: usize = 256;
/// Steps along x, y, z and t that never fall in with each other: the roots of 2, 3, 5 and 7, less a whole number.
const STRIDES: [f64; 4] =
    [std::f64::consts::SQRT_2 - 1.0, 0.732_050_807_568_877, 0.236_067_977_499_79, 0.645_751_311_064_59];
/// A component whose mean is below this share of its mean size only swings.
const SWINGING: f64 = 0.2;

/// The point of a box at a share of each axis.
pub fn place(grid: &Grid, shares: Point) -> Point {
    [0, 1, 2].map(|a| grid.axes.get(a).map_or(0.0, |axis| axis.points[0] + shares[a] * axis.length()))
}

pub struct DirectionSampler {
    /// Places all over the box, each at a time after any start.
    samples: Vec<(Point, f64)>,
    /// The axes that the stream may have a part along.
    is_open: [bool; 3],
}

impl DirectionSampler {
    pub fn new(grid: &Grid, is_open: [bool; 3]) -> Self {
        let sample = |number: usize| {
            let [x, y, z, t] = STRIDES.map(|stride| (stride * number as f64).fract());
            (place(grid, [x, y, z]), LATE_TIME * (1.0 + t * t))
        };
        Self { samples: (1..=SAMPLES).map(sample).collect(), is_open }
    }

    pub fn open_part(&self, vector: Point) -> Point {
        [0, 1, 2].map(|a| if self.is_open[a] { vector[a] } else { 0.0 })
    }

    /// In the long run, and without the components that only swing.
    pub fn mean(&self, formula: &Formula) -> Point {
        let function = formula.function();
        let vectors = self.samples.iter().map(|&(x, time)| function(x, time)).collect_vec();
        let mean = |a: usize| {
            let parts = || vectors.iter().map(|vector| vector[a] / SAMPLES as f64);
            let (net, gross): (f64, f64) = (parts().sum(), parts().map(f64::abs).sum());
            if net.abs() > SWINGING * gross && (net * net).is_normal() { net } else { 0.0 }
        };
        self.open_part([0, 1, 2].map(|a| formula.constants()[a].unwrap_or_else(|| mean(a))))
    }

    /// The one that some vectors keep to, early and late.
    pub fn line(&self, formulas: &[&Formula]) -> Option<Point> {
        let functions = formulas.iter().map(|formula| formula.function()).collect_vec();
        let vectors = iproduct!(&functions, &self.samples).flat_map(|(of, &(x, late))| [of(x, ODD_TIME), of(x, late)]);
        let lines = vectors
            .map(|vector| self.open_part(vector))
            .filter(|&vector| norm(vector).powi(2).is_normal())
            .map(unit)
            .collect_vec();
        lines.first().copied().filter(|&first| lines.iter().all(|&line| norm(cross(line, first)) < 1e-9))
    }
}
