//! Extrusion of a mesh of triangles along a periodic axis.
//!
//! Each prism is cut into three tetrahedra by an order of the section's vertices, so that the faces of neighbours
//! match. That skews it toward its last vertex. Under shear, prisms that are all skewed one way drive a flow of their
//! own, so the order is chosen for the skews around each vertex to cancel. A staggered extrusion has the
//! order of its shifts instead, which take the skew out of each prism.

use itertools::Itertools;

use super::cross_section::lift;
use super::geometry::{dot, minus};
use super::simplices::{Extrusion, Face, Image, Mesh, Point};
use super::staggered::{self, Stagger};

/// The search for an order stops after this many passes, if it has not settled before.
const MOST_PASSES: usize = 50;
/// A vertex moves only if that leaves less than this share of the drift around it, so that the search settles.
const WORTH_MOVING: f64 = 0.999;

/// An order of a section's vertices: by the height of their masters, and then by their periodic shift.
struct Order<'a> {
    section: &'a Mesh,
    /// Numbers to sort by, which are not coordinates.
    heights: Vec<f64>,
    /// The triangles around each master.
    around: Vec<Vec<usize>>,
}

impl<'a> Order<'a> {
    fn new(section: &'a Mesh) -> Self {
        let mut order =
            Self { section, heights: vec![0.0; section.points.len()], around: vec![Vec::new(); section.points.len()] };
        for triangle in 0..section.cells.len() {
            order.masters(triangle).into_iter().for_each(|master| order.around[master].push(triangle));
        }
        order.around.iter_mut().for_each(Vec::dedup);
        order
    }

    /// The heights are minus the shifts.
    fn staggered(section: &'a Mesh) -> Self {
        let order = Self::new(section);
        let neighbours: Vec<_> = (0..section.points.len()).map(|vertex| order.near(vertex)).collect();
        Self { heights: staggered::shifts(&neighbours).into_iter().map(|shift| -shift).collect(), ..order }
    }

    fn without_drift(section: &'a Mesh) -> Self {
        let mut order = Self::new(section);
        order.colour();
        for _ in 0..MOST_PASSES {
            if (0..section.points.len()).filter(|&vertex| order.improve(vertex)).count() == 0 {
                break;
            }
        }
        order
    }

    fn masters(&self, triangle: usize) -> [usize; 3] {
        [0, 1, 2].map(|v| self.section.images[self.section.cells[triangle][v] as usize].master as usize)
    }

    /// The masters of the triangles around one, itself included.
    fn near(&self, master: usize) -> Vec<usize> {
        self.around[master].iter().flat_map(|&triangle| self.masters(triangle)).sorted_unstable().dedup().collect()
    }

    /// Starts from heights that go up and down along each vertex's longest edges, which skew most. They spread outward
    /// from one vertex, so that they alternate wherever the mesh allows.
    fn colour(&mut self) {
        let (points, mut edges) = (&self.section.points, vec![Vec::new(); self.heights.len()]);
        for (triangle, v) in itertools::iproduct!(0..self.section.cells.len(), 0..3) {
            let [a, b] = [v, (v + 1) % 3].map(|v| points[self.section.cells[triangle][v] as usize]);
            let (edge, masters) = (minus(a, b), self.masters(triangle));
            edges[masters[v]].push((masters[(v + 1) % 3], dot(edge, edge)));
            edges[masters[(v + 1) % 3]].push((masters[v], dot(edge, edge)));
        }

        let mut queue = std::collections::VecDeque::new();
        for first in 0..edges.len() {
            queue.push_back(first);
            while let Some(vertex) = queue.pop_front() {
                if self.heights[vertex] == 0.0 {
                    let pull: f64 = edges[vertex].iter().map(|&(other, weight)| weight * self.heights[other]).sum();
                    self.heights[vertex] = if pull > 0.0 { -1.0 } else { 1.0 };
                    queue.extend(edges[vertex].iter().map(|edge| edge.0));
                }
            }
        }

        // No two are equal, so that a vertex can move between any two.
        let count = self.heights.len() as f64;
        self.heights.iter_mut().enumerate().for_each(|(vertex, height)| *height += vertex as f64 / count);
    }

    fn sorted(&self, triangle: usize) -> [u32; 3] {
        let key = |vertex: &u32| {
            let image = self.section.images[*vertex as usize];
            (self.heights[image.master as usize], image)
        };
        let mut vertices = [0, 1, 2].map(|v| self.section.cells[triangle][v]);
        vertices.sort_by(|a, b| key(a).partial_cmp(&key(b)).expect("heights are numbers"));
        vertices
    }

