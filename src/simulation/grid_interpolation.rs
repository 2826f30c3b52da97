//! Interpolation of values on a rectilinear grid: by cubics along each axis, or next to missing values by a fit.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use itertools::{Itertools, iproduct};

use crate::measure::Extent;
use crate::mesh::Point;

/// The points along an axis that a cubic takes, and that a fit does.
const CUBIC: isize = 4;
pub const FITTED: isize = 6;
/// In spacings at its ends: a grid repeats its first point if it misses a period by less than the first, and leaves a
/// hole if by more than the second.
const SEAM: [f64; 2] = [0.3, 1.6];
/// In a fit, this weight of their own decides the terms that the values leave open.
const RIDGE: f64 = 1e-12;

/// The coordinates of a grid along one axis of a mesh. Along a period, its points go on without end.
pub struct Line {
    points: Vec<f64>,
    /// The mesh's, and whether the grid has it too.
    period: Option<f64>,
    is_closed: bool,
    /// Of the period that a point is moved into.
    start: f64,
}

impl Line {
    /// Along an axis that the mesh lacks.
    pub fn flat() -> Self {
        Self { points: vec![0.0], period: None, is_closed: false, start: 0.0 }
    }

    /// None if the rising `points` do not cover the extent. They may stop a spacing short of a boundary.
    pub fn new(mut points: Vec<f64>, Extent { range: [low, high], is_periodic, .. }: Extent) -> Option<Self> {
        let (&[first, second, ..], &[.., before, last]) = (&points[..], &points[..]) else { return None };
        let spacings = [second - first, last - before];
        if !is_periodic {
            let covers = first - 1.01 * spacings[0] <= low && last + 1.01 * spacings[1] >= high;
            return covers.then_some(Self { points, ..Self::flat() });
        }
        let (period, [least, most]) = (high - low, [spacings[0].min(spacings[1]), spacings[0].max(spacings[1])]);
        let gap = period - (last - first);
        if gap.abs() <= SEAM[0] * least {
            points.pop();
        }
        let is_closed = gap >= -SEAM[0] * least;
        let start = if is_closed { first } else { low.clamp(first, last - period) };
        (gap <= SEAM[1] * most).then_some(Self { points, period: Some(period), is_closed, start })
    }

    /// Where a grid that is longer than the mesh's period is cut, and the two sides are joined.
    pub fn cuts(&self) -> Option<[f64; 2]> {
        self.period.filter(|_| !self.is_closed).map(|period| [self.start, self.start + period])
    }

    pub fn all(&self) -> Range<isize> {
        0..self.points.len() as isize
    }

    /// The place in the file of a point's number.
    pub fn place(&self, number: isize) -> usize {
        number.rem_euclid(self.all().end) as usize
    }

    pub fn coordinate(&self, number: isize) -> f64 {
        self.points[self.place(number)] + self.period.unwrap_or(0.0) * number.div_euclid(self.all().end) as f64
    }

    /// That of the points around one.
    pub fn spacing(&self, number: isize) -> f64 {
        let around = self.window(self.coordinate(number), 2);
        self.coordinate(around.end - 1) - self.coordinate(around.start)
    }

    /// The periodic copy of a coordinate that lies within the grid.
    pub fn wrapped(&self, x: f64) -> f64 {
        self.period.map_or(x, |period| self.start + (x - self.start).rem_euclid(period))
    }

    /// The numbers of up to `width` points around a wrapped coordinate.
    pub fn window(&self, x: f64, width: isize) -> Range<isize> {
        let (first, count) = (self.points.partition_point(|&point| point <= x) as isize - width / 2, self.all().end);
        let first = if self.is_closed { first } else { first.min(count - width).max(0) };
        first..first + if self.is_closed { width } else { width.min(count) }
    }

    /// Each point of the cubic around a wrapped coordinate, with the value of its Lagrange polynomial there.
    fn weights(&self, x: f64) -> Vec<(isize, f64)> {
        let window = self.window(x, CUBIC);
        let factor = |i: isize, j: isize| (x - self.coordinate(j)) / (self.coordinate(i) - self.coordinate(j));
        window.clone().map(|i| (i, window.clone().filter(|&j| j != i).map(|j| factor(i, j)).product())).collect()
    }
}

/// A part of a grid with its values, which may be NaN.
pub struct Block<'a> {
    pub lines: &'a [Line; 3],
    pub numbers: [Range<isize>; 3],
    /// With x the fastest.
    pub values: Vec<f64>,
}

