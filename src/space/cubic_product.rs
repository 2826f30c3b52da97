//! `∫ (ω × u) · v` for a quadratic ω and cubics u and v on a tetrahedron, where most of a step's arithmetic lies.
//!
//! These are the steps of a `Product`, written out when the program is compiled. Taken one component at a time, both
//! factors then stay in registers, which halves the time.

// An unrolled counter meets the constant that it is subtracted from.
#![allow(clippy::eq_op)]

use seq_macro::seq;

use super::coefficients::Polynomial;
use crate::element::bernstein::Index;
use crate::simd::Simd;

/// The terms are graded: those of each degree start here, in the order of `bernstein::indices`.
const STARTS: [usize; 7] = [0, 1, 5, 15, 35, 70, 126];
const TERMS: usize = STARTS[6];

const INDICES: [Index; TERMS] = {
    let (mut indices, mut term, mut code) = ([[0; 4]; TERMS], 0, 0);
    while term < TERMS {
        let [a, b, c, degree] = [code % 6, code / 6 % 6, code / 36 % 6, code / 216];
        if a + b + c <= degree {
            (indices[term], term) = ([degree - a - b - c, a, b, c], term + 1);
        }
        code += 1;
    }
    indices
};

/// The term whose index is the sum of those of two others, if there is one.
const fn sum_of(first: usize, second: usize) -> Option<usize> {
    let ([a, b, c, d], [e, f, g, h], mut term) = (INDICES[first], INDICES[second], 0);
    while term < TERMS {
        let [i, j, k, l] = INDICES[term];
        if i == a + e && j == b + f && k == c + g && l == d + h {
            return Some(term);
        }
        term += 1;
    }
    None
}

/// The terms one degree above and below another, toward each vertex.
const fn neighbours(term: usize) -> [[Option<usize>; 4]; 2] {
    let (mut found, mut v) = ([[None; 4]; 2], 0);
    while v < 4 {
        found[0][v] = sum_of(term, 1 + v);
        let mut below = 0;
        while below < term && INDICES[term][v] > 0 && found[1][v].is_none() {
            let (own, other) = (INDICES[term], INDICES[below]);
            let differ = own[0].abs_diff(other[0]) + own[1].abs_diff(other[1]) + own[2].abs_diff(other[2]);
            if own[v] == other[v] + 1 && differ + own[3].abs_diff(other[3]) == 1 {
                found[1][v] = Some(below);
            }
            below += 1;
        }
        v += 1;
    }
    found
}

/// The products of a coefficient of each factor, as `[first, second, term]`, in the order of the terms.
const PAIRS: [[usize; 3]; 200] = {
    let (mut pairs, mut count) = ([[0; 3]; 200], 0);
    while count < 200 {
        let pair = [count / 20, count % 20, sum_of(STARTS[2] + count / 20, STARTS[3] + count % 20).unwrap()];
        let mut place = count;
        while place > 0 && pairs[place - 1][2] > pair[2] {
            (pairs[place], place) = (pairs[place - 1], place - 1);
        }
        (pairs[place], count) = (pair, count + 1);
    }
    pairs
};

const fn factorial(n: usize) -> f64 {
    if n == 0 { 1.0 } else { n as f64 * factorial(n - 1) }
}

const fn factorials(term: usize) -> f64 {
    let [a, b, c, d] = INDICES[term];
    factorial(a) * factorial(b) * factorial(c) * factorial(d)
}

/// What a term's own value counts on the way up.
const fn weight(term: usize) -> f64 {
    let [a, b, c, d] = INDICES[term];
    let degree = a + b + c + d;
    1.0 / (factorials(term) * factorials(term) * factorial(5 - degree) * factorial(3 - degree))
}

/// From the coefficients of the factors' monomials, as in `CrossProduct`.
#[inline(always)]
pub fn moments<S: Simd>(s: S, first: &[[S::Lanes; 3]; 10], second: &Polynomial<S>, moments: &mut Polynomial<S>) {
    for c in 0..3 {
        let (next, last, mut terms) = ((c + 1) % 3, (c + 2) % 3, [S::ZERO; TERMS]);
        seq!(N in 0..200 {
            let [a, b, term] = const { PAIRS[N] };
            terms[term] = s.fma(first[a][next], second[b][last], terms[term]);
        });
        seq!(N in 0..200 {
            let [a, b, term] = const { PAIRS[N] };
            terms[term] = s.fms(first[a][last], second[b][next], terms[term]);
        });
        seq!(N in 70..126 {
            terms[N] = s.mul(s.constant(const { factorials(N) * factorials(N) }), terms[N]);
        });
        seq!(N in 1..71 {
            if let [Some(a), Some(b), Some(c), Some(d)] = const { neighbours(70 - N)[0] } {
                terms[70 - N] = s.add(s.add(terms[a], terms[b]), s.add(terms[c], terms[d]));
            }
        });
        seq!(N in 0..35 {
            let mut sum = s.mul(s.constant(const { weight(N) }), terms[N]);
            seq!(V in 0..4 {
                if let Some(below) = const { neighbours(N)[1][V] } {
                    sum = s.add(sum, terms[below]);
                }
            });
            terms[N] = sum;
        });
        seq!(N in 15..35 {
            let scale = const { factorial(3) * factorial(3) / factorial(11) * factorials(N) };
            moments[N - 15][c] = s.mul(s.constant(scale), terms[N]);
        });
    }
}
