//! Which instruction set this process uses.

use std::sync::LazyLock;

use crate::error::{Error, Result};
use crate::text;

/// The environment variable that caps the instruction set.
const CAP: &str = "NSCHANNEL_ISA";
/// From the narrowest to the widest.
const NAMES: [&str; 3] = ["portable", "avx2", "avx512"];

#[derive(Clone, Copy)]
pub enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

/// The place in `NAMES` of the widest instruction set that is allowed.
fn cap() -> Result<usize> {
    let given = std::env::var_os(CAP).unwrap_or_default().to_string_lossy().into_owned();
    match text::canonical(&given).replace('-', "").as_str() {
        "" => Ok(NAMES.len() - 1),
        word => NAMES.iter().position(|&name| name == word).ok_or_else(|| {
            Error::input(format!("{CAP} cannot be `{given}`; unset it, or use one of {}", NAMES.join(", ")))
        }),
    }
}

impl Isa {
    fn available() -> impl Iterator<Item = Self> {
        let available = std::iter::once(Self::Portable);
        #[cfg(target_arch = "x86_64")]
        let available =
            available.chain(pulp::x86::V3::try_new().map(Self::Avx2)).chain(pulp::x86::V4::try_new().map(Self::Avx512));
        available
    }

    /// The widest that the processor has and the cap allows.
    #[inline]
    pub fn chosen() -> Self {
        static CHOSEN: LazyLock<Isa> =
            LazyLock::new(|| Isa::available().take(cap().unwrap_or(0) + 1).last().unwrap_or(Isa::Portable));
        *CHOSEN
    }

    /// Fails if the cap names no instruction set.
    pub fn check() -> Result<()> {
        cap().map(drop)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => NAMES[0],
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => NAMES[1],
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => NAMES[2],
        }
    }
}
