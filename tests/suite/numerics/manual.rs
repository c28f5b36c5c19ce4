//! The examples of the manuals run, and give what they say.
//!
//! A block that opens with ```` ```scheme ```` is a whole file. A name after the language saves a block for later
//! examples to read, and a comment `# gives 0.37` on an `observe` line is checked to the digits shown.

use super::harness::{assert_within, files_in, project_path};
use crate::support::schemec_in;

fn run_examples(page: &str) {
    let (text, folder) = (std::fs::read_to_string(project_path(page)).unwrap(), tempfile::tempdir().unwrap());
    let mut count = 0;
    for block in text.split("```").skip(1).step_by(2) {
        let (opening, body) = block.split_once('\n').unwrap();
        let (language, name) = opening.split_once(' ').unwrap_or((opening, "example.scheme"));
        std::fs::write(folder.path().join(name), body).unwrap();
        if language != "scheme" {
            continue;
        }
        let outcome = schemec_in(folder.path(), &["run", name, "--json", "--threads", "1"]);
        assert!(outcome.status == Some(0) && !outcome.stderr.contains("warning"), "{body}{}", outcome.stderr);
        for (statement, figure) in body.lines().filter_map(|line| line.split_once("# gives ")) {
            let found = &outcome.json()["observed"][statement.split_whitespace().nth(1).unwrap()];
            let decimals = figure.split_once('.').map_or(0, |(_, decimals)| decimals.len());
            assert_within(found.as_f64().unwrap(), figure.parse().unwrap(), 0.5 * 0.1f64.powi(decimals as i32));
        }
        count += 1;
    }
    assert!(count > 0, "{page} has no examples");
}

#[test]
fn the_examples_of_the_language_run() {
    run_examples("docs/language.md");
}

#[test]
fn the_examples_of_methods_run() {
    run_examples("docs/methods.md");
}

#[test]
fn the_examples_of_the_readme_and_the_tutorial_run() {
    run_examples("README.md");
    run_examples("docs/tutorial.md");
}

#[test]
fn the_manual_lists_every_library_method() {
    let page = std::fs::read_to_string(project_path("docs/methods.md")).unwrap();
    for path in files_in("schemes/methods", "scheme") {
        for line in std::fs::read_to_string(path).unwrap().lines().filter_map(|line| line.strip_prefix("method ")) {
            let name = line.split([' ', '(']).next().unwrap();
            assert!(page.contains(&format!("`{name}`")) || page.contains(&format!("`{name}(")), "{name}");
        }
    }
}
