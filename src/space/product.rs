//! The products `∫ (a × b) · v` and `∫ (a · b) v` on a piece, by the steps of a `Product`.

use bytemuck::Zeroable;

use super::coefficients::Polynomial;
use super::cubic_product;
use crate::element::bernstein::{self, Index};
use crate::element::{Down, Element, MAX_LOWER, MAX_PIECE, Monomial, Product, TermIndex, Up};
use crate::simd::{Real, Simd, Vector, kernel};

/// Vectors at any `TermIndex`, so that reading one needs no check and no multiplication.
#[derive(Zeroable)]
#[zeroable(bound = "")]
struct Vectors<S: Simd>([S::Lanes; TermIndex::MAX as usize + 3]);

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    fn get(&self, place: TermIndex) -> &Vector<S> {
        self.0[place.into()..].first_chunk().expect("the array reaches beyond the last index")
    }

    #[inline(always)]
    fn set(&mut self, place: TermIndex, vector: Vector<S>) {
        *self.0[place.into()..].first_chunk_mut().expect("the array reaches beyond the last index") = vector;
    }
}

/// Working memory.
#[derive(Zeroable)]
#[zeroable(bound = "")]
pub struct ProductScratch<S: Simd> {
    factors: Vectors<S>,
    terms: Vectors<S>,
}

impl<S: Simd> ProductScratch<S> {
    #[inline(always)]
    fn multiply(&mut self, s: S, Monomial { scale, pairs, target }: &Monomial) {
        let mut sum = S::NO_VECTOR;
        for &[a, b] in pairs {
            let (a, b) = (self.factors.get(a), self.factors.get(b));
            sum = [
                s.fms(a[2], b[1], s.fma(a[1], b[2], sum[0])),
                s.fms(a[0], b[2], s.fma(a[2], b[0], sum[1])),
                s.fms(a[1], b[0], s.fma(a[0], b[1], sum[2])),
            ];
        }
        self.terms.set(*target, s.scale(s.constant(*scale), &sum));
    }

    #[inline(always)]
    fn down(&mut self, s: S, &Down { sources: [a, b, c, d], target }: &Down) {
        let terms = &mut self.terms;
        terms.set(target, s.plus(&s.plus(terms.get(a), terms.get(b)), &s.plus(terms.get(c), terms.get(d))));
    }

    #[inline(always)]
    fn up(&mut self, s: S, &Up { weight, scale, sources: [a, b, c], own, target }: &Up) {
        let terms = &mut self.terms;
        let first = s.axpy(s.constant(weight), terms.get(own), terms.get(a));
        terms.set(target, s.scale(s.constant(scale), &s.plus(&first, &s.plus(terms.get(b), terms.get(c)))));
    }
}

pub struct CrossProduct<T> {
    /// Turn the Bernstein coefficients of each factor into those of the monomials.
    scales: [Vec<T>; 2],
    steps: Product,
}

impl<T: Real> CrossProduct<T> {
    /// For a first factor with these indices, and a second of the element's degree.
    pub fn new(element: &Element, first: &[Index]) -> Self {
        let share = 1.0 / element.pieces.len() as f64;
        let scales = |indices: &[Index], factor: f64| {
            indices.iter().map(|&index| T::nearest(factor * bernstein::multinomial(index))).collect()
        };
        let scales = [scales(first, share), scales(&element.upper, 1.0)];
        Self { scales, steps: Product::new(element.dim, first[0][0], element.degree) }
    }

    #[inline(always)]
    fn scale<S: Simd<Real = T>>(&self, s: S, [a, b]: &[Polynomial<S>; 2], shift: [T; 3], work: &mut ProductScratch<S>) {
        let shift = [s.splat(shift[0]), s.splat(shift[1]), s.splat(shift[2])];
        let (first, second) = work.factors.0.as_chunks_mut().0.split_at_mut(self.scales[0].len());
        for ((scaled, a), &scale) in first.iter_mut().zip(a).zip(&self.scales[0]) {
            *scaled = s.scale(s.splat(scale), a);
        }
        for ((scaled, b), &scale) in second.iter_mut().zip(b).zip(&self.scales[1]) {
            *scaled = s.scale(s.splat(scale), &s.plus(b, &shift));
        }
    }

