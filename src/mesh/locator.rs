//! Point location in any mesh: the cell that holds a point, or else the nearest.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::geometry::{dot, minus, moved, norm};
use super::simplices::{Mesh, Point};

/// For a point outside, so many of the nearest bounding boxes are searched.
const CANDIDATES: usize = 24;

#[derive(Clone, Copy)]
pub struct Location {
    pub cell: usize,
    /// Barycentric coordinates: of the point, or of one on the cell's surface that is near it.
    pub at: [f64; 4],
    /// Between those two.
    pub distance: f64,
}

pub struct Locator<'a> {
    mesh: &'a Mesh,
    boxes: RTree<GeomWithData<Rectangle<Point>, u32>>,
    centre: Point,
    translations: Vec<Point>,
}

impl<'a> Locator<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let around = |cell: usize| {
            GeomWithData::new(Rectangle::from_aabb(AABB::from_points(&mesh.corners(cell)[..=mesh.dim])), cell as u32)
        };
        let whole = AABB::from_points(&mesh.points);
        Self {
            mesh,
            boxes: RTree::bulk_load((0..mesh.cells.len()).map(around).collect()),
            centre: moved(whole.lower(), 0.5, minus(whole.upper(), whole.lower())),
            translations: mesh.translations(),
        }
    }

    fn in_cell(&self, cell: usize, point: Point) -> Location {
        let (geometry, origin) = (self.mesh.geometry(cell), self.mesh.corners(cell)[0]);
        let shares = geometry.barycentric(origin, point).map(|share| share.max(0.0));
        let at = shares.map(|share| share / shares.iter().sum::<f64>());
        Location { cell, at, distance: norm(minus(geometry.position(origin, at), point)) }
    }

    /// The mesh repeats without end along its periods.
    pub fn locate(&self, point: Point) -> Location {
        let back = |point: Point, &period: &Point| match dot(period, period) {
            0.0 => point,
            square => moved(point, -(dot(minus(point, self.centre), period) / square).round(), period),
        };
        let point = self.mesh.periods.iter().fold(point, back);
        let copies = || self.translations.iter().map(move |&translation| minus(point, translation));
        let nearer = |a: &Location, b: &Location| a.distance.total_cmp(&b.distance).then(a.cell.cmp(&b.cell));
        let search = |count: usize| {
            let around = copies().flat_map(|copy| {
                let boxes = self.boxes.nearest_neighbor_iter_with_distance_2(&copy).enumerate();
                let near = boxes.take_while(move |&(rank, (_, square))| rank < count || square == 0.0);
                near.map(move |(_, (found, _))| self.in_cell(found.data as usize, copy))
            });
            around.min_by(nearer)
        };
        let holding = copies().flat_map(|copy| {
            self.boxes
                .locate_all_at_point(&copy)
                .map(move |found| self.in_cell(found.data as usize, copy))
                .collect::<Vec<_>>()
        });
        let is_inside = |found: &Location| found.distance < 1e-9 * self.mesh.geometry(found.cell).thickness();
        holding.min_by(nearer).filter(is_inside).or_else(|| search(CANDIDATES)).expect("a mesh has cells")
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
