//! The models and their time-stepping schemes. A new scheme is one file with a `SchemeKind` and a `Scheme`, and its
//! entry in `SCHEMES`.

mod bdf2;
mod bdf3;
mod conservative;
mod crank_nicolson;
mod filter;
mod imex;
mod implicit;
mod ns_omega;

use crate::stepping::SchemeKind;

/// A model's first scheme is its default.
pub const SCHEMES: [&SchemeKind; 8] = [
    &bdf2::REDUCED_ALPHA,
    &ns_omega::SCHEME,
    &implicit::SCHEME,
    &conservative::SCHEME,
    &imex::SCHEME,
    &bdf2::NAVIER_STOKES,
    &bdf3::SCHEME,
    &crank_nicolson::SCHEME,
];
