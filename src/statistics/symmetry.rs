//! The symmetries of a duct's cross-section, and averages that are folded over them.

use itertools::Itertools;
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, PointDistance, RTree};

use super::cross_section_mesh::Stencil;
use crate::measure::{FlowGeometry, SectionMesh};

type Spot = [f64; 2];

/// Two places are one within this share of the section's size.
const SAME: f64 = 1e-6;

/// One of a square's: its coordinate i is `signs[i]` times the coordinate `order[i]`, about the section's centre.
#[derive(Clone, Copy)]
struct Isometry {
    order: [usize; 2],
    signs: [f64; 2],
}

pub struct Symmetries<'a> {
    mesh: &'a SectionMesh,
    centre: Spot,
    walls: RTree<GeomWithData<Line<Spot>, usize>>,
    triangles: RTree<GeomWithData<Rectangle<Spot>, usize>>,
    /// With the identity.
    isometries: Vec<Isometry>,
}

impl<'a> Symmetries<'a> {
    /// The mirror images and the turns that take the section and its walls to themselves, if nothing else tells places
    /// in it apart. The triangles need not have them.
    pub fn new(mesh: &'a SectionMesh, flow: &FlowGeometry) -> Self {
        let wall = |(edge, wall)| {
            let (from, to) = edge_of(mesh, wall);
            GeomWithData::new(Line::new(from, to), edge)
        };
        let triangle =
            |number: usize| GeomWithData::new(Rectangle::from_aabb(AABB::from_points(&mesh.corners(number))), number);
        let ranges = [0, 1].map(|i| mesh.range(i));
        let mut all = Self {
            mesh,
            centre: ranges.map(|[low, high]| (low + high) / 2.0),
            walls: RTree::bulk_load(mesh.walls.iter().enumerate().map(wall).collect()),
            triangles: RTree::bulk_load((0..mesh.triangles.len()).map(triangle).collect()),
            isometries: Vec::new(),
        };
        let tolerance = SAME * ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let holds = |isometry: &Isometry| {
            let image = |node: usize| all.image(*isometry, mesh.nodes[node]);
            let is_on_wall = |spot: Spot| {
                all.walls.nearest_neighbor(&spot).is_some_and(|wall| wall.distance_2(&spot).sqrt() < tolerance)
            };
            mesh.walls.iter().flat_map(|wall| mesh.wall_nodes(wall)).map(image).all(is_on_wall)
                && mesh.triangles.iter().all(|nodes| nodes[..3].iter().all(|&node| all.locate(image(node)).1 > -1e-3))
        };
        let square = itertools::iproduct!([[0, 1], [1, 0]], [1.0, -1.0], [1.0, -1.0])
            .map(|(order, a, b)| Isometry { order, signs: [a, b] });
        let isometries = square.enumerate().filter(|(index, own)| *index == 0 || (flow.is_even && holds(own)));
        all.isometries = isometries.map(|(_, own)| own).collect();
        all
    }

    pub fn count(&self) -> usize {
        self.isometries.len()
    }

    fn image(&self, Isometry { order, signs }: Isometry, spot: Spot) -> Spot {
        [0, 1].map(|i| self.centre[i] + signs[i] * (spot[order[i]] - self.centre[order[i]]))
    }

    /// As `SectionMesh::locate`, among all triangles.
    pub fn locate(&self, spot: Spot) -> (usize, f64) {
        let near = self.triangles.nearest_neighbor_iter_with_distance_2(&spot).enumerate();
        let near = near.take_while(|&(rank, (_, square))| rank < 6 || square == 0.0);
        self.mesh.locate(spot, near.map(|(_, (triangle, _))| triangle.data))
    }

    /// At each node, the mean over its images of what `value` finds at each.
    fn mean<const N: usize>(&self, value: impl Fn(Isometry, Stencil) -> [f64; N]) -> [Vec<f64>; N] {
        let mut means = [0; N].map(|_| vec![0.0; self.mesh.nodes.len()]);
        for ((node, &spot), &isometry) in self.mesh.nodes.iter().enumerate().cartesian_product(&self.isometries) {
            let image = self.image(isometry, spot);
            let values = value(isometry, self.mesh.stencil(self.locate(image).0, image));
            means.iter_mut().zip(values).for_each(|(means, value)| means[node] += value / self.count() as f64);
        }
        means
    }

    /// A field that they leave as it is.
    pub fn fold(&self, values: &[f64]) -> Vec<f64> {
        let [folded] = self.mean(|_, stencil| [stencil.value(|node| values[node])]);
        folded
    }

    /// A vector within the section.
    pub fn fold_vector(&self, parts: [&[f64]; 2]) -> [Vec<f64>; 2] {
        self.mean(|Isometry { order, signs }, stencil| order.map(|i| signs[i] * stencil.value(|node| parts[i][node])))
    }

    /// The like of `fold`, for values at `SectionMesh::wall_points`.
    pub fn fold_on_walls(&self, values: &[f64]) -> Vec<f64> {
        let at_point = |point: usize| {
            let ((a, b), share) = (edge_of(self.mesh, &self.mesh.walls[point / 4]), (point % 4) as f64 / 3.0);
            let at_image = |&isometry: &Isometry| {
                let image = |share: f64| self.image(isometry, [0, 1].map(|i| a[i] + share * (b[i] - a[i])));
                // At a corner, it stays on its own side.
                let wall = self.walls.nearest_neighbor(&image(share.clamp(0.01, 0.99))).expect("there are walls");
                let ([x, y], Line { from, to }) = (image(share), *wall.geom());
                let thirds = 3.0 * ((x - from[0]) * (to[0] - from[0]) + (y - from[1]) * (to[1] - from[1]))
                    / wall.geom().length_2();
                let cubic = |i: usize| {
                    (0..4).filter(|&j| j != i).map(|j| (thirds - j as f64) / (i as f64 - j as f64)).product::<f64>()
                };
                (0..4).map(|i| cubic(i) * values[4 * wall.data + i]).sum::<f64>()
            };
            self.isometries.iter().map(at_image).sum::<f64>() / self.count() as f64
        };
        (0..values.len()).map(at_point).collect()
    }
}

fn edge_of(mesh: &SectionMesh, wall: &[usize; 2]) -> (Spot, Spot) {
    let [a, _, _, b] = mesh.wall_nodes(wall);
    (mesh.nodes[a], mesh.nodes[b])
}
