//! Planes and wall stress, written during a run.

use crate::results::{datasets, distance};
use crate::round_meshes::ring;
use crate::sampling::{PERIODIC_BOX, WAVE, gap_to_polynomial, on_grid, polynomial};
use crate::support::{ALONE, Desk};

#[test]
fn planes_have_the_exact_fields_on_one_and_three_ranks() {
    let desk = Desk::new();
    desk.write("case.toml", polynomial(&format!("{PERIODIC_BOX}, split = 'staggered'"), 0.0));
    for ranks in [ALONE, 3] {
        desk.run(ranks, "out", "case.toml", "planes={every=1,grid=[4,3,5],y=[0.7,0],x=0.9} --overwrite");
        for (name, points) in [("x", 15), ("y", 40)] {
            let arrays = datasets(&desk.path(&format!("out/planes/{name}.nc")));
            assert!(arrays["/step"] == [1.0, 2.0, 3.0] && arrays["/u"].len() == 3 * points);
            assert!(gap_to_polynomial(&arrays, 0.0) < 1e-8);
        }
        assert_eq!(std::fs::read_dir(desk.path("out/planes")).unwrap().count(), 2);
    }
}

#[test]
fn an_adaptive_step_lands_on_planes_at_rest_in_the_frame_of_the_case() {
    let desk = Desk::new();
    desk.write("case.toml", format!("{WAVE}planes = {{ interval = 0.25, y = 0.5 }}"));
    let run = |output: &str, settings: &str| {
        desk.run(ALONE, output, "case.toml", &format!("time.adaptive=true {settings} --resume"))
    };
    let (whole, arrays) = (run("whole", ""), datasets(&desk.path("whole/planes/y.nc")));
    assert_eq!(arrays["/time"], [0.25, 0.5, 0.75, 1.0]);
    for (record, time) in arrays["/v"].chunks(36).zip(&arrays["/time"]) {
        assert!(distance(record, &on_grid(&arrays, |[x, ..]| 0.1 * (x - time).sin())) < 1e-4);
    }

    ["time.end=0.5", "time.end=0.6"].into_iter().for_each(|end| drop(run("split", end)));
    run("split", "").assert_equals(&whole, 0.0);
    let job = desk.start_run(2, "split", "case.toml", "time.adaptive=true time.end=1.3 planes.y=0.2 --resume");
    job.wait().expect(0, &["is kept as split/planes/y.nc.old-1"]);
    assert_eq!(datasets(&desk.path("split/planes/y.nc"))["/time"], [1.0, 1.25]);
}

#[test]
fn a_plane_wall_has_its_stress_on_the_grid_and_a_round_one_at_its_nodes() {
    let (desk, steady) =
        (Desk::new(), "fluid.viscosity = 1\nmodel.name = 'navier-stokes'\ntime = { step = 1, end = 20 }");
    let channel = "mesh = { x = { range = [0, 1], cells = 2, periodic = true }, y = { range = [0, 2], cells = 2 } }
        forcing.body = [3, 0]\nboundary = { ymin.scalar = 1, ymax.scalar = 0 }\nscalar.diffusivity = 4";
    desk.write("case.toml", format!("{steady}\n{channel}"));
    desk.run(2, "out", "case.toml", "planes={interval=20,walls=['ymin','ymax']}");
    for (wall, heat) in [("ymin", 2.0), ("ymax", -2.0)] {
        let arrays = datasets(&desk.path(&format!("out/planes/wall_{wall}.nc")));
        let gaps = [("/wall_stress_x", 3.0), ("/wall_stress_y", 0.0), ("/p", 0.0), ("/wall_heat_flux", heat)];
        assert!(gaps.iter().all(|&(name, exact)| distance(&arrays[name], &[exact; 4]) < 1e-5), "{arrays:?}");
    }

    // The speed is (4/r − r)/3.
    let cylinders = "mesh = { file = 'round.msh', curved = true }\nelement.degree = 3
        boundary = { inner.velocity = ['-y', 'x'], outer.kind = 'wall' }";
    desk.write("case.toml", format!("{steady}\n{cylinders}"));
    let [coarse, fine] = [32, 64].map(|sides| {
        desk.write("round.msh", ring(sides, 0.0));
        desk.run(3, "out", "case.toml", "planes={interval=20,walls=['inner']} --overwrite");
        let arrays = datasets(&desk.path("out/planes/wall_inner.nc"));
        assert!(arrays["/point"].len() == 3 * sides && !desk.path("out/planes/wall_ymin.nc").exists());
        let gap = |point: usize| {
            let [x, y, along_x, along_y] =
                ["/x", "/y", "/wall_stress_x", "/wall_stress_y"].map(|name| arrays[name][point]);
            assert!((x.hypot(y) - 1.0).abs() < 1e-5);
            (x * along_y - y * along_x + 8.0 / 3.0).abs()
        };
        (0..3 * sides).map(gap).fold(0.0, f64::max)
    });
    assert!(fine < 3e-3 && coarse > 3.5 * fine, "{coarse}, {fine}");
}

#[test]
fn planes_that_cannot_be_written_are_named() {
    for (table, cause) in [
        ("y=1", "`planes.interval` is missing"),
        ("every=1", "names none"),
        ("every=0.5,y=1", "use `planes.interval`"),
        ("every=1,y=[1,3]", "has 3, and the mesh reaches from 0 to 2"),
        ("every=1,y=1,grid=[4,4]", "along each axis"),
        ("every=1,y=1,grid=[9999,1,9999]", "the limit is"),
        ("every=1,walls=['ymni']", "did you mean `ymin`"),
        ("every=1,walls=['xmin']", "that side is periodic"),
    ] {
        Desk::new().nschannel(ALONE, &format!("check channel180 --set planes={{{table}}}")).expect(2, &[cause]);
    }
}
