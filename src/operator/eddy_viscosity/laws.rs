//! Smagorinsky, WALE and Vreman: eddy viscosities over the square of their mixing length, from the velocity's
//! gradient `[component][direction]`.

use crate::simd::{Real, Simd, Vector};

type Tensor = [[f64; 3]; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EddyLaw {
    Smagorinsky,
    Wale,
    Vreman,
}

impl EddyLaw {
    /// In each lane. It works in double precision, since WALE takes sixth powers.
    #[inline(always)]
    pub(super) fn rates<S: Simd>(self, g: &[Vector<S>; 3]) -> S::Lanes {
        let mut rates = S::ZERO;
        for lane in 0..S::WIDTH {
            let gradient = tensor(
                #[inline(always)]
                |i, j| g[i][j][lane].double(),
            );
            rates[lane] = Real::nearest(match self {
                Self::Smagorinsky => smagorinsky(gradient),
                Self::Wale => wale(gradient),
                Self::Vreman => vreman(gradient),
            });
        }
        rates
    }
}

#[inline(always)]
fn tensor(f: impl Fn(usize, usize) -> f64) -> Tensor {
    [[f(0, 0), f(0, 1), f(0, 2)], [f(1, 0), f(1, 1), f(1, 2)], [f(2, 0), f(2, 1), f(2, 2)]]
}

#[inline(always)]
fn square([a, b, c]: Tensor) -> f64 {
    let row = |[x, y, z]: [f64; 3]| x * x + y * y + z * z;
    row(a) + row(b) + row(c)
}

#[inline(always)]
fn symmetric(g: Tensor) -> Tensor {
    tensor(
        #[inline(always)]
        |i, j| (g[i][j] + g[j][i]) / 2.0,
    )
}

/// `√(2 S:S)`.
#[inline(always)]
fn smagorinsky(g: Tensor) -> f64 {
    (2.0 * square(symmetric(g))).sqrt()
}

/// Of Nicoud and Ducros: `(D:D)^(3/2) / ((S:S)^(5/2) + (D:D)^(5/4))`, where D is the symmetric, traceless part of g².
#[inline(always)]
fn wale(g: Tensor) -> f64 {
    let squared = symmetric(tensor(
        #[inline(always)]
        |i, j| g[i][0] * g[0][j] + g[i][1] * g[1][j] + g[i][2] * g[2][j],
    ));
    let mean = (squared[0][0] + squared[1][1] + squared[2][2]) / 3.0;
    let (d, s) = (
        square(tensor(
            #[inline(always)]
            |i, j| squared[i][j] - f64::from(i == j) * mean,
        )),
        square(symmetric(g)),
    );
    d * d.sqrt() / (s * s * s.sqrt() + d * d.sqrt().sqrt() + f64::MIN_POSITIVE)
}

/// Of Vreman: `√(B / g:g)`. B, the second invariant of g gᵀ, is summed from the minors of g, which does not cancel.
#[inline(always)]
fn vreman(g: Tensor) -> f64 {
    let minors = tensor(
        #[inline(always)]
        |i, j| {
            let ([a, b], [p, q]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
            g[a][p] * g[b][q] - g[a][q] * g[b][p]
        },
    );
    (square(minors) / (square(g) + f64::MIN_POSITIVE)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_has_its_known_values() {
        let shear = [[0.0, 3.0, 0.0], [0.0; 3], [0.0, 4.0, 0.0]];
        let rotation = [[0.0, -2.0, 0.0], [2.0, 0.0, 0.0], [0.0; 3]];
        let stretching = [[2.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, -1.0]];
        for (gradient, expected) in [
            ([[0.0; 3]; 3], [0.0; 3]),
            (shear, [5.0, 0.0, 0.0]),
            (rotation, [0.0, 2.0 * (2.0_f64 / 3.0).powf(0.25), 2_f64.sqrt()]),
            (stretching, [12_f64.sqrt(), 6_f64.powf(1.5) / (6_f64.powf(2.5) + 6_f64.powf(1.25)), 1.5_f64.sqrt()]),
        ] {
            let found = [smagorinsky(gradient), wale(gradient), vreman(gradient)];
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14), "{found:?}");
        }
    }
}
