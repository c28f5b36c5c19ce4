//! The files that are built into the library.

#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub text: &'static str,
}

pub const SCHEMES: &[BuiltIn] = include!(concat!(env!("OUT_DIR"), "/schemes.rs"));
pub const METHOD_FILES: &[BuiltIn] = include!(concat!(env!("OUT_DIR"), "/methods.rs"));

/// The shipped scheme of this name, given with or without its extension.
pub fn shipped(name: &str) -> Option<BuiltIn> {
    SCHEMES.iter().copied().find(|file| file.name == name || file.name.strip_suffix(".scheme") == Some(name))
}
