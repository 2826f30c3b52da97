//! Point location in any mesh: the cell that holds a point, or else the nearest.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::geometry::{Geometry, dot, minus, moved, norm};
use super::simplices::{Mesh, Point, translations};

/// For a point outside, so many of the nearest bounding boxes are searched.
const CANDIDATES: usize = 24;
/// A cell holds a point that lies at most this share of its heights outside it.
const TOUCHING: f64 = 1e-9;

/// Whether these barycentric coordinates are those of a point in their cell.
pub fn is_inside(at: &[f64; 4]) -> bool {
    at.iter().all(|&share| share > -TOUCHING)
}

#[derive(Clone, Copy)]
pub struct Location {
    pub cell: usize,
    /// Barycentric coordinates: of the point, or of one on the cell's surface that is near it.
    pub at: [f64; 4],
    /// Between those two.
    pub distance: f64,
}

/// Its cells repeat without end along their periods.
pub struct Locator {
    dim: usize,
    corners: Vec<[Point; 4]>,
    boxes: RTree<GeomWithData<Rectangle<Point>, u32>>,
    centre: Point,
    periods: [Point; 3],
    translations: Vec<Point>,
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Self {
        Self::of_cells(mesh.dim, (0..mesh.cells.len()).map(|cell| mesh.corners(cell)).collect(), mesh.periods, |_| 0.0)
    }

    /// For any simplices. Each is `near` the points within its `reach` of its bounding box.
    pub fn of_cells(dim: usize, corners: Vec<[Point; 4]>, periods: [Point; 3], reach: impl Fn(usize) -> f64) -> Self {
        let around = |(cell, corners): (usize, &[Point; 4])| {
            let tight = AABB::from_points(&corners[..=dim]);
            let margin = reach(cell) + 4.0 * TOUCHING * norm(minus(tight.upper(), tight.lower()));
            let (lower, upper) = (tight.lower().map(|x| x - margin), tight.upper().map(|x| x + margin));
            GeomWithData::new(Rectangle::from_corners(lower, upper), cell as u32)
        };
        let whole = AABB::from_points(corners.iter().flat_map(|corners| &corners[..=dim]));
        Self {
            boxes: RTree::bulk_load(corners.iter().enumerate().map(around).collect()),
            centre: [0, 1, 2].map(|a| whole.lower()[a] / 2.0 + whole.upper()[a] / 2.0),
            translations: translations(periods),
            dim,
            corners,
            periods,
        }
    }

    fn geometry(&self, cell: usize) -> Geometry {
        Geometry::from_corners(self.dim, &self.corners[cell])
    }

    /// Those of a point's periodic copies that a cell may hold.
    fn copies(&self, mut point: Point) -> impl Iterator<Item = Point> {
        let back = |point: Point, &period: &Point| match dot(period, period) {
            0.0 => point,
            square => moved(point, -(dot(minus(point, self.centre), period) / square).round(), period),
        };
        point[self.dim..].fill(0.0);
        let point = self.periods.iter().fold(point, back);
        self.translations.iter().map(move |&translation| minus(point, translation))
    }

    /// The cells that may hold a point, each with the point's barycentric coordinates.
    pub fn near(&self, point: Point) -> impl Iterator<Item = (usize, [f64; 4])> {
        self.copies(point).flat_map(|copy| {
            let cells = self.boxes.locate_all_at_point(&copy).map(|found| found.data as usize);
            cells.map(|cell| (cell, self.geometry(cell).barycentric(self.corners[cell][0], copy))).collect::<Vec<_>>()
        })
    }

    /// The first cell that holds a point.
    pub fn holding(&self, point: Point) -> Option<(usize, [f64; 4])> {
        self.near(point).filter(|(_, at)| is_inside(at)).min_by_key(|(cell, _)| *cell)
    }

    fn nearest_in(&self, cell: usize, point: Point) -> Location {
        let (geometry, origin) = (self.geometry(cell), self.corners[cell][0]);
        let shares = geometry.barycentric(origin, point).map(|share| share.max(0.0));
        let at = shares.map(|share| share / shares.iter().sum::<f64>());
        Location { cell, at, distance: norm(minus(geometry.position(origin, at), point)) }
    }

    /// In the cell that holds a point, or else in the nearest.
    pub fn locate(&self, point: Point) -> Location {
        if let Some((cell, at)) = self.holding(point) {
            return Location { cell, at, distance: 0.0 };
        }
        let around = self.copies(point).flat_map(|copy| {
            let boxes = self.boxes.nearest_neighbor_iter_with_distance_2(&copy).enumerate();
            let near = boxes.take_while(move |&(rank, (_, square))| rank < CANDIDATES || square == 0.0);
            near.map(move |(_, (found, _))| self.nearest_in(found.data as usize, copy))
        });
        around.min_by(|a, b| a.distance.total_cmp(&b.distance).then(a.cell.cmp(&b.cell))).expect("a mesh has cells")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mesh::grid::{Axis, Grid, Split};

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn a_point_is_found_in_any_period_or_else_near_the_wall(x in -9.0..9.0, y in -0.2..2.2, z in -9.0..9.0) {
            let axes = [true, false, true].map(|periodic| Axis::new(vec![0.0, 0.5, 1.0, 1.5, 2.0], periodic));
            let mesh = Grid { axes: axes.to_vec(), split: Split::Staggered(0) }.mesh();
            let Location { cell, at, distance } = Locator::new(&mesh).locate([x, y, z]);
            let gap = minus(mesh.geometry(cell).position(mesh.corners(cell)[0], at), [x, y, z]);
            let gap = norm([gap[0] - 2.0 * (gap[0] / 2.0).round(), gap[1], gap[2] - 2.0 * (gap[2] / 2.0).round()]);
            let outside = (f64::abs(y - 1.0) - 1.0).max(0.0);
            prop_assert!((gap - distance).abs() < 1e-12 && gap < 2.0 * outside + 1e-12, "{gap} for {outside}");
        }
    }
}
