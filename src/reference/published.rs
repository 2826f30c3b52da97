//! Summary figures of DNS, for when their files are not at hand.
//!
//! R. D. Moser, J. Kim and N. N. Mansour, "Direct numerical simulation of turbulent channel flow up to Re_tau = 590",
//! Physics of Fluids 11 (1999), 943-945. The peaks are interpolated between the tabulated heights.
//!
//! G. K. El Khoury et al., "Direct numerical simulation of turbulent pipe flow at moderately high Reynolds numbers",
//! Flow, Turbulence and Combustion 91 (2013), 475-495.

/// The figures by which a data set is summed up, in wall units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub re_tau: Option<f64>,
    pub bulk: f64,
    pub centre: f64,
    pub peak_rms: [Option<f64>; 3],
    pub peak_shear_stress: Option<f64>,
}

pub const MOSER_KIM_MANSOUR: &str = "Moser, Kim and Mansour (1999)";
pub const DEL_ALAMO_JIMENEZ: &str = "del Álamo and Jiménez (2003)";
pub const LEE_MOSER: &str = "Lee and Moser (2015)";
pub const VREMAN_KUERTEN: &str = "Vreman and Kuerten (2014)";
pub const PATEL: &str = "Patel et al.";
pub const EL_KHOURY: &str = "El Khoury et al. (2013)";

pub const PIPE: Summary = Summary {
    re_tau: Some(181.05),
    bulk: 14.64,
    centre: 19.13,
    peak_rms: [Some(2.67), None, None],
    peak_shear_stress: None,
};

const fn summary(re_tau: f64, bulk: f64, centre: f64, [u, v, w]: [f64; 3], shear_stress: f64) -> Summary {
    let peak_rms = [Some(u), Some(v), Some(w)];
    Summary { re_tau: Some(re_tau), bulk, centre, peak_rms, peak_shear_stress: Some(shear_stress) }
}

pub const SUMMARIES: [Summary; 3] = [
    summary(178.12, 15.680, 18.301, [2.661, 0.836, 1.087], 0.723),
    summary(392.24, 17.545, 20.133, [2.740, 0.997, 1.289], 0.837),
    summary(587.19, 18.654, 21.263, [2.775, 1.038, 1.374], 0.865),
];
