//! Running schemes in this process, and measuring their order on manufactured solutions.

use schemec::{Report, Scheme};
use std::path::{Path, PathBuf};

pub fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The files of a folder of the project that have this extension, in order.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(project_path(folder)).expect("the folder exists");
    let paths = entries.map(|entry| entry.expect("the folder can be read").path());
    let mut files: Vec<_> = paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    files
}

/// One thread each, since the tests run side by side.
pub fn shipped(name: &str) -> Scheme {
    Scheme::from_file(project_path(&format!("schemes/{name}.scheme"))).threads(1)
}

/// A scheme whose statements are separated by line breaks or semicolons.
pub fn scheme(text: &str) -> Scheme {
    Scheme::from_text("case", text.replace(';', "\n")).threads(1)
}

pub fn try_run(scheme: &Scheme) -> Result<Report, schemec::Error> {
    let mut simulation = scheme.compile()?;
    simulation.run()?;
    simulation.report()
}

#[track_caller]
pub fn run(scheme: &Scheme) -> Report {
    try_run(scheme).unwrap()
}

/// The final values of a field, with the last axis varying fastest.
#[track_caller]
pub fn final_field(scheme: &Scheme, name: &str) -> Vec<f64> {
    let mut simulation = scheme.compile().unwrap();
    simulation.run().unwrap();
    simulation.field(name).unwrap().iter().copied().collect()
}

/// The largest error of any field.
pub fn worst_error(report: &Report) -> f64 {
    report.errors.values().map(|norms| norms.max).reduce(f64::max).expect("there is an exact solution")
}

#[track_caller]
pub fn assert_within(found: f64, wanted: f64, absolute: f64) {
    assert!((found - wanted).abs() <= absolute, "{found:e} is not within {absolute:e} of {wanted:e}");
}

#[track_caller]
pub fn assert_same_values(found: &[f64], wanted: &[f64], absolute: f64, label: &str) {
    assert_eq!(found.len(), wanted.len(), "{label}");
    for (node, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        assert!((found - wanted).abs() <= absolute, "node {node} has {found}, not {wanted}, in:\n{label}");
    }
}

/// Checks the order that shows from `coarse` to `fine`, which has half its step.
#[track_caller]
pub fn assert_order_between(coarse: &Scheme, fine: &Scheme, order: f64, label: &str) {
    let [coarse, fine] = [coarse, fine].map(|scheme| match try_run(scheme) {
        Ok(report) => worst_error(&report),
        Err(error) => panic!("{label}\n{error}"),
    });
    let observed = (coarse / fine).log2();
    assert!(
        (order - 0.25..order + 0.5).contains(&observed),
        "the errors {coarse:e} and {fine:e} show order {observed:.2}, not {order}, in:\n{label}"
    );
}

/// Conditions of each kind for all sides. The Robin coefficient varies along the sides and in time.
pub const DIRICHLET: &str = "boundary u = exact";
pub const NEUMANN: &str = "boundary u_n = exact";
pub const ROBIN: &str = "boundary u_n + (2 + t + x)*u = exact";

/// A problem for `u` whose solution has no symmetry, and whose data move on every side.
#[derive(Clone, Copy)]
pub struct Manufactured {
    pub axes: usize,
}

impl Manufactured {
    pub const LINE: Self = Self { axes: 1 };
    pub const SQUARE: Self = Self { axes: 2 };
    pub const CUBE: Self = Self { axes: 3 };
    pub const ALL: [Self; 3] = [Self::LINE, Self::SQUARE, Self::CUBE];

    /// The pattern once for each axis, whose name takes the place of `@`.
    pub fn each_axis(self, pattern: &str, separator: &str) -> String {
        ["x", "y", "z"][..self.axes].iter().map(|axis| pattern.replace('@', axis)).collect::<Vec<_>>().join(separator)
    }

    pub fn sum(self, pattern: &str) -> String {
        self.each_axis(pattern, " + ")
    }

    /// `statements` give the equation, the boundary conditions and any stencils. The step shrinks with the spacing.
    pub fn text(self, statements: &str, method: &str) -> String {
        let grids = ["grid x in [0, 1] cells 8", "grid y in [0, 1.25] cells 8", "grid z in [0.5, 1.5] cells 8"];
        let exact = [
            "sin(2*x + 1 + t) + 2",
            "sin(2*x + 1 + t)*cos(y - t/2 + 0.3) + 2 + x*y*t",
            "sin(2*x + 1 + t)*cos(y - t/2 + 0.3)*exp(z*(t - 1)/2) + 2",
        ];
        format!(
            "{}; time t in [0, 0.25] step dx/4; field u; exact u = {}; initial u = exact; {statements}; solve with {method}",
            grids[..self.axes].join("; "),
            exact[self.axes - 1]
        )
    }

    #[track_caller]
    pub fn assert_order(self, statements: &str, method: &str, order: f64) {
        let (text, cells) = (self.text(statements, method), [32, 16, 8][self.axes - 1]);
        assert_order_between(&scheme(&text).cells(&[cells]), &scheme(&text).cells(&[2 * cells]), order, &text);
    }
}

/// The equation u_t = `operator`, all implicit, with the source that the exact solution needs.
pub fn implicit(operator: &str) -> String {
    format!("implicit g = {operator} + forcing(u); equation u_t = g")
}
