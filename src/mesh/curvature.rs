//! Curved walls: where the true wall of a second-order mesh lies, seen from the flat faces that stand for it.
//!
//! Cells stay affine. The vertices move off the wall until the faces around each cut it in the mean, which keeps the
//! volume and makes the geometry's error one of third order. The gap that is left goes into the boundary conditions.

use std::collections::BTreeMap;

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cross_section::lift;
use super::geometry::{cross, dot, minus, moved, norm, show, unit};
use super::simplices::{Curvature, Face, Mesh, Point};
use crate::error::{Error, Result};

/// A bow below this share of its edge is the file's round-off.
pub const STRAIGHT: f64 = 1e-6;
/// Vertices follow the wall's up to this many times its shift away, so that thin layers keep their thickness.
const REACH: f64 = 10.0;
/// A cell must keep this share of its volume.
const LEAST_VOLUME: f64 = 0.2;
/// The parts that a face's edges are cut into, for its true area.
const PARTS: usize = 16;

/// From the points of a flat face to the true wall, by the vertices of its cell.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    shifts: [Point; 4],
    bows: [[Point; 4]; 4],
    /// The true face's area over the flat one's.
    pub stretch: f64,
}

impl Gap {
    /// At these barycentric coordinates in the cell.
    pub fn at(&self, at: [f64; 4]) -> Point {
        let shifted = (0..4).fold([0.0; 3], |gap, v| moved(gap, -at[v], self.shifts[v]));
        (0..4).array_combinations().fold(shifted, |gap, [v, w]| moved(gap, 4.0 * at[v] * at[w], self.bows[v][w]))
    }

    /// That of the face between some of a cell's corners.
    fn area(&self, corners: &[Point; 4], vertices: &[usize]) -> f64 {
        let point = |i: usize, j: usize| {
            let mut at = [0.0; 4];
            vertices.iter().zip([PARTS - i - j, i, j]).for_each(|(&v, parts)| at[v] = parts as f64 / PARTS as f64);
            (0..4).fold(self.at(at), |point, v| moved(point, at[v], minus(corners[v], corners[0])))
        };
        if vertices.len() == 2 {
            return (0..PARTS).map(|i| norm(minus(point(i + 1, 0), point(i, 0)))).sum();
        }
        let across = |i: usize, j: usize, tip: Point| {
            norm(cross(minus(point(i + 1, j), tip), minus(point(i, j + 1), tip))) / 2.0
        };
        let both = |(i, j): (usize, usize)| {
            across(i, j, point(i, j)) + if i + j + 1 < PARTS { across(i, j, point(i + 1, j + 1)) } else { 0.0 }
        };
        (0..PARTS).flat_map(|i| (0..PARTS - i).map(move |j| (i, j))).map(both).sum()
    }
}

/// What the faces around a vertex ask of it.
#[derive(Default)]
struct Demand {
    /// Of the curved ones: the sums of their normals, and of the volumes between them and the wall.
    normal: Point,
    volume: f64,
    area: f64,
    /// Orthonormal directions in which it must not move, since it lies on a flat or a periodic side.
    barred: Vec<Point>,
}

impl Demand {
    fn allowed(&self, vector: Point) -> Point {
        self.barred.iter().fold(vector, |rest, &barred| moved(rest, -dot(rest, barred), barred))
    }

    fn bar(&mut self, direction: Point) {
        let new = self.allowed(unit(direction));
        self.barred.extend((norm(new) > 1e-3).then(|| unit(new)));
    }

    /// A vertex that can hardly move toward its wall stays.
    fn shift(&self) -> Point {
        let direction = self.allowed(self.normal);
        match norm(direction) > self.area / 2.0 {
            true => direction.map(|x| x * self.volume / dot(direction, direction)),
            false => [0.0; 3],
        }
    }
}

