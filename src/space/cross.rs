//! `∫ (a × b) · v` on a piece, exactly, and with a third of the work of a quadrature rule.
//!
//! In the monomials `λ^γ` the product is a convolution of coefficients. Its moments then need the means of
//! `λ^(γ+δ)`, which are proportional to `(γ+δ)! = γ! δ! Σ_κ C(γ,κ) C(δ,κ)`. That sum over κ is a sweep down through
//! the degrees and back up, in which each value is a positive combination of four others.

use super::kernels::{NO_VECTOR, Polynomial};
use super::simd::{Isa, Lanes, Vector, dispatch};
use crate::element::Element;
use crate::element::bernstein::{self, Index, factorial};

/// One value for each index of every degree up to six, and any `u8` is in bounds.
pub type Terms = [Vector; 256];

/// `terms[target] = Σ weights terms[sources]`.
struct Combination {
    weights: [f64; 4],
    sources: [u8; 4],
    target: u8,
}

pub struct CrossProduct {
    /// Turn Bernstein coefficients into those of the monomials.
    scales: [Vec<f64>; 2],
    /// `[a][b]`: the monomial that a pair multiplies to. These come first among the terms.
    targets: Vec<u8>,
    monomials: usize,
    sweep: Vec<Combination>,
    /// Where the moments end up.
    result: usize,
}

impl CrossProduct {
    /// For a first factor with these indices, and a second of the element's degree.
    pub fn new(element: &Element, first: &[Index]) -> Self {
        let (dim, second, test) = (element.dim, &element.upper, element.degree);
        let top = first[0][0] + test;
        let all: Vec<Index> = (0..=top).rev().flat_map(|degree| bernstein::indices(dim, degree)).collect();
        let slot = |index: Index| bernstein::position(&all, index) as u8;
        let degree = |index: Index| index.iter().sum::<usize>();
        let combination = |target: Index, terms: Vec<(f64, Index)>| Combination {
            weights: std::array::from_fn(|i| terms.get(i).map_or(0.0, |term| term.0)),
            sources: std::array::from_fn(|i| slot(terms[i % terms.len()].1)),
            target: slot(target),
        };
        // Down: `m_κ = Σ_γ γ! C(γ,κ) c_γ`.
        let down = all.iter().filter(|&&index| degree(index) < top).map(|&index| {
            let term = |v: usize| {
                let above = bernstein::add(index, bernstein::unit(v));
                let scale = if degree(above) == top { above.map(factorial).iter().product() } else { 1.0 };
                (scale * above[v] as f64 / (top - degree(index)) as f64, above)
            };
            combination(index, (0..=dim).map(term).collect())
        });
        // Up: `Σ_κ C(δ,κ) m_κ`, by Horner's rule.
        let mean = factorial(test) * factorial(dim) / factorial(top + test + dim) / element.pieces.len() as f64;
        let up = all.iter().rev().filter(|&&index| degree(index) <= test).map(|&index| {
            let below = |v: usize| (index[v] as f64, std::array::from_fn(|w| index[w] - usize::from(v == w)));
            let own = (mean / factorial(test - degree(index)), index);
            combination(index, (0..=dim).filter(|&v| index[v] > 0).map(below).chain([own]).collect())
        });
        Self {
            scales: [first, second].map(|indices| indices.iter().map(|&index| bernstein::multinomial(index)).collect()),
            targets: first.iter().flat_map(|&a| second.iter().map(move |&b| slot(bernstein::add(a, b)))).collect(),
            monomials: bernstein::indices(dim, top).len(),
            sweep: down.chain(up).collect(),
            result: slot(second[0]).into(),
        }
    }

    #[inline(always)]
    fn run(&self, s: impl Isa, a: &Polynomial, b: &mut Polynomial, terms: &mut Terms) {
        let b = &mut b[..self.scales[1].len()];
        for (b, &scale) in b.iter_mut().zip(&self.scales[1]) {
            *b = s.scale(Lanes::splat(scale), b);
        }
        terms[..self.monomials].fill(NO_VECTOR);
        for ((a, &scale), targets) in a.iter().zip(&self.scales[0]).zip(self.targets.chunks_exact(b.len())) {
            let a = s.scale(Lanes::splat(scale), a);
            for (&b, &target) in b.iter().zip(targets) {
                let term = &mut terms[usize::from(target)];
                *term = [
                    s.fms(a[2], b[1], s.fma(a[1], b[2], term[0])),
                    s.fms(a[0], b[2], s.fma(a[2], b[0], term[1])),
                    s.fms(a[1], b[0], s.fma(a[0], b[1], term[2])),
                ];
            }
        }
        for Combination { weights, sources, target } in &self.sweep {
            let mut sum = s.scale(Lanes::splat(weights[0]), &terms[usize::from(sources[0])]);
            for i in 1..4 {
                sum = s.axpy(Lanes::splat(weights[i]), &terms[usize::from(sources[i])], &sum);
            }
            terms[usize::from(*target)] = sum;
        }
    }

    /// The moments of `a × b` in a cell of volume one. `b` is overwritten.
    pub fn apply<'a>(&self, a: &Polynomial, b: &mut Polynomial, terms: &'a mut Terms) -> &'a Polynomial {
        dispatch!(|s| self.run(s, a, b, terms));
        terms[self.result..].first_chunk().expect("there is room behind the moments")
    }

    /// For one piece of one cell.
    pub fn flops(&self) -> usize {
        12 * self.targets.len() + 24 * self.sweep.len()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::element::tests::every_element;
    use crate::element::{MAX_PIECE, quadrature};

    proptest! {
        #![proptest_config(crate::testing::seeded(4))]
        #[test]
        fn the_moments_are_those_of_the_quadrature_rule(numbers in prop::collection::vec(-1.0..1.0, 6 * MAX_PIECE)) {
            let [a, b]: [Polynomial; 2] =
                [0, 3].map(|offset| std::array::from_fn(|i| [0, 1, 2].map(|c| Lanes::splat(numbers[6 * i + offset + c]))));
            for element in every_element() {
                let mut terms = [NO_VECTOR; 256];
                let moments = CrossProduct::new(&element, &element.lower).apply(&a, &mut b.clone(), &mut terms);
                let value = |field: &Polynomial, indices: &[Index], c: usize, at: [f64; 4]| -> f64 {
                    field.iter().zip(indices).map(|(coefficient, &index)| coefficient[c].0[0] * bernstein::value(index, at)).sum()
                };
                for (moment, &index) in moments.iter().zip(&element.upper) {
                    let term = |(at, weight): ([f64; 4], f64)| {
                        let product = |i: usize, j: usize| value(&a, &element.lower, i, at) * value(&b, &element.upper, j, at);
                        weight * bernstein::value(index, at) * (product(2, 0) - product(0, 2))
                    };
                    let exact: f64 = quadrature::rule(element.dim).into_iter().map(term).sum();
                    prop_assert!((moment[1].0[0] - exact / element.pieces.len() as f64).abs() < 1e-14);
                }
            }
        }
    }
}
