//! Wavenumbers, and the phases with which a cell enters the matrix of a Fourier mode.

use faer::{Mat, c64};

/// By how much a mode's phase advances from one unit cell to the next, along each of the repeats.
pub type Wavenumber = [f64; 3];

/// One of a cell's unknowns that is not fixed.
pub struct Unknown {
    pub in_cell: usize,
    pub in_front: usize,
    /// How many unit cells it lies ahead along each of the repeats: at most two along the first, and one along the others.
    pub offset: [usize; 3],
}

pub struct CellBlock {
    pub matrix: Mat<f64>,
    pub unknowns: Vec<Unknown>,
}

/// The offsets that an unknown may have.
const OFFSETS: usize = 12;

/// The phase of one offset against another's, for a mode.
pub struct Phases([[c64; OFFSETS]; OFFSETS]);

impl Phases {
    pub fn new(wavenumbers: Wavenumber) -> Self {
        let at: [c64; OFFSETS] = std::array::from_fn(|n| {
            c64::cis(
                [n % 3, n / 3 % 2, n / 6].iter().zip(wavenumbers).map(|(&units, angle)| units as f64 * angle).sum(),
            )
        });
        Self(at.map(|column| at.map(|row| row.conj() * column)))
    }
}

impl CellBlock {
    /// To the lower triangle.
    pub fn add_to(&self, front: &mut Mat<c64>, Phases(phases): &Phases) {
        let corner = |Unknown { offset: [i, j, k], .. }: &Unknown| i + 3 * j + 6 * k;
        for column in &self.unknowns {
            let (entries, phases) = (self.matrix.col_as_slice(column.in_cell), &phases[corner(column)]);
            let sums = front.col_as_slice_mut(column.in_front);
            for row in self.unknowns.iter().filter(|row| row.in_front >= column.in_front) {
                sums[row.in_front] += phases[corner(row)] * entries[row.in_cell];
            }
        }
    }
}
