//! Sparse weighted sums on a pack of cells, each of which may use those before it: the macro-cell reduction.

use crate::element::Assignment;
use crate::simd::{Real, Simd, kernel};

/// The variables of a chain. Any `u8` is in bounds.
pub type Variables<S> = [<S as Simd>::Lanes; 256];

/// Two terms, which are summed apart so that neither waits for the other.
struct Pair<T> {
    weights: [T; 2],
    sources: [u8; 2],
}

pub struct SparseSums<T> {
    /// The variable that each sum is stored in, and its number of pairs.
    sums: Vec<(u8, u8)>,
    pairs: Vec<Pair<T>>,
}

impl<T: Real> SparseSums<T> {
    pub fn new(assignments: &[Assignment]) -> Self {
        let pair = |terms: &[(f64, usize)]| Pair {
            weights: [0, 1].map(|i| T::nearest(terms.get(i).map_or(0.0, |term| term.0))),
            sources: [0, terms.len() - 1].map(|i| terms[i].1 as u8),
        };
        Self {
            sums: assignments.iter().map(|sum| (sum.target as u8, sum.terms.len().div_ceil(2) as u8)).collect(),
            pairs: assignments.iter().flat_map(|sum| sum.terms.chunks(2).map(pair)).collect(),
        }
    }

    /// For one cell.
    pub fn flops(&self) -> usize {
        4 * self.pairs.len()
    }

    #[inline(never)]
    pub fn apply<S: Simd<Real = T>>(&self, s: S, variables: &mut Variables<S>) {
        kernel!(s, {
            let mut rest = &self.pairs[..];
            for &(target, count) in &self.sums {
                let (pairs, mut halves);
                ((pairs, rest), halves) = (rest.split_at(count.into()), [S::ZERO; 2]);
                for Pair { weights, sources } in pairs {
                    for i in 0..2 {
                        halves[i] = s.fma(s.splat(weights[i]), variables[usize::from(sources[i])], halves[i]);
                    }
                }
                variables[usize::from(target)] = s.add(halves[0], halves[1]);
            }
        });
    }
}