    /// The moments of `a · (b + shift)` in a cell of volume one, as first components.
    #[inline(never)]
    pub fn dot<'a, S: Simd<Real = T>>(
        &self,
        s: S,
        factors: &[Polynomial<S>; 2],
        shift: [T; 3],
        work: &'a mut ProductScratch<S>,
    ) -> &'a [Vector<S>] {
        kernel!(s, {
            self.scale(s, factors, shift, work);
            let (ProductScratch { factors, terms: Vectors(terms) }, at) = (&mut *work, usize::from);
            // With half the products of a cross, loads are the limit. So one factor stays in registers.
            let (first, second) = factors.0.as_chunks::<3>().0.split_at(self.scales[0].len());
            for step in &self.steps.monomials {
                terms[at(step.target)] = S::ZERO;
            }
            for (&a, targets) in first.iter().zip(self.steps.targets.chunks(self.scales[1].len())) {
                for (b, &target) in second.iter().zip(targets) {
                    terms[at(target)] = s.fma(a[2], b[2], s.fma(a[1], b[1], s.fma(a[0], b[0], terms[at(target)])));
                }
            }
            for step in &self.steps.monomials {
                terms[at(step.target)] = s.mul(s.constant(step.scale), terms[at(step.target)]);
            }
            for &Down { sources: [a, b, c, d], target } in &self.steps.down {
                terms[at(target)] = s.add(s.add(terms[at(a)], terms[at(b)]), s.add(terms[at(c)], terms[at(d)]));
            }
            for &Up { weight, scale, sources: [a, b, c], own, target } in &self.steps.up {
                let first = s.fma(s.constant(weight), terms[at(own)], terms[at(a)]);
                terms[at(target)] = s.mul(s.constant(scale), s.add(first, s.add(terms[at(b)], terms[at(c)])));
            }
        });
        work.terms.0[self.steps.result.into()..].as_chunks().0
    }

    /// The moments of `a × (b + shift)` in a cell of volume one.
    #[inline(never)]
    pub fn apply<'a, S: Simd<Real = T>>(
        &self,
        s: S,
        factors: &[Polynomial<S>; 2],
        shift: [T; 3],
        work: &'a mut ProductScratch<S>,
    ) -> &'a Polynomial<S> {
        const FITS: &str = "the array reaches beyond the last index";
        kernel!(s, self.scale(s, factors, shift, work));
        if self.scales.each_ref().map(Vec::len) == [MAX_LOWER, MAX_PIECE] {
            let (first, second) = work.factors.0.as_chunks().0.split_first_chunk().expect(FITS);
            let moments = work.terms.0.as_chunks_mut().0.first_chunk_mut().expect(FITS);
            kernel!(s, cubic_product::moments(s, first, second.first_chunk().expect(FITS), moments));
            return moments;
        }
        kernel!(s, {
            for step in &self.steps.monomials {
                work.multiply(s, step);
            }
            for step in &self.steps.down {
                work.down(s, step);
            }
            for step in &self.steps.up {
                work.up(s, step);
            }
        });
        work.terms.0[self.steps.result.into()..].as_chunks().0.first_chunk().expect(FITS)
    }

    /// For one piece of one cell.
    pub fn flops(&self) -> usize {
        12 * self.scales[0].len() * self.scales[1].len() + 9 * self.steps.down.len() + 15 * self.steps.up.len()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::element::bernstein::{self, Index};
    use crate::element::tests::every_element;
    use crate::element::{Element, MAX_PIECE, quadrature};
    use crate::simd::{Real, Simd, Vector, dispatch};

    /// The largest error of the moments of the y component, for a first factor with these indices.
    fn error<S: Simd>(s: S, element: &Element, first: &[Index], numbers: &[f64]) -> f64 {
        let number = |factor: usize, i: usize, c: usize| numbers[6 * i + 3 * factor + c];
        let factors = [0, 1].map(|f| std::array::from_fn(|i| [0, 1, 2].map(|c| s.constant(number(f, i, c)))));
        let (shift, mut terms) = ([0.5, 0.0, -0.25], ProductScratch::zeroed());
        let moments = CrossProduct::new(element, first).apply(s, &factors, shift.map(Real::nearest), &mut terms);
        let error = |(moment, &test): (&Vector<S>, &Index)| {
            let term = |(at, weight): ([f64; 4], f64)| {
                let value = |factor: usize, indices: &[Index], c: usize| -> f64 {
                    indices
                        .iter()
                        .enumerate()
                        .map(|(i, &index)| number(factor, i, c) * bernstein::value(index, at))
                        .sum()
                };
                let product = |i: usize, j: usize| value(0, first, i) * (value(1, &element.upper, j) + shift[j]);
                weight * bernstein::value(test, at) * (product(2, 0) - product(0, 2))
            };
            let exact: f64 = quadrature::rule(element.dim).into_iter().map(term).sum();
            (moment[1][0].double() - exact / element.pieces.len() as f64).abs()
        };
        moments.iter().zip(&element.upper).map(error).fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4))]
        #[test]
        fn the_moments_are_those_of_the_quadrature_rule(numbers in prop::collection::vec(-1.0..1.0, 6 * MAX_PIECE)) {
            for element in every_element() {
                prop_assert!(dispatch!(f64, |s| error(s, &element, &element.lower, &numbers)) < 1e-14);
                prop_assert!(dispatch!(f32, |s| error(s, &element, &element.lower, &numbers)) < 1e-7);
            }
        }
    }
}
