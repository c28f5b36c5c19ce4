//! Results and pictures out, and data in, through the command.

use crate::command::HEAT;
use crate::support::{Outcome, assert_close, schemec_in};
use std::fs;
use tempfile::TempDir;

/// A folder with one scheme in it.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn with(scheme: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("case.scheme", scheme);
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn run(&self, options: &[&str]) -> Outcome {
        schemec_in(self.0.path(), &[&["run", "case.scheme", "--json"], options].concat())
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn rows(&self, name: &str) -> Vec<Vec<f64>> {
        let text = String::from_utf8(self.read(name)).unwrap();
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
    }
}

#[test]
fn a_series_holds_the_solution_at_the_times_asked_for() {
    let folder = Folder::with(HEAT);
    folder.run(&["--out", "u.csv", "--save-every", "0.04", "--save-at", "0.05,0.08"]).json();
    assert!(folder.read("u.csv").starts_with(b"t,x,u,mass\n"));
    let rows = folder.rows("u.csv");
    let times: Vec<f64> = rows.iter().step_by(21).map(|row| row[0]).collect();
    assert_eq!(times, [0.0, 0.04, 0.05, 0.08, 0.1]);
    for row in rows {
        let exact = (-std::f64::consts::PI.powi(2) * row[0]).exp() * (std::f64::consts::PI * row[1]).sin();
        assert!((row[2] - exact).abs() < 1e-3, "{row:?}");
    }
}

#[test]
fn saving_never_changes_the_solution() {
    let folder = Folder::with(
        &HEAT.replace("nu*u_xx", "nu*u_xx - u*u_x").replace("exact u = ", "let shape = ").replace("= exact", "= shape"),
    );
    for method in ["sbdf3", "crank_nicolson", "rk4"] {
        let plain = folder.run(&["--method", method]).json();
        let saving =
            ["--save-every", "0.007", "--out", "u.npz", "--out", "u.pvd", "--plot", "u.svg", "--checkpoint", "state"];
        assert_eq!(folder.run(&[&["--method", method], &saving[..]].concat()).json()["observed"], plain["observed"]);
    }
}

#[test]
fn a_time_between_steps_is_moved_with_a_warning_and_one_outside_is_refused() {
    let folder = Folder::with(HEAT);
    assert!(folder.run(&["--out", "u.csv", "--save-at", "0.0504"]).stderr.contains("0.05 is saved instead"));
    folder.run(&["--out", "u.csv", "--save-at", "7"]).assert_refused(1, "outside the run");
}

#[test]
fn every_kind_of_file_is_written_in_every_dimension() {
    let magic: [(&str, &[u8]); 6] =
        [("csv", b"t,"), ("npz", b"PK"), ("vti", b"<?xml"), ("png", b"\x89PNG"), ("svg", b"<"), ("gif", b"GIF89a")];
    for axes in 0..=3 {
        let grid: String =
            ["x", "y", "z"][..axes].iter().map(|axis| format!("grid {axis} in [0, 1] cells 5 periodic\n")).collect();
        let folder = Folder::with(&format!(
            "{grid}time t in [0, 1] step 0.25\nfield u\nequation u_t = -u\ninitial u = 1\nsolve with rk4"
        ));
        for (extension, start) in magic {
            let name = format!("u.{extension}");
            folder.run(&[if ["png", "svg", "gif"].contains(&extension) { "--plot" } else { "--out" }, &name]).json();
            assert!(folder.read(&name).starts_with(start), "{name} with {axes} axes");
        }
    }
}

#[test]
fn an_animation_chooses_its_own_times_and_other_files_keep_theirs() {
    let folder = Folder::with(HEAT);
    folder.run(&["--plot", "u.gif", "--out", "u.csv", "--out", "u.vti"]).json();
    let (bytes, mut frames) = (folder.read("u.gif"), 0);
    let mut decoder = gif::DecodeOptions::new().read_info(bytes.as_slice()).unwrap();
    while decoder.read_next_frame().unwrap().is_some() {
        frames += 1;
    }
    assert_eq!((frames, folder.rows("u.csv").len()), (51, 21));
}

