//! Exact integration of a product of Bernstein polynomials, with a third of the work of a quadrature rule.
//!
//! In the monomials `λ^γ` the product is a convolution of coefficients `c_γ`. Its moments then need the means of
//! `λ^(γ+δ)`, which are proportional to `(γ+δ)! = γ! δ! Σ_κ C(γ,κ) C(δ,κ)`. That sum over κ is a sweep down through
//! the degrees and back up. Starting from `γ!² c_γ`, each value on the way down is the plain sum of those above it.

use super::bernstein::{self, Index, factorial};

/// Values are vectors, and are known by the place of their first component.
pub type TermIndex = u8;

/// The term that stays zero, and stands in for those that do not exist.
const NOTHING: TermIndex = TermIndex::MAX;

/// `terms[target] = scale Σ factors[a] × factors[b]`, over its pairs.
pub struct Monomial {
    pub scale: f64,
    pub pairs: Vec<[TermIndex; 2]>,
    pub target: TermIndex,
}

/// `terms[target] = Σ terms[sources]`.
pub struct Down {
    pub sources: [TermIndex; 4],
    pub target: TermIndex,
}

/// `terms[target] = scale (weight terms[own] + Σ terms[sources])`.
pub struct Up {
    pub weight: f64,
    pub scale: f64,
    pub sources: [TermIndex; 3],
    pub own: TermIndex,
    pub target: TermIndex,
}

/// The factors are the coefficients of the first polynomial's monomials, then those of the second's.
pub struct Product {
    pub monomials: Vec<Monomial>,
    /// The same by pairs, `[first][second]`: the term that each adds to.
    pub targets: Vec<TermIndex>,
    pub down: Vec<Down>,
    pub up: Vec<Up>,
    /// The first of the terms that end as the means of the product times each Bernstein polynomial.
    pub result: TermIndex,
}

fn degree(index: Index) -> usize {
    index.iter().sum()
}

fn factorials(index: Index) -> f64 {
    index.map(factorial).iter().product()
}

fn place(number: usize) -> TermIndex {
    TermIndex::try_from(3 * number).expect("the largest element fits")
}

/// The indices of one degree, ordered so that each comes before those of the next degree that it is summed from.
fn graded(dim: usize, degree: usize) -> Vec<Index> {
    let mut indices = bernstein::indices(dim, degree);
    indices.sort_by_key(|index| (degree - index[0], index[1], index[2]));
    indices
}

impl Product {
    /// For factors of the degrees `first` and `test`, and moments of the degree `test`.
    pub fn new(dim: usize, first: usize, test: usize) -> Self {
        let (top, [first, second]) = (first + test, [first, test].map(|degree| bernstein::indices(dim, degree)));
        // Down to the degree of the moments each level overwrites the last, which keeps the terms in cache.
        let kept: Vec<Index> = (0..=test).rev().flat_map(|degree| graded(dim, degree)).collect();
        let term = |index: Index| match degree(index) {
            degree if degree > test => place(bernstein::position(&graded(dim, degree), index)),
            _ => place(bernstein::position(&kept, index)),
        };

        let monomial = |index: Index| {
            let pairs = (0..first.len()).flat_map(|a| (0..second.len()).map(move |b| [a, b]));
            let pairs = pairs.filter(|&[a, b]| bernstein::add(first[a], second[b]) == index);
            let pairs = pairs.map(|[a, b]| [place(a), place(first.len() + b)]).collect();
            Monomial { scale: factorials(index).powi(2), pairs, target: term(index) }
        };
        let down = |index: Index| {
            let above = |v: usize| if v <= dim { term(bernstein::add(index, bernstein::unit(v))) } else { NOTHING };
            Down { sources: [0, 1, 2, 3].map(above), target: term(index) }
        };
        let mean = factorial(test) * factorial(dim) / factorial(top + test + dim);
        let up = |&index: &Index| {
            let below = |v: usize| term(std::array::from_fn(|w| index[w] - usize::from(v == w)));
            let mut sources = (0..=dim).filter(|&v| index[v] > 0).map(below);
            let (level, last) = (degree(index), degree(index) == test);
            Up {
                weight: 1.0 / (factorials(index).powi(2) * factorial(top - level) * factorial(test - level)),
                scale: if last { mean * factorials(index) } else { 1.0 },
                sources: [(); 3].map(|()| sources.next().unwrap_or(NOTHING)),
                own: term(index),
                target: if last { place(kept.len() + bernstein::position(&second, index)) } else { term(index) },
            }
        };
        // Loops of equal length follow each other, which the processor predicts.
        let mut monomials: Vec<Monomial> = graded(dim, top).into_iter().map(monomial).collect();
        monomials.sort_by_key(|monomial| monomial.pairs.len());
        Self {
            monomials,
            targets: first.iter().flat_map(|&a| second.iter().map(move |&b| bernstein::add(a, b))).map(term).collect(),
            down: (0..top).rev().flat_map(|degree| graded(dim, degree)).map(down).collect(),
            up: kept.iter().rev().map(up).collect(),
            result: place(kept.len()),
        }
    }
}
