//! Snapshots, as arrays. `tests/python` reads them with VTK.

use std::collections::BTreeMap;

use crate::results::{datasets, distance};
use crate::support::{ALONE, Desk, fault};

fn snapshot(ranks: usize, case: &str, settings: &str) -> BTreeMap<String, Vec<f64>> {
    let desk = Desk::new();
    desk.run(ranks, "out", &fault(case), settings);
    let files = std::fs::read_dir(desk.path("out/snapshots")).unwrap();
    datasets(&files.map(|file| file.unwrap().path()).max().unwrap())
}

#[test]
fn they_are_the_same_on_any_ranks_and_hold_the_eddy_viscosity() {
    // Three blocks of cells for a lone rank, and two for each of two.
    let settings = "mesh.x.cells=8 mesh.z.cells=6 mesh.split=staggered model.eddy_viscosity=smagorinsky \
                    initial.velocity=['y*(2-y)','sin(pi*x)*sin(pi*z)*y*(2-y)',0] scalar={diffusivity=1,initial='y'}";
    let [alone, others @ ..] = [ALONE, 2, 3].map(|ranks| snapshot(ranks, "snapshot-cells.toml", settings));
    for other in others {
        assert!(alone.keys().eq(other.keys()));
        alone.iter().for_each(|(name, values)| assert!(distance(values, &other[name]) < 1e-6, "{name}"));
    }

    // In a shear of one it is (C δ)², with the nodes 1/6 apart.
    let sheared = "forcing={} boundary.default.velocity=['y',0,0] initial.velocity=['y',0,0] fluid.viscosity=0 \
                   model.eddy_viscosity=smagorinsky model.eddy_constant=3";
    let viscosities = &snapshot(2, "snapshot-cells.toml", sheared)["/VTKHDF/CellData/eddy_viscosity"];
    assert!(distance(viscosities, &[0.25; 4 * 384]) < 1e-9);
}

#[test]
fn the_pressure_jumps_across_a_wall_of_no_thickness_and_nowhere_else() {
    let arrays = snapshot(3, "baffle.toml", "snapshots.every=50");
    let mut pressures: BTreeMap<[i64; 2], Vec<f64>> = BTreeMap::new();
    for (point, &pressure) in arrays["/VTKHDF/Points"].chunks(3).zip(&arrays["/VTKHDF/PointData/pressure"]) {
        pressures.entry([0, 1].map(|a| (1e6 * point[a]).round() as i64)).or_default().push(pressure);
    }
    pressures.retain(|_, sides| sides.len() > 1);
    assert!(pressures.len() >= 3);
    for ([x, _], sides) in pressures {
        assert!(x == 1_000_000 && sides.len() == 2 && (sides[0] - sides[1]).abs() > 10.0, "{x}: {sides:?}");
    }
}

#[test]
fn they_take_no_more_memory_than_the_estimate_gives_them() {
    let (desk, case) = (Desk::new(), fault("snapshot-cells.toml"));
    let large = "mesh.x.cells=16 mesh.y.cells=12 mesh.z.cells=16";
    let megabytes = |settings: &str| {
        let flags: String =
            format!("{large} {settings}").split_whitespace().map(|set| format!(" --set={set}")).collect();
        let checked = desk.nschannel(ALONE, &format!("check {case} --ranks 1{flags}")).expect(0, &[]).out;
        let estimate: f64 =
            checked.split("memory        about ").nth(1).unwrap().split(" MB").next().unwrap().parse().unwrap();
        [
            estimate,
            desk.run(ALONE, "out", &case, &format!("{large} {settings} --overwrite")).figure("peak_memory_bytes") / 1e6,
        ]
    };
    let ([estimate, peak], [plain_estimate, plain_peak]) = (megabytes(""), megabytes("snapshots={}"));
    assert!(
        peak - plain_peak < estimate - plain_estimate && estimate < 1.2 * plain_estimate,
        "{peak} {plain_peak} {estimate}"
    );
}
