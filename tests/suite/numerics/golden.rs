//! Every file in `schemes/` gives the report that is stored for it in `tests/golden/`.
//!
//! After adding a scheme or changing an answer on purpose, store the new reports and read the difference:
//!
//! ```text
//! UPDATE_GOLDEN=1 cargo test --release --test suite golden
//! ```

use super::harness::{files_in, project_path, shipped};
use serde_json::Value;
use std::path::Path;

/// What depends on neither the machine nor the clock.
const STORED_KEYS: [&str; 8] = ["t", "steps", "dt", "cells", "method", "solver", "errors", "observed"];
/// Processors round differently, with or without fused multiply-adds. An error norm is a difference of values
/// near 1, so it inherits their rounding whole.
const RELATIVE: f64 = 1e-7;
const ABSOLUTE: f64 = 1e-10;

fn stem(path: &Path) -> &str {
    path.file_stem().and_then(|stem| stem.to_str()).expect("a plain name")
}

fn report(name: &str) -> Value {
    let mut simulation = shipped(name).compile().unwrap();
    assert_eq!(simulation.warnings(), [""; 0], "{name}");
    simulation.run().unwrap();
    let whole = serde_json::to_value(simulation.report().unwrap()).unwrap();
    STORED_KEYS.into_iter().map(|key| (key, whole[key].clone())).collect()
}

fn agree(found: &Value, stored: &Value) -> bool {
    match (found, stored, found.as_f64().zip(stored.as_f64())) {
        (_, _, Some((found, stored))) => (found - stored).abs() <= ABSOLUTE + RELATIVE * stored.abs(),
        (Value::Object(found), Value::Object(stored), _) => {
            found.keys().eq(stored.keys()) && found.values().zip(stored.values()).all(|(a, b)| agree(a, b))
        }
        _ => found == stored,
    }
}

#[test]
fn shipped_schemes_give_their_stored_reports() {
    let mut differences = Vec::new();
    for path in files_in("schemes", "scheme") {
        let (name, found) = (stem(&path), report(stem(&path)));
        let golden = project_path(&format!("tests/golden/{name}.json"));
        let stored = std::fs::read_to_string(&golden).map_or(Value::Null, |text| serde_json::from_str(&text).unwrap());
        if agree(&found, &stored) {
            continue;
        }
        match std::env::var_os("UPDATE_GOLDEN") {
            Some(_) => std::fs::write(golden, format!("{found:#}\n")).unwrap(),
            None => differences.push(format!("{name}\n  found  {found}\n  stored {stored}")),
        }
    }
    assert!(differences.is_empty(), "{}\nUPDATE_GOLDEN=1 stores the new reports", differences.join("\n"));
}

#[test]
fn every_stored_report_has_its_scheme() {
    for golden in files_in("tests/golden", "json") {
        assert!(project_path(&format!("schemes/{}.scheme", stem(&golden))).is_file(), "remove {}", golden.display());
    }
}

#[test]
fn every_shipped_scheme_starts_with_a_sentence() {
    for path in files_in("schemes", "scheme") {
        let text = std::fs::read_to_string(&path).unwrap();
        let first = text.lines().next().unwrap_or_default();
        assert!(first.starts_with("# ") && first.ends_with('.'), "{}: {first}", path.display());
    }
}