    /// The square of the summed skews of the prisms around a master, over their triangles' area.
    fn drift(&self, master: usize) -> f64 {
        let (mut sum, mut area) = ([0.0; 3], 0.0);
        for &triangle in &self.around[master] {
            let [first, _, last] = self.sorted(triangle).map(|vertex| self.section.points[vertex as usize]);
            (0..3).for_each(|a| sum[a] += last[a] - first[a]);
            area += self.section.geometry(triangle).volume;
        }
        dot(sum, sum) / area
    }

    /// Moves a master to its best place among its neighbours, and returns whether that is a new one.
    fn improve(&mut self, master: usize) -> bool {
        let (near, was) = (self.near(master), self.heights[master]);
        let mut others: Vec<f64> =
            near.iter().filter(|&&other| other != master).map(|&other| self.heights[other]).collect();
        others.sort_by(f64::total_cmp);
        let ends = others.first().map(|low| low - 1.0).into_iter().chain(others.last().map(|high| high + 1.0));
        let places = others.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).chain(ends);

        let mut cost = |height: f64| {
            self.heights[master] = height;
            near.iter().map(|&vertex| self.drift(vertex)).sum::<f64>()
        };
        let mut best = (WORTH_MOVING * cost(was), was);
        for (cost, height) in places.map(|height| (cost(height), height)) {
            best = if cost < best.0 { (cost, height) } else { best };
        }
        self.heights[master] = best.1;
        best.1 != was
    }
}

/// Layers of prisms between some `planes`, with the triangles' vertices in the given order. Each of the section's
/// points lies off the planes by its shift.
fn stack(section: &Mesh, triangles: &[[u32; 3]], shifts: &[f64], axis: usize, planes: &[f64]) -> Mesh {
    let (count, layers) = (section.points.len(), planes.len() - 1);
    let mut periods: [Point; 3] = lift(section.periods.map(|period| lift(period, 0.0, axis)), [0.0; 3], axis);
    periods[axis][axis] = planes[layers] - planes[0];
    let image = |plane: usize, &Image { master, shift }: &Image| Image {
        master: master + (plane % layers * count) as u32,
        shift: lift(shift, i8::from(plane == layers), axis),
    };
    let on_plane = |x: f64| section.points.iter().zip(shifts).map(move |(&flat, shift)| lift(flat, x + shift, axis));
    let mut mesh = Mesh {
        dim: 3,
        points: planes.iter().flat_map(|&x| on_plane(x)).collect(),
        images: (0..=layers).flat_map(|plane| section.images.iter().map(move |flat| image(plane, flat))).collect(),
        periods,
        cells: Vec::with_capacity(3 * layers * triangles.len()),
        boundary: Vec::new(),
        curvature: Default::default(),
        ..section.clone()
    };

    for layer in 0..layers {
        let (base, first_cell) = ((layer * count) as u32, mesh.cells.len());
        // Each tetrahedron is a path through the triangle, which steps to the next plane at one of its vertices.
        let path = |triangle: [u32; 3], step: usize| {
            std::array::from_fn(|v| base + if v <= step { triangle[v] } else { triangle[v - 1] + count as u32 })
        };
        mesh.cells.extend(triangles.iter().flat_map(|&triangle| (0..3).map(move |step| path(triangle, step))));

        // Of a prism's three cells, two have a face on each of its sides.
        for face in &section.boundary {
            let opposite = section.cells[face.cell as usize][usize::from(face.side)];
            let place = triangles[face.cell as usize].iter().position(|&vertex| vertex == opposite).expect("its own");
            mesh.boundary.extend((0..3).filter(|&step| step != place).map(|step| Face {
                cell: (first_cell + step) as u32 + 3 * face.cell,
                side: (place + usize::from(place > step)) as u8,
                ..*face
            }));
        }
    }
    mesh
}

impl Mesh {
    /// The section's x and y become the other two axes, in their order.
    pub fn extruded(&self, axis: usize, range @ [low, high]: [f64; 2], layers: usize, is_staggered: bool) -> Self {
        let order = if is_staggered { Order::staggered(self) } else { Order::without_drift(self) };
        let triangles: Vec<_> = (0..self.cells.len()).map(|triangle| order.sorted(triangle)).collect();
        let planes: Vec<f64> = (0..=layers).map(|plane| low + (high - low) * plane as f64 / layers as f64).collect();
        let depth = (high - low) / layers as f64;
        let shift = |image: &Image| if is_staggered { -depth * order.heights[image.master as usize] } else { 0.0 };
        let shifts: Vec<f64> = self.images.iter().map(shift).collect();
        let layer = stack(self, &triangles, &shifts, axis, &[0.0, depth]);
        let extrusion = Extrusion { axis, range, layers, is_staggered, is_alike: true, layer, section: self.clone() };
        Self { extrusion: Some(Box::new(extrusion)), ..stack(self, &triangles, &shifts, axis, &planes) }
    }

