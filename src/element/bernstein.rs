//! Bernstein polynomials on a simplex: `B_a = (|a|! / a!) λ^a` in the barycentric coordinates λ.
//!
//! In this basis a derivative is a difference of coefficients, and a product is a convolution of them.

/// The powers of the barycentric coordinates.
pub type Index = [usize; 4];

/// All indices of one degree, in the order in which coefficients are stored.
pub fn indices(dim: usize, degree: usize) -> Vec<Index> {
    let most = |axis: usize| if dim > axis { degree } else { 0 };
    let powers = itertools::iproduct!(0..=most(2), 0..=most(1), 0..=degree).filter(|(c, b, a)| a + b + c <= degree);
    powers.map(|(c, b, a)| [degree - a - b - c, a, b, c]).collect()
}

pub fn position(indices: &[Index], index: Index) -> usize {
    indices.iter().position(|&other| other == index).expect("an index of this degree")
}

pub fn add(a: Index, b: Index) -> Index {
    std::array::from_fn(|v| a[v] + b[v])
}

/// The index of degree one at a vertex.
pub fn unit(vertex: usize) -> Index {
    std::array::from_fn(|v| usize::from(v == vertex))
}

pub fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// `|a|! / a!`.
pub fn multinomial(index: Index) -> f64 {
    factorial(index.iter().sum()) / index.map(factorial).iter().product::<f64>()
}

/// `λ^a`.
pub fn monomial(index: Index, at: [f64; 4]) -> f64 {
    (0..4).map(|v| at[v].powi(index[v] as i32)).product()
}

/// The mean of `λ^a` over the simplex.
pub fn monomial_mean(dim: usize, index: Index) -> f64 {
    factorial(dim) * index.map(factorial).iter().product::<f64>() / factorial(index.iter().sum::<usize>() + dim)
}

pub fn value(index: Index, at: [f64; 4]) -> f64 {
    multinomial(index) * monomial(index, at)
}

/// The mean of `B_a B_b` over the simplex.
pub fn product_mean(dim: usize, a: Index, b: Index) -> f64 {
    multinomial(a) * multinomial(b) * monomial_mean(dim, add(a, b))
}