impl Mesh {
    /// The shift of a vertex, and the bow of its edge to another.
    fn bend(&self, [a, b]: [u32; 2]) -> [Point; 2] {
        if let Some(extrusion) = &self.extrusion {
            let flat = extrusion.section.bend([a, b].map(|vertex| vertex % extrusion.section.points.len() as u32));
            return flat.map(|vector| lift(vector, 0.0, extrusion.axis));
        }
        let Curvature { bows, shifts } = &self.curvature;
        [shifts.get(a as usize), bows.get(&[a.min(b), a.max(b)])].map(|vector| vector.copied().unwrap_or_default())
    }

    fn shifts(&self) -> &[Point] {
        &self.extrusion.as_ref().map_or(self, |extrusion| &extrusion.section).curvature.shifts
    }

    /// The least and the greatest coordinate of the vertices where the file has them, or an extrusion's range.
    pub fn true_range(&self, axis: usize) -> [f64; 2] {
        if let Some(extrusion) = self.extrusion.as_ref().filter(|extrusion| extrusion.axis == axis) {
            return extrusion.range;
        }
        let unmoved = |(vertex, point): (u32, &Point)| point[axis] - self.bend([vertex; 2])[0][axis];
        (0..).zip(&self.points).map(unmoved).minmax().into_option().unwrap_or_default().into()
    }

    pub fn is_curved(&self) -> bool {
        !self.shifts().is_empty()
    }

    pub fn largest_shift(&self) -> f64 {
        self.shifts().iter().copied().map(norm).fold(0.0, f64::max)
    }

    /// Whether the true face leaves its plane. The rim of a flat one may still bend within it.
    fn is_bent(&self, face: &Face) -> bool {
        let (vertices, normal) = (self.face_vertices(face.cell as usize, face.side.into()), self.face_normal(face));
        let leaves = |bow: Point| dot(bow, unit(normal)).abs() > 1e-3 * norm(bow);
        vertices.collect_vec().into_iter().array_combinations().any(|edge| leaves(self.bend(edge)[1]))
    }

    /// None for a flat face, and for all unless the mesh follows its walls.
    pub fn gap(&self, face: &Face) -> Option<Gap> {
        (self.is_curved() && self.is_bent(face)).then(|| {
            let cell = self.cells[face.cell as usize];
            let bends = [0, 1, 2, 3].map(|v| [0, 1, 2, 3].map(|w| self.bend([cell[v], cell[w]])));
            let gap =
                Gap { shifts: bends.map(|of| of[0][0]), bows: bends.map(|of| of.map(|[_, bow]| bow)), stretch: 1.0 };
            let vertices = (0..=self.dim).filter(|&v| v != usize::from(face.side)).collect_vec();
            let area = gap.area(&self.corners(face.cell as usize), &vertices);
            Gap { stretch: area / norm(self.face_normal(face)), ..gap }
        })
    }

    /// The true area of some patches over that of their flat faces.
    pub fn stretch(&self, counts: &[bool]) -> f64 {
        let faces = || self.boundary.iter().filter(|face| counts[face.patch as usize]);
        let area = |face: &Face| norm(self.face_normal(face));
        let stretched = faces().map(|face| area(face) * self.gap(face).map_or(1.0, |gap| gap.stretch));
        stretched.sum::<f64>() / faces().map(area).sum::<f64>()
    }

    /// What the curved edges of flat faces ask of their vertices: that an inlet, say, keeps its area. Otherwise a
    /// share of the pressure on it would count as a force on the wall.
    fn rims(&self) -> BTreeMap<u32, Demand> {
        let mut rims: BTreeMap<u32, Demand> = BTreeMap::new();
        for face in self.boundary.iter().filter(|face| self.dim == 3 && !face.inner && !self.is_bent(face)) {
            let vertices = self.face_vertices(face.cell as usize, face.side.into()).collect_vec();
            for (&a, &b, &third) in vertices.iter().circular_tuple_windows() {
                let [start, end, inside] = [a, b, third].map(|vertex| self.points[vertex as usize]);
                let (across, bow) = (cross(minus(end, start), unit(self.face_normal(face))), self.bend([a, b])[1]);
                let normal = across.map(|x| x * dot(across, minus(start, inside)).signum());
                for vertex in [a, b].into_iter().filter(|_| bow != [0.0; 3]) {
                    let rim = rims.entry(self.images[vertex as usize].master).or_default();
                    rim.normal = moved(rim.normal, 1.0, normal);
                    (rim.volume, rim.area) = (rim.volume + 2.0 / 3.0 * dot(bow, normal), rim.area + norm(normal));
                }
            }
        }
        rims
    }

