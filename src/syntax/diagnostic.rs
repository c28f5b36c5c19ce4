//! The one type for everything that is wrong with a scheme.

use super::Span;

/// The message states the fault, and the hints say what to do about it.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub hints: Vec<String>,
    pub related: Vec<Related>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// Another place that has a part in the fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Related {
    pub span: Span,
    pub label: String,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::unplaced(message) }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// An error that belongs to no place in the text.
    pub fn unplaced(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), span: None, hints: Vec::new(), related: Vec::new() }
    }

    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.hints.push(text.into());
        self
    }

    pub fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push(Related { span, label: label.into() });
        self
    }

    /// Adds a hint if `wrong` looks like a slip for one of the candidates.
    pub fn suggest(self, wrong: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        match closest(wrong, candidates) {
            Some(name) => self.hint(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// The candidate that `wrong` is most likely a slip for. The order of the candidates does not matter.
pub fn closest(wrong: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    const LONGEST_NAME: usize = 100;
    let (folded, length) = (wrong.to_lowercase(), wrong.chars().count());
    let rank = |name: &str| {
        let longer = length.max(name.chars().count());
        if name == wrong || longer > LONGEST_NAME {
            return None;
        }
        let slips = strsim::osa_distance(&folded, &name.to_lowercase());
        (3 * slips <= longer).then(|| (slips, strsim::osa_distance(wrong, name), name.to_owned()))
    };
    candidates.into_iter().filter_map(|name| rank(name.as_ref())).min().map(|(_, _, name)| name)
}

#[cfg(test)]
mod tests {
    use super::closest;

    #[test]
    fn only_near_names_are_suggested() {
        let names = ["kappa", "nu", "D", "theta", "beta"];
        for (wrong, meant) in [("kapa", "kappa"), ("d", "D"), ("tehta", "theta"), ("nuu", "nu")] {
            assert_eq!(closest(wrong, names).as_deref(), Some(meant));
        }
        for wrong in ["q", "viscosity", "nu", ""] {
            assert_eq!(closest(wrong, names), None);
        }
    }
}
