//! The affine map from the reference simplex to a cell.

use itertools::Itertools;

use super::simplices::{Mesh, Point};

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn norm(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `point + times · step`.
pub fn moved(point: Point, times: f64, step: Point) -> Point {
    [0, 1, 2].map(|a| point[a] + times * step[a])
}

pub fn unit(vector: Point) -> Point {
    vector.map(|x| x / norm(vector))
}

/// The axis that a vector lies along, if it does so to round-off.
pub fn axis_of(vector: Point) -> Option<usize> {
    (0..3).find(|&a| vector[(a + 1) % 3].hypot(vector[(a + 2) % 3]) < 1e-9 * vector[a].abs())
}

/// A point for a message, in single precision to keep it short.
pub fn show(point: Point, dim: usize) -> String {
    format!("({})", point[..dim].iter().map(|&x| x as f32 + 0.0).join(", "))
}

/// Whether two vectors are at right angles, but for round-off.
pub fn are_orthogonal(a: Point, b: Point) -> bool {
    dot(a, b).abs() <= 1e-9 * norm(a) * norm(b)
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A cell's shape. A triangle has the unit vector along z as its third edge.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub dim: usize,
    /// From vertex 0 to the others: the columns of the Jacobian J.
    pub edges: [Point; 3],
    /// The gradients of the reference coordinates: the rows of J⁻¹.
    pub duals: [Point; 3],
    pub volume: f64,
    /// Whether the map turns the reference cell inside out.
    pub mirrored: bool,
    pub scales: Scales,
}

/// The squares of a model's lengths in one cell. A length is zero if the model lacks it, or if it is the same in all
/// cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scales {
    /// Of the filter's radius along each axis.
    pub filter: Point,
    /// Of an eddy viscosity's mixing length.
    pub mixing: f64,
}

impl Geometry {
    pub fn new(dim: usize, mut edges: [Point; 3]) -> Self {
        if dim == 2 {
            edges[2] = [0.0, 0.0, 1.0];
        }
        let normals = [0, 1, 2].map(|r| cross(edges[(r + 1) % 3], edges[(r + 2) % 3]));
        let determinant = dot(edges[0], normals[0]);
        let volume = determinant.abs() / if dim == 2 { 2.0 } else { 6.0 };
        Self {
            dim,
            edges,
            duals: normals.map(|normal| normal.map(|x| x / determinant)),
            volume,
            mirrored: determinant < 0.0,
            scales: Scales::default(),
        }
    }

    pub fn from_corners(dim: usize, corners: &[Point; 4]) -> Self {
        Self::new(dim, [1, 2, 3].map(|v| minus(corners[v], corners[0])))
    }

    /// The point with these barycentric coordinates, in the cell whose vertex 0 is `origin`.
    pub fn position(&self, origin: Point, at: [f64; 4]) -> Point {
        [0, 1, 2].map(|a| origin[a] + (0..self.dim).map(|r| at[r + 1] * self.edges[r][a]).sum::<f64>())
    }

    /// The inverse of `position`.
    pub fn barycentric(&self, origin: Point, point: Point) -> [f64; 4] {
        let offset = minus(point, origin);
        let [a, b, c] = [0, 1, 2].map(|r| if r < self.dim { dot(self.duals[r], offset) } else { 0.0 });
        [1.0 - a - b - c, a, b, c]
    }

    /// The vector with these components along the edges.
    pub fn pushed(&self, [a, b, c]: Point) -> Point {
        [0, 1, 2].map(|i| self.edges[0][i] * a + self.edges[1][i] * b + self.edges[2][i] * c)
    }

    /// The gradient in space, from that in the reference coordinates.
    pub fn gradient(&self, reference: Point) -> Point {
        [0, 1, 2].map(|a| (0..self.dim).map(|r| reference[r] * self.duals[r][a]).sum())
    }

    /// The outward normal of the face opposite vertex `side`, as long as the face is large.
    pub fn face_normal(&self, side: usize) -> Point {
        let slope = [1, 2, 3].map(|v| if side == 0 { -1.0 } else { f64::from(v == side) });
        self.gradient(slope).map(|x| -x * self.dim as f64 * self.volume)
    }

    pub fn centre(&self, origin: Point) -> Point {
        self.position(origin, [1.0 / (self.dim + 1) as f64; 4])
    }

    /// The side of a cube that holds as many such cells as a box does.
    pub fn side(&self) -> f64 {
        if self.dim == 2 { (2.0 * self.volume).sqrt() } else { (6.0 * self.volume).cbrt() }
    }

    /// What tells cells apart that cannot share their matrices.
    pub fn bits(&self) -> [[u64; 3]; 5] {
        let ([a, b, c], Scales { filter, mixing }) = (self.edges, self.scales);
        [a, b, c, filter, [mixing; 3]].map(|vector| vector.map(f64::to_bits))
    }

    /// The longest edge.
    pub fn diameter(&self) -> f64 {
        let corners = [[0.0; 3], self.edges[0], self.edges[1], self.edges[2]];
        let edges = (0..=self.dim).flat_map(|i| (0..i).map(move |j| minus(corners[i], corners[j])));
        edges.map(|edge| dot(edge, edge)).fold(0.0, f64::max).sqrt()
    }

    pub fn least_height(&self) -> f64 {
        self.dim as f64 * self.volume / (0..=self.dim).map(|side| norm(self.face_normal(side))).fold(0.0, f64::max)
    }

    /// Roughly the smallest height.
    pub fn thickness(&self) -> f64 {
        self.duals[..self.dim].iter().map(|&dual| dot(dual, dual)).fold(0.0, f64::max).sqrt().recip()
    }
}

impl Mesh {
    /// The layers of an extrusion get the same geometry to the last bit, so that they can share matrices.
    pub fn geometry(&self, cell: usize) -> Geometry {
        match &self.extrusion {
            Some(extrusion) => extrusion.layer.geometry(cell % extrusion.layer.cells.len()),
            None => Geometry::from_corners(self.dim, &self.corners(cell)),
        }
    }

    /// The sides of the bounding box.
    pub(super) fn extents(&self) -> impl Iterator<Item = f64> {
        (0..self.dim).map(|a| {
            let along = || self.points.iter().map(|point| point[a]);
            along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
        })
    }
}