    /// By the masters of the vertices on the boundary and on periodic sides.
    fn demands(&self) -> BTreeMap<u32, Demand> {
        let mut demands: BTreeMap<u32, Demand> = BTreeMap::new();
        for face in &self.boundary {
            let (normal, vertices) =
                (self.face_normal(face), self.face_vertices(face.cell as usize, face.side.into()).collect_vec());
            let bows = vertices.iter().array_combinations().map(|[&a, &b]| dot(self.bend([a, b])[1], normal));
            let volume = bows.sum::<f64>() * if self.dim == 2 { 2.0 / 3.0 } else { 1.0 / 3.0 };
            for &vertex in &vertices {
                let demand = demands.entry(self.images[vertex as usize].master).or_default();
                if !self.is_bent(face) {
                    demand.bar(normal);
                    continue;
                }
                // The two sides of a wall inside the mesh ask for the same.
                let sign = if face.inner && dot(normal, demand.normal) < 0.0 { -1.0 } else { 1.0 };
                (demand.normal, demand.volume) = (moved(demand.normal, sign, normal), demand.volume + sign * volume);
                demand.area += norm(normal);
            }
        }
        for (vertex, rim) in self.rims() {
            demands.entry(vertex).and_modify(|demand| {
                if demand.area > 0.0 {
                    *demand = Demand { barred: std::mem::take(&mut demand.barred), ..rim };
                }
            });
        }
        for (image, p) in self.images.iter().cartesian_product(0..3).filter(|(image, p)| image.shift[*p] > 0) {
            demands.entry(image.master).or_default().bar(self.periods[p]);
        }
        demands
    }

    /// An edge of the boundary must neither fold back on itself nor span more than half a circle.
    fn check_bows(&self) -> Result<()> {
        for face in &self.boundary {
            for [a, b] in
                self.face_vertices(face.cell as usize, face.side.into()).collect_vec().into_iter().array_combinations()
            {
                let (start, bow) = (self.points[a as usize], self.bend([a, b])[1]);
                let edge = minus(self.points[b as usize], start);
                if dot(bow, edge).abs() > dot(edge, edge) / 4.0 || norm(bow) > (0.5 + STRAIGHT) * norm(edge) {
                    let place = show(moved(start, 0.5, edge), self.dim);
                    return Err(Error::input(format!(
                        "the second-order node of the wall's edge at {place} lies far from its middle; mend or refine the mesh there"
                    )));
                }
            }
        }
        Ok(())
    }

