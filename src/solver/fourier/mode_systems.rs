//! The interface of the systems that the transform leaves, one for each Fourier mode.

/// Where an unknown lies: its slab for the first right side, and its unit cell before periodic sides are joined.
#[derive(Clone, Copy)]
pub struct Slot {
    pub slab: usize,
    pub unit: [usize; 3],
}

pub trait ModeSystems<T>: Sync {
    /// Where the transforms of this rank's slabs go, as `[mode][real, imaginary][slab]`.
    fn loads(&mut self) -> &mut [T];
    /// Returns the solutions in the same order.
    fn solve(&mut self) -> &[T];
}
