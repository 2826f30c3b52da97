//! Whole data sets: small ones written here, and the authors' files where those are at hand.

use std::fs;
use std::path::{Path, PathBuf};

use super::columns::Quantity;
use super::data_set::{Reference, Reynolds};
use super::library::{Library, mean_profile};
use super::published::{DEL_ALAMO_JIMENEZ, LEE_MOSER, MOSER_KIM_MANSOUR, SUMMARIES, Summary};
use super::*;

fn authors_files() -> Option<PathBuf> {
    let folder = std::env::var_os("NSCHANNEL_TEST_DATA").map(|data| Path::new(&data).join("dns"));
    if folder.is_none() {
        println!("skipped: NSCHANNEL_TEST_DATA is not set");
    }
    folder
}

fn read(path: &Path) -> Reference {
    let mut warnings = Vec::new();
    let reference = library::with_siblings(path, &mut warnings).unwrap();
    assert_eq!(warnings, [""; 0]);
    reference
}

#[test]
fn finds_siblings_and_reports_a_damaged_one() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("a.means", "# y y+ Umean\n0 0 0\n0.5 50 12\n0.75 75 15\n1 100 16");
    write("A.REYSTRESS", "# y R_uu\n0 0\n0.5 3\n1 4");
    write("a.skew", "# y S(u)\n0 0\n0.5");
    write("b_mean_prof.dat", "% y/delta y^+ U\n0 0 0\n0.5 200 15\n1 400 20");
    write("b_vel_fluc_prof.dat", "% y/delta y^+ u'u'\n0 0 0\n0.5 200 6.75\n1 400 9");
    let library = Library::open(Some(folder.path())).unwrap();
    assert!(matches!(&library.warnings[..], [warning] if warning.contains("a.skew: line 3")));
    for (reynolds, peak) in [(Reynolds::Friction(120.0), 2.0), (Reynolds::Bulk(5000.0), 3.0)] {
        assert!((library.choose(reynolds, false).unwrap().summary.peak_rms[0].unwrap() - peak).abs() < 1e-12);
    }
}

#[test]
fn a_mean_profile_reaches_from_wall_to_centre() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "0.0625 1.9375\n0.5 12\n0.9375 15.9375").unwrap();
    let rows = mean_profile(file.path()).unwrap();
    assert_eq!(rows[..4], [[0.0, 0.0], [0.0625, 1.9375], [0.5, 12.0], [0.9375, 15.9375]]);
    assert!(rows.len() == 5 && rows[4][0] == 1.0 && (rows[4][1] - 16.0).abs() < 1e-12);
}

#[test]
fn an_empty_folder_says_how_to_fill_it() {
    let folder = tempfile::tempdir().unwrap();
    assert!(Library::open(Some(folder.path())).err().unwrap().to_string().contains("scripts/fetch-dns.sh"));
}

#[test]
fn the_published_figures_are_those_of_the_files() {
    let Some(folder) = authors_files() else { return };
    for (name, published) in ["chan180.means", "chan395.reystress", "chan590.means"].iter().zip(SUMMARIES) {
        let figures = |s: Summary| {
            [s.re_tau, Some(s.bulk), Some(s.centre), s.peak_shear_stress].into_iter().chain(s.peak_rms).flatten()
        };
        let found = read(&folder.join(name)).summary;
        assert_eq!(figures(found).count(), 7);
        assert!(figures(found).zip(figures(published)).all(|(a, b)| (a / b - 1.0).abs() < 1e-3), "{found:?}");
    }
}

#[test]
fn reads_the_other_authors_formats() {
    let Some(folder) = authors_files() else { return };
    for (name, authors, re_tau, bulk, peak) in [
        ("Re180.prof", DEL_ALAMO_JIMENEZ, 186.34, 15.714, Some(2.659)),
        ("LM_Channel_Retau180.txt", LEE_MOSER, 182.088, 15.691, Some(2.672)),
        ("LM_Channel_0180_mean_prof.noheader.dat", LEE_MOSER, 182.088, 15.691, None),
    ] {
        let Reference { summary, data, .. } = read(&folder.join(name));
        assert_eq!((data.authors, data.holds_rms), (Some(authors), name == "Re180.prof"));
        assert!((summary.re_tau.unwrap() - re_tau).abs() < 0.01 && (summary.bulk - bulk).abs() < 1e-3, "{summary:?}");
        assert!((summary.peak_rms[0].unwrap_or(0.0) - peak.unwrap_or(0.0)).abs() < 3e-3, "{summary:?}");
    }
}