impl Block<'_> {
    fn value(&self, numbers: [isize; 3]) -> f64 {
        let place =
            |place: usize, a: usize| place * self.numbers[a].len() + (numbers[a] - self.numbers[a].start) as usize;
        self.values[(0..3).rev().fold(0, place)]
    }

    /// On a plane across an axis, at the grid's own points along the other two.
    pub fn across(&self, axis: usize, x: f64) -> impl Iterator<Item = f64> {
        let weights = self.lines[axis].weights(x);
        let [i, j, k] = [0, 1, 2].map(|a| if a == axis { 0..1 } else { self.numbers[a].clone() });
        iproduct!(i, j, k).map(move |(i, j, k)| {
            let at = |number: isize| self.value([0, 1, 2].map(|a| if a == axis { number } else { [i, j, k][a] }));
            weights.iter().map(|&(number, weight)| weight * at(number)).sum()
        })
    }

    /// At a wrapped point whose `FITTED` windows lie within it. NaN if all values in those are.
    pub fn at(&self, point: Point) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|a| self.lines[a].weights(point[a]));
        let value: f64 = iproduct!(&z, &y, &x).map(|(z, y, x)| x.1 * y.1 * z.1 * self.value([x.0, y.0, z.0])).sum();
        if value.is_nan() { self.fitted(point) } else { value }
    }

    /// By the quadratic that is nearest to the values around, of which the closer ones count more.
    fn fitted(&self, point: Point) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|a| {
            let (line, window) = (&self.lines[a], self.lines[a].window(point[a], FITTED));
            let spacing = (line.coordinate(window.end - 1) - line.coordinate(window.start)) / (window.len() - 1) as f64;
            window
                .map(|i| (i, if spacing > 0.0 { (line.coordinate(i) - point[a]) / spacing } else { 0.0 }))
                .collect_vec()
        });
        let (mut matrix, mut sums) = (Mat::from_fn(10, 10, |i, j| RIDGE * f64::from(i == j && i > 0)), Col::zeros(10));
        for (&(i, x), &(j, y), &(k, z)) in iproduct!(&x, &y, &z) {
            let (value, weight) = (self.value([i, j, k]), (1.0 + x * x + y * y + z * z).powi(-3));
            let terms = [1.0, x, y, z, x * x, y * y, z * z, x * y, y * z, z * x];
            for (row, term) in terms.iter().enumerate().filter(|_| !value.is_nan()) {
                sums[row] += weight * term * value;
                (0..10).for_each(|column| matrix[(row, column)] += weight * term * terms[column]);
            }
        }
        if matrix[(0, 0)] > 0.0 { matrix.partial_piv_lu().solve(&sums)[0] } else { f64::NAN }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn line(points: &[f64], is_periodic: bool) -> Option<Line> {
        Line::new(points.to_vec(), Extent { range: [0.0, 1.0], is_periodic, intervals: 1 })
    }

    #[test]
    fn a_grid_may_hold_centres_or_a_repeated_end_but_no_hole() {
        let even = |first: f64, count: u32| (0..count).map(|i| first + 0.1 * f64::from(i)).collect_vec();
        for (first, count, covers) in
            [(0.05, 10, [true; 2]), (0.0, 11, [true; 2]), (0.0, 9, [false; 2]), (-0.5, 10, [false, true])]
        {
            assert_eq!(
                [false, true].map(|is_periodic| line(&even(first, count), is_periodic).is_some()),
                covers,
                "{first}"
            );
        }
        assert_eq!([11, 14].map(|count| line(&even(-0.2, count), true).unwrap().cuts()), [None, Some([0.0, 1.0])]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn a_quadratic_is_exact_with_and_without_missing_values(x in 0.0..1.0, y in 0.0..0.6, edge in 0.65..1.2) {
            let uneven = (0..=12).map(|i| (f64::from(i) / 12.0).powf(1.3)).collect_vec();
            let lines = [line(&uneven, false).unwrap(), line(&uneven, false).unwrap(), Line::flat()];
            let exact = |x: f64, y: f64| 1.0 + x * y - 2.0 * y * y + x;
            let values = iproduct!(&uneven, &uneven).map(|(&y, &x)| if y > edge { f64::NAN } else { exact(x, y) });
            let block = Block { numbers: lines.each_ref().map(Line::all), lines: &lines, values: values.collect() };
            prop_assert!((block.at([x, y, 0.0]) - exact(x, y)).abs() < 1e-8);
        }
    }
}
