//! Words that ask for something the language does not have.

pub struct Unsupported {
    pub fault: &'static str,
    pub remedy: &'static str,
}

/// What a word that has no meaning in its place was probably asking for.
pub fn unsupported_feature(word: &str) -> Option<Unsupported> {
    let (fault, remedy) = match word {
        "adaptive" | "tolerance" | "rtol" | "atol" => {
            ("adaptive steps are not supported", "give a fixed `step`, and judge it with `schemec converge`")
        }
        "complex" => ("complex fields are not supported", "write the real and imaginary parts as two fields"),
        "stretched" | "stretch" | "graded" | "nonuniform" | "chebyshev" => {
            ("stretched grids are not supported", "change variables, so that the new coordinate is uniform")
        }
        "compact" | "pade" => ("compact stencils are not supported", "take a wider one, such as `stencil xx order 4`"),
        _ => return None,
    };
    Some(Unsupported { fault, remedy })
}
