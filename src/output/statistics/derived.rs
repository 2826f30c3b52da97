//! The groups of `statistics.h5` that follow from the batches. They are written for users and never read back.

use hdf5::Group;

use super::extras;
use crate::error::Result;
use crate::measure::{FlowKind, SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SPECTRUM_QUANTITIES};
use crate::output::h5;
use crate::statistics::{
    BoundaryMeans, DIRECTIONS, Derived, Estimate, ForceStatistics, HeatTransfer, NUSSELT_NUMBERS, Profile, SLOPE,
    STRESS_NAMES, ScalarMeans, SectionMeans, TERMS, WallLine,
};

pub fn write(root: &Group, derived: &Derived) -> Result<()> {
    if derived.has_profiles() {
        write_profiles(&root.create_group("profiles")?, derived)?;
    }
    write_friction(&root.create_group("friction")?, derived)?;
    if let Some(section) = &derived.section {
        write_section(&root.create_group("section")?, section)?;
    }
    if let Some(scalar) = &derived.scalar {
        write_scalar(root, derived.has_profiles().then(|| derived.window.heights()), scalar)?;
    }
    write_boundaries(root, derived)?;
    write_forces(root, &derived.forces)?;
    write_wall_lines(root, &derived.wall_lines)?;
    if let Some(cube) = &derived.cube {
        let group = root.create_group("shells")?;
        h5::write_vector(&group, "wavenumber", "At the middle of each shell", cube.wavenumbers)?;
        write_profile(&group, "energy", "Kinetic energy in each shell; they sum to the whole", &cube.energies)?;
    }
    if derived.has_planes() {
        write_budget(&root.create_group("budget")?, derived)?;
        write_spectra(root, derived)?;
    }
    Ok(())
}

type Data<'a> = (&'a [f64], Option<&'a [f64]>);

/// Writes a dataset and, if there are standard errors, those as `<name>_error`.
fn with_errors(group: &Group, name: &str, about: &str, shape: &[usize], (values, errors): Data) -> Result<()> {
    h5::write_array(group, name, about, shape, values)?;
    errors.map_or(Ok(()), |errors| {
        h5::write_array(group, &format!("{name}_error"), &format!("One standard error of {name}"), shape, errors)
    })
}

fn write_profile(group: &Group, name: &str, description: &str, Profile { values, errors }: &Profile) -> Result<()> {
    with_errors(group, name, description, &[values.len()], (values, errors.as_deref()))
}

fn write_estimate(group: &Group, name: &str, description: &str, Estimate { value, error }: Estimate) -> Result<()> {
    with_errors(group, name, description, &[], (&[value], error.as_ref().map(std::slice::from_ref)))
}

/// Some estimates, and their errors if they all have them.
fn write_estimates(group: &Group, name: &str, description: &str, estimates: &[Estimate]) -> Result<()> {
    let values = estimates.iter().map(|estimate| estimate.value).collect();
    write_profile(group, name, description, &Profile { values, errors: estimates.iter().map(|e| e.error).collect() })
}

fn write_boundaries(root: &Group, Derived { boundaries, imbalances, .. }: &Derived) -> Result<()> {
    for BoundaryMeans { name, area, force, heat_flow } in boundaries {
        let group = root.create_group(&format!("boundaries/{name}"))?;
        h5::write_array(&group, "area", "Its area, or in two dimensions its length", &[], &[*area])?;
        write_estimates(&group, "force", "Of the fluid on it, along the mesh's axes", force)?;
        heat_flow.map_or(Ok(()), |flow| write_estimate(&group, "heat_flow", "Of the scalar, into the fluid", flow))?;
    }
    for (name, imbalance) in [("momentum", imbalances.momentum), ("scalar", imbalances.scalar)] {
        let description = "What is left of the balance, as a share of what comes in or goes out";
        imbalance
            .map_or(Ok(()), |share| h5::write_array(root, &format!("imbalance/{name}"), description, &[], &[share]))?;
    }
    Ok(())
}

fn write_forces(root: &Group, forces: &[ForceStatistics]) -> Result<()> {
    forces.iter().try_for_each(|ForceStatistics { name, mean, rms, frequency }| {
        let group = root.create_group(&format!("forces/{name}"))?;
        write_estimate(&group, "mean", "Over the time of the samples", *mean)?;
        write_estimate(&group, "rms", "About the mean", *rms)?;
        frequency
            .map_or(Ok(()), |frequency| write_estimate(&group, "frequency", "The dominant one, in cycles", frequency))
    })
}

fn write_wall_lines(root: &Group, lines: &[WallLine]) -> Result<()> {
    for (number, line) in lines.iter().enumerate() {
        let group = root.create_group(&format!("walls/{number}"))?;
        h5::write_text(&group, "boundary", &line.boundary)?;
        h5::write_text(&group, "facing", &line.facing)?;
        h5::write_vector(&group, "x", "Position along the axis of the stream", &line.positions)?;
        write_profile(&group, "friction", "Shear stress along the wall, toward higher x", &line.friction)?;
        write_profile(&group, "pressure", "Kinematic pressure on the wall", &line.pressure)?;
    }
    let Some(bubble) = WallLine::main_bubble(lines) else { return Ok(()) };
    [("separation", bubble.separation), ("reattachment", bubble.reattachment)].into_iter().try_for_each(
        |(name, end)| {
            end.map_or(Ok(()), |end| {
                write_estimate(&root.group("walls")?, name, "The x of that end of the longest reverse flow", end)
            })
        },
    )
}