    /// Moves the vertices of a mesh that has bows. Returns whether any face of its boundary is curved.
    pub fn follow_walls(&mut self) -> Result<bool> {
        self.check_bows()?;
        let demands = self.demands();
        let demand = |vertex: usize| demands.get(&self.images[vertex].master);
        let on_wall = |vertex: usize| Some(demand(vertex).filter(|demand| demand.area > 0.0)?.shift());
        let leader = |vertex: usize| Some(GeomWithData::new(self.points[vertex], on_wall(vertex)?));
        let leaders = RTree::bulk_load((0..self.points.len()).filter_map(leader).collect());
        let shift = |master: usize| {
            let (leader, square) = leaders.nearest_neighbor_iter_with_distance_2(&self.points[master]).next()?;
            let share = (1.0 - square.sqrt() / (REACH * norm(leader.data))).max(0.0);
            let following = leader.data.map(|x| share * x);
            on_wall(master).or(Some(demand(master).map_or(following, |demand| demand.allowed(following))))
        };
        let shifts: Option<Vec<Point>> = self.images.iter().map(|image| shift(image.master as usize)).collect();
        let Some(shifts) = shifts else { return Ok(false) };

        let signed_volume = |mesh: &Self, cell: usize| {
            let geometry = mesh.geometry(cell);
            if geometry.mirrored { -geometry.volume } else { geometry.volume }
        };
        let volumes = (0..self.cells.len()).map(|cell| signed_volume(self, cell)).collect_vec();
        self.points.iter_mut().zip(&shifts).for_each(|(point, &shift)| *point = moved(*point, 1.0, shift));
        if let Some(cell) = (0..volumes.len()).find(|&cell| signed_volume(self, cell) / volumes[cell] < LEAST_VOLUME) {
            let place = show(self.geometry(cell).centre(self.corners(cell)[0]), self.dim);
            return Err(Error::input(format!(
                "the wall bends too far into the cell at {place}; refine the wall there"
            )));
        }
        self.curvature.shifts = shifts;
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;
    use crate::mesh::grid::{Axis, Grid, Split};

    /// Half of an annulus between the radii 1 and 2, with a thin layer on the inner wall.
    fn half_ring(sides: u32) -> Mesh {
        let angles = Axis::new((0..=sides).map(|i| PI * f64::from(i) / f64::from(sides)).collect(), false);
        let mut mesh =
            Grid { axes: vec![angles, Axis::new(vec![1.0, 1.002, 1.4, 2.0], false)], split: Split::Kuhn }.mesh();
        let bent = |[angle, radius, _]: Point| [radius * angle.cos(), radius * angle.sin(), 0.0];
        for face in mesh.boundary.clone() {
            let [a, b] = mesh.face_vertices(face.cell as usize, face.side.into()).sorted().collect_array().unwrap();
            let [p, q] = [a, b].map(|vertex| mesh.points[vertex as usize]);
            let bow = moved(moved(bent(moved(p, 0.5, minus(q, p))), -0.5, bent(p)), -0.5, bent(q));
            mesh.curvature.bows.extend((norm(bow) > 1e-12).then_some(([a, b], bow)));
        }
        mesh.points.iter_mut().for_each(|point| *point = bent(*point));
        mesh
    }

    #[test]
    fn a_stray_node_on_a_wall_is_refused() {
        // The first edge has the length 0.39, and runs nearly along y.
        for stray in [[0.0, 0.12, 0.0], [-0.25, 0.0, 0.0]] {
            let mut mesh = half_ring(8);
            mesh.curvature.bows.insert([0, 1], stray);
            assert!(mesh.follow_walls().unwrap_err().to_string().contains("far from its middle"));
        }
    }

    #[test]
    fn the_area_and_the_walls_of_a_ring_converge_at_fourth_order() {
        let errors = [8, 16].map(|sides| {
            let mut mesh = half_ring(sides);
            assert!(mesh.follow_walls().unwrap());
            let area: f64 = (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum();
            let solid = mesh.extruded(1, [0.0, 2.0], 3, true);
            let walls = solid.boundary.iter().filter(|face| face.patch > 1).map(|face| norm(solid.face_normal(face)));
            let walls = walls.sum::<f64>() * solid.stretch(&[false, false, true, true]);
            assert!((walls / (3.0 * TAU) - 1.0).abs() < 1e-4, "{walls}");
            let off_wall = |face: &Face| {
                let at = [0, 1, 2, 3].map(|v| f64::from(v != face.side) / 3.0);
                let [x, _, z] = moved(solid.face_centre(face), 1.0, solid.gap(face)?.at(at));
                Some((x.hypot(z) - x.hypot(z).round()).abs())
            };
            [(area / (1.5 * PI) - 1.0).abs(), solid.boundary.iter().filter_map(off_wall).fold(0.0, f64::max)]
        });
        assert!((0..2).all(|k| errors[0][k] < 1e-3 && errors[0][k] > 14.0 * errors[1][k]), "{errors:?}");
    }
}