#[test]
fn a_failed_run_leaves_earlier_files_whole_and_no_litter() {
    let folder = Folder::with(HEAT);
    let outputs =
        ["--out", "u.csv", "--out", "u.npz", "--plot", "u.png", "--checkpoint", "state", "--save-every", "0.1"];
    folder.run(&outputs).json();
    let contents = || folder.names().into_iter().map(|name| (folder.read(&name), name)).collect::<Vec<_>>();
    let before = contents();
    folder
        .run(&[&outputs[..], &["--method", "ftcs", "--dt", "0.1", "--until", "20"]].concat())
        .assert_refused(3, "finite");
    assert!(contents() == before);
}

#[cfg(unix)]
#[test]
fn a_disk_that_takes_no_more_leaves_the_earlier_file_whole() {
    let folder = Folder::with(HEAT);
    folder.write("u.csv", "earlier");
    // With the signal ignored, a write past the size limit fails as one to a full disk does.
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" run case.scheme --out u.csv --save-every 0.001";
    let mut shell = std::process::Command::new("sh");
    let output =
        shell.current_dir(folder.0.path()).args(["-c", script, env!("CARGO_BIN_EXE_schemec")]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("u.csv"));
    assert_eq!((folder.read("u.csv"), folder.names().len()), (b"earlier".into(), 2));
}

#[test]
fn a_path_that_cannot_be_written_is_reported_before_the_run() {
    let folder = Folder::with(HEAT);
    for [option, path] in [["--out", "absent/u.csv"], ["--plot", "absent/u.png"], ["--checkpoint", "absent/state"]] {
        // The run itself would blow up, with another status.
        folder.run(&[option, path, "--method", "ftcs", "--dt", "0.1", "--until", "100"]).assert_refused(1, path);
    }
    folder.run(&["--checkpoint", "case.scheme"]).assert_refused(1, "named twice");
}

const MEASURED: &str = "# Températures mesurées
grid x in [0, 2] cells 4
time t in [0, 1.5] step 0.5
field u
equation u_t = 0*u_xx
initial u = table(\"data.csv\", column = \"u\")
boundary u = table(\"data.csv\", column = \"wall\")
observe inside = at(u, x = 0.5)
observe wall = at(u, x = 2)
solve with imex_euler
";
const DATA: &str = "x,t,u,wall\n0,0,1,10\n2,0,3.5,20\n0,2,0,30\n2,2,0,60\n";

fn utf16(text: &str) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let latin = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<u8>>();
    let schemes = [
        MEASURED.into(),
        format!("\u{feff}{MEASURED}").into_bytes(),
        utf16(MEASURED),
        latin(MEASURED),
        MEASURED.replace('\n', "\r\n").replace(' ', "\t").into(),
    ];
    let tables = [
        DATA.into(),
        utf16(&DATA.replace(',', "\t").replace('\n', "\r\n")),
        latin(&format!("Résultats\n\n{}\n", DATA.replace(',', ";").replace('.', ","))),
        "\u{feff}Wall,U,t,X\n60,0,2,2\n\n10,1,0,0\n30,0,2,0\n20,3.5,0,2\n".into(),
    ];
    let folder = Folder::with("");
    for (scheme, table) in schemes.iter().zip(tables.iter().cycle()) {
        folder.write("case.scheme", scheme);
        folder.write("data.csv", table);
        let observed = &folder.run(&[]).json()["observed"];
        assert_close(observed["inside"].as_f64().unwrap(), 1.625, 1e-15);
        assert_close(observed["wall"].as_f64().unwrap(), 50.0, 1e-15);
    }
}

#[test]
fn data_that_are_missing_or_do_not_reach_are_refused_with_their_place() {
    let folder = Folder::with(MEASURED);
    folder.run(&[]).assert_refused(1, "data.csv");
    folder.write("data.csv", DATA);
    folder.run(&["--until", "3"]).assert_refused(1, "`data.csv` has data for t from 0 to 2");
    folder.write("data.csv", DATA.replace("\n2,", "\n1.75,"));
    folder.run(&[]).assert_refused(1, "`data.csv` has data for x from 0 to 1.75");
    folder.write("data.csv", DATA.replace("3.5", "n/a"));
    folder.run(&[]).assert_refused(1, "line 3");
}

#[test]
fn initial_data_need_not_reach_to_the_end() {
    let folder = Folder::with(&MEASURED.replace("table(\"data.csv\", column = \"wall\")", "0"));
    folder.write("data.csv", DATA);
    assert_close(folder.run(&["--until", "30"]).json()["observed"]["inside"].as_f64().unwrap(), 1.625, 1e-15);
}
