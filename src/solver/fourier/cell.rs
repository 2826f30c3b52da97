//! A cell of the unit, and what it adds to the matrix of a wave.

use faer::{Mat, c64};

/// By how much a wave's phase advances from one unit to the next, along each of the repeats.
pub type Angles = [f64; 3];

/// One of a cell's unknowns that is not fixed.
pub struct Unknown {
    pub in_cell: usize,
    pub in_front: usize,
    /// Along each of the repeats, one if it lies in the next unit and otherwise zero.
    pub offset: [usize; 3],
}

pub struct Cell {
    pub matrix: Mat<f64>,
    pub unknowns: Vec<Unknown>,
}

/// The phase of one corner of the unit against another's, for a wave.
pub struct Phases([[c64; 8]; 8]);

impl Phases {
    pub fn new(angles: Angles) -> Self {
        let at: [c64; 8] =
            std::array::from_fn(|corner| c64::cis((0..3).map(|r| (corner >> r & 1) as f64 * angles[r]).sum()));
        Self(at.map(|column| at.map(|row| row.conj() * column)))
    }
}

impl Cell {
    /// To the lower triangle.
    pub fn add_to(&self, front: &mut Mat<c64>, Phases(phases): &Phases) {
        let corner = |Unknown { offset: [i, j, k], .. }: &Unknown| i + 2 * j + 4 * k;
        for column in &self.unknowns {
            let (entries, phases) = (self.matrix.col_as_slice(column.in_cell), &phases[corner(column)]);
            let sums = front.col_as_slice_mut(column.in_front);
            for row in self.unknowns.iter().filter(|row| row.in_front >= column.in_front) {
                sums[row.in_front] += phases[corner(row)] * entries[row.in_cell];
            }
        }
    }
}
