//! Interpolation and integration on a cross-section's mesh of cubic triangles.

use crate::measure::{SectionMesh, TRIANGLE_NODES};

/// The nine flat triangles between a triangle's nodes.
pub const FLAT: [[usize; 3]; 9] =
    [[0, 3, 8], [3, 4, 9], [4, 1, 5], [3, 9, 8], [4, 5, 9], [8, 9, 7], [9, 5, 6], [9, 6, 7], [7, 6, 2]];
/// The nodes along the edge opposite each vertex, and their weights in its mean.
const EDGES: [[usize; 4]; 3] = [[1, 5, 6, 2], [2, 7, 8, 0], [0, 3, 4, 1]];
const EDGE_WEIGHTS: [f64; 4] = [0.125, 0.375, 0.375, 0.125];
/// The weights of a triangle's nodes in its mean.
const WEIGHTS: [f64; 10] = [1.0 / 30.0, 1.0 / 30.0, 1.0 / 30.0, 0.075, 0.075, 0.075, 0.075, 0.075, 0.075, 0.45];

/// What the nodes of one triangle add to the value and the gradient at a point.
pub struct Stencil {
    nodes: [usize; 10],
    values: [f64; 10],
    slopes: [[f64; 2]; 10],
}

impl Stencil {
    pub fn value(&self, at_node: impl Fn(usize) -> f64) -> f64 {
        self.nodes.iter().zip(self.values).map(|(&node, weight)| weight * at_node(node)).sum()
    }

    pub fn slope(&self, [x, y]: [f64; 2], at_node: impl Fn(usize) -> f64) -> f64 {
        self.nodes.iter().zip(self.slopes).map(|(&node, [a, b])| (a * x + b * y) * at_node(node)).sum()
    }
}

/// A node on an edge of a wall.
pub struct WallPoint {
    pub stencil: Stencil,
    /// The unit normal into the fluid.
    normal: [f64; 2],
    /// The length of wall that it stands for.
    pub length: f64,
}

impl WallPoint {
    /// The derivative into the fluid.
    pub fn slope(&self, at_node: impl Fn(usize) -> f64) -> f64 {
        self.stencil.slope(self.normal, at_node)
    }
}

/// A node's cubic is a product of one of these for each barycentric coordinate.
#[derive(Clone, Copy)]
struct Factor {
    value: f64,
    slope: f64,
}

/// That of a node that lies `thirds` of the way to one vertex, at a share of that way.
fn factor(thirds: usize, share: f64) -> Factor {
    (0..thirds).fold(Factor { value: 1.0, slope: 0.0 }, |Factor { value, slope }, i| {
        let (term, over) = (3.0 * share - i as f64, (i + 1) as f64);
        Factor { value: value * term / over, slope: (slope * term + 3.0 * value) / over }
    })
}

impl SectionMesh {
    pub fn corners(&self, triangle: usize) -> [[f64; 2]; 3] {
        [0, 1, 2].map(|v| self.nodes[self.triangles[triangle][v]])
    }

    /// Negative if the corners run clockwise.
    fn twice_the_area(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    }

    fn area_of(&self, triangle: usize) -> f64 {
        self.twice_the_area(triangle).abs() / 2.0
    }

    /// Of the barycentric coordinates. They point inward from the edges.
    fn gradients(&self, triangle: usize) -> [[f64; 2]; 3] {
        let (corners, twice) = (self.corners(triangle), self.twice_the_area(triangle));
        [0, 1, 2].map(|v| {
            let (p, q) = (corners[(v + 1) % 3], corners[(v + 2) % 3]);
            [(p[1] - q[1]) / twice, (q[0] - p[0]) / twice]
        })
    }

    /// The barycentric coordinates of a point.
    fn shares(&self, triangle: usize, [x, y]: [f64; 2]) -> [f64; 3] {
        let (gradients, [origin, ..]) = (self.gradients(triangle), self.corners(triangle));
        [0, 1, 2].map(|v| f64::from(v == 0) + gradients[v][0] * (x - origin[0]) + gradients[v][1] * (y - origin[1]))
    }

