//! Pieces: the simplices inside a cell on which the velocity is one polynomial.

use super::bernstein;

/// One term of "a piece's Bernstein coefficient is a weighted sum of the cell's".
#[derive(Clone, Copy, Debug)]
pub struct PieceTerm {
    pub coefficient: usize,
    pub node: usize,
    pub weight: f64,
}

pub struct Piece {
    /// In the cell's barycentric coordinates.
    pub vertices: [[f64; 4]; 4],
    /// The piece's barycentric coordinates, each as a linear form in the cell's.
    forms: [[f64; 4]; 4],
    /// Their gradients in the cell's reference coordinates.
    pub slopes: [[f64; 3]; 4],
    pub entries: Vec<PieceTerm>,
}

/// The number of the node at a point, which is added to the list if it is new.
fn node_at(nodes: &mut Vec<[f64; 4]>, at: [f64; 4]) -> usize {
    nodes.iter().position(|node| (0..4).all(|v| (node[v] - at[v]).abs() < 1e-12)).unwrap_or_else(|| {
        nodes.push(at);
        nodes.len() - 1
    })
}

impl Piece {
    /// The whole cell, or the cell with the vertex `moved` at its barycentre.
    fn shape(dim: usize, moved: Option<usize>) -> Self {
        let mut vertices: [[f64; 4]; 4] = [0, 1, 2, 3].map(|v| [0, 1, 2, 3].map(|w| f64::from(v == w && v <= dim)));
        let mut forms = vertices;
        if let Some(moved) = moved {
            for v in 0..=dim {
                vertices[moved][v] = 1.0 / (dim + 1) as f64;
                forms[v][moved] = if v == moved { (dim + 1) as f64 } else { -1.0 };
            }
        }
        let slopes = forms.map(|form| [1, 2, 3].map(|v| if v <= dim { form[v] - form[0] } else { 0.0 }));
        Self { vertices, forms, slopes, entries: Vec::new() }
    }

    /// A piece with all polynomials of a degree. It adds the nodes that the cell does not have yet.
    pub fn new(dim: usize, degree: usize, moved: Option<usize>, nodes: &mut Vec<[f64; 4]>) -> Self {
        let mut piece = Self::shape(dim, moved);
        for (coefficient, index) in bernstein::indices(dim, degree).into_iter().enumerate() {
            let node = node_at(nodes, piece.position(index.map(|n| n as f64 / degree as f64)));
            piece.entries.push(PieceTerm { coefficient, node, weight: 1.0 });
        }
        piece
    }

    /// The three linear functions and the bubble of a triangle, written as cubics.
    pub fn mini(nodes: &mut Vec<[f64; 4]>) -> Self {
        let mut piece = Self::shape(2, None);
        for (coefficient, index) in bernstein::indices(2, 3).into_iter().enumerate() {
            let at = index.map(|n| n as f64 / 3.0);
            let term = |node: usize| PieceTerm { coefficient, node, weight: at[node] };
            piece.entries.extend((0..3).filter(|&v| index[v] > 0).map(term));
            if index == [1, 1, 1, 0] {
                piece.entries.push(PieceTerm { coefficient, node: node_at(nodes, at), weight: 1.0 });
            }
        }
        piece
    }

    /// The cell's barycentric coordinates from the piece's.
    pub fn position(&self, in_piece: [f64; 4]) -> [f64; 4] {
        [0, 1, 2, 3].map(|w| (0..4).map(|v| in_piece[v] * self.vertices[v][w]).sum())
    }

    /// The piece's barycentric coordinates from the cell's.
    pub fn coordinates(&self, at: [f64; 4]) -> [f64; 4] {
        self.forms.map(|form| (0..4).map(|w| form[w] * at[w]).sum())
    }
}
