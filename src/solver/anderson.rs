//! Anderson acceleration of a fixed-point iteration `x ← g(x)`.

use crate::parallel::Comm;
use crate::space::Field;

/// Earlier iterates that are mixed in.
const DEPTH: usize = 6;

pub struct Anderson {
    /// The iterate that went into `g`.
    input: Field,
    /// `g(x)` and `g(x) − x` of the latest iterates, in a ring.
    outputs: Vec<Field>,
    residuals: Vec<Field>,
    gram: [[f64; DEPTH]; DEPTH],
    count: usize,
}

impl Anderson {
    pub fn new(like: &Field) -> Self {
        let ring = vec![like.clone(); DEPTH];
        Self { input: like.clone(), outputs: ring.clone(), residuals: ring, gram: [[0.0; DEPTH]; DEPTH], count: 0 }
    }

    /// Starts an iteration from `x`.
    pub fn start(&mut self, x: &Field) {
        self.count = 0;
        self.input.copy_from(x);
    }

    /// Replaces `x`, the latest output of `g`, by the mean of the outputs whose residual is least.
    pub fn mix(&mut self, comm: Comm, weights: &Field, x: &mut Field) {
        let (slot, used) = (self.count % DEPTH, (self.count + 1).min(DEPTH));
        self.count += 1;
        self.outputs[slot].copy_from(x);
        self.residuals[slot].set([(1.0, &*x), (-1.0, &self.input)]);
        let mut products: [f64; DEPTH] = self.residuals[slot].products(Some(weights), &self.residuals[..used]);
        comm.sum_each(&mut products);
        for i in 0..used {
            (self.gram[i][slot], self.gram[slot][i]) = (products[i], products[i]);
        }

        // The weights are proportional to the solution of `gram w = 1`, with a small ridge for dependent residuals.
        let (mut gram, mut mix) = (self.gram, [1.0; DEPTH]);
        (0..used).for_each(|i| gram[i][i] *= 1.0 + 1e-10);
        for pivot in 0..used {
            for row in (0..used).filter(|&row| row != pivot) {
                let factor = gram[row][pivot] / gram[pivot][pivot];
                (0..used).for_each(|j| gram[row][j] -= factor * gram[pivot][j]);
                mix[row] -= factor * mix[pivot];
            }
        }
        (0..used).for_each(|i| mix[i] /= gram[i][i]);
        let total: f64 = mix[..used].iter().sum();
        if total.is_normal() {
            x.set(mix.iter().map(|weight| weight / total).zip(&self.outputs[..used]));
        }
        self.input.copy_from(x);
    }
}