#[test]
fn a_folder_gives_the_whole_set_of_moser_kim_and_mansour_first() {
    let Some(folder) = authors_files() else { return };
    let library = Library::open(Some(&folder)).unwrap();
    assert_eq!(library.warnings, [""; 0]);
    for (reynolds, re_tau) in
        [(Reynolds::Bulk(2822.0), 178.12), (Reynolds::Friction(186.0), 178.12), (Reynolds::Friction(550.0), 587.19)]
    {
        let chosen = library.choose(reynolds, false).unwrap();
        assert_eq!((chosen.data.authors, chosen.summary.re_tau), (Some(MOSER_KIM_MANSOUR), Some(re_tau)));
    }
    let data = &library.choose(Reynolds::Friction(180.0), false).unwrap().data;
    // The mean, its shear, uv, and 4 variances, 3 of vorticity, 4 skewnesses, 4 flatnesses and 5 terms of the budget.
    assert_eq!((data.curves.len(), data.spectra.len()), (23, 2));
    for spectrum in &data.spectra {
        let variance = data.curves[&Quantity::Variance(0)].at(spectrum.y_plus / 178.12);
        assert!((spectrum.energies[0].iter().sum::<f64>() / variance - 1.0).abs() < 1e-3);
    }
}

#[test]
fn reads_the_authors_tree_of_folders() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("profiles/a.means", "# y y+ Umean\n0 0 0\n0.5 50 12\n1 100 16"),
        ("balances/a.kbal", "# y y+ produc\n0 0 0\n0.5 50 0.1\n1 100 0"),
        ("spectra/a.xspec.19", "# y+ = 19\n# k_x E_uu\n0 3\n1 2\n2 1"),
    ] {
        let path = folder.path().join("MKM/a").join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }
    for start in ["", "MKM/a", "MKM/a/profiles", "MKM/a/profiles/a.means"] {
        let library = Library::open(Some(&folder.path().join(start))).unwrap();
        let data = &library.choose(Reynolds::Friction(100.0), false).unwrap().data;
        assert_eq!((data.curves.len(), data.spectra.len(), library.warnings.len()), (2, 1, 0), "{start}");
    }
}

#[test]
fn what_cannot_be_a_channel_in_wall_units_is_not_scored() {
    for (rows, cause) in [
        ("y+,U,u_rms\n0,0,0\n15,11,7.1\n90,17,1.7\n180,18,0.7", "hold variances"),
        ("y+,U,uu\n0,0,0\n15,11,2.66\n90,17,1.3\n180,18,0.8", "hold rms values"),
        ("y+,U\n0,0\n15,0.7\n90,1.1\n180,1.17", "cannot be in wall units"),
        ("y,U\n0,0\n0.1,14\n0.5,18\n0.9,14\n1,0", "over the half height"),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, format!("# Re_tau = 180\n{rows}")).unwrap();
        let message = Library::open(Some(file.path())).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn reads_the_channels_of_further_authors_and_their_pipe() {
    let Some(folder) = authors_files().map(|folder| folder.with_file_name("references")) else { return };
    for (name, re_tau, bulk, peak) in [
        ("Chan180_FD2_basic_u.txt", 180.0, 15.70, 2.672),
        ("Chan180_FD2_basic_w.txt", 180.0, 15.70, 2.672),
        ("PatelEtAl_constProperty.txt", 395.0, 17.55, 2.730),
        ("LM_Channel_0550_mean_prof.dat", 543.5, 18.40, 2.764),
        ("moy1.csv", 149.0, 15.30, 2.629),
    ] {
        let found =
            Library::open(Some(&folder.join(name))).unwrap().choose(Reynolds::Friction(re_tau), false).unwrap().summary;
        let figures = [found.re_tau.unwrap() / re_tau, found.bulk / bulk, found.peak_rms[0].unwrap() / peak];
        assert!(figures.iter().all(|ratio| (ratio - 1.0).abs() < 2e-3), "{name}: {found:?}");
        assert!(found.peak_rms[1] < found.peak_rms[2] && found.peak_shear_stress > Some(0.6), "{name}: {found:?}");
    }
    let library = Library::open(Some(&folder.join("180_Re_1.dat"))).unwrap();
    assert!(library.choose(Reynolds::Friction(180.0), false).unwrap_err().to_string().contains("pipe"));
    let pipe = library.choose(Reynolds::Bulk(2650.0), true).unwrap();
    let Summary { re_tau, bulk, centre, peak_rms: [u, v, w], .. } = pipe.summary;
    let ratios = [re_tau.unwrap() / 181.05, bulk / 14.64, centre / 19.13, u.unwrap() / 2.67];
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 2e-3) && v < w, "{ratios:?}");
    assert!(pipe.path.is_some() && pipe.curve(Quantity::ShearStress).unwrap().at(0.2) < -0.6);
}
