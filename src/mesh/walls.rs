//! The distance from the nearest wall.

use super::{Grid, Mesh, Point, Section, cross, dot, minus, norm};

pub enum Walls {
    /// Each side of a box, as its axis and its place.
    Planes(Vec<(usize, f64)>),
    Swept(Section),
    /// The shifts are the translations that lead to their periodic copies.
    Faces {
        clusters: Vec<Cluster>,
        shifts: Vec<Point>,
    },
}

/// Triangles, or edges with one corner twice, and a ball that holds them.
pub struct Cluster {
    faces: Vec<[Point; 3]>,
    centre: Point,
    radius: f64,
}

/// Halves faces across their widest extent until few are left in each part.
fn clusters(mut faces: Vec<[Point; 3]>) -> Vec<Cluster> {
    const MOST: usize = 32;
    let corners = || faces.iter().flatten();
    let ends =
        [0, 1, 2].map(|a| corners().fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x[a]), high.max(x[a])]));
    let (centre, sides) = (ends.map(|[low, high]| (low + high) / 2.0), ends.map(|[low, high]| high - low));
    if faces.len() <= MOST {
        return vec![Cluster { faces, centre, radius: norm(sides) / 2.0 }];
    }
    let widest = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
    faces.sort_by(|a, b| a[0][widest].total_cmp(&b[0][widest]));
    let rest = faces.split_off(faces.len() / 2);
    [faces, rest].into_iter().flat_map(clusters).collect()
}

/// The squared distance of a triangle from the origin.
fn square_to(corners: [Point; 3]) -> f64 {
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

fn distance_from_faces(point: Point, clusters: &[Cluster], shifts: &[Point]) -> f64 {
    let pairs = || shifts.iter().flat_map(|&shift| clusters.iter().map(move |cluster| (minus(point, shift), cluster)));
    let gap = |point: Point, cluster: &Cluster| norm(minus(point, cluster.centre));

    // Some face lies within this reach, so a ball beyond it does not hold the nearest.
    let reach = pairs().map(|(point, cluster)| gap(point, cluster) + cluster.radius).fold(f64::INFINITY, f64::min);
    let near = pairs().filter(|&(point, cluster)| gap(point, cluster) - cluster.radius <= reach);

    let corners = near.flat_map(|(point, cluster)| cluster.faces.iter().map(move |face| face.map(|x| minus(x, point))));
    corners.map(square_to).fold(f64::INFINITY, f64::min).sqrt()
}

impl Walls {
    /// `is_wall` has an entry for each patch.
    pub fn of_box(grid: &Grid, is_wall: &[bool]) -> Self {
        let place = |side: usize| (side / 2, grid.axes[side / 2].points[side % 2 * grid.axes[side / 2].cells()]);
        Self::Planes(grid.sides().zip(is_wall).filter(|(_, is_wall)| **is_wall).map(|(side, _)| place(side)).collect())
    }

    pub fn of_mesh(mesh: &Mesh, is_wall: &[bool]) -> Self {
        if let Some(sweep) = &mesh.sweep {
            return Self::Swept(Section::new(&sweep.layer, sweep.axis, is_wall));
        }
        let mut shifts = vec![[0.0; 3]];
        for period in mesh.periods.into_iter().filter(|&period| period != [0.0; 3]) {
            let copies = |&shift: &Point| [0.0, 1.0, -1.0].map(|times| minus(shift, period.map(|x| times * x)));
            shifts = shifts.iter().flat_map(copies).collect();
        }
        let faces = mesh.boundary.iter().filter(|face| is_wall[face.patch as usize]);
        Self::Faces { clusters: clusters(faces.map(|face| mesh.face_corners(face)).collect()), shifts }
    }

    /// Infinite if there is no wall.
    pub fn distance(&self, point: Point) -> f64 {
        match self {
            Self::Planes(planes) => {
                planes.iter().map(|&(axis, place)| (point[axis] - place).abs()).fold(f64::INFINITY, f64::min)
            }
            Self::Swept(section) => section.wall_distance(section.spot(point)),
            Self::Faces { clusters, shifts } => distance_from_faces(point, clusters, shifts),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::mesh::{Axis, Split};

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn the_faces_of_a_box_are_as_far_as_its_planes(point in prop::array::uniform3(0.0..2.0), dim in 2..=3_usize) {
            let axes = [true, false, false].map(|periodic| Axis::new(vec![0.0, 0.3, 0.7, 1.0, 1.6, 2.0], periodic));
            let (grid, is_wall) = (Grid { axes: axes[..dim].to_vec(), split: Split::Kuhn }, [true, false, true, true]);
            let point: Point = [0, 1, 2].map(|a| if a < dim { point[a] } else { 0.0 });
            let [planes, faces] = [Walls::of_box(&grid, &is_wall), Walls::of_mesh(&grid.mesh(), &is_wall)];
            prop_assert!((planes.distance(point) - faces.distance(point)).abs() < 1e-12);
        }
    }
}
