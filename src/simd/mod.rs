//! Vector registers of either precision, with the instruction set chosen when the program runs.
//!
//! A kernel is written once, generic over `Simd`. Its arithmetic lies in a closure that it passes to `kernel!`, which
//! compiles it for that instruction set; whatever the closure calls must be `#[inline(always)]` or another kernel.

mod isa;
mod portable;
mod registers;
mod small_matrix;
mod traits;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use isa::dispatch;
pub use isa::{Isa, width};
pub use small_matrix::{ScalarMatrix, SmallMatrix, VectorMatrix};
pub(crate) use traits::kernel;
pub use traits::{Aligned, Lanes, Numbers, Real, Register, Simd, Vector, WIDEST, aligned, zeros};