    /// Which of some triangles holds a point, or nearly does, and how deep within it the point lies.
    pub fn locate(&self, point: [f64; 2], among: impl Iterator<Item = usize>) -> (usize, f64) {
        let depth = |triangle: usize| self.shares(triangle, point).into_iter().fold(f64::MAX, f64::min);
        among.map(|triangle| (triangle, depth(triangle))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The points that part each triangle's sides in six.
    pub fn sample_points(&self) -> impl Iterator<Item = Stencil> {
        (0..self.triangles.len()).flat_map(move |triangle| {
            let [a, b, c] = self.corners(triangle);
            let sixths = (0..=6).flat_map(|i| (0..=6 - i).map(move |j| [i, j].map(|count| f64::from(count) / 6.0)));
            sixths
                .map(move |[s, t]| self.stencil(triangle, [0, 1].map(|i| a[i] + s * (b[i] - a[i]) + t * (c[i] - a[i]))))
        })
    }

    pub fn stencil(&self, triangle: usize, point: [f64; 2]) -> Stencil {
        let (shares, gradients) = (self.shares(triangle, point), self.gradients(triangle));
        let factors = TRIANGLE_NODES.map(|thirds| [0, 1, 2].map(|v| factor(thirds[v], shares[v])));
        let slope = |factors: [Factor; 3]| {
            let along = |v: usize| factors[v].slope * factors[(v + 1) % 3].value * factors[(v + 2) % 3].value;
            [0, 1].map(|i| (0..3).map(|v| along(v) * gradients[v][i]).sum())
        };
        Stencil {
            nodes: self.triangles[triangle],
            values: factors.map(|[a, b, c]| a.value * b.value * c.value),
            slopes: factors.map(slope),
        }
    }

    pub fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|triangle| self.area_of(triangle)).sum()
    }

    /// The mean over the section.
    pub fn mean(&self, at_node: impl Fn(usize) -> f64) -> f64 {
        let within =
            |nodes: &[usize; 10]| nodes.iter().zip(WEIGHTS).map(|(&node, weight)| weight * at_node(node)).sum::<f64>();
        self.triangles.iter().enumerate().map(|(triangle, nodes)| self.area_of(triangle) * within(nodes)).sum::<f64>()
            / self.area()
    }

    /// The lowest and the highest value of one coordinate.
    pub fn range(&self, coordinate: usize) -> [f64; 2] {
        let values = || self.nodes.iter().map(|node| node[coordinate]);
        [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
    }

    /// Whether a flat wall lies at the lowest and at the highest value of a coordinate.
    pub fn has_walls_at_ends(&self, coordinate: usize) -> [bool; 2] {
        let ends @ [low, high] = self.range(coordinate);
        let lies_at = |end: f64, node: &usize| (self.nodes[*node][coordinate] - end).abs() <= 1e-9 * (high - low);
        ends.map(|end| self.walls.iter().any(|wall| self.wall_nodes(wall).iter().all(|node| lies_at(end, node))))
    }

    /// The four nodes of each edge of a wall, edge by edge.
    pub fn wall_points(&self) -> Vec<WallPoint> {
        let of_edge = |wall @ &[triangle, side]: &[usize; 2]| {
            let (gradients, area) = (self.gradients(triangle), self.area_of(triangle));
            let steepness = gradients[side][0].hypot(gradients[side][1]);
            self.wall_nodes(wall).into_iter().zip(EDGE_WEIGHTS).map(move |(node, weight)| WallPoint {
                stencil: self.stencil(triangle, self.nodes[node]),
                normal: gradients[side].map(|x| x / steepness),
                length: 2.0 * area * steepness * weight,
            })
        };
        self.walls.iter().flat_map(of_edge).collect()
    }

    /// The nodes along an edge of a wall.
    pub fn wall_nodes(&self, &[triangle, side]: &[usize; 2]) -> [usize; 4] {
        EDGES[side].map(|node| self.triangles[triangle][node])
    }
}
