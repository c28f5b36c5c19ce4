//! Every file in `tests/refused/` is refused, with the message that is stored beside it.
//!
//! `INSTA_UPDATE=always cargo test --release --test suite refusals` stores new messages.

use super::harness::{files_in, project_path};
use crate::support::schemec_in;

#[test]
fn bad_programs_get_their_stored_messages() {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(project_path("tests/refused"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for path in files_in("tests/refused", "scheme") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let outcome = schemec_in(path.parent().unwrap(), &["run", &format!("{name}.scheme")]);
        outcome.assert_refused(1, "help:");
        assert_eq!(outcome.stdout, "", "{name}");
        settings.bind(|| insta::assert_snapshot!(name, outcome.stderr));
    }
}
