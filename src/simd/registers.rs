//! The vector registers, as aligned arrays.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

use super::traits::Register;

macro_rules! register {
    ($name:ident, $real:ty, $width:literal, $bytes:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align($bytes))]
        pub struct $name(pub [$real; $width]);

        impl Register<$real> for $name {
            const ZERO: Self = Self([0.0; $width]);
        }

        impl Deref for $name {
            type Target = [$real];

            #[inline(always)]
            fn deref(&self) -> &[$real] {
                &self.0
            }
        }

        impl DerefMut for $name {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut [$real] {
                &mut self.0
            }
        }
    };
}
register!(F64x4, f64, 4, 32);
register!(F32x8, f32, 8, 32);
#[cfg(target_arch = "x86_64")]
register!(F64x8, f64, 8, 64);
#[cfg(target_arch = "x86_64")]
register!(F32x16, f32, 16, 64);