fn write_section(group: &Group, section: &SectionMeans) -> Result<()> {
    extras::write_mesh(group, section.mesh)?;
    h5::write_vector(group, "node", "Number of the node", &Vec::from_iter(0..section.mesh.nodes.len() as i64))?;
    for (moment, (name, field)) in SECTION_NAMES.iter().zip(&section.fields).enumerate() {
        let kind = if moment < SECTION_MEANS { "Mean" } else { "Covariance" };
        write_profile(group, name, &format!("{kind} at each node; u, v and w are along the mesh's x, y and z"), field)?;
    }
    let stresses = section.wall_stresses.iter().chain([&section.folded_wall_stress]);
    for (part, Profile { values, errors }) in ["x", "y", "z", "folded"].iter().zip(stresses) {
        let (name, description) =
            (format!("wall_stress_{part}"), "Shear stress at the four nodes of each edge of `walls`");
        with_errors(group, &name, description, &[values.len() / 4, 4], (values, errors.as_deref()))?;
    }
    let figures = [
        ("bulk_velocity", "Mean velocity along the stream", Some(section.bulk)),
        ("mean_wall_stress", "Mean over the walls of their stress along the stream", section.mean_wall_stress),
        ("secondary_flow", "Largest mean speed within the section, over the bulk velocity", section.secondary_flow),
    ];
    figures.into_iter().try_for_each(|(name, description, figure)| {
        figure.map_or(Ok(()), |figure| write_estimate(group, name, description, figure))
    })
}

fn write_scalar(root: &Group, heights: Option<&[f64]>, scalar: &ScalarMeans) -> Result<()> {
    const PROFILES: [(&str, &str); SCALAR_MOMENTS] = [
        ("mean", "Mean of the scalar s"),
        ("variance", "Variance of the scalar"),
        ("flux_u", "Turbulent flux <u' s'>"),
        ("flux_v", "Turbulent flux <v' s'>"),
        ("slope", "Mean slope dS/dy"),
    ];
    let group = root.create_group("scalar")?;
    if let Some(heights) = heights {
        h5::write_vector(&group, "y", "Height", heights)?;
        for ((name, description), profile) in PROFILES.iter().zip(&scalar.profiles) {
            write_profile(&group, name, description, profile)?;
        }
        h5::write_vector(&group, "total_flux", "Diffusivity times dS/dy - <v' s'>", &scalar.total_flux())?;
    }
    if let Some(HeatTransfer { flux, .. }) = scalar.transfer {
        write_estimate(&group, "wall_flux", "Mean size of the flux through the heated walls", flux)?;
    }
    let definition = match scalar.layer {
        Some(_) => "The mean flux of two walls that are L apart and differ by d, times L / (diffusivity d)",
        None => "2 h wall_flux / (diffusivity |bulk value - wall value|)",
    };
    scalar.nusselt().map_or(Ok(()), |nusselt| write_estimate(&group, "nusselt", definition, nusselt))?;
    for ((name, definition), number) in NUSSELT_NUMBERS.iter().zip(scalar.layer.iter().flat_map(|own| own.estimates)) {
        number.map_or(Ok(()), |number| write_estimate(&group, &format!("nusselt_{name}"), definition, number))?;
    }
    if !scalar.local.is_empty() {
        let (positions, transfers): (Vec<f64>, Vec<HeatTransfer>) = scalar.local.iter().copied().unzip();
        let each = |of: fn(&HeatTransfer) -> Estimate| transfers.iter().map(of).collect::<Vec<_>>();
        h5::write_vector(&group, "local_x", "Position along a developing flow", &positions)?;
        write_estimates(&group, "local_wall_flux", "wall_flux at each local_x", &each(|transfer| transfer.flux))?;
        write_estimates(&group, "local_nusselt", "nusselt at each local_x", &each(|transfer| transfer.nusselt))?;
    }

    // A cross-section has the third flux in place of the slope.
    let names = PROFILES[..SLOPE].iter().chain(&[("flux_w", "Turbulent flux <w' s'>")]);
    for ((name, description), field) in names.zip(scalar.section.iter().flatten()) {
        write_profile(&root.group("section")?, &format!("scalar_{name}"), description, field)?;
    }
    Ok(())
}

