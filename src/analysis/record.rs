//! All that a run has measured: its history, and its plane statistics in batches of time.

/// One number for each row of a history, from step 0 on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    pub name: String,
    pub description: String,
    pub values: Vec<f64>,
}

/// The series of a run, all of one length. `step`, `time` and `iterations` come first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub series: Vec<Series>,
}

impl History {
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.series.iter().find(|series| series.name == name).map(|series| &series.values[..])
    }

    pub fn rows(&self) -> usize {
        self.series.first().map_or(0, |series| series.values.len())
    }
}

macro_rules! moments {
    ($($variant:ident $name:literal,)*) => {
        /// A raw (not centred) plane average. `p` is the kinematic pressure and `o` the vorticity.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Moment { $($variant,)* }

        impl Moment {
            /// The name of each moment in a statistics file, in the order of the variants.
            pub const NAMES: &[&str] = &[$($name,)*];
            pub const COUNT: usize = Self::NAMES.len();
        }
    };
}

moments! {
    U "u", V "v", W "w", P "p",
    Uu "uu", Vv "vv", Ww "ww", Pp "pp",
    Uuu "uuu", Vvv "vvv", Www "www", Ppp "ppp",
    Uuuu "uuuu", Vvvv "vvvv", Wwww "wwww", Pppp "pppp",
    Uv "uv", Uw "uw", Vw "vw", Vp "vp",
    DuDy "du_dy", DvDy "dv_dy", DwDy "dw_dy",
    Ox "ox", Oy "oy", Oz "oz",
    OxOx "oxox", OyOy "oyoy", OzOz "ozoz",
    // ∇u : ∇u
    GradientSquared "gradient_squared",
    // v (u·u)
    EnergyFlux "energy_flux",
    // u · ∂u/∂y
    EnergySlope "energy_slope",
}

/// The quantities whose spectra are taken, in storage order.
pub const SPECTRUM_QUANTITIES: [&str; 4] = ["uu", "vv", "ww", "pp"];

/// Where spectra are taken. With no heights there are none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SpectrumLayout {
    pub heights: Vec<f64>,
    /// The periods in x and z.
    pub lengths: [f64; 2],
    /// The even numbers of evenly spaced samples along x and z.
    pub points: [usize; 2],
}

impl SpectrumLayout {
    /// Wavenumbers `2π m / length` for m = 0..=points / 2, along x (0) or z (1).
    pub fn modes(&self, direction: usize) -> usize {
        self.points[direction] / 2 + 1
    }
}

/// Sums over consecutive samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// The times of the first and the last sample.
    pub times: [f64; 2],
    pub samples: u64,
    /// `[height][moment]`.
    pub moments: Vec<f64>,
    /// Along x and z, `[height][quantity][mode]`: the energy of modes `±m` of the whole field, mean included.
    /// The modes of one sample sum to the mean square over the plane's sample points.
    pub spectra: [Vec<f64>; 2],
    /// `[height][quantity]`: the mean over the plane's sample points, whose square mode 0 includes.
    pub spectrum_means: Vec<f64>,
}

impl Batch {
    /// Adds a later batch.
    pub fn merge(&mut self, later: &Batch) {
        self.times[1] = later.times[1];
        self.samples += later.samples;
        let [x, z] = &mut self.spectra;
        let sums = [&mut self.moments, x, z, &mut self.spectrum_means];
        let terms = [&later.moments, &later.spectra[0], &later.spectra[1], &later.spectrum_means];
        for (sum, term) in sums.into_iter().zip(terms) {
            sum.iter_mut().zip(term).for_each(|(a, b)| *a += b);
        }
    }
}

/// The streamwise velocity on one plane near the lower wall, at one time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Slice {
    pub time: f64,
    pub height: f64,
    pub lengths: [f64; 2],
    pub points: [usize; 2],
    /// `[z][x]`.
    pub u: Vec<f64>,
}

/// Plane statistics. Batches hold equally many samples, but for the last, which may hold fewer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Averages {
    /// Increasing, from wall to wall, both included.
    pub heights: Vec<f64>,
    /// At each height, the first sample's mean of u. The third and fourth moments of u are taken about it, since
    /// about zero they would lose seven digits to cancellation.
    pub datum: Vec<f64>,
    pub spectra: SpectrumLayout,
    pub batches: Vec<Batch>,
}

impl Averages {
    /// When this many batches are full, neighbours merge. The window thus never depends on the end time.
    const MAX_BATCHES: usize = 128;

    /// Adds one sample, given as a batch of one.
    pub fn add(&mut self, sample: &Batch) {
        let full = |batches: &[Batch]| batches.last().is_none_or(|last| last.samples == batches[0].samples);
        if !full(&self.batches) {
            return self.batches.last_mut().expect("an open batch").merge(sample);
        }
        if self.batches.len() == Self::MAX_BATCHES {
            for pair in 0..Self::MAX_BATCHES / 2 {
                let later = self.batches.remove(pair + 1);
                self.batches[pair].merge(&later);
            }
        }
        self.batches.push(sample.clone());
    }
}

/// The contents of `statistics.h5`, from which everything else in that file is derived.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// The resolved case, as TOML.
    pub case: String,
    /// A few words on the model, for a legend, such as "rns-alpha, α = 0.07, N = 2".
    pub label: String,
    pub viscosity: f64,
    /// The streamwise body force, or NaN if it is not constant. The drive adds to it.
    pub body_force: f64,
    pub history: History,
    /// The series that cost nothing to measure, at every step. It may be empty if `history` has every step.
    pub steps: History,
    /// No heights if the case takes no plane statistics; no batches before the first sample.
    pub averages: Averages,
    pub slice: Option<Slice>,
}

impl Record {
    /// The series with a row for every step.
    pub fn every_step(&self) -> &History {
        if self.steps.rows() > 0 { &self.steps } else { &self.history }
    }
}
