//! The answer depends on neither the ranks, the threads nor the exact solver.

use crate::results::distance;
use crate::support::{ALONE, Desk, file};

#[test]
fn sixty_four_ranks_equal_one() {
    let desk = Desk::new();
    let [one, many] = [1, 64].map(|ranks| {
        desk.run(ranks, &format!("on-{ranks}"), "channel180", "time.end=0.04 statistics.start=0 statistics.every=10")
    });
    assert_eq!((many.figure("ranks"), many.figure("steps")), (64.0, 20.0));
    assert!(many.figure("maximum/divergence") < 1e-10);
    one.assert_equals(&many, 1e-8);
}

#[test]
fn threads_change_no_bit() {
    for tolerance in [1e-8, 1e-5] {
        let desk = Desk::new();
        let run = |threads| {
            let settings = format!("time.end=0.02 statistics.start=0 solver.tolerance={tolerance} --threads={threads}");
            desk.run(ALONE, threads, "channel180", &settings)
        };
        let (one, three) = (run("1"), run("3"));
        assert_eq!(three.figure("threads"), 3.0);
        one.assert_equals(&three, 0.0);
    }
}

#[test]
fn fourier_and_substructuring_agree() {
    let case = file("tests/data/oracle/channel-rns-alpha.toml");
    let variants = [
        (1, ""),
        (2, "mesh.split=reflected mesh.z.cells=4 mesh.x.cells=2"),
        (1, "mesh.split=reflected mesh.z.cells=10 mesh.x.cells=3 mesh.y={range=[0,2],cells=3}"),
        (
            2,
            "mesh.split=reflected mesh.z.cells=6 mesh.x.cells=2 mesh.y={range=[0,2],cells=4} element.family=taylor-hood",
        ),
        (1, "element.family=taylor-hood element.degree=3 model.deconvolution=0"),
        (3, "mesh.split=mirrored element.family=taylor-hood element.grad_div=1"),
    ];
    for (ranks, settings) in variants {
        let desk = Desk::new();
        let run = |method| desk.run(ranks, method, &case, &format!("{settings} time.end=0.01 solver.method={method}"));
        let runs = ["fourier", "substructuring"].map(run);
        // This small term is a slope of the pressure across the thinnest cells, so it is judged beside the viscous one.
        runs[0].assert_equals_in(&runs[1], 1e-9, |name| !name.ends_with("/pressure_diffusion"));
        let [own, other] =
            runs.map(|run| ["pressure", "viscous"].map(|term| run.get(&format!("/budget/{term}_diffusion"))).concat());
        assert!(distance(&own, &other) < 1e-9);
    }
}

#[test]
fn ranks_without_cells_or_wavenumbers_take_part() {
    let case = file("tests/data/oracle/slab-rns-alpha.toml");
    for method in ["fourier", "substructuring", "two-level"] {
        let desk = Desk::new();
        let settings =
            format!("mesh.x.cells=1 mesh.y.cells=1 mesh.z.cells=1 solver={{method='{method}'}} snapshots.every=3");
        desk.run(ALONE, "one", &case, &settings).assert_equals(&desk.run(8, "eight", &case, &settings), 1e-8);
    }
}