    pub fn stagger(&self) -> Option<Stagger> {
        let extrusion = self.extrusion.as_ref().filter(|extrusion| extrusion.is_staggered)?;
        Some(Stagger { axis: extrusion.axis, range: extrusion.range })
    }
}

impl Extrusion {
    /// The triangle in whose prisms a cell lies.
    pub fn triangle_of(&self, cell: usize) -> usize {
        cell % self.layer.cells.len() / 3
    }

    /// The cell that holds a point of the prisms over a triangle, and the point's barycentric coordinates in it.
    pub fn locate(&self, triangle: usize, mut point: Point) -> (usize, [f64; 4]) {
        let depth = self.layer.periods[self.axis][self.axis];
        let along = (point[self.axis] - self.range[0]) / depth;
        let mut place = |layer: f64, cell: usize| {
            point[self.axis] = (along - layer) * depth;
            let at = self.layer.geometry(cell).barycentric(self.layer.corners(cell)[0], point);
            (layer.rem_euclid(self.layers as f64) as usize * self.layer.cells.len() + cell, at)
        };
        // Staggered cells reach into the next layer.
        let places = [0.0, 1.0].map(|back| [0, 1, 2].map(|step| place(along.floor() - back, 3 * triangle + step)));
        let least = |at: &[f64; 4]| at.iter().copied().fold(f64::MAX, f64::min);
        places.into_iter().flatten().max_by(|a, b| least(&a.1).total_cmp(&least(&b.1))).expect("a prism has cells")
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::mesh::grid::{Axis, Grid, Split};

    /// Flat triangles that all lean one way and are numbered row by row, periodic along the walls.
    fn strip(cells: u32) -> Mesh {
        let along = Axis::new((0..=cells).map(f64::from).collect(), true);
        Grid { axes: vec![along, Axis::new(vec![0.0, 0.2, 0.5, 1.0, 2.0], false)], split: Split::Kuhn }.mesh()
    }

    #[test]
    fn prisms_fill_the_volume_and_their_faces_match() {
        let sizes = [(1, 0, 1), (2, 1, 2), (5, 2, 3), (8, 0, 4)];
        for ((cells, axis, layers), is_staggered) in sizes.into_iter().flat_map(|size| [(size, false), (size, true)]) {
            let mesh = strip(cells).extruded(axis, [1.0, 4.0], layers, is_staggered);
            let volume: f64 = (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum();
            assert!((volume - 6.0 * f64::from(cells)).abs() < 1e-12);
            let faces = mesh.faces();
            let mut loose: Vec<_> = faces
                .chunk_by(|a, b| a.key == b.key)
                .filter(|sides| sides.len() != 2)
                .map(|one| (one[0].cell, one[0].side))
                .collect();
            let mut boundary: Vec<_> = mesh.boundary.iter().map(|face| (face.cell, face.side)).collect();
            [&mut loose, &mut boundary].into_iter().for_each(|faces| faces.sort_unstable());
            assert_eq!(loose, boundary);
        }
    }

    #[test]
    fn staggered_lines_lie_about_a_third_of_a_layer_apart() {
        let mesh = strip(12).extruded(2, [0.0, 3.0], 1, true);
        let reach = |cell: usize| {
            let along = mesh.corners(cell).map(|corner| corner[2]);
            (0..4).flat_map(|v| (0..v).map(move |w| (along[v] - along[w]).powi(2))).sum::<f64>()
        };
        // Thirds give 9 + 2 × 4 + 3 × 1 = 20, and prisms without shifts 27 or 36. The search is local, and leaves flaws.
        let reaches: Vec<f64> = (0..mesh.cells.len()).map(reach).collect();
        assert!(reaches.iter().all(|&reach| reach < 27.0), "{reaches:?}");
        assert!((20.0..21.0).contains(&(reaches.iter().sum::<f64>() / reaches.len() as f64)), "{reaches:?}");
    }

    #[test]
    fn no_row_of_prisms_is_skewed_along_the_wall() {
        for cells in [8, 14, 32] {
            let section = strip(cells);
            let order = Order::without_drift(&section);
            let skew = |triangle: usize| {
                let [first, _, last] = order.sorted(triangle).map(|vertex| section.points[vertex as usize][0]);
                last - first
            };
            // The file's own numbering would skew each by one.
            for row in (0..section.cells.len()).map(skew).collect::<Vec<_>>().chunks(2 * cells as usize) {
                assert!(row.iter().sum::<f64>().abs() <= 0.1 * row.len() as f64, "{row:?}");
            }
        }
    }
}
