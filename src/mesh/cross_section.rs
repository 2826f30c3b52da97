//! The cross-section of a duct, with its walls.

use std::collections::HashMap;
use std::f64::consts::PI;

use itertools::Itertools;

use super::simplices::{Mesh, Point};

/// A point of the section.
pub type Point2 = [f64; 2];

/// A polygon with fewer sides is no pipe, nor one whose corners are further than this share of its radius off a circle.
const FEWEST_SIDES: usize = 8;
const ROUNDNESS: f64 = 1e-3;
/// Walls plainly face one axis if they face it this many times as much as the other.
const PLAINLY: f64 = 1.01;

/// The axes of the section across an axis.
pub fn transverse_axes(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// A section's x and y as the entries across an axis, with `along` as that of the axis.
pub(super) fn lift<T: Copy>(flat: [T; 3], along: T, axis: usize) -> [T; 3] {
    let (mut lifted, [first, second]) = ([along; 3], transverse_axes(axis));
    (lifted[first], lifted[second]) = (flat[0], flat[1]);
    lifted
}

fn minus(a: Point2, b: Point2) -> Point2 {
    [a[0] - b[0], a[1] - b[1]]
}

fn length([x, y]: Point2) -> f64 {
    (x * x + y * y).sqrt()
}

pub struct CrossSection {
    pub axis: usize,
    pub points: Vec<Point2>,
    pub triangles: Vec<[usize; 3]>,
    /// Each edge of a wall, as a triangle and its vertex opposite.
    pub walls: Vec<(usize, usize)>,
    /// Those edges, and their copies beyond periodic sides.
    segments: Vec<[Point2; 2]>,
    /// Whether it has no boundary but walls.
    is_closed: bool,
    /// Each point's index, by the bits of its coordinates.
    numbers: HashMap<[u64; 2], usize>,
}

impl CrossSection {
    /// From one layer of a mesh. `is_wall` has an entry for each patch.
    pub fn new(layer: &Mesh, axis: usize, is_wall: &[bool]) -> Self {
        let (mut numbers, mut points) = (HashMap::new(), Vec::new());
        let mut number = |point: Point| {
            let projected = transverse_axes(axis).map(|a| point[a]);
            *numbers.entry(projected.map(f64::to_bits)).or_insert_with(|| {
                points.push(projected);
                points.len() - 1
            })
        };
        let mut distinct =
            |corners: &[Point]| corners.iter().map(|&corner| number(corner)).sorted_unstable().dedup().collect_vec();
        let of_cells: Vec<[usize; 3]> = (0..layer.cells.len())
            .map(|cell| distinct(&layer.corners(cell)).try_into().expect("a cell lies in a prism"))
            .collect();
        let triangles = of_cells.iter().copied().sorted_unstable().dedup().collect_vec();

        let faces = layer.boundary.iter().filter(|face| is_wall[face.patch as usize]);
        let wall = |face| {
            let (edge, triangle) = (distinct(&layer.face_corners(face)), of_cells[face.cell as usize]);
            let side = triangle.iter().position(|vertex| !edge.contains(vertex)).expect("a face lies on an edge");
            (triangles.partition_point(|other| *other < triangle), side)
        };
        let walls: Vec<_> = faces.map(wall).sorted_unstable().dedup().collect();

        let periods = transverse_axes(axis).map(|p| transverse_axes(axis).map(|a| layer.periods[p][a]));
        let is_closed =
            periods == [[0.0; 2]; 2] && layer.boundary.iter().all(|face| face.inner || is_wall[face.patch as usize]);
        let mut section = Self { axis, points, triangles, walls, segments: Vec::new(), is_closed, numbers };
        section.segments = section.edges().collect();
        for period in periods.into_iter().filter(|&period| period != [0.0; 2]) {
            let moved = |times: f64| {
                section.segments.iter().map(move |ends| ends.map(|end| minus(end, period.map(|x| times * x))))
            };
            section.segments = [0.0, 1.0, -1.0].into_iter().flat_map(moved).collect();
        }
        section
    }

    /// The triangle in whose prism a cell lies, or for a cell of a staggered box, the two of its rectangle.
    pub fn triangles_under(&self, corners: [Point; 4]) -> Vec<usize> {
        let projections = corners.map(|corner| self.projected(corner));
        let find = |projections: &[Point2]| {
            let vertices = projections.iter().map(|projected| self.numbers[&projected.map(f64::to_bits)]);
            self.triangles.binary_search(&vertices.sorted_unstable().dedup().collect_array()?).ok()
        };
        find(&projections).map(|triangle| vec![triangle]).unwrap_or_else(|| {
            let [low, high] = [f64::min, f64::max]
                .map(|end| projections.into_iter().fold(projections[0], |a, b| [0, 1].map(|i| end(a[i], b[i]))));
            let rectangle = [low, [low[0], high[1]], high, [high[0], low[1]]];
            (0..4).filter_map(|first| find(&[0, 1, 2].map(|next| rectangle[(first + next) % 4]))).collect()
        })
    }

    /// The place in `walls` of the edge under a cell's face, and whether each corner lies over that edge's second end.
    pub fn wall_under(&self, corners: [Point; 4], side: usize) -> Option<(usize, [bool; 4])> {
        self.triangles_under(corners).into_iter().find_map(|triangle| {
            let shares = corners.map(|corner| self.barycentric(triangle, corner).map(f64::round));
            let edge = (0..3).find(|&edge| (0..4).all(|v| v == side || shares[v][edge] == 0.0))?;
            let wall = self.walls.binary_search(&(triangle, edge)).ok()?;
            Some((wall, shares.map(|shares| shares[(edge + 2) % 3] == 1.0)))
        })
    }

    /// Of the spot that a point lies over.
    pub fn barycentric(&self, triangle: usize, point: Point) -> [f64; 3] {
        let corners = self.triangles[triangle].map(|vertex| minus(self.points[vertex], self.projected(point)));
        let areas = [0, 1, 2].map(|v| {
            let ([p, q], [r, s]) = (corners[(v + 1) % 3], corners[(v + 2) % 3]);
            p * s - q * r
        });
        areas.map(|area| area / areas.iter().sum::<f64>())
    }

    pub fn projected(&self, point: Point) -> Point2 {
        transverse_axes(self.axis).map(|a| point[a])
    }

    fn edges(&self) -> impl Iterator<Item = [Point2; 2]> {
        self.walls
            .iter()
            .map(|&(triangle, side)| [1, 2].map(|next| self.points[self.triangles[triangle][(side + next) % 3]]))
    }

    /// The area and the centre of each triangle.
    fn pieces(&self) -> impl Iterator<Item = (f64, Point2)> {
        self.triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|vertex| self.points[vertex]);
            let ([p, q], [r, s]) = (minus(b, a), minus(c, a));
            ((p * s - q * r).abs() / 2.0, [0, 1].map(|i| (a[i] + b[i] + c[i]) / 3.0))
        })
    }

    pub fn area(&self) -> f64 {
        self.pieces().map(|piece| piece.0).sum()
    }

    /// The length of the walls.
    pub fn perimeter(&self) -> f64 {
        self.edges().map(|[a, b]| length(minus(a, b))).sum()
    }

    /// The axis that its walls face the most; y, or else z, unless they plainly face the other.
    pub fn normal(&self) -> usize {
        let facing =
            |i: usize| self.edges().map(|[a, b]| minus(a, b)[1 - i].powi(2) / length(minus(a, b))).sum::<f64>();
        let preferred = usize::from(self.axis != 0);
        transverse_axes(self.axis)
            [if facing(1 - preferred) > PLAINLY * facing(preferred) { 1 - preferred } else { preferred }]
    }

    /// If it is a polygon in a circle: the radius of the circle that has its area. Its corners may have moved so far.
    pub fn radius(&self, shift: f64) -> Option<f64> {
        let area = self.area();
        let centre = [0, 1].map(|i| self.pieces().map(|(size, centre)| size * centre[i]).sum::<f64>() / area);
        let radii = || self.edges().flatten().map(|end| length(minus(end, centre)));
        let (least, most) = (radii().fold(f64::MAX, f64::min), radii().fold(0.0, f64::max));
        (self.is_closed && self.walls.len() >= FEWEST_SIDES && most - least < ROUNDNESS * most + shift)
            .then(|| (area / PI).sqrt())
    }

    pub fn wall_distance(&self, projected: Point2) -> f64 {
        let to_segment = |&[a, b]: &[Point2; 2]| {
            let (edge, offset) = (minus(b, a), minus(projected, a));
            let share =
                ((edge[0] * offset[0] + edge[1] * offset[1]) / (edge[0] * edge[0] + edge[1] * edge[1])).clamp(0.0, 1.0);
            let [x, y] = minus(offset, edge.map(|x| share * x));
            x * x + y * y
        };
        self.segments
            .iter()
            .map(to_segment)
            .fold(f64::INFINITY, |least, square| if square < least { square } else { least })
            .sqrt()
    }

    /// Near a straight wall, the square of the distance from it. Unlike that square, it has no kink between walls.
    pub fn smooth_square(&self, projected: Point2) -> f64 {
        // The integral of the inverse cube of the distance along an edge.
        let nearness = |ends: &[Point2; 2]| {
            let [a, b] = ends.map(|end| minus(end, projected));
            let (p, q) = (length(a), length(b));
            length(minus(a, b)) * (p + q) / (p * q * (p * q + a[0] * b[0] + a[1] * b[1]).max(0.0))
        };
        2.0 / self.segments.iter().map(nearness).sum::<f64>()
    }

    /// The largest distance from the walls, by a search in ever smaller parts of the most promising triangles.
    pub fn half_height(&self) -> f64 {
        const KEPT: usize = 32;
        const HALVINGS: usize = 45;
        let rate = |corners: [Point2; 3]| {
            let centre = [0, 1].map(|i| corners.iter().map(|corner| corner[i]).sum::<f64>() / 3.0);
            let reach = corners.iter().map(|&corner| length(minus(corner, centre))).fold(0.0, f64::max);
            (self.wall_distance(centre) + reach, corners)
        };
        let quarters = |&(_, [a, b, c]): &(f64, [Point2; 3])| {
            let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[p, q]| [0, 1].map(|i| (p[i] + q[i]) / 2.0));
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        let mut parts: Vec<_> = self.triangles.iter().map(|triangle| rate(triangle.map(|v| self.points[v]))).collect();
        for _ in 0..HALVINGS {
            parts.sort_by(|a, b| b.0.total_cmp(&a.0));
            parts = parts.iter().take(KEPT).flat_map(quarters).map(rate).collect();
        }
        parts.iter().map(|part| part.0).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::mesh::grid::{Axis, Grid, Split};

    #[test]
    fn a_rectangle_has_its_sizes_whichever_sides_are_walls() {
        let axes = vec![
            Axis::new(vec![0.0, 1.0], true),
            Axis::new(vec![0.0, 0.3, 2.0], false),
            Axis::new(vec![0.0, 1.0, 2.5, 6.0], false),
        ];
        let layer = Grid { axes, split: Split::Alternating }.mesh();
        for (is_wall, perimeter, half_height) in [([true; 4], 16.0, 1.0), ([true, false, true, true], 10.0, 2.0)] {
            let section = CrossSection::new(&layer, 0, &is_wall);
            let found = [section.area(), section.perimeter(), section.half_height()];
            assert!(found.iter().zip([12.0, perimeter, half_height]).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
            assert!(section.radius(0.0).is_none() && (section.smooth_square([1e-3, 3.0]) / 1e-6 - 1.0).abs() < 1e-3);
        }
    }
}