fn write_profiles(group: &Group, derived: &Derived) -> Result<()> {
    let Derived { window, profiles, friction, .. } = derived;
    h5::write_scalar(group, "from", window.total.times[0])?;
    h5::write_scalar(group, "to", window.total.times[1])?;
    h5::write_scalar(group, "samples", window.total.samples)?;
    h5::write_vector(group, "y", "Height", window.heights())?;
    if window.flow.kind == FlowKind::Pipe {
        let radii: Vec<f64> = window.heights().iter().map(|y| (y - window.half_height()).abs()).collect();
        h5::write_vector(group, "r", "Distance from the axis; y runs along a diameter", &radii)?;
    }

    let write = |name: &str, description: &str, profile: &Profile| write_profile(group, name, description, profile);
    let quantities = ["streamwise velocity", "wall-normal velocity", "spanwise velocity", "kinematic pressure"];
    for (i, (name, quantity)) in ["u", "v", "w", "p"].into_iter().zip(quantities).enumerate() {
        write(name, &format!("Mean {quantity}"), &profiles.means[i])?;
        let shapes = [("skewness", &profiles.skewness[i]), ("flatness", &profiles.flatness[i])];
        for (kind, values) in shapes.into_iter().filter(|_| derived.has_planes()) {
            let description = format!("The {kind} of the {quantity}; zero where it does not fluctuate");
            h5::write_vector(group, &format!("{kind}_{name}"), &description, values)?;
        }
    }
    for (name, stress) in STRESS_NAMES.iter().zip(&profiles.stresses) {
        write(name, &format!("Covariance <{}' {}'>", &name[..1], &name[1..]), stress)?;
    }
    for (axis, variance) in ["x", "y", "z"].iter().zip(&profiles.vorticity_variances).filter(|_| derived.has_planes()) {
        write(&format!("vorticity_variance_{axis}"), &format!("Variance of the {axis} vorticity"), variance)?;
    }
    write("pp", "Variance of the kinematic pressure", &profiles.pressure_variance)?;
    write("du_dy", "Mean shear dU/dy", &profiles.shear)?;
    if let Some(stress) = &friction.model_stress {
        h5::write_vector(group, "model_stress", "Shear stress of the model's own terms", stress)?;
    }
    h5::write_vector(
        group,
        "total_stress",
        "Total shear stress: viscosity dU/dy - <u' v'> + model_stress",
        &friction.total_stress,
    )
}

fn write_friction(group: &Group, derived: &Derived) -> Result<()> {
    let friction = &derived.friction;
    for (name, description, estimate) in [
        ("re_tau", "Friction Reynolds number: u_tau h / viscosity", friction.re_tau),
        ("u_tau", "Friction velocity", friction.velocity),
        ("lower_wall_stress", "Force along the stream on each unit of the lower wall", friction.wall_stresses[0]),
        ("upper_wall_stress", "The same for the upper wall", friction.wall_stresses[1]),
        ("lower_re_tau", "Friction Reynolds number of the lower wall's own stress", friction.wall_re_tau[0]),
        ("upper_re_tau", "The same for the upper wall", friction.wall_re_tau[1]),
    ] {
        write_estimate(group, name, description, estimate)?;
    }
    let description = "Mean shear in the core of a rotating channel, over twice the rotation";
    derived.core_slope().map_or(Ok(()), |slope| write_estimate(group, "core_slope", description, slope))?;
    let description = "Largest gap between the total stress and its line, over u_tau^2";
    friction
        .departure()
        .map_or(Ok(()), |gap| h5::write_array(group, "total_stress_departure", description, &[], &[gap]))
}

fn write_budget(group: &Group, Derived { window, budget, .. }: &Derived) -> Result<()> {
    h5::write_vector(group, "y", "Height", window.heights())?;
    let model = budget.model.as_ref().map(|work| (("model", "the work of the model's own terms"), work));
    let buoyancy = budget.buoyancy.as_ref().map(|work| (("buoyancy", "buoyancy . <u' s'>"), work));
    for ((name, formula), term) in TERMS.into_iter().zip(&budget.terms).chain(model).chain(buoyancy) {
        h5::write_vector(group, name, &format!("Gain of turbulent kinetic energy k: {formula}"), term)?;
    }
    Ok(())
}

fn write_spectra(root: &Group, derived: &Derived) -> Result<()> {
    let heights = &derived.window.record.averages.spectra.heights;
    for (axis, spectra) in DIRECTIONS.iter().zip(&derived.spectra) {
        let Some(spectra) = spectra else { continue };
        let write = |kind: &str, description: &str, tables: &[[Vec<f64>; 4]]| -> Result<Group> {
            let group = root.create_group(&format!("{kind}/{axis}"))?;
            h5::write_vector(&group, "y", "Height", heights)?;
            for (quantity, name) in SPECTRUM_QUANTITIES.iter().enumerate() {
                let values: Vec<f64> = tables.iter().flat_map(|table| &table[quantity]).copied().collect();
                h5::write_array(&group, name, description, &[heights.len(), spectra.wavenumbers.len()], &values)?;
            }
            Ok(group)
        };
        let group =
            write("spectra", "Energy per mode, [y, wavenumber]; a row sums to the variance", &spectra.energies)?;
        h5::write_vector(&group, "wavenumber", "2 pi over the wavelength", &spectra.wavenumbers)?;
        let group = write("correlations", "Two-point correlation coefficient, [y, separation]", &spectra.correlations)?;
        h5::write_vector(&group, "separation", "Distance between the two points", &spectra.separations)?;
    }
    Ok(())
}
