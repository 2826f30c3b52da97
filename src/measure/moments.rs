//! Raw moments and spectra, as one sample or a batch of samples holds them.

/// Planes are this many to a layer of cells, evenly spaced.
pub const INTERVALS: usize = 6;

/// What a model has in each layer: four moments of its force along the stream, and then four of its work.
pub const PER_LAYER: usize = 8;

/// What a scalar θ has: its mean, θ², uθ and vθ, and then ∂θ/∂y on a plane or wθ on a cross-section.
pub const SCALAR_MOMENTS: usize = 5;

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
pub struct SpectrumGrid {
    pub heights: Vec<f64>,
    /// The periods in x and z.
    pub lengths: [f64; 2],
    /// The even numbers of evenly spaced samples along x and z.
    pub points: [usize; 2],
}

impl SpectrumGrid {
    /// The number of wavenumbers `2π m / length` for m = 0..=points / 2, along x (0) or z (1).
    pub fn modes(&self, direction: usize) -> usize {
        self.points[direction] / 2 + 1
    }
}

/// The nodes of a cross-section's triangle, in thirds of the way to its vertices. The vertices come first.
pub const TRIANGLE_NODES: [[usize; 3]; 10] =
    [[3, 0, 0], [0, 3, 0], [0, 0, 3], [2, 1, 0], [1, 2, 0], [0, 2, 1], [0, 1, 2], [1, 0, 2], [2, 0, 1], [1, 1, 1]];
/// What is averaged along the line through such a node: u, v, w along the mesh's axes and p, and these products.
pub const SECTION_MEANS: usize = 4;
pub const SECTION_PRODUCTS: [[usize; 2]; 7] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2], [3, 3]];
pub const SECTION_NAMES: [&str; 11] = ["u", "v", "w", "p", "uu", "vv", "ww", "uv", "uw", "vw", "pp"];

/// Where lines along a periodic axis are averaged. With no nodes there are none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SectionMesh {
    pub axis: usize,
    /// Along the other two axes.
    pub nodes: Vec<[f64; 2]>,
    pub triangles: Vec<[usize; 10]>,
    /// Each edge of a wall, as a triangle and its vertex opposite.
    pub walls: Vec<[usize; 2]>,
}

/// Sums over consecutive samples. Where these stand for unequal times, a sum is their number times their mean in time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// The times of the first and the last sample.
    pub times: [f64; 2],
    pub samples: u64,
    /// The time that they stand for. It is zero in a file that does not say, whose samples are evenly spaced.
    pub duration: f64,
    /// `[height][moment]`.
    pub moments: Vec<f64>,
    /// Along x and z, `[height][quantity][mode]`: the energy of modes `±m` of the whole field, mean included.
    /// The modes of one sample sum to the mean square over the plane's sample points.
    pub spectra: [Vec<f64>; 2],
    /// `[height][quantity]`: the mean over the plane's sample points, whose square mode 0 includes.
    pub spectrum_means: Vec<f64>,
    /// `[node][SECTION_NAMES]`.
    pub section: Vec<f64>,
    /// In a periodic cube, the kinetic energy in each shell of wavenumbers.
    pub shells: Vec<f64>,
    /// `[layer][PER_LAYER]`, if there is a model.
    pub model: Vec<f64>,
    /// `[height][SCALAR_MOMENTS]` and `[node][SCALAR_MOMENTS]`, of the scalar less its datum.
    pub scalar: Vec<f64>,
    pub section_scalar: Vec<f64>,
    /// A `Balance`, and the `Passage` of each boundary and of the lowest and the highest plane. An old record has none.
    pub balance: Vec<f64>,
    pub boundaries: Vec<f64>,
    pub ends: Vec<f64>,
    /// `[edge of a wall][node][Flux]`, for each unit of area.
    pub section_walls: Vec<f64>,
    /// Each `Station` of a developing flow.
    pub stations: Vec<f64>,
    /// Each `WallStation` of a flow past walls that are not all alike.
    pub wall_lines: Vec<f64>,
    /// A `LayerSample`.
    pub layer: Vec<f64>,
    /// At each height, w times the scalar, if buoyancy has a part along the span.
    pub spanwise_flux: Vec<f64>,
}

/// All of a batch's lists, by a reference of either kind.
macro_rules! lists {
    ($batch:expr) => {{
        let Batch { moments, spectra: [x, z], spectrum_means, section, shells, model, layer, spanwise_flux, .. } =
            $batch;
        let Batch { scalar, section_scalar, balance, boundaries, ends, section_walls, stations, wall_lines, .. } =
            $batch;
        [moments, x, z, spectrum_means, section, shells, model, layer, spanwise_flux].into_iter().chain([
            scalar,
            section_scalar,
            balance,
            boundaries,
            ends,
            section_walls,
            stations,
            wall_lines,
        ])
    }};
}

impl Batch {
    /// How much it counts against the other batches of its run.
    pub fn weight(&self) -> f64 {
        if self.duration > 0.0 { self.duration } else { self.samples as f64 }
    }

    pub fn is_finite(&self) -> bool {
        lists!(self).flatten().all(|sum| sum.is_finite())
    }

    /// Adds a later batch.
    pub fn merge(&mut self, later: &Batch) {
        let (samples, weight) = (self.samples + later.samples, self.weight() + later.weight());
        let [own, added] = [&*self, later].map(|batch| {
            // With evenly spaced samples this is one but for round-off, which would build up.
            let factor = batch.weight() / weight * samples as f64 / batch.samples as f64;
            if (factor - 1.0).abs() < 1e-9 { 1.0 } else { factor }
        });

        (self.times[1], self.samples) = (later.times[1], samples);
        self.duration += later.duration;

        for (sum, term) in lists!(self).zip(lists!(later)) {
            sum.iter_mut().zip(term).for_each(|(a, b)| *a = own * *a + added * b);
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
