use std::io::Write;

use super::*;

fn replace(path: &Path, text: &str) {
    let mut file = AtomicFile::create(path).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file.commit().unwrap();
}

#[test]
fn only_a_commit_replaces_the_file_and_nothing_else_is_left() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.csv");
    replace(&path, "first");
    let mut abandoned = AtomicFile::create(&path).unwrap();
    abandoned.write_all(&[0; 1 << 20]).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "first");
    drop(abandoned);
    replace(&path, "second");
    assert_eq!(fs::read_to_string(&path).unwrap(), "second");
    assert_eq!(file_names(folder.path()), ["u.csv"]);
}

#[test]
fn unwritable_paths_are_refused_at_creation() {
    let folder = tempfile::tempdir().unwrap();
    let locked = folder.path().join("locked.csv");
    replace(&locked, "");
    let mut permissions = locked.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&locked, permissions).unwrap();
    for (name, fault) in [
        ("missing/u.csv", "there is no folder"),
        ("locked.csv/u.csv", "there is no folder"),
        (".", "names a folder"),
        ("new/", "names a folder"),
        ("locked.csv", "read-only"),
        (&"long".repeat(100), "cannot write"),
    ] {
        let message = AtomicFile::create(&folder.path().join(name)).err().unwrap().message;
        assert!(message.contains(fault), "{message}");
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [link, target, plain] = ["link", "target", "plain"].map(|name| folder.path().join(name));
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    symlink("target", &link).unwrap();
    replace(&link, "first");
    fs::write(&plain, "").unwrap();
    assert_eq!(mode(&target), mode(&plain));

    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    replace(&link, "second");
    assert!(link.is_symlink());
    assert_eq!((fs::read_to_string(&target).unwrap().as_str(), mode(&target)), ("second", 0o640));
}
