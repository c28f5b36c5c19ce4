//! The tables of the sources, through the shipped schemes. `docs/published.md` says where the sources are in error.

use super::harness::{project_path, run, scheme, shipped, try_run};
use crate::support::assert_close;
use schemec::{ErrorKind, Report, Scheme};

/// What one run is made of.
#[derive(Debug, PartialEq)]
struct Setting {
    problem: String,
    method: String,
    parameters: String,
    cells: usize,
    dt: String,
    end: String,
}

#[derive(Debug)]
struct Entry {
    setting: Setting,
    field: String,
    norm: String,
    /// `None` where the method is unstable.
    computed: Option<f64>,
}

fn table(name: &str) -> Vec<Entry> {
    let text = std::fs::read_to_string(project_path(&format!("tests/data/{name}.csv"))).unwrap();
    let entry = |line: &str| {
        let cells: [&str; 11] = line.split(',').collect::<Vec<_>>().try_into().expect("eleven columns");
        let [problem, method, parameters, cells, dt, end, field, norm, _, computed, _] = cells.map(String::from);
        let setting = Setting { problem, method, parameters, cells: cells.parse().unwrap(), dt, end };
        Entry { setting, field, norm, computed: (computed != "unstable").then(|| computed.parse().unwrap()) }
    };
    text.lines().filter(|line| !line.starts_with('#')).skip(1).map(entry).collect()
}

impl Setting {
    /// A shipped scheme on this grid, with those of the parameters that it leaves open.
    fn on(&self, name: &str, open: impl Fn(&str) -> bool) -> Scheme {
        let parameters = self.parameters.split(';').filter_map(|each| each.split_once('='));
        let scheme = shipped(name).cells(&[self.cells]).dt(&self.dt).until(&self.end);
        parameters.filter(|(name, _)| open(name)).fold(scheme, |scheme, (name, value)| scheme.set(name, value))
    }
}

impl Entry {
    fn found_in(&self, report: &Report) -> f64 {
        serde_json::to_value(report.errors[&self.field]).unwrap()[&self.norm].as_f64().expect("a known norm")
    }
}

/// The recomputed figures have seven digits, and below `rounding` they are noise.
fn reproduce(entries: &[Entry], rounding: f64, scheme_for: impl Fn(&Setting) -> Scheme) {
    let mut pending: Vec<&Entry> = entries.iter().collect();
    while let Some(&first) = pending.first() {
        let outcome = try_run(&scheme_for(&first.setting));
        for entry in pending.extract_if(.., |entry| entry.setting == first.setting) {
            match (&outcome, entry.computed) {
                (Ok(report), Some(wanted)) => {
                    let found = entry.found_in(report);
                    assert!((found - wanted).abs() <= 2e-6 * wanted + rounding, "{found:e} for {entry:?}");
                }
                (Ok(report), None) => assert!(entry.found_in(report) > 1e6, "stable: {entry:?}"),
                (Err(error), computed) => assert!(computed.is_none() && error.kind() == ErrorKind::Numerics, "{error}"),
            }
        }
    }
}

fn burgers(problem: &str, name: &str, count: usize) {
    let mut entries = table("burgers");
    entries.retain(|entry| entry.setting.problem == problem);
    assert_eq!(entries.len(), count);
    reproduce(&entries, 1e-15, |setting| {
        let method = setting.method.replace('-', "_");
        let start = if method.ends_with("ab3") { " start ftcs" } else { "" };
        setting.on(name, |_| true).method(&(method + start))
    });
}

#[test]
fn zarzur_tables_1_and_2() {
    burgers("front-1d", "burgers_am2ab3", 48);
}

#[test]
fn zarzur_tables_3_and_4() {
    burgers("front-2d", "burgers_front_2d", 40);
}

#[test]
fn zarzur_tables_5_to_8() {
    burgers("hopf-cole-2d", "burgers_hopf_cole_2d", 80);
}

#[test]
fn the_methods_that_shipped_files_write_out_are_those_of_zarzur() {
    let entries = table("burgers");
    for (name, method) in [("am2ab3", "am2-ab3"), ("ai2ab3", "ai2-ab3"), ("ftcs", "ftcs"), ("cn", "crank-nicolson")] {
        let is_default = |own: &Setting| own.method == method && own.cells == 500 && own.parameters == "nu=0.0625";
        let entry = entries.iter().find(|entry| is_default(&entry.setting)).unwrap();
        assert_close(entry.found_in(&run(&shipped(&format!("burgers_{name}")))), entry.computed.unwrap(), 2e-6);
    }
}

#[test]
fn dambrosio_tables_1_to_4() {
    let entries = table("fitted");
    assert_eq!(entries.len(), 32);
    reproduce(&entries, 1e-12, |setting| {
        let frozen = setting.problem.strip_suffix("-source");
        let stencils = setting.method.strip_prefix("imex-euler").unwrap();
        let name = (frozen.unwrap_or(&setting.problem).to_owned() + stencils).replace('-', "_");
        setting.on(&name, |_| true).set("frozen", u8::from(frozen.is_some()))
    });
}

fn neves(method: &str, count: usize) {
    let mut entries = table("hyperbolic_stepping");
    entries.retain(|entry| entry.setting.method == method);
    assert_eq!(entries.len(), count);
    reproduce(&entries, 1e-10, |setting| {
        let has_drift = !setting.problem.starts_with("sine");
        setting.on(&setting.problem.replace('-', "_"), |name| name != "theta" && has_drift)
    });
}

#[test]
fn neves_crank_nicolson_tables() {
    neves("cn", 65);
}

#[test]
fn neves_adi_tables() {
    neves("adi", 48);
}

/// The values were computed from the coefficients of Ascher, Ruuth and Wetton (1995), Ascher, Ruuth and
/// Spiteri (1997), Pareschi and Russo (2005), and Kennedy and Carpenter (2003), independently of this compiler.
#[test]
fn imex_methods_on_a_scalar_problem() {
    let problem = scheme(
        "time t in [0, 1] step 1/10; field u; explicit f = u^2; implicit g = -2*u; equation u_t = f + g
         exact u = 2/(1 + exp(2*t)); initial u = 1; observe value = u; solve with imex_euler",
    );
    for (method, value) in [
        ("imex_euler", 0.303465706697073),
        ("sbdf2 start exact", 0.229820949034004),
        ("sbdf3 start exact", 0.239020633126733),
        ("sbdf4 start exact", 0.238636677059329),
        ("cnab2 start exact", 0.233870557088985),
        ("mcnab2 start exact", 0.233428130506654),
        ("cnlf start exact", 0.234417656821954),
        ("sbdf2 start imex_euler", 0.241940777467050),
        ("ars222", 0.237786611402916),
        ("ars232", 0.238198392500952),
        ("ars443", 0.238386371032999),
        ("ssp222", 0.237845097458810),
        ("ssp433", 0.238367317364995),
        ("ark324", 0.238347613176950),
        ("ark436", 0.238405824650114),
    ] {
        let found = run(&problem.clone().method(method)).observed["value"];
        assert!((found - value).abs() < 1e-14, "{method} gives {found}");
    }
}
