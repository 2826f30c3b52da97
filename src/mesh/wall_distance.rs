//! The distance from the nearest wall.

use rstar::{AABB, PointDistance, RTree, RTreeObject};

use super::cross_section::CrossSection;
use super::geometry::{cross, dot, minus};
use super::grid::Grid;
use super::simplices::{Mesh, Point, translations};

pub enum WallDistance {
    /// Each side of a box, as its axis and its place.
    Planes(Vec<(usize, f64)>),
    Extruded(CrossSection),
    /// With the translations that lead to their periodic copies.
    Faces(RTree<Triangle>, Vec<Point>),
}

/// An edge has one corner twice.
pub struct Triangle(pub [Point; 3]);

impl RTreeObject for Triangle {
    type Envelope = AABB<Point>;

    fn envelope(&self) -> AABB<Point> {
        AABB::from_points(&self.0)
    }
}

impl PointDistance for Triangle {
    fn distance_2(&self, point: &Point) -> f64 {
        let corners = self.0.map(|corner| minus(corner, *point));
        let edges = [0, 1, 2].map(|v| (corners[v], minus(corners[(v + 1) % 3], corners[v])));
        let normal = cross(edges[0].1, edges[1].1);
        if edges.iter().all(|&(start, edge)| dot(cross(start, edge), normal) > 0.0) {
            return dot(corners[0], normal).powi(2) / dot(normal, normal);
        }
        let to_edge = |&(start, edge): &(Point, Point)| {
            let share = (-dot(start, edge) / dot(edge, edge).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            (0..3).map(|c| (start[c] + share * edge[c]).powi(2)).sum::<f64>()
        };
        edges.iter().map(to_edge).fold(f64::INFINITY, f64::min)
    }
}

impl WallDistance {
    /// `is_wall` has an entry for each patch.
    pub fn of_box(grid: &Grid, is_wall: &[bool]) -> Self {
        let place = |side: usize| (side / 2, grid.axes[side / 2].points[side % 2 * grid.axes[side / 2].cells()]);
        Self::Planes(grid.sides().zip(is_wall).filter(|(_, is_wall)| **is_wall).map(|(side, _)| place(side)).collect())
    }

    pub fn of_mesh(mesh: &Mesh, is_wall: &[bool]) -> Self {
        if let Some(extrusion) = &mesh.extrusion {
            return Self::Extruded(CrossSection::new(&extrusion.layer, extrusion.axis, is_wall));
        }
        let faces = mesh.boundary.iter().filter(|face| is_wall[face.patch as usize]);
        Self::Faces(
            RTree::bulk_load(faces.map(|face| Triangle(mesh.face_corners(face))).collect()),
            translations(mesh.periods),
        )
    }

    /// Infinite if there is no wall.
    pub fn distance(&self, point: Point) -> f64 {
        match self {
            Self::Planes(planes) => {
                planes.iter().map(|&(axis, place)| (point[axis] - place).abs()).fold(f64::INFINITY, f64::min)
            }
            Self::Extruded(section) => section.wall_distance(section.projected(point)),
            Self::Faces(faces, shifts) => {
                let nearest = |&shift| faces.nearest_neighbor_iter_with_distance_2(&minus(point, shift)).next();
                shifts.iter().filter_map(nearest).map(|(_, square)| square).fold(f64::INFINITY, f64::min).sqrt()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mesh::grid::{Axis, Split};

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn the_faces_of_a_box_are_as_far_as_its_planes(point in prop::array::uniform3(0.0..2.0), dim in 2..=3_usize) {
            let axes = [true, false, false].map(|periodic| Axis::new(vec![0.0, 0.3, 0.7, 1.0, 1.6, 2.0], periodic));
            let (grid, is_wall) = (Grid { axes: axes[..dim].to_vec(), split: Split::Kuhn }, [true, false, true, true]);
            let point: Point = [0, 1, 2].map(|a| if a < dim { point[a] } else { 0.0 });
            let [planes, faces] = [WallDistance::of_box(&grid, &is_wall), WallDistance::of_mesh(&grid.mesh(), &is_wall)];
            prop_assert!((planes.distance(point) - faces.distance(point)).abs() < 1e-12);
        }
    }
}
