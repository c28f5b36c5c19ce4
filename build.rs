//! Builds the files in `schemes/` into the library.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=schemes");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("schemes.rs"), listing("schemes")?)?;
    fs::write(out.join("methods.rs"), listing("schemes/methods")?)
}

/// An array expression with one `BuiltIn` for each scheme file in a folder.
fn listing(folder: &str) -> io::Result<String> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(Path::new(folder))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.ends_with(".scheme") {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), {:?})", format!("/{folder}/{name}"));
            entries.push(format!("BuiltIn {{ name: {name:?}, text: include_str!({path}) }}"));
        }
    }
    entries.sort();
    Ok(format!("&[{}]", entries.join(",\n")))
}
