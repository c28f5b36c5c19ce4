use base64::prelude::*;

use super::*;
use crate::output::encode::read_doubles;

/// The file for a run that planned `planned` frames and reached `times`.
fn written(name: &str, shape: &[usize], planned: usize, times: &[f64]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (path, mesh) = (folder.path().join(name), mesh(shape));
    fill(open_results(&path, &mesh, planned).unwrap(), times.iter().map(|&time| frame(&mesh, time)));
    assert_eq!(file_names(folder.path()), [name]);
    fs::read(path).unwrap()
}

/// The shape and values of an array, found as a reader finds it: from the end of the archive through its directory.
fn npz_array(archive: &[u8], name: &str) -> (String, Vec<f64>) {
    let number =
        |at: usize, bytes: usize| archive[at..][..bytes].iter().rfold(0, |sum, &byte| sum << 8 | byte as usize);
    let name = format!("{name}.npy");
    let mut entry = number(number(archive.len() - 34, 8) + 48, 8);
    while &archive[entry + 46..][..number(entry + 28, 2)] != name.as_bytes() {
        entry += 46 + number(entry + 28, 2) + number(entry + 30, 2);
    }
    let extra = entry + 46 + name.len();
    let local = number(extra + 20, 8);
    let member = &archive[local + 30 + name.len() + number(local + 28, 2)..][..number(extra + 4, 8)];
    assert_eq!(crc32fast::hash(member) as usize, number(entry + 16, 4));
    let (header, mut data) = member.split_at(10 + member[8] as usize);
    let shape = String::from_utf8_lossy(&header[10..]).split(['(', ')']).nth(1).unwrap().to_owned();
    let count = data.len() / 8;
    (shape, read_doubles(&mut data, count).unwrap())
}

#[test]
fn csv_has_a_row_for_each_time_and_node() {
    let text = |shape: &[usize], times: &[f64]| String::from_utf8(written("u.CSV", shape, 2, times)).unwrap();
    assert_eq!(
        text(&[2, 2], &[0.5]),
        "t,x,y,θ,mass\n0.5,0.0,0.0,0.5,1e-20\n0.5,1.0,0.0,1.5,1e-20\n0.5,0.0,2.0,2.5,1e-20\n0.5,1.0,2.0,3.5,1e-20\n"
    );
    assert_eq!(
        text(&[], &[0.0, 0.1 + 0.2]),
        "t,θ,mass\n0.0,0.0,1e-20\n0.30000000000000004,0.30000000000000004,1e-20\n"
    );
}

#[test]
fn npz_axes_follow_the_grid_lines() {
    let single = written("u.npz", &[2, 3], 1, &[0.0]);
    assert_eq!(npz_array(&single, "θ"), ("2,3,".into(), vec![0.0, 2.0, 4.0, 1.0, 3.0, 5.0]));
    assert_eq!(npz_array(&single, "y"), ("3,".into(), vec![0.0, 1.0, 2.0]));

    let interrupted = written("u.npz", &[2], 5, &[0.0, 0.5]);
    assert_eq!(npz_array(&interrupted, "θ"), ("2,2,".into(), vec![0.0, 1.0, 0.5, 1.5]));
    assert_eq!(npz_array(&interrupted, "t"), ("2,".into(), vec![0.0, 0.5]));
    assert_eq!(npz_array(&interrupted, "mass"), ("2,".into(), vec![1e-20; 2]));
    assert_eq!(npz_array(&written("u.npz", &[], 1, &[3.0]), "θ"), (String::new(), vec![3.0]));
}

#[test]
fn vti_holds_one_frame() {
    let text = String::from_utf8(written("u.vti", &[3, 2], 1, &[0.0])).unwrap();
    assert!(text.contains(r#"WholeExtent="0 2 0 1 0 0" Origin="0.0 0.0 0" Spacing="0.5 2.0 1""#), "{text}");
    let array = text.lines().find(|line| line.contains(r#"Name="θ""#)).unwrap();
    let bytes = BASE64_STANDARD.decode(array.split(['<', '>']).nth(2).unwrap()).unwrap();
    assert_eq!(bytes[..8], 48_u64.to_le_bytes());
    assert_eq!(read_doubles(&mut &bytes[8..], 6).unwrap(), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);

    let refusal = open_results(Path::new("u.vti"), &mesh(&[3]), 2).err().unwrap();
    assert!(refusal.hint.unwrap().contains("u.pvd"));
}

#[test]
fn a_series_is_replaced_as_a_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mesh) = (folder.path().join("a&b.pvd"), mesh(&[3]));
    fill(open_results(&path, &mesh, 3).unwrap(), [0.0, 1.0, 2.0].map(|time| frame(&mesh, time)));
    let first_piece = || fs::read(folder.path().join("a&b_0000.vti")).unwrap();
    let earlier = first_piece();

    let mut shorter = open_results(&path, &mesh, 1).unwrap();
    shorter.write(&frame(&mesh, 7.0)).unwrap();
    assert_eq!(first_piece(), earlier);
    shorter.finish().unwrap();
    assert_ne!(first_piece(), earlier);
    assert_eq!(file_names(folder.path()), ["a&b.pvd", "a&b_0000.vti"]);
    assert!(fs::read_to_string(&path).unwrap().contains(r#"timestep="7.0" part="0" file="a&amp;b_0000.vti""#));

    fs::create_dir(folder.path().join("a&b_0002.vti")).unwrap();
    assert!(open_results(&path, &mesh, 3).err().unwrap().message.contains("a&b_0002.vti"));
}

#[test]
fn an_empty_abandoned_or_failed_run_keeps_the_earlier_file() {
    for name in ["u.csv", "u.npz", "u.vti", "u.pvd"] {
        let folder = tempfile::tempdir().unwrap();
        let (path, grid) = (folder.path().join(name), mesh(&[3]));
        fs::write(&path, "earlier").unwrap();
        let open = || open_results(&path, &grid, 1).unwrap();
        open().finish().unwrap();
        open().write(&frame(&grid, 0.0)).unwrap();
        let mut failed = open();
        assert!(failed.write(&frame(&mesh(&[4]), 0.0)).is_err());
        assert!(failed.finish().is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
        assert_eq!(file_names(folder.path()), [name]);
    }
}

#[test]
fn the_extension_decides() {
    assert!(is_results_path(Path::new("runs.1/u.NPZ")));
    assert!(!is_results_path(Path::new("csv")) && !is_results_path(Path::new("u.png")));
}
